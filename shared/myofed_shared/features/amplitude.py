"""Features of amplitude, energy and waveform length (after Phinyomark et al. 2012)."""

import numpy as np

from myofed_shared.features.batch import Batch

_SEGMENTS = 3
_SEGMENT_OVERLAP = 0.3
_SILENCE = 1e-30


def integrated(batch: Batch) -> np.ndarray:
    return np.sum(batch.magnitude, axis=2)


def mean_absolute(batch: Batch) -> np.ndarray:
    return integrated(batch) / batch.length


def mean_absolute_stepped(batch: Batch) -> np.ndarray:
    """The outer quarters count half."""
    return np.mean(batch.magnitude * np.where(_taper(batch.length) < 1, 0.5, 1.0), axis=2)


def mean_absolute_tapered(batch: Batch) -> np.ndarray:
    """The outer quarters fade to nothing."""
    return np.mean(batch.magnitude * _taper(batch.length), axis=2)


def mean_absolute_slopes(batch: Batch) -> np.ndarray:
    """How the mean absolute value changes from each third of the window to the next."""
    member = np.eye(_SEGMENTS)[np.arange(batch.length) * _SEGMENTS // batch.length]
    return batch.magnitude @ np.diff(member / member.sum(axis=0))


def square_integral(batch: Batch) -> np.ndarray:
    return batch.energy


def variance(batch: Batch) -> np.ndarray:
    """About zero, which is the mean of filtered EMG."""
    return batch.energy / (batch.length - 1)


def standard_deviation(batch: Batch) -> np.ndarray:
    centred = batch.samples - np.mean(batch.samples, axis=2, keepdims=True)
    return np.sqrt(np.vecdot(centred, centred) / (batch.length - 1))


def root_mean_square(batch: Batch) -> np.ndarray:
    return np.sqrt(batch.energy / batch.length)


def v_order(batch: Batch) -> np.ndarray:
    """Of order 3; order 2 is the RMS."""
    return (np.vecdot(np.square(batch.samples), batch.magnitude) / batch.length) ** (1 / 3)


def temporal_moment(batch: Batch, order: int) -> np.ndarray:
    lower = batch.samples
    for _ in range(order - 2):
        lower = lower * batch.samples
    return np.abs(np.vecdot(lower, batch.samples)) / batch.length


def log_detector(batch: Batch) -> np.ndarray:
    """The geometric mean of the magnitudes.

    A quantized signal has zeros, which have no logarithm, so the window's smallest magnitude above
    zero is added: one count of a converter in any unit, and next to nothing after filtering.
    """
    magnitude = batch.magnitude
    largest = np.max(magnitude, axis=(1, 2), keepdims=True)
    smallest = np.min(magnitude + (magnitude <= 0) * largest, axis=(1, 2), keepdims=True)
    return np.exp(np.mean(np.log(magnitude + (smallest + _SILENCE)), axis=2))


def log_detector_plus_one(batch: Batch) -> np.ndarray:
    """LibEMG's form, which suits counts only."""
    return np.exp(np.mean(np.log(batch.magnitude + 1), axis=2))


def waveform_length(batch: Batch) -> np.ndarray:
    return np.sum(batch.slope_magnitude, axis=2)


def average_change(batch: Batch) -> np.ndarray:
    return waveform_length(batch) / batch.length


def difference_deviation(batch: Batch) -> np.ndarray:
    return np.sqrt(np.vecdot(batch.slope, batch.slope) / (batch.length - 1))


def trapezoid_energies(batch: Batch) -> np.ndarray:
    """The energy under three trapezoids that overlap by 30%, and slope where they do."""
    width = 1 / (_SEGMENTS - (_SEGMENTS - 1) * _SEGMENT_OVERLAP)
    starts = np.arange(_SEGMENTS) * width * (1 - _SEGMENT_OVERLAP)
    within = ((np.arange(batch.length)[:, None] + 0.5) / batch.length - starts) / width
    trapezoids = np.clip(np.minimum(within, 1 - within) / _SEGMENT_OVERLAP, 0, 1)
    return np.square(batch.samples) @ np.square(trapezoids)


def _taper(length: int) -> np.ndarray:
    place = np.arange(1, length + 1)
    return np.minimum(1.0, 4 * np.minimum(place, length - place) / length)
