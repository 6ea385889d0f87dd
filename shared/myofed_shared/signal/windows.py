"""Cutting a signal into windows, whole or as it arrives."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

# Small enough for a batch and its temporaries to stay in the processor's cache.
_BATCH_VALUES = 1 << 16


def window_starts(length: int, window: int, step: int) -> np.ndarray:
    return np.arange(0, length - window + 1, step)


def map_windows(
    function: Callable[[np.ndarray], np.ndarray], signal: np.ndarray, window: int, step: int
) -> np.ndarray:
    """Apply `function` to all windows of a signal, as float64 [window, channel, time] batches."""
    windows = sliding_window_view(signal, window, axis=0)[::step]
    at_once = max(1, _BATCH_VALUES // windows[0].size)
    return np.concatenate(
        [
            function(np.array(windows[first : first + at_once], dtype=np.float64, order="C"))
            for first in range(0, len(windows), at_once)
        ]
    )


class WindowStream:
    """Gives the same windows however the samples are split into chunks."""

    def __init__(self, window: int, step: int) -> None:
        self._window, self._step = window, step
        self._offsets = np.arange(window)
        self.reset()

    def reset(self) -> None:
        """Start again from sample 0, as after a gap."""
        self._tail: np.ndarray | None = None
        self._seen = 0
        self._next_start = 0

    def feed(self, chunk: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The windows that `chunk` completes: samples seen at each, and [window, time, channel]."""
        held = chunk if self._tail is None else np.concatenate((self._tail, chunk))
        self._seen += len(chunk)
        first_held = self._seen - len(held)
        starts = np.arange(self._next_start, self._seen - self._window + 1, self._step)
        self._next_start += len(starts) * self._step
        self._tail = held[-self._window :].copy()
        return starts + self._window, held[(starts - first_held)[:, None] + self._offsets]
