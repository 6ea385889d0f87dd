"""The clinician's guide and the examples in the docs, run as they are written."""

import csv
import io
import re
import runpy
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from myofed_client import api
from myofed_models.population.model import LocalPlan
from myofed_models.population.training import initial_model, local_update
from myofed_shared.windows import Windows
from support.brief_training import brief_training
from support.personal import MONTAGE, MOVEMENTS, make_device, recordings

DOCS = Path(__file__).parents[2] / "docs"


def save_example(page, path, having=""):
    blocks = re.findall(r"```python\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)
    [code] = [block for block in blocks if having in block]
    path.write_text(code, "utf-8")
    return path


@pytest.fixture(scope="module", autouse=True)
def _briefly():
    with brief_training():
        yield


@pytest.fixture(scope="module")
def clinic(tmp_path_factory, myofed, guide_commands):
    """The folder that the guide leaves. Its many trainings use the quickest decoder."""
    folder = tmp_path_factory.mktemp("clinic")
    home = ["--home", make_device(folder / "device", recordings(3, MOVEMENTS[:5], 0.6))]
    added = {
        "personalize": [*home, "--decoder", "lda"],
    }
    added |= dict.fromkeys(("report", "export", "profiles", "restore"), home)
    moving = [each.samples for each in recordings(1, seconds=0.4, first_repetition=9)]
    np.savetxt(folder / "recording.csv", np.concatenate(moving), delimiter=",")

    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        signer = None
        for command in guide_commands("clinician.md"):
            filled = [signer if word == "FINGERPRINT" else word for word in command]
            ran = myofed(*filled, *added.get(command[1], []))
            if printed := re.search(r"Signed by: (\S+)", ran.stdout):
                signer = printed[1]
    return folder


@pytest.fixture(scope="module")
def joined(tmp_path_factory):
    """A device with a population model, personalized with the default decoder."""
    home = make_device(tmp_path_factory.mktemp("joined"), recordings(3, MOVEMENTS[:4], 0.6))
    population = initial_model(MONTAGE, MOVEMENTS, 0)
    update = local_update(population, Windows.cut(recordings(2, seed=1), MONTAGE), LocalPlan(2))
    with api.DeviceStore.open(home) as store:
        store.put("population_model", population.updated(update).to_bytes())
        api.personalize(store, api.Goal(gestures=3))
    return home


def test_the_guide_ends_in_the_files_that_it_promises(clinic):
    made = api.verify_export(clinic / "patient.myofed")
    assert made.model.gestures == ("rest", "fist", "open")
    assert made.model.commands == {"fist": "close", "open": "release"}
    assert api.verify_export(clinic / "opened.myofed").signer == made.signer
    assert "release" in (clinic / "gestures.csv").read_text("utf-8")
    assert "Recommended" in (clinic / "report.html").read_text("utf-8")


def test_the_population_model_is_named_and_its_gain_shown(joined, tmp_path):
    with api.DeviceStore.open(joined) as store:
        api.write_report(store, tmp_path / "report.html")
        full = api.export_gesture_set(store, tmp_path / "full")
        small = api.export_gesture_set(store, tmp_path / "small", int8=True)
    assert re.search(r"Population model 1: [+−]\d", (tmp_path / "report.html").read_text("utf-8"))
    assert full.approval.population_version == small.approval.population_version == 1
    assert len(small.model.onnx) <= len(full.model.onnx) / 3


@pytest.mark.parametrize("flags", [(), ("--int8",)])
def test_the_example_without_myofed_matches_predict(clinic, joined, myofed, tmp_path, flags):
    export, recording = tmp_path / "set.myofed", clinic / "recording.csv"
    myofed("clinician", "export", "--home", joined, "--out", export, *flags)
    example = save_example("export-format.md", tmp_path / "run_export.py")
    assert "import myofed" not in example.read_text() and "from myofed" not in example.read_text()
    ran = subprocess.run(
        [sys.executable, example, export, recording], capture_output=True, text=True
    )
    assert ran.returncode == 0, ran.stderr
    theirs = list(csv.DictReader(io.StringIO(ran.stdout)))
    ours = list(csv.DictReader(io.StringIO(myofed("predict", export, recording).stdout)))
    assert len({row["movement"] for row in ours}) > 2
    for mine, other in zip(ours, theirs, strict=True):
        assert (mine["end_sample"], mine["movement"]) == (other["end_sample"], other["movement"])
        assert float(mine["confidence"]) == pytest.approx(float(other["confidence"]), abs=2e-3)


def test_the_api_example_runs_and_every_name_is_documented(clinic, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(clinic, tmp_path / "copy"))
    monkeypatch.setattr("myofed.personalize", partial(api.personalize, decoder="lda"))
    names = runpy.run_path(str(save_example("api.md", tmp_path / "example.py", "DeviceStore")))
    assert names["export"].model.commands == {"fist": "close"}
    assert " fist " in capsys.readouterr().out
    page = (DOCS / "api.md").read_text("utf-8")
    assert [name for name in api.__all__ if f"`{name}" not in page] == []


def test_a_montage_of_ones_own_leaves_the_population_model_out(joined, tmp_path, myofed):
    home = shutil.copytree(joined, tmp_path / "device")
    with api.DeviceStore.open(home) as store:
        store.delete_recordings(i.id for i in store.list_recordings() if i.repetition > 1)
    ran = myofed("device", "personalize", "--home", home, "--window-ms", 100)
    assert "another montage (window_ms is 100.0 here and 200.0 there)" in ran.stderr
    with api.DeviceStore.open(home) as store:
        assert api.load_personal_model(store).training.population is None
