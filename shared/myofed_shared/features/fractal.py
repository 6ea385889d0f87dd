"""Fractal features: how a measure of the signal grows with the scale that it is measured on."""

from functools import cache

import numpy as np

from myofed_shared.features.batch import Batch

_BOX_SIZES = 10
_SMALLEST_BOX = 4
_LONGEST_LAG = 10
# Subtracting a trend's energy from the whole leaves rounding errors of about this share.
_ROUNDING = 1e-13


def detrended_fluctuation(batch: Batch) -> np.ndarray:
    """The DFA exponent (Peng et al. 1994): 0.5 for white noise, 1.5 for a random walk."""
    walk = np.cumsum(batch.samples - np.mean(batch.samples, axis=2, keepdims=True), axis=2)
    sizes, logs = _box_sizes(batch.length), []
    for size in sizes:
        boxes = batch.length // size
        covered = walk[:, :, : boxes * size]
        trends = (covered.reshape(-1, size) @ _lines(size)).reshape(-1, batch.channels, 2 * boxes)
        whole = np.vecdot(covered, covered)
        left = np.maximum(whole - np.vecdot(trends, trends), _ROUNDING * whole)
        logs.append(0.5 * np.log(left / (boxes * size) + batch.energy_floor))
    return _slope(logs, np.log(sizes))


def higuchi_dimension(batch: Batch) -> np.ndarray:
    """Higuchi's (1988) fractal dimension: 1 for a smooth curve, 2 for white noise."""
    lags, logs = range(1, min(_LONGEST_LAG, batch.length // 2) + 1), []
    floor = np.sqrt(batch.energy_floor)
    for lag in lags:
        steps = np.abs(batch.samples[:, :, lag:] - batch.samples[:, :, :-lag])
        logs.append(np.log(np.vecdot(steps, _step_weights(batch.length, lag)) + floor / lag))
    return _slope(logs, -np.log(lags))


@cache
def _box_sizes(length: int) -> tuple[int, ...]:
    """Ten sizes, evenly on a log scale up to a quarter of the window if that leaves room."""
    largest = min(length, max(length // 4, _SMALLEST_BOX + _BOX_SIZES - 1))
    spread = np.geomspace(_SMALLEST_BOX, largest, _BOX_SIZES).round().astype(int)
    distinct = np.maximum(spread, _SMALLEST_BOX + np.arange(_BOX_SIZES))
    return tuple(distinct[distinct <= largest].tolist())


@cache
def _lines(size: int) -> np.ndarray:
    """An orthonormal basis of the straight lines in a box, [time, 2]."""
    return np.linalg.qr(np.vander(np.arange(size, dtype=np.float64), 2))[0]


@cache
def _step_weights(length: int, lag: int) -> np.ndarray:
    """Each step's part in the mean length of the `lag` interleaved curves."""
    curve = np.arange(length - lag) % lag
    return (length - 1) / (np.bincount(curve)[curve] * lag**3)


def _slope(logs: list[np.ndarray], scales: np.ndarray) -> np.ndarray:
    centred = scales - scales.mean()
    return np.vecdot(np.stack(logs, axis=2), centred / (centred @ centred))
