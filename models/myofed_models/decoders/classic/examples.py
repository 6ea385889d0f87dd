"""What a classic classifier learns from."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from myofed_models.decoders.scaling import Scaling
from myofed_models.onnx_graph.operations import linear, softmax

# From [window, column] to [window, movement] probabilities, on an array or a traced one.
# Make it a `partial` and no closure, so that scikit-learn's users can save a fitted classifier.
Classifier = Callable[[Any], Any]


@dataclass(frozen=True, eq=False)
class Examples:
    """`values` is [window, column]. Every label from 0 up occurs."""

    values: np.ndarray
    labels: np.ndarray
    seed: int = 0

    @property
    def movements(self) -> int:
        return int(self.labels.max()) + 1

    def means(self) -> np.ndarray:
        """[movement, column]."""
        return np.stack([self.values[self.labels == n].mean(axis=0) for n in range(self.movements)])

    def shuffled(self) -> "Examples":
        """For a classifier that keeps its examples: their order would give away a time course."""
        order = np.random.default_rng(self.seed).permutation(len(self.labels))
        return Examples(self.values[order], self.labels[order], self.seed)


def softmax_of_linear(weights: np.ndarray, bias: np.ndarray, values: Any) -> Any:
    return softmax(linear(values, weights, bias))


def standardize(features: np.ndarray) -> Scaling:
    """Each value of each channel by itself, which removes the unit. A constant becomes zero."""
    mean, deviation = features.mean(axis=0), features.std(axis=0)
    # A dead channel's values vary by rounding, which is nothing beside the live channels' values.
    varies = deviation > 1e-9 * np.abs(features).max(axis=(0, 1))
    return Scaling(mean, np.where(varies, deviation, np.inf))


def in_a_row(features: Any) -> Any:
    """[window, channel, value] to [window, column]."""
    return features.reshape(-1, features.shape[1] * features.shape[2])
