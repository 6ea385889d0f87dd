"""What a program hands over, where the command line would give plain text and numbers."""

import json

import numpy as np
import pandas as pd
import pytest

from myofed_client import api
from myofed_client.live.trial_results import KIND, load_live_tests
from myofed_client.readers import ReadOptions, read_file
from myofed_client.runtime import encryption
from myofed_client.store.forgetting import forget, select_recordings
from myofed_shared.versioned_json import to_json


@pytest.fixture
def store(tmp_path):
    with api.DeviceStore.create(tmp_path, api.Montage(2, 1000), simulated=np.True_) as store:
        yield store


def test_a_goal_takes_numpy_numbers_and_a_single_name():
    goal = api.Goal(np.int64(3), np.float32(0.5), "fist", np.array([4.0, 5.0]), None)
    assert to_json(goal) == to_json(api.Goal(3, 0.5, ("fist",), ("4", "5")))


def test_a_recording_takes_what_pandas_gives(store):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 2)))
    store.add_recordings([api.Recording(table, 1000, np.float64(0), 2.0, b"monday")])
    [stored] = store.recordings()
    assert (stored.movement, stored.repetition, stored.session) == ("0", 2, "monday")
    assert stored.samples == pytest.approx(table.to_numpy())


def test_a_montage_takes_features_as_the_command_does_and_none_for_no_mains():
    plain = api.Montage(4, 200, ring=True, features=("MAV", "WL"), mains_hz=())
    assert api.Montage(4, 200, ring=1, features="MAV, WL", mains_hz=None) == plain


@pytest.mark.parametrize(
    ("slip", "cause"),
    [
        (lambda _: api.Montage(4, None), "`rate_hz=` is None"),
        (lambda _: api.Montage(4, 200, ring="no"), "`ring=` is 'no'"),
        (lambda _: api.Montage(4, 200, mains_hz="both"), "`mains_hz=` is 'both'"),
        (lambda _: api.Montage(4, 200, band_hz=20), "not a low and a higher"),
        (lambda _: api.Recording([[0]], 200, np.nan), "movement is NaN"),
        (lambda _: api.Recording([[0]], 200, "fist", "first"), "`repetition=` is 'first'"),
        (lambda _: api.Goal("4"), "`gestures=` is '4'"),
        (lambda _: api.Goal(target_accuracy=95), "as 0.95"),
        (lambda _: api.Predictor("patient.myofed"), r"like load_export\(path\)"),
        (lambda _: next(api.predict_file("patient.myofed", "emg.csv")), "`predictor=`"),
        (lambda _: read_file("emg.csv", 1000), r"like ReadOptions\(rate_hz"),
        (lambda store: api.personalize(store.home), r"like DeviceStore\.open"),
        (lambda store: api.personalize(store, 4), "`goal=` has the type int"),
        (lambda store: api.export_gesture_set(store, "out", 4), "`goal=` has the type int"),
    ],
)
def test_a_slip_names_its_argument(store, slip, cause):
    with pytest.raises(api.MyofedError, match=cause):
        slip(store)


def test_the_store_takes_numpy_ids(store):
    samples = np.random.default_rng(0).normal(size=(4, 300, 2))
    made = [api.Recording(s, 1000, "fist", n) for s, n in zip(samples, np.arange(4), strict=True)]
    ids = np.array(store.add_recordings(made).added)
    assert [each.repetition for each in store.recordings(ids[1:3])] == [1, 2]
    assert [info.repetition for info in select_recordings(store, ids[2:])] == [2, 3]
    store.delete_recordings(ids[:1])
    forget(store, ids[2:])
    assert [info.repetition for info in store.list_recordings()] == [1]


def test_columns_can_be_given_as_numpy_numbers(tmp_path):
    rows = np.column_stack([np.random.default_rng(0).normal(size=(400, 3)), np.arange(400) // 200])
    np.savetxt(file := tmp_path / "emg.csv", rows, delimiter=",", fmt="%g")
    one = np.int64(1)
    options = ReadOptions(1000 * one, np.array([1, 3]), label_column=4 * one, skip_lines=one)
    emg = read_file(file, options)
    assert emg.samples == pytest.approx(rows[1:, [0, 2]], abs=1e-4)
    assert (json.dumps(emg.rate_hz), emg.movements) == ("1000.0", ("0", "1"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_key_that_an_editor_has_saved_still_works(tmp_path, encoding, line_end):
    public = api.create_clinician_key(private := tmp_path / "clinic.key")
    for file in (public, private):
        file.write_bytes(file.read_text().replace("\n", line_end).encode(encoding))
    sealed = encryption.encrypt(b"an export", encryption.read_public_key(public))
    assert encryption.decrypt_if_needed(sealed, tmp_path / "export", private) == b"an export"


def test_a_live_test_from_a_newer_myofed_is_refused(store):
    store.put(KIND, b'{"format_version": 2}')
    with pytest.raises(api.MyofedError, match="live test has format version 2"):
        load_live_tests(store)
