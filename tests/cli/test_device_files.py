import json

import numpy as np
import pytest
from scipy.io import loadmat, savemat

from myofed_client.store import DeviceStore
from support.emg_files import lines, noise, write_manifest, write_text


@pytest.fixture
def home(myofed, tmp_path):
    myofed("device", "init", "--home", tmp_path / "home", "--rate", 1000, "--channels", 3)
    return tmp_path / "home"


@pytest.fixture
def listed(myofed, home):
    def recordings(*flags, at=home):
        return json.loads(myofed("device", "recordings", "--home", at, "--json", *flags).stdout)

    return recordings


def test_importing_twice_is_noticed(myofed, home, listed, tmp_path):
    manifest = write_manifest(tmp_path)
    assert "Imported 4" in myofed("device", "import", "--home", home, "--manifest", manifest).stdout
    rows = listed()
    assert [(r["movement"], r["repetition"], r["samples"]) for r in rows] == [
        (movement, repetition, 400) for repetition in (1, 2) for movement in ("rest", "fist")
    ]
    again = myofed("device", "import", "--home", home, "--manifest", manifest)
    assert "Skipped 4 already stored" in again.stdout
    relabelled = myofed("device", "import", "--home", home, tmp_path / "1_1.csv", "--movement", "x")
    assert "already stored as 'fist'" in relabelled.stderr
    assert listed() == rows


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lines(noise(400, 4)), "4 EMG channels"),
        ([*lines(noise()), "0,NaN,0", *lines(noise())], "Line 401 has 'NaN'"),
        (lines(noise(149)), "shorter than one window"),
        (["time_s,a,b,c", *lines(np.arange(400) * 2, noise())], "0.5 Hz is too far from 1000"),
    ],
)
def test_one_bad_file_leaves_the_store_as_it_was(myofed, home, tmp_path, content, cause):
    manifest = write_manifest(tmp_path)
    write_text(tmp_path / "1_2.csv", content)
    before = (home / "store.sqlite").read_bytes()
    refused = myofed("device", "import", "--home", home, "--manifest", manifest, ok=False)
    assert all(part in refused.stderr for part in (cause, "1_2.csv", "line 5 of the manifest"))
    assert (home / "store.sqlite").read_bytes() == before


def test_files_without_numbers_get_the_next_and_spellings_merge(myofed, home, listed, tmp_path):
    for seed, name in enumerate(["Fléxion", "FLE\u0301XION"]):
        path = write_text(tmp_path / "a.csv", lines(noise(seed=seed)))
        done = myofed("device", "import", "--home", home, path, "--movement", name)
    assert [(r["movement"], r["repetition"]) for r in listed()] == [("Fléxion", 1), ("Fléxion", 2)]
    assert "only one movement" in done.stderr


def test_a_dead_channel_is_stored_with_a_warning(myofed, home, listed, tmp_path):
    clean = myofed("device", "import", "--home", home, "--manifest", write_manifest(tmp_path))
    assert "Warning" not in clean.stderr
    path = write_text(tmp_path / "a.csv", lines(noise(seed=9) * [6, 0, 1]))
    done = myofed("device", "import", "--home", home, path, "--movement", "fist")
    assert "channel 2" in done.stderr.lower()
    assert len(listed()) == 5


