import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics as reference

from myofed_shared.metrics import accuracy_interval, calibration_error, false_activations, score


@given(st.integers(0, 10_000), st.integers(2, 6))
def test_scores_match_scikit_learn(seed, size):
    random = np.random.default_rng(seed)
    labels = np.repeat(np.arange(size), random.integers(5, 30, size))
    targets = np.eye(size)[labels]
    outputs = np.exp(random.normal(size=targets.shape) + 1.5 * targets)
    outputs /= outputs.sum(axis=1, keepdims=True)
    decided = outputs.argmax(axis=1)

    scores = score(labels, outputs, random.integers(0, 3, len(labels)), list("abcdef"[:size]))

    assert scores.accuracy == pytest.approx(reference.accuracy_score(labels, decided))
    assert scores.kappa == pytest.approx(reference.cohen_kappa_score(labels, decided))
    assert np.array_equal(scores.confusion, reference.confusion_matrix(labels, decided))
    assert scores.fit.r == pytest.approx(np.corrcoef(outputs.ravel(), targets.ravel())[0, 1])
    assert scores.fit.r2 == pytest.approx(reference.r2_score(targets.ravel(), outputs.ravel()))
    assert scores.fit.rmse == pytest.approx(reference.mean_squared_error(targets, outputs) ** 0.5)
    assert scores.fit.mape == pytest.approx(1 - (outputs * targets).sum(axis=1).mean())
    assert 0 <= scores.interval[0] <= scores.accuracy <= scores.interval[1] <= 1
    tables = reference.multilabel_confusion_matrix(labels, decided)
    for each, ((tn, fp), (fn, tp)) in zip(scores.movements, tables, strict=True):
        assert each.recall == pytest.approx(tp / (tp + fn))
        assert each.specificity == pytest.approx(tn / (tn + fp))
        assert each.precision == (pytest.approx(tp / (tp + fp)) if tp + fp else None)
        assert each.f1 == pytest.approx(2 * tp / (2 * tp + fp + fn))
        one_against_rest = (tp + tn) / len(labels)
        assert each.efficiency == pytest.approx(
            (one_against_rest + each.recall + each.specificity) / 3
        )


def test_a_movement_without_windows_has_no_recall():
    scores = score(np.array([0, 0]), np.array([[0.9, 0.1]] * 2), np.zeros(2), ["a", "b"], "b")
    assert scores.movements[1].recall is None
    assert scores.false_activations is None


def test_more_windows_of_the_same_repetitions_do_not_narrow_the_interval():
    correct = np.array([1, 1, 1, 1, 1, 0, 0, 1, 1, 1, 0, 1], bool)
    repetitions = np.repeat(np.arange(6), 2)
    few = accuracy_interval(correct, repetitions)
    assert accuracy_interval(correct.repeat(50), repetitions.repeat(50)) == pytest.approx(few)
    low, high = accuracy_interval(np.tile(correct, 50), np.repeat(np.arange(300), 2))
    assert high - low < (few[1] - few[0]) / 4


def test_a_few_faultless_repetitions_are_not_certainty():
    low, high = accuracy_interval(np.ones(800, bool), np.repeat(np.arange(8), 100))
    assert 0.7 < low < 0.9
    assert high == 1


def test_the_interval_covers_the_truth_when_whole_repetitions_fail():
    random = np.random.default_rng(1)
    covered = 0
    for _ in range(100):
        correct = (random.random(12) < 0.9).repeat(40)
        low, high = accuracy_interval(correct, np.repeat(np.arange(12), 40))
        covered += low <= 0.9 <= high
    assert covered >= 90


def test_false_activations_count_runs_within_repetitions():
    active = np.array([1, 1, 0, 1, 1, 0], bool)
    found = false_activations(active, np.array([0, 0, 0, 0, 1, 1]), step_ms=1000)
    assert (found.share, found.per_minute, found.rest_s) == (pytest.approx(4 / 6), 30, 6)


def test_calibration_error_is_the_gap_between_confidence_and_accuracy():
    confidences = np.array([0.9] * 10 + [0.5] * 10)
    correct = np.array([True] * 7 + [False] * 3 + [True] * 6 + [False] * 4)
    assert calibration_error(confidences, correct) == pytest.approx((0.2 + 0.1) / 2)
