import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from myofed_shared.errors import MyofedError
from myofed_shared.files import write_atomic
from myofed_shared.montage import Montage
from myofed_shared.recording import Recording
from myofed_shared.text import printable, safe_filename, spreadsheet_safe
from myofed_shared.windows import Windows

MONTAGE = Montage(2, 1000, window_ms=150)


def recording(movement, repetition=1, session="", length=200):
    samples = np.random.default_rng([repetition, length]).standard_normal((length, 2))
    return Recording(samples, 1000, movement, repetition, session)


def test_a_montage_survives_json_and_a_mismatch_names_both_sides():
    assert Montage.from_dict(json.loads(json.dumps(MONTAGE.to_dict()))) == MONTAGE
    with pytest.raises(MyofedError, match="channels is 2 for this device and 8 for the model"):
        MONTAGE.require_same(replace(MONTAGE, channels=8))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"channels": 0}, "0 channels"),
        ({"rate_hz": float("nan")}, "rate of nan"),
        ({"window_ms": 3}, "holds 3 samples"),
        ({"step_ms": -1}, "step of -1"),
        ({"ring": True}, "ring needs 3"),
        ({"image": "photo"}, "photo"),
        ({"features": ("nothing",)}, "(?i)nothing"),
    ],
)
def test_a_bad_montage_names_the_cause(change, cause):
    with pytest.raises(MyofedError, match=cause):
        replace(MONTAGE, **change)


@pytest.mark.parametrize(
    ("samples", "rate_hz", "cause"),
    [
        (np.ones((200, 3)), 1000, "3 channels, but the montage has 2"),
        (np.ones((200, 2)), 500, "500 Hz, but the montage has 1000"),
        (np.ones((149, 2)), 1000, "shorter than one window"),
        (np.insert(np.ones((200, 2)), 7, [1, np.nan], 0), 1000, "sample 8 of channel 2"),
    ],
)
def test_a_bad_recording_names_the_cause(samples, rate_hz, cause):
    with pytest.raises(MyofedError, match=cause):
        Windows.cut([Recording(samples, rate_hz, "fist")], MONTAGE)


def test_no_window_spans_two_recordings():
    first, second = recording("rest", length=210), recording("fist", length=175)
    both, alone = Windows.cut([first, second], MONTAGE), Windows.cut([second], MONTAGE)
    assert both.end_samples.tolist() == [150, 175, 200, 150, 175]
    np.testing.assert_array_equal(both.only(["fist"]).samples(), alone.samples())
    np.testing.assert_array_equal(both.only(["fist"]).features(), alone.features())


def test_repetitions_count_within_a_movement_and_across_sessions():
    places = [("a", 7, "monday"), ("a", 3, "monday"), ("A", 1, "friday"), ("b", 9, "friday")]
    places += [("a", 3, "monday"), (None, 0, "")]
    windows = Windows.cut([recording(*place, length=150) for place in places], MONTAGE)
    assert windows.movements == ("a", "b")
    assert windows.labels.tolist() == [0, 0, 0, 1, 0, -1]
    assert windows.repetitions.tolist() == [1, 0, 2, 0, 0, 0]
    assert windows.only(["b", "a"]).labels.tolist() == [1, 1, 1, 0, 1]


@given(st.text())
def test_text_stays_text(tmp_path_factory, text):
    assert not any(ord(character) < 32 for character in printable(text))
    assert not spreadsheet_safe(text).lstrip().startswith(("=", "+", "-", "@"))
    folder = tmp_path_factory.getbasetemp()
    assert (folder / safe_filename(text)).resolve().parent == folder.resolve()


def test_a_failed_write_leaves_nothing_behind(tmp_path):
    (tmp_path / "taken").mkdir()
    with pytest.raises(OSError, match="taken"):
        write_atomic(tmp_path / "taken", b"new")
    write_atomic(tmp_path / "key", b"secret", private=True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["key", "taken"]
    assert (tmp_path / "key").stat().st_mode & 0o077 == 0
