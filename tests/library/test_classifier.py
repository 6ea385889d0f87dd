"""`myofed.GestureClassifier`, on simulated trials."""

import csv
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import config_context
from sklearn.base import clone, is_classifier
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import myofed as library
from myofed import GestureClassifier, Goal, Montage, MyofedError
from myofed_models.decoders import DECODERS
from myofed_models.population.model import LocalPlan
from myofed_models.population.training import initial_model, local_update
from myofed_research.cohorts.simulated import simulated_recordings
from myofed_research.trial_arrays import LabelNames, repetition_numbers
from myofed_shared.windows import Windows
from support.brief_training import brief_training
from support.population import with_pooled_statistics

MONTAGE = Montage(channels=6, rate_hz=200, ring=True)
MOVEMENTS = ("rest", "fist", "open", "point")
TWINS = {"pinch": "point"}


def arrays(movements=MOVEMENTS, repetitions=3, **more):
    recorded = simulated_recordings(1, MONTAGE, movements, repetitions, 0.8, **more)
    return (
        np.array([each.samples.T for each in recorded]),
        np.array([each.movement for each in recorded]),
        np.array([each.repetition for each in recorded]),
    )


X, Y, GROUPS = arrays()
LATER, LATER_Y, _ = arrays(repetitions=2, first_repetition=4)
NUMBERS = np.array([MOVEMENTS.index(name) for name in Y])


def lda(**settings):
    return GestureClassifier(**{"rate_hz": 200, "ring": True, "decoder": "lda", **settings})


@pytest.fixture(scope="module", autouse=True)
def _briefly():
    with brief_training():
        yield


@pytest.fixture(scope="module")
def default():
    return GestureClassifier(rate_hz=200, ring=True).fit(X, Y, GROUPS)


@pytest.fixture(scope="module")
def population():
    model = initial_model(MONTAGE, MOVEMENTS)
    windows = Windows.cut(simulated_recordings(2, MONTAGE, MOVEMENTS, 2, 1.0), MONTAGE)
    model = model.updated(local_update(model, windows, LocalPlan(steps=2, parts=("default",))))
    return with_pooled_statistics(model, [windows])


def test_the_default_decoder_classifies_later_trials(default):
    probabilities = default.predict_proba(LATER)
    assert is_classifier(default) and list(default.classes_) == sorted(MOVEMENTS)
    np.testing.assert_allclose(probabilities.sum(axis=1), 1)
    np.testing.assert_array_equal(default.classes_[probabilities.argmax(axis=1)], LATER_Y)
    np.testing.assert_allclose(default.predict_proba(LATER[2:3]), probabilities[2:3], atol=1e-5)


def test_a_clone_is_unfitted_and_fits_alike(default):
    twin = clone(default)
    with pytest.raises(NotFittedError):
        twin.predict(X)
    twin.fit(X, Y, GROUPS)
    np.testing.assert_array_equal(twin.predict_proba(LATER), default.predict_proba(LATER))


@pytest.mark.parametrize("decoder", [name for name in DECODERS if not DECODERS[name].parts])
def test_other_decoders_classify(decoder):
    assert lda(decoder=decoder).fit(X, Y).score(LATER, LATER_Y) > 0.8


@pytest.mark.parametrize("decoder", DECODERS)
def test_a_fitted_classifier_can_be_pickled_as_joblib_and_parallel_searches_do(decoder):
    with brief_training(1):
        fitted = lda(decoder=decoder).fit(X[:4], Y[:4])
    loaded = pickle.loads(pickle.dumps(fitted))
    np.testing.assert_array_equal(loaded.predict_proba(X[4:6]), fitted.predict_proba(X[4:6]))


def test_pipelines_grids_and_cross_validation_work_with_numpy_values():
    pipeline = make_pipeline(FunctionTransformer(np.negative), lda(rate_hz=np.int64(200)))
    grid = {
        "gestureclassifier__window_ms": np.array([150, 250]),
        "gestureclassifier__features": ["MAV", ("MAV", "WL")],
        "gestureclassifier__random_state": np.arange(1),
    }
    found = GridSearchCV(pipeline, grid, cv=GroupKFold(3), error_score="raise")
    found.fit(X, NUMBERS, groups=GROUPS, gestureclassifier__groups=GROUPS)
    assert found.best_score_ > 0.8
    assert found.best_estimator_[-1].montage_.features[0] == "MAV"
    assert found.predict(X).dtype == NUMBERS.dtype
    assert lda().fit(X, pd.Series(NUMBERS, dtype=object)).score(X, NUMBERS) == 1
    assert cross_val_score(lda(), X, Y, cv=3, error_score="raise").mean() > 0.8


