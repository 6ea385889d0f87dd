"""The `svm` decoder: one against one, with a cubic kernel. It keeps some windows' features."""

from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from sklearn.svm import SVC

from myofed_models.decoders.classic.decoder import train_classic
from myofed_models.decoders.classic.examples import Classifier, Examples
from myofed_models.onnx_graph.operations import linear

# A window on the margin wins its duel with odds of e³ to one, or 95%.
_LOG_ODDS_A_MARGIN = 3.0
_MOST_LOG_ODDS = 50.0


def fit(examples: Examples) -> Classifier:
    """Duels become probabilities by the coupling of Price et al. (1994)."""
    kept, count = examples.shuffled(), examples.movements
    gamma = 1 / (float(kept.values.var(axis=0).sum()) or 1.0)
    model = SVC(kernel="poly", degree=3, gamma=gamma, coef0=1, class_weight="balanced")
    model.fit(kept.values, kept.labels)
    vectors = gamma * model.support_vectors_.T
    # For two movements, scikit-learn turns libsvm's signs round.
    sign = -1 if count == 2 else 1
    coefficients = (sign * model.dual_coef_.T).astype(np.float32)
    owners = list(pairwise(np.cumsum([0, *model.n_support_]).tolist()))

    # Each movement's vectors have a part in its duel with each rival.
    own, rival = np.nonzero(~np.eye(count, dtype=bool))
    rivals_part = rival * (count - 1) + own - (own > rival)
    intercepts = np.zeros((count, count), np.float32)
    intercepts[np.triu_indices(count, 1)] = sign * model.intercept_
    bias = (intercepts + intercepts.T)[own, rival]
    against = np.where(own < rival, -_LOG_ODDS_A_MARGIN, _LOG_ODDS_A_MARGIN)
    return partial(_duel, vectors, coefficients, owners, rivals_part, bias, against)


def _duel(
    vectors: np.ndarray,
    coefficients: np.ndarray,
    owners: list[tuple[int, int]],
    rivals_part: np.ndarray,
    bias: np.ndarray,
    against: np.ndarray,
    values: Any,
) -> Any:
    count = len(owners)
    products = linear(values, vectors, np.ones(vectors.shape[1]))
    kernel = products * products * products
    parts = np.concatenate([kernel[:, a:b] @ coefficients[a:b] for a, b in owners], axis=1)
    duels = (parts + np.take(parts, rivals_part, axis=1) + bias) * against
    odds = np.exp(np.minimum(duels, _MOST_LOG_ODDS)).reshape(-1, count, count - 1)
    shares = 1 / (1 + np.sum(odds, axis=2))
    return shares / np.sum(shares, axis=1, keepdims=True)


train = partial(train_classic, fit)
