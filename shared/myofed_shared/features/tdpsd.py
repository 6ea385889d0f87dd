"""Time-domain power spectral descriptors (after Khushaba et al. 2012, Pancholi et al. 2021)."""

import numpy as np

# Floors follow the window's own scale, so that volts and counts give the same decisions.
_RELATIVE_FLOOR = 1e-12
_SILENCE = 1e-40
_CHUNK_VALUES = 1 << 15

Moments = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


def moments(windows: np.ndarray) -> Moments:
    """m0, m2, m4 and the waveform length of [window, channel, time], each [window, channel]."""
    slope = windows[:, :, 1:] - windows[:, :, :-1]
    bend = slope[:, :, 1:] - slope[:, :, :-1]
    return (
        np.sum(windows * windows, axis=2),
        np.sum(slope * slope, axis=2),
        np.sum(bend * bend, axis=2),
        np.sum(np.abs(slope), axis=2),
    )


def sliding_moments(signal: np.ndarray, window: int, step: int) -> Moments:
    """`moments` of every window of [time, channel], touching each sample once.

    Windows add up the sums of their steps. Nothing is subtracted, so hours of data or a loud
    stretch before a quiet one cost no precision, as they would with a cumulative sum.
    """
    channels = signal.shape[1]
    count = max(0, (len(signal) - window) // step + 1)
    sums = np.empty((4, count, channels))
    spanned = window // step + 1
    at_once = max(_CHUNK_VALUES // (step * channels), 4 * spanned)
    # Reused, since fresh arrays of this size cost more in page faults than in arithmetic.
    buffers = np.zeros((4, (min(at_once, count) + spanned - 1) * step + 2, channels))
    values, slope, bend, slope_size = buffers
    for first in range(0, count, at_once):
        windows = min(at_once, count - first)
        length = (windows + spanned - 1) * step
        part = signal[first * step : first * step + len(values)]
        values[: len(part)] = part
        values[len(part) :] = 0
        np.subtract(values[1:], values[:-1], out=slope[:-1])
        np.subtract(slope[1:-1], slope[:-2], out=bend[:-2])
        np.abs(slope, out=slope_size)
        np.square(buffers[:3], out=buffers[:3])
        for out, terms, lost in zip(sums, buffers, (0, 1, 2, 1), strict=True):
            steps = terms[:length].reshape(-1, step, channels)
            out[first : first + windows] = _window_sums(steps, window - lost, windows)
    return sums[0], sums[1], sums[2], sums[3]


def _window_sums(steps: np.ndarray, length: int, windows: int) -> np.ndarray:
    whole, rest = divmod(length, steps.shape[1])
    weights = np.ones((2, steps.shape[1]))
    weights[1, rest:] = 0
    full, partial = np.moveaxis(weights @ steps, 1, 0)
    total = partial[whole : whole + windows].copy()
    for offset in range(whole):
        total += full[offset : offset + windows]
    return total


def power_floor(power: np.ndarray) -> np.ndarray:
    """What stands in for zero in [window, channel] sums of squares."""
    return np.mean(power, axis=1, keepdims=True) * _RELATIVE_FLOOR + _SILENCE


def tdpsd2_of(sums: Moments) -> np.ndarray:
    m0, m2, m4, length = sums
    floor = power_floor(m0)
    log_m0, log_m2, log_m4 = np.log(m0 + floor), np.log(m2 + floor), np.log(m4 + floor)
    log_gaps = np.log((np.abs(m0 - m2) + floor) * (np.abs(m0 - m4) + floor))
    return np.stack(
        [
            log_m0,
            log_m2 - 2 * log_m0,
            log_m4 - 2 * log_m0,
            log_m0 - 0.5 * log_gaps,
            log_m2 - 0.5 * (log_m0 + log_m4) - np.log(length + np.sqrt(floor)),
        ],
        axis=2,
    )


def tdpsd1_of(sums: Moments) -> np.ndarray:
    m0, m2, m4, _ = sums
    floor = power_floor(m0)
    return np.stack([m0 * np.sqrt(m4 / (m2 + floor)), np.sqrt(m0 * m2)], axis=2)


def tdpsd2(windows: np.ndarray, rate_hz: float) -> np.ndarray:
    return tdpsd2_of(moments(windows))


def tdpsd1(windows: np.ndarray, rate_hz: float) -> np.ndarray:
    return tdpsd1_of(moments(windows))