def test_metadata_routing_brings_groups_through_a_grid_and_a_pipeline():
    pipeline = make_pipeline(FunctionTransformer(), lda(goal=Goal(gestures=3)))
    with config_context(enable_metadata_routing=True):
        found = GridSearchCV(pipeline, {}, cv=GroupKFold(2), error_score="raise")
        found.fit(X, NUMBERS, groups=np.minimum(GROUPS, 2))
    assert found.best_estimator_[-1].search_.search.repetitions == 2


def test_trials_may_be_single_windows_or_differ_in_length():
    windows = np.concatenate(np.split(X, 4, axis=2)).astype(np.int16)
    fitted = lda(features="MAV", decoder="LDA").fit(windows, np.tile(Y, 4), np.tile(GROUPS, 4))
    ragged = [trial[:, : 100 + 5 * index] for index, trial in enumerate(LATER)]
    assert fitted.score(ragged, LATER_Y) > 0.8


def test_the_search_drops_one_of_two_movements_that_are_alike():
    trials, names, groups = arrays((*MOVEMENTS, "pinch"), 4, alike=TWINS)
    labels = np.tile([0, 10, 2, 3, 4], 4)
    fitted = lda(rest=0, goal=Goal(gestures=np.int64(4), keep=(3,))).fit(trials, labels, groups)
    assert sorted(fitted.gestures_) == [0, 2, 3, 10] and list(fitted.classes_) == [0, 2, 3, 4, 10]
    assert fitted.search_.rest == "0" and fitted.search_.search.repetitions == 4
    assert not fitted.predict_proba(trials)[:, 3].any()
    kept = names != "pinch"
    assert fitted.score(trials[kept], labels[kept]) == 1


@pytest.mark.parametrize(
    ("settings", "rest"),
    [
        ({}, None),
        ({"rest": np.int64(0)}, "0"),
        ({"movements": MOVEMENTS}, "rest"),
        ({"movements": pd.Series({3: "c", 0: "idle", 1: "a", 2: "b"}), "rest": 0}, "idle"),
        ({"movements": {0: "idle", 1: "a", 2: "b", 3: "c"}, "rest": 0}, "idle"),
    ],
)
def test_a_number_is_rest_only_when_the_caller_says_so(settings, rest, tmp_path):
    export = lda(**settings).fit(X, NUMBERS, GROUPS).export(tmp_path / "out.myofed")
    assert export.model.rest == rest
    assert any("No movement is rest" in text for text in export.approval.cautions) == (not rest)


def test_an_export_verifies_and_decides_as_the_classifier_does(default, myofed, tmp_path):
    path, trial = tmp_path / "patient.myofed", tmp_path / "trial.npy"
    export = default.export(path, commands={"Fist": "close"}, approved_by="Clinic")
    assert export.model.commands == {"fist": "close"} and export.approval.accuracy > 0.8
    myofed("clinician", "verify", path, "--fingerprint", export.signer)
    np.save(trial, LATER[1].T)
    rows = csv.DictReader(myofed("predict", path, trial).stdout.splitlines())
    assert {row["movement"] for row in rows} == {LATER_Y[1]}
    decisions = library.Predictor(library.load_export(path)).feed(LATER[2].T)
    mean = np.mean([decision.probabilities for decision in decisions], axis=0)
    np.testing.assert_allclose(mean, default.predict_proba(LATER[2:3])[0], atol=1e-4)


def test_an_export_can_be_encrypted_and_says_what_to_doubt(tmp_path):
    key, path = tmp_path / "clinic.key", tmp_path / "patient.myofed"
    fitted = lda(decoder="knn", simulated=True, goal=Goal(gestures=3)).fit(X, Y)
    fitted.export(path, int8=True, encrypt_to=library.create_clinician_key(key))
    with pytest.raises(MyofedError, match="encrypted"):
        library.verify_export(path)
    export = library.verify_export(path, key)
    assert set(export.model.gestures) == set(fitted.gestures_) and export.model.simulated
    for doubt in ("repetition of its own", "holds the features", "simulated"):
        assert doubt in " ".join(export.approval.cautions)


def test_a_command_may_be_a_number_but_not_none(tmp_path):
    fitted = lda().fit(X, Y)
    assert fitted.export(tmp_path / "out", commands={"fist": 0}).model.commands == {"fist": "0"}
    with pytest.raises(MyofedError, match="Give fist one command"):
        fitted.export(tmp_path / "out", commands={"fist": None})


