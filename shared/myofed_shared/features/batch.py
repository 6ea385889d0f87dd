"""A batch of windows, and the intermediate results that several features share."""

from functools import cached_property

import numpy as np

from myofed_shared.features.tdpsd import power_floor


class Batch:
    """`samples` is float64 [window, channel, time]. Each property is computed at most once."""

    def __init__(self, samples: np.ndarray, rate_hz: float) -> None:
        self.samples, self.rate_hz = samples, rate_hz
        self.channels, self.length = samples.shape[1:]

    @cached_property
    def magnitude(self) -> np.ndarray:
        return np.abs(self.samples)

    @cached_property
    def slope(self) -> np.ndarray:
        return self.samples[:, :, 1:] - self.samples[:, :, :-1]

    @cached_property
    def slope_magnitude(self) -> np.ndarray:
        return np.abs(self.slope)

    @cached_property
    def energy(self) -> np.ndarray:
        """The sum of squares, [window, channel]."""
        return np.vecdot(self.samples, self.samples)

    @cached_property
    def energy_floor(self) -> np.ndarray:
        """What stands in for an energy of zero, [window, 1]."""
        return power_floor(self.energy)

    @cached_property
    def level(self) -> np.ndarray:
        """The RMS over all channels, [window, 1, 1]: the scale that relative thresholds follow."""
        return np.sqrt(np.mean(self.energy, axis=1, keepdims=True) / self.length)[:, :, None]

    @cached_property
    def frequencies_hz(self) -> np.ndarray:
        return np.fft.rfftfreq(self.length, 1 / self.rate_hz)

    @cached_property
    def spectrum(self) -> np.ndarray:
        """The one-sided periodogram, [window, channel, bin]. It adds up to the mean square."""
        bins = np.arange(len(self.frequencies_hz))
        sides = np.where((bins == 0) | (2 * bins == self.length), 1.0, 2.0)
        transform = np.fft.rfft(self.samples)
        return (np.square(transform.real) + np.square(transform.imag)) * (sides / self.length**2)
