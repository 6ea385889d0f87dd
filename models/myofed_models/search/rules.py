"""Rules that say how much each movement deserves to go. The highest goes."""

from collections.abc import Callable

import numpy as np

from myofed_models.search.folds import Predictions

Rule = Callable[[Predictions], np.ndarray]

# Once few windows are wrong, near misses have to tell the movements apart.
_SOFTENING = 2.0
_LEAST_PROBABILITY = 1e-20


def worst_recall(predictions: Predictions) -> np.ndarray:
    """The published rule. Between equal recalls, the less confident movement goes."""
    labels, probabilities = predictions.labels, predictions.probabilities.astype(np.float64)
    missed = probabilities.argmax(axis=1) != labels
    doubt = 1 - probabilities[np.arange(len(labels)), labels]
    size = probabilities.shape[1]
    windows = np.maximum(np.bincount(labels, minlength=size), 1)
    return np.bincount(labels, missed + 1e-9 * doubt, size) / windows


def most_confusion(predictions: Predictions) -> np.ndarray:
    """Drop the movement without which the others are confused least.

    A movement is charged for its own misses and for the windows it takes from others, less what
    would only go to the next wrong movement in its absence.
    """
    labels = predictions.labels
    weights = np.maximum(predictions.probabilities.astype(np.float64), _LEAST_PROBABILITY)
    weights **= 1 / _SOFTENING
    rows = np.arange(len(labels))
    # [window, movement dropped]: the true movement's share of what is left.
    right = weights[rows, labels, None] / (weights.sum(axis=1, keepdims=True) - weights)
    wrong = 1 - right
    wrong[rows, labels] = 0
    return -(1 / np.bincount(labels)[labels]) @ wrong


RULES: dict[str, Rule] = {"confusion": most_confusion, "worst-recall": worst_recall}
DEFAULT_RULE = "confusion"
