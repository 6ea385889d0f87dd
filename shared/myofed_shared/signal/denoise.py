"""Wavelet denoising of each window by itself, so that a file and a stream agree."""

import math
from functools import singledispatch
from typing import Any

import numpy as np
import pywt

WAVELET = pywt.Wavelet("db4")
_MOST_LEVELS = 10
_MEDIAN_OF_UNIT_NOISE = 0.6745


# Exports register ONNX forms for these two steps, and trace everything that is built on them.
@singledispatch
def split(signal: Any) -> tuple[Any, Any]:
    """One level of [window, channel, time]: the approximation and the details."""
    return pywt.dwt(signal, WAVELET, "symmetric")


@singledispatch
def merge(approximation: Any, details: Any) -> Any:
    """Undo `split`. A signal of odd length comes back one sample longer."""
    return pywt.idwt(approximation, details, WAVELET, "symmetric")


def decompose(windows: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
    """Each level's details, from the finest, and the approximation that is left."""
    levels = min(_MOST_LEVELS, max(1, pywt.dwt_max_level(windows.shape[2], WAVELET)))
    approximation, details = windows, []
    for _ in range(levels):
        approximation, level = split(approximation)
        details.append(level)
    return details, approximation


def denoise(windows: np.ndarray) -> np.ndarray:
    """Shrink all details by Donoho and Johnstone's universal threshold; the finest set it."""
    length = windows.shape[2]
    details, signal = decompose(windows)
    noise = np.median(np.abs(details[0]), axis=2)[:, :, None] / _MEDIAN_OF_UNIT_NOISE
    threshold = noise * math.sqrt(2 * math.log(length))
    for level in reversed(details):
        shrunk = level - np.maximum(np.minimum(level, threshold), -threshold)
        signal = merge(signal[:, :, : level.shape[2]], shrunk)
    return signal[:, :, :length]
