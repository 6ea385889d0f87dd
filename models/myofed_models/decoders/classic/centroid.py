"""The `centroid` decoder: the movement whose mean is nearest."""

from functools import partial

import numpy as np

from myofed_models.decoders.classic.decoder import train_classic
from myofed_models.decoders.classic.examples import Classifier, Examples, softmax_of_linear

_LEAST_VARIANCE = 1e-2


def fit(examples: Examples) -> Classifier:
    """Probabilities are those of round Gaussians of one size."""
    means = examples.means()
    variance = max(float(np.var(examples.values - means[examples.labels])), _LEAST_VARIANCE)
    weights, bias = means.T / variance, -0.5 * np.vecdot(means, means) / variance
    return partial(softmax_of_linear, weights, bias)


train = partial(train_classic, fit)
