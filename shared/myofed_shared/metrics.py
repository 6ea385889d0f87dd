"""How well a decoder did on labelled windows. Shares run from 0 to 1; None means undefined."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

_RESAMPLES = 4000
_CONFIDENCE_BINS = 15


@dataclass(frozen=True)
class MovementScores:
    """One movement against all the others."""

    movement: str
    windows: int
    recall: float | None
    specificity: float | None
    precision: float | None
    f1: float | None
    efficiency: float | None


@dataclass(frozen=True)
class OutputFit:
    """The outputs against one-hot targets. MAPE counts only the targets that are not zero."""

    r: float | None
    r2: float
    rmse: float
    mape: float


@dataclass(frozen=True)
class FalseActivations:
    """Decisions other than rest during rest. `per_minute` counts unbroken runs of them."""

    share: float
    per_minute: float
    rest_s: float


@dataclass(frozen=True)
class Scores:
    """`confusion` counts windows as [true][decided]; `repetitions` counts over all movements."""

    accuracy: float
    interval: tuple[float, float]
    windows: int
    repetitions: int
    kappa: float | None
    efficiency: float | None
    calibration_error: float
    fit: OutputFit
    false_activations: FalseActivations | None
    movements: tuple[MovementScores, ...]
    confusion: tuple[tuple[int, ...], ...]

    def mistakes(self, movement: str) -> list[tuple[str, float]]:
        """What `movement` was mistaken for, as shares of its windows, the largest first."""
        names = [each.movement for each in self.movements]
        row = self.confusion[names.index(movement)]
        shares = [(name, n / sum(row)) for name, n in zip(names, row, strict=True) if n]
        return sorted((pair for pair in shares if pair[0] != movement), key=lambda pair: -pair[1])


def score(
    labels: np.ndarray,
    probabilities: np.ndarray,
    repetitions: np.ndarray,
    movements: Sequence[str],
    rest: str | None = None,
    step_ms: float = 25.0,
) -> Scores:
    """Every metric of [window, movement] outputs. Windows of one repetition come in time order."""
    decided = probabilities.argmax(axis=1)
    correct = decided == labels
    confusion = confusion_matrix(labels, decided, len(movements))
    each = movement_scores(confusion, movements)
    contractions = repetitions.astype(np.int64) * len(movements) + labels
    activations = None
    if rest in movements:
        resting = labels == movements.index(rest)
        activations = false_activations(~correct[resting], contractions[resting], step_ms)
    return Scores(
        accuracy=float(correct.mean()),
        interval=accuracy_interval(correct, contractions),
        windows=len(labels),
        repetitions=len(np.unique(contractions)),
        kappa=cohen_kappa(confusion),
        efficiency=mean_defined(movement.efficiency for movement in each),
        calibration_error=calibration_error(probabilities.max(axis=1), correct),
        fit=output_fit(labels, probabilities),
        false_activations=activations,
        movements=each,
        confusion=tuple(map(tuple, confusion.tolist())),
    )


def confusion_matrix(labels: np.ndarray, decided: np.ndarray, movements: int) -> np.ndarray:
    """Window counts, [true, decided]."""
    cells = labels.astype(np.int64) * movements + decided
    return np.bincount(cells, minlength=movements**2).reshape(movements, movements)


def movement_scores(confusion: np.ndarray, movements: Sequence[str]) -> tuple[MovementScores, ...]:
    total = confusion.sum()
    scores = []
    for label, movement in enumerate(movements):
        hits, true, decided = confusion[label, label], confusion[label].sum(), confusion[:, label]
        rejections = total - true - decided.sum() + hits
        recall, specificity = _ratio(hits, true), _ratio(rejections, total - true)
        efficiency = None
        if recall is not None and specificity is not None:
            efficiency = float((hits + rejections) / total + recall + specificity) / 3
        scores.append(
            MovementScores(
                movement=movement,
                windows=int(true),
                recall=recall,
                specificity=specificity,
                precision=_ratio(hits, decided.sum()),
                f1=_ratio(2 * hits, true + decided.sum()),
                efficiency=efficiency,
            )
        )
    return tuple(scores)


def cohen_kappa(confusion: np.ndarray) -> float | None:
    shares = confusion / confusion.sum()
    chance = shares.sum(axis=0) @ shares.sum(axis=1)
    return _ratio(np.trace(shares) - chance, 1 - chance)


def output_fit(labels: np.ndarray, outputs: np.ndarray) -> OutputFit:
    targets = np.eye(outputs.shape[1])[labels]
    outputs = outputs.astype(np.float64)
    squared_error = np.mean((outputs - targets) ** 2)
    covariance = np.mean((outputs - outputs.mean()) * (targets - targets.mean()))
    return OutputFit(
        r=_ratio(covariance, outputs.std() * targets.std()),
        r2=float(1 - squared_error / targets.var()),
        rmse=float(np.sqrt(squared_error)),
        mape=float(np.abs(1 - outputs[targets == 1]).mean()),
    )


def calibration_error(confidences: np.ndarray, correct: np.ndarray) -> float:
    """Expected calibration error: the mean gap between confidence and accuracy, in 15 bins."""
    bins = np.clip((confidences * _CONFIDENCE_BINS).astype(int), 0, _CONFIDENCE_BINS - 1)
    return float(np.abs(np.bincount(bins, confidences - correct)).sum() / len(correct))


def false_activations(
    active: np.ndarray, repetitions: np.ndarray, step_ms: float
) -> FalseActivations | None:
    """`active` says, for each window of rest, whether something else was decided."""
    if not len(active):
        return None
    continues = np.r_[False, active[:-1] & (repetitions[1:] == repetitions[:-1])]
    rest_s = len(active) * step_ms / 1000
    runs = np.count_nonzero(active & ~continues)
    return FalseActivations(float(active.mean()), float(60 * runs / rest_s), rest_s)


def accuracy_interval(correct: np.ndarray, repetitions: np.ndarray) -> tuple[float, float]:
    """A 95% interval that resamples whole repetitions; `repetitions` names each window's own.

    A plain bootstrap would call a few faultless repetitions certain. So this is the Bayesian
    bootstrap with one more repetition, of which nothing is known: its accuracy is uniform.
    """
    _, owner, sizes = np.unique(repetitions, return_inverse=True, return_counts=True)
    hits = np.bincount(owner, correct)
    random = np.random.default_rng(0)
    weights = random.exponential(size=(_RESAMPLES, len(sizes)))
    unseen = random.exponential(size=_RESAMPLES) * sizes.mean()
    resampled = (weights @ hits + unseen * random.random(_RESAMPLES)) / (weights @ sizes + unseen)
    low, high = np.quantile(resampled, (0.025, 0.975))
    accuracy = correct.mean()
    return float(min(low, accuracy)), float(max(high, accuracy))


def mean_defined(values: Iterable[float | None]) -> float | None:
    """The mean of the values that are defined."""
    defined = [value for value in values if value is not None]
    return _ratio(sum(defined), len(defined))


def _ratio(part: float, whole: float) -> float | None:
    return float(part / whole) if whole > 1e-12 else None
