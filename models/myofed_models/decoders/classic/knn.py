"""The `knn` decoder: a vote of the nine nearest windows. It keeps every window's features."""

from functools import partial
from typing import Any

import numpy as np

from myofed_models.decoders.classic.decoder import train_classic
from myofed_models.decoders.classic.examples import Classifier, Examples
from myofed_models.onnx_graph.operations import linear
from myofed_models.onnx_graph.tracing import Traced, smallest

_NEIGHBOURS = 9
_TIE_BREAK = 1e-3


def fit(examples: Examples) -> Classifier:
    kept = examples.shuffled()
    # A movement with few windows could never win a vote of nine.
    count = min(_NEIGHBOURS, 2 * int(np.bincount(kept.labels).min()) - 1)
    weights, bias = -2 * kept.values.T, np.vecdot(kept.values, kept.values)
    # A tie goes to the movement with the nearest window.
    votes = 1 + _TIE_BREAK * 0.5 ** np.arange(count)
    votes = (votes / votes.sum())[:, None]
    return partial(_vote, weights, bias, kept.labels, votes)


def _vote(
    weights: np.ndarray, bias: np.ndarray, labels: np.ndarray, votes: np.ndarray, values: Any
) -> Any:
    # The squared distances, but for a term that all of a window's share.
    nearest = _labels_of_nearest(linear(values, weights, bias), labels, len(votes))
    return np.sum((nearest[:, :, None] == np.arange(int(labels.max()) + 1)) * votes, axis=1)


def _labels_of_nearest(distances: Any, labels: np.ndarray, count: int) -> Any:
    """[window, count], the nearest first."""
    if isinstance(distances, Traced):
        _, places = smallest(distances, count, axis=1)
        table = Traced(distances.graph, distances.graph.constant(labels), labels)
        return table.apply("Gather", places.name, example=labels[places.example])
    nearest = np.argpartition(distances, count - 1, axis=1)[:, :count]
    order = np.argsort(np.take_along_axis(distances, nearest, axis=1), axis=1)
    return labels[np.take_along_axis(nearest, order, axis=1)]


train = partial(train_classic, fit)
