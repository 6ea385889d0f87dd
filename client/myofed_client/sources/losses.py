"""Telling from counters or time stamps that samples were lost on the way."""

from collections import Counter

import numpy as np

_JITTER_MEMORY_S = 3.0
_CLOCK_RESET_S = 1.0
_LEAST_JITTERY_GAP_S = 0.04
_STEPS_TO_LEARN = 8
_WRAPS = (100, 128, 200, 256, 1000, 1024, 10_000, 2**15, 2**16, 2**31, 2**32)


class StampWatch:
    """Exact stamps show a single lost sample; stamps taken on arrival, only a longer loss."""

    def __init__(self, rate_hz: float) -> None:
        self._period_s = 1 / rate_hz
        self._memory = round(_JITTER_MEMORY_S * rate_hz)
        self._recent = np.empty(0)

    def gaps(self, stamps_s: np.ndarray) -> dict[int, int]:
        known = len(self._recent)
        stamps_s = np.concatenate((self._recent, stamps_s))
        self._recent = stamps_s[-self._memory :]
        if len(stamps_s) < 2:
            return {}
        late_s = np.diff(stamps_s) - self._period_s
        reset = late_s < -_CLOCK_RESET_S
        # A loss makes stamps late but never early, so how far they catch up measures the jitter.
        lag_s = np.cumsum(np.where(reset | (np.abs(late_s) < self._period_s / 50), 0, late_s))
        jitter_s = (np.maximum.accumulate(np.maximum(lag_s, 0)) - lag_s).max()
        allowed_s = self._period_s / 2
        if jitter_s > self._period_s / 8:
            allowed_s += max(2 * jitter_s, _LEAST_JITTERY_GAP_S)
        return {
            int(step + 1 - known): max(0, round(late_s[step] / self._period_s))
            for step in np.flatnonzero(reset | (late_s > allowed_s))
            if step + 1 >= known
        }


class CounterWatch:
    """Follows a packet counter that may repeat, count in twos or wrap, as boards' counters do."""

    def __init__(self) -> None:
        self._last: float | None = None
        self._highest = 0.0
        self._steps: Counter[float] = Counter()

    def gaps(self, counts: np.ndarray) -> dict[int, int]:
        if not len(counts):
            return {}
        steps = np.diff(counts, prepend=counts[0] if self._last is None else self._last)
        self._last, self._highest = counts[-1], max(self._highest, counts.max())
        if self._steps.total() < _STEPS_TO_LEARN:
            self._steps.update(steps[steps > 0].tolist())
        if not self._steps:
            return {}
        stride = min(self._steps, key=lambda step: (-self._steps[step], step))
        gaps = {}
        for row in np.flatnonzero((steps < 0) | (steps > 1.5 * stride)).tolist():
            missing = steps[row] - stride
            if steps[row] < 0:
                before = counts[row] - steps[row]
                # Some counters start at 1, and end on the round number.
                first = 1 if before in _WRAPS and counts[row] == 1 else 0
                wrap = next((size for size in _WRAPS if size > self._highest - first), np.inf)
                missing += wrap
            if missing > stride / 2:
                gaps[row] = round(missing / stride) if steps[row] > 0 else 0
        return gaps
