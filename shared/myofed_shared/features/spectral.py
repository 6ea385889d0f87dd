"""Features of the spectrum (after Phinyomark et al. 2012), and wavelet energies."""

import numpy as np

from myofed_shared.features.batch import Batch
from myofed_shared.signal.denoise import decompose

_AR_ORDER = 4
_NEAR_PEAK_HZ = 20.0
_LOW_BAND_TOP_HZ = 250.0


def total_power(batch: Batch) -> np.ndarray:
    """The sum of the spectrum, which by Parseval's theorem needs no transform."""
    return batch.energy / batch.length


def mean_power(batch: Batch) -> np.ndarray:
    return total_power(batch) / len(batch.frequencies_hz)


def mean_frequency(batch: Batch) -> np.ndarray:
    return _ratio(batch, np.vecdot(batch.spectrum, batch.frequencies_hz), total_power(batch))


def median_frequency(batch: Batch) -> np.ndarray:
    below = np.cumsum(batch.spectrum, axis=2) < total_power(batch)[:, :, None] / 2
    return np.sum(below, axis=2) * batch.frequencies_hz[1]


def peak_frequency(batch: Batch) -> np.ndarray:
    return np.argmax(batch.spectrum, axis=2) * batch.frequencies_hz[1]


def peak_power_ratio(batch: Batch) -> np.ndarray:
    """The share of the power that lies within 20 Hz of the peak."""
    bins = np.arange(len(batch.frequencies_hz), dtype=np.float64)
    apart = np.abs(np.argmax(batch.spectrum, axis=2)[:, :, None] - bins)
    near = apart <= _NEAR_PEAK_HZ * batch.length / batch.rate_hz
    return _ratio(batch, np.sum(batch.spectrum * near, axis=2), total_power(batch))


def frequency_ratio(batch: Batch) -> np.ndarray:
    """Power below 250 Hz over power above; below 1 kHz the bands part at a quarter of the rate."""
    split = int(np.sum(batch.frequencies_hz < min(_LOW_BAND_TOP_HZ, batch.rate_hz / 4)))
    low, high = batch.spectrum[:, :, :split], batch.spectrum[:, :, split:]
    return _ratio(batch, np.sum(low, axis=2), np.sum(high, axis=2))


def autoregression(batch: Batch) -> np.ndarray:
    """a1 to a4 of x[t] = a1·x[t−1] + ... + noise: Yule–Walker, by Levinson's recursion."""
    samples = batch.samples
    lagged = [np.vecdot(samples[:, :, n:], samples[:, :, :-n]) for n in range(1, _AR_ORDER + 1)]
    error = batch.energy + batch.energy_floor
    weights: list[np.ndarray] = []
    for order, unexplained in enumerate(lagged):
        for weight, earlier in zip(weights, reversed(lagged[:order]), strict=True):
            unexplained = unexplained - weight * earlier
        reflection = unexplained / error
        mirrored = zip(weights, reversed(weights), strict=True)
        weights = [*(weight - reflection * mirror for weight, mirror in mirrored), reflection]
        error = error * (1 - reflection * reflection)
    return np.stack(weights, axis=2)


def wavelet_energies(batch: Batch) -> np.ndarray:
    """The energy of each level's details, from the finest, and then of what is left."""
    details, approximation = decompose(batch.samples)
    return np.stack([np.vecdot(level, level) for level in (*details, approximation)], axis=2)


def log_wavelet_energies(batch: Batch) -> np.ndarray:
    return np.log(wavelet_energies(batch) + batch.energy_floor[:, :, None])


def _ratio(batch: Batch, part: np.ndarray, power: np.ndarray) -> np.ndarray:
    return part / (power + batch.energy_floor / batch.length)