def test_the_guides_commands_work(myofed, guide_commands, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MYOFED_NEW_PASSPHRASE", "correct horse")
    monkeypatch.setenv("MYOFED_PASSPHRASE", "correct horse")
    write_manifest(tmp_path, channels=8)
    (tmp_path / "trials").mkdir()
    write_text(tmp_path / "trials/R_3_C_0.csv", lines(noise(2000, 8, seed=7)))
    write_text(tmp_path / "fist.csv", lines(noise(2000, 8, seed=8)))
    header = ["time", *(f"channel{number}" for number in range(1, 9)), "class"]
    rows = lines(np.arange(1, 1201), noise(1200, 8), np.arange(1200) // 300, delimiter="\t")
    write_text(tmp_path / "session.txt", "\t".join(header), rows)
    for arguments in guide_commands("files.md"):
        myofed(*arguments)
    with DeviceStore.open("patient") as store:
        assert {info.movement for info in store.list_recordings()} == {
            "rest",
            "fist",
            "flexion",
            None,
        }
    for arguments in guide_commands("store.md"):
        myofed(*arguments)
    assert not DeviceStore.exists("patient")


def test_names_stay_text(myofed, home, listed, tmp_path):
    names = ["'); DROP TABLE entries; --", "[bold]\x1b[2J"]
    myofed("device", "import", "--home", home, "--manifest", write_manifest(tmp_path, names, 1))
    assert [row["movement"] for row in listed()] == names
    assert "[bold]\\x1b[2J" in myofed("device", "recordings", "--home", home).stdout


def test_a_device_is_for_one_patient(myofed, home, tmp_path):
    write_manifest(tmp_path)
    rows = ["file,movement,repetition,patient", "0_1.csv,rest,1,p1", "0_2.csv,rest,1,p2"]
    manifest = write_text(tmp_path / "cohort.csv", rows)
    refused = myofed("device", "import", "--home", home, "--manifest", manifest, ok=False)
    assert "2 patients" in refused.stderr


def test_init_never_overwrites_and_other_commands_never_create(myofed, home, tmp_path):
    again = myofed("device", "init", "--home", home, "--rate", 200, "--channels", 8, ok=False)
    assert "already a device" in again.stderr
    assert (
        "device init" in myofed("device", "recordings", "--home", tmp_path / "x", ok=False).stderr
    )
    assert not (tmp_path / "x").exists()


def test_ninapro_exercises_combine_and_are_not_filtered(myofed, listed, shared_data, tmp_path):
    first = shared_data / "formats" / "S1_A1_E1.mat"
    other = loadmat(shared_data / "formats" / "S2_A1_E1.mat")
    names = ("emg", "restimulus", "rerepetition")
    savemat(tmp_path / "S1_A1_E2.mat", {name: other[name] for name in names} | {"exercise": 2})
    home = tmp_path / "nina"
    myofed("device", "init", "--home", home, "--rate", 100, "--channels", 10)
    myofed("device", "import", "--home", home, first, tmp_path / "S1_A1_E2.mat")
    summary = listed("--summary", at=home)
    assert len(summary) == 25
    assert {row["repetitions"] for row in summary} == {10}
    with DeviceStore.open(home) as store:
        assert store.montage.band_hz is None


def test_forget_erases_the_recording_and_what_was_learnt(myofed, home, listed, tmp_path):
    myofed("device", "import", "--home", home, "--manifest", write_manifest(tmp_path))
    with DeviceStore.open(home) as store:
        for kind in ("personal_model", "search", "some_later_kind", "population_model", "policy"):
            store.put(kind, b"x")
    assert "no recording 9" in myofed("device", "forget", "--home", home, 1, 9, ok=False).stderr
    assert "Say what" in myofed("device", "forget", "--home", home, ok=False).stderr
    done = myofed("device", "forget", "--home", home, 2).stdout
    assert "personal model" in done and "sent no update" in done
    assert [row["id"] for row in listed()] == [1, 3, 4]
    with DeviceStore.open(home) as store:
        assert store.kinds() == ["policy", "population_model"]
    myofed("device", "forget", "--home", home, "--movement", "REST")
    assert [row["id"] for row in listed()] == [4]


def test_forgetting_everything_says_what_the_population_keeps(myofed, home, listed, tmp_path):
    from myofed_client.privacy.outbound import Departure, record_departure

    myofed("device", "import", "--home", home, "--manifest", write_manifest(tmp_path))
    with DeviceStore.open(home) as store:
        record_departure(store, Departure("update", 10, noise_multiplier=0.0))
    assert "--yes" in myofed("device", "forget", "--home", home, "--all", ok=False).stderr
    assert len(listed()) == 4
    done = myofed("device", "forget", "--home", home, "--all", "--yes").stdout
    assert "sent 1 update" in done and "keep what they learnt" in done
    assert listed() == []
    myofed("device", "forget", "--home", home, "--device", "--yes")
    assert list(home.iterdir()) == []


def test_a_passphrase_is_set_changed_and_removed(myofed, home, monkeypatch):
    monkeypatch.setenv("MYOFED_NEW_PASSPHRASE", "correct horse")
    myofed("device", "passphrase", "--home", home)
    assert "MYOFED_PASSPHRASE" in myofed("device", "recordings", "--home", home, ok=False).stderr
    monkeypatch.setenv("MYOFED_PASSPHRASE", "correct horse")
    myofed("device", "passphrase", "--home", home, "--remove")
    monkeypatch.delenv("MYOFED_PASSPHRASE")
    assert "No recordings" in myofed("device", "recordings", "--home", home).stdout
