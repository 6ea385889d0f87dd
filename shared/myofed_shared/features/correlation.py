"""How channels move together: the matrix logarithm of their correlations."""

from functools import cache

import numpy as np

from myofed_shared.features.tdpsd import power_floor

# Keeps every eigenvalue off zero, even with duplicated or silent channels.
SHRINKAGE = 0.02


def correlations(signals: np.ndarray) -> np.ndarray:
    """[window, channel, time] to [window, channel, channel], shrunk toward the identity."""
    identity = np.eye(signals.shape[1])
    products = signals @ signals.transpose(0, 2, 1)
    power = np.sum(products * identity, axis=2)
    norm = np.sqrt(power + power_floor(power))
    between = (1 - SHRINKAGE) * (1 - identity)
    return products / (norm[:, :, None] * norm[:, None, :]) * between + identity


def matrix_log(matrices: np.ndarray) -> np.ndarray:
    """The logarithm of `correlations`, to about 0.001.

    ONNX has no eigendecomposition. But log(1 − e) is close to a weighted sum of e, e², e⁴, e⁸...,
    which takes only a dozen matrix products.
    """
    channels = matrices.shape[1]
    identity = np.eye(channels)
    constant, first, *others = _weights(channels)
    power = identity - matrices / (2 * channels)
    total = power * first + constant * identity
    for weight in others:
        power = power @ power
        total = total + power * weight
    return total


@cache
def _weights(channels: int) -> tuple[float, ...]:
    eigenvalues = np.geomspace(SHRINKAGE, channels, 400)
    doublings = np.arange(np.ceil(np.log2(8 * channels / SHRINKAGE)))
    powers = (1 - eigenvalues[:, None] / (2 * channels)) ** np.append(0, 2**doublings)
    return tuple(np.linalg.lstsq(powers, np.log(eigenvalues))[0].tolist())
