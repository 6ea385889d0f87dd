"""Scoring any subset of the features and channels by LDA, without fitting it again."""

from collections.abc import Iterable, Sequence

import numpy as np

from myofed_models.decoders.classic.examples import Examples, in_a_row, standardize
from myofed_models.search.folds import Basis, Plan, Split, plan_folds
from myofed_shared.errors import MyofedError
from myofed_shared.windows import Windows

_RIDGE = 1e-4
_ALL = slice(None)


def plan_repeated(windows: Windows, rest: str | None) -> Plan:
    """The gesture search's folds, for a choice that means nothing without an accuracy."""
    if len(windows.movements) < 2 or (plan := plan_folds(windows, rest)).basis is Basis.NONE:
        raise MyofedError(
            "This needs two movements or more, each recorded at least twice. Record or import more."
        )
    return plan


class SubsetJudge:
    """A subset's means and covariance are parts of the whole's, so each split is read once."""

    def __init__(self, splits: Iterable[Split]) -> None:
        self._folds = [_Fold(split) for split in splits if len(split.judged)]

    def accuracy(
        self, channels: Sequence[int] | slice = _ALL, values: Sequence[int] | slice = _ALL
    ) -> float:
        """Over the judged windows of all splits, with these values of these channels."""
        correct = [fold.correct(fold.columns[channels][:, values].ravel()) for fold in self._folds]
        return float(np.concatenate(correct).mean())


class _Fold:
    def __init__(self, split: Split) -> None:
        features, labels = split.learnt.features(), split.learnt.labels
        scaling = standardize(features)
        learnt = in_a_row(scaling(features)).astype(np.float64)
        self.columns = np.arange(learnt.shape[1]).reshape(features.shape[1:])
        self._means = Examples(learnt, labels).means()
        weights = 1 / (np.bincount(labels)[labels] * len(self._means))
        residuals = (learnt - self._means[labels]) * np.sqrt(weights)[:, None]
        self._covariance = residuals.T @ residuals + _RIDGE * np.eye(learnt.shape[1])
        self._judged = np.ascontiguousarray(in_a_row(scaling(split.judged.features())).T)
        self._labels = split.judged.labels

    def correct(self, columns: np.ndarray) -> np.ndarray:
        means = self._means[:, columns]
        weights = np.linalg.solve(self._covariance[np.ix_(columns, columns)], means.T).T
        scores = weights @ self._judged[columns] - 0.5 * np.vecdot(means, weights)[:, None]
        return scores.argmax(axis=0) == self._labels
