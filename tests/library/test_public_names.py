import ast
import inspect
import re
import runpy
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import matplotlib
import numpy as np
import pytest

import myofed as library
from myofed_client import api
from support.federation import make_coordinator

DOCS = Path(__file__).resolve().parents[2] / "docs"
PAGE = (DOCS / "api.md").read_text(encoding="utf-8")


def loaded_by(code):
    command = [sys.executable, "-c", f"import sys; {code}; print(*sys.modules)"]
    return set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())


def test_importing_loads_nothing_heavy():
    loaded = loaded_by("import myofed; dir(myofed)")
    assert {name for name in loaded if name.startswith(("myofed", "numpy", "torch"))} == {"myofed"}


def test_editors_see_the_names_that_python_gives():
    [block, *_] = [n for n in ast.parse(inspect.getsource(library)).body if isinstance(n, ast.If)]
    typed = {alias.asname: line.module for line in block.body for alias in line.names}
    assert typed == library._MODULES
    assert dir(library) == library.__all__ == sorted(typed)
    assert not hasattr(library, "GestureClasifier")


def test_the_older_module_gives_the_same_objects():
    assert all(getattr(library, name) is getattr(api, name) for name in api.__all__)


@pytest.mark.parametrize("name", library.__all__)
def test_a_name_is_documented_with_its_real_arguments(name):
    value = getattr(library, name)
    assert value.__doc__ and re.search(rf"`{name}[`(]", PAGE)
    for listed in re.findall(rf"^\| `{name}\(([^`]*)\)`", PAGE, re.MULTILINE):
        assert set(re.findall(r"\w+", listed)) == set(inspect.signature(value).parameters)


def test_the_example_gives_a_score_and_a_plot(tmp_path, monkeypatch, capsys):
    example = DOCS / "examples" / "classify.py"
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(example))
    assert int(re.search(r"simulated signals: (\d+)%", capsys.readouterr().out)[1]) > 80
    assert (tmp_path / "confusion.png").read_bytes().startswith(b"\x89PNG")
    assert len(example.read_text().splitlines()) <= 20


def test_a_file_gives_the_features_that_the_command_prints(myofed, tmp_path):
    path = tmp_path / "recording.csv"
    np.savetxt(path, np.random.default_rng(0).normal(size=(300, 3)), delimiter=",")
    emg = library.read_file(path, library.ReadOptions(rate_hz=200))
    montage = library.Montage(emg.channels, emg.rate_hz, features=("MAV", "AR"))
    features = library.extract_features(emg.samples, montage)
    lines = myofed("features", path, "--rate", 200, "--features", "MAV,AR").stdout.splitlines()
    names = library.feature_names(montage)
    assert lines[0].split(",")[1:] == [f"{name}_{n}" for name in names for n in (1, 2, 3)]
    printed = np.loadtxt(lines[1:], delimiter=",")[:, 1:]
    np.testing.assert_allclose(np.hstack(features.transpose(2, 0, 1)), printed, atol=1e-4)
    with pytest.raises(library.MyofedError, match=r"as \[time, channel\], has 300 channels"):
        library.extract_features(emg.samples.T, montage)
    with pytest.raises(library.MyofedError, match="`montage=` has the type str"):
        library.extract_features(emg.samples, "MAV")
    with pytest.raises(library.MyofedError, match="Give real numbers"):
        library.extract_features(emg.samples.astype(str), montage)


def test_every_two_channels_are_neighbours_in_a_mix_image():
    features = np.arange(5)[None, :, None]
    rows = library.mix_images(features)[0, :, 0]
    assert len({frozenset(pair) for pair in pairwise(rows)}) == 10
    with pytest.raises(library.MyofedError, match="No image is named 'mixed'"):
        library.mix_images(features, "mixed")


def test_a_coordinator_s_home_gives_its_latest_population_model(tmp_path):
    coordinator = make_coordinator(tmp_path / "home")
    found = library.load_population_model(str(tmp_path / "home"))
    assert found.to_bytes() == coordinator.registry.latest().to_bytes()
    with pytest.raises(library.MyofedError, match="no coordinator"):
        library.load_population_model(tmp_path)
