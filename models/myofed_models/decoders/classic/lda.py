"""The `lda` decoder: linear discriminant analysis, with all movements equally likely."""

import warnings
from functools import partial

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from myofed_models.decoders.classic import centroid
from myofed_models.decoders.classic.decoder import train_classic
from myofed_models.decoders.classic.examples import Classifier, Examples, softmax_of_linear

# Several of the published sets hold features that are multiples of each other.
_SHRINKAGE = 1e-3


def fit(examples: Examples) -> Classifier:
    count = examples.movements
    if len(examples.labels) < 2 * count:  # too few windows for a covariance
        return centroid.fit(examples)
    model = LinearDiscriminantAnalysis("lsqr", _SHRINKAGE, priors=np.full(count, 1 / count))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Only one sample")
        model.fit(examples.values.astype(np.float64), examples.labels)
    weights, bias = model.coef_.T, model.intercept_
    if count == 2:  # scikit-learn then gives one score, the second's lead
        weights, bias = weights * [0, 1], bias * [0, 1]
    return partial(softmax_of_linear, weights, bias)


train = partial(train_classic, fit)
