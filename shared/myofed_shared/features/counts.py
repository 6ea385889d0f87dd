"""Features that count the samples past a threshold (after Phinyomark et al. 2012)."""

from dataclasses import dataclass

import numpy as np

from myofed_shared.features.batch import Batch


@dataclass(frozen=True)
class Threshold:
    """In the signal's unit, or if `relative` in percent of the window's RMS over all channels."""

    value: float
    relative: bool = True

    def __str__(self) -> str:
        return repr(self.value).removesuffix(".0") + "%" * self.relative

    def of(self, batch: Batch) -> np.ndarray | float:
        return self.value / 100 * batch.level if self.relative and self.value else self.value


def zero_crossings(batch: Batch, threshold: Threshold) -> np.ndarray:
    """Strict changes of sign, in steps at least as large as the threshold."""
    crosses = batch.samples[:, :, 1:] * batch.samples[:, :, :-1] < 0
    if threshold.value:
        crosses = crosses & (batch.slope_magnitude >= threshold.of(batch))
    return _count(crosses)


def slope_sign_changes(batch: Batch, threshold: Threshold) -> np.ndarray:
    """As published, an absolute threshold bounds a product of two steps: its unit is squared."""
    least = threshold.of(batch)
    least = least * least if threshold.relative else least
    return _count(batch.slope[:, :, 1:] * batch.slope[:, :, :-1] <= -least)


def willison_amplitude(batch: Batch, threshold: Threshold) -> np.ndarray:
    return _count(batch.slope_magnitude > threshold.of(batch))


def myopulse_rate(batch: Batch, threshold: Threshold) -> np.ndarray:
    return _count(batch.magnitude > threshold.of(batch)) / batch.length


def _count(passes: np.ndarray) -> np.ndarray:
    return np.sum(passes, axis=2).astype(np.float64)