def test_a_missed_target_is_exported_only_by_force(tmp_path):
    trials, names, groups = arrays((*MOVEMENTS, "pinch"), alike=TWINS)
    fitted = lda(goal=Goal(gestures=5, target_accuracy=1)).fit(trials, names, groups)
    with pytest.raises(MyofedError, match="not reached"):
        fitted.export(tmp_path / "out.myofed")
    assert not list(tmp_path.iterdir())
    assert fitted.export(tmp_path / "out.myofed", force=True).approval.target_reached is False


def test_a_population_model_is_used_as_an_object_or_a_file(default, population, tmp_path):
    path = tmp_path / "population.safetensors"
    path.write_bytes(population.to_bytes())
    from_object, from_file = (
        clone(clone(default).set_params(population=given)).fit(X, Y, GROUPS).predict_proba(LATER)
        for given in (population, str(path))
    )
    np.testing.assert_array_equal(from_object, from_file)
    assert not np.array_equal(from_object, default.predict_proba(LATER))
    with pytest.raises(MyofedError, match=r"window_ms is 150\.0 for the classifier"):
        GestureClassifier(200, True, window_ms=150, population=population).fit(X, Y)


def with_nan():
    trials = X.copy()
    trials[5, 1, 7] = np.nan
    return trials


@pytest.mark.parametrize(
    ("settings", "given", "cause"),
    [
        ({"rate_hz": None}, (X, Y), "rate_hz="),
        ({}, (X[:, 0], Y), "not features"),
        ({}, (X.transpose(0, 2, 1), Y), r"axes are \[trial, channel, time\]"),
        ({}, (with_nan(), Y), r"X\[5\] holds NaN"),
        ({}, ([], []), "no trials"),
        ({}, (X, Y[1:]), "each of 12 trials"),
        ({}, (X, None), "`y=`"),
        ({}, (X, Y, GROUPS[1:]), "`groups=`"),
        ({}, (X, NUMBERS / 3), "fractions"),
        ({}, (X, ["Rest", *Y[1:]]), "letter case"),
        ({}, (X, ["fist"] * len(X)), "two movements"),
        ({"rest": 7}, (X, NUMBERS), "`rest=` is 7"),
        ({"movements": MOVEMENTS[:3]}, (X, NUMBERS), "label 3"),
        ({"movements": "abcd"}, (X, NUMBERS), "`movements=` is 'abcd'"),
        ({"ring": "no"}, (X, Y), "`ring=` is 'no'"),
        ({"population": 3}, (X, Y), "`population=` is 3"),
        ({"goal": 3}, (X, Y), "`goal=` has the type int"),
        ({}, (X, [*Y[1:], np.nan]), "lacks a value"),
        ({}, (X, pd.Series([*Y[1:], None], dtype="string")), "lacks a value"),
        ({}, (X, (NUMBERS / 2).astype(object)), "fractions"),
        ({"movements": set(MOVEMENTS)}, (X, NUMBERS), "a list or a mapping"),
        ({"random_state": -1}, (X, Y), "`random_state=` is -1"),
        ({"decoder": "forest"}, (X, Y), "No decoder"),
        ({"population": "absent.safetensors"}, (X, Y), "absent.safetensors"),
        ({"population": __file__}, (X, Y), "population model"),
    ],
)
def test_a_slip_is_named_and_keeps_the_last_fit(settings, given, cause):
    fitted = lda().fit(X, Y)
    with pytest.raises(MyofedError, match=cause):
        fitted.set_params(**settings).fit(*given)
    assert fitted.score(X, Y) == 1


def test_trials_with_other_channels_are_a_value_error(default):
    with pytest.raises(ValueError, match="5 channels, and the classifier has 6"):
        default.predict(X[:, :5])


@given(
    st.lists(st.integers(-20, 20), min_size=1),
    st.sampled_from([np.int8, float, str, bytes, object]),
)
def test_each_label_has_its_own_name_whatever_its_type(labels, dtype):
    named = LabelNames.of(np.array(labels).astype(dtype), None)
    assert sorted(named.names) == sorted(map(str, set(labels)))
    assert tuple(map(named.name, named.classes)) == named.names


@given(st.lists(st.integers(0, 12), min_size=1), st.sampled_from([int, str]))
def test_trials_share_a_repetition_only_if_they_share_a_group(groups, kind):
    numbers = repetition_numbers(list(map(kind, groups)), len(groups))
    np.testing.assert_array_equal(np.equal.outer(numbers, numbers), np.equal.outer(groups, groups))
