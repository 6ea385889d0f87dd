"""Continuous EMG with the times at which movements were asked for."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from myofed_shared.movements import movement_key
from myofed_shared.wear_figures import UNKNOWN


@dataclass(frozen=True)
class CueSpan:
    """From sample `start` up to `stop`, `movement` was asked for.

    People react late and let go slowly, so the contraction lags behind its cue. Ordinary movement
    that must be ignored is cued as rest.
    """

    start: int
    stop: int
    movement: str


@dataclass(frozen=True, eq=False)
class CuedSignal:
    """Raw [time, channel] `samples` with no gap, which show how contractions start and end.

    `cues` are in order and do not overlap. Nothing is known of the samples outside them.
    """

    samples: np.ndarray
    rate_hz: float
    cues: tuple[CueSpan, ...]
    session: str = ""

    def labels(self, movements: Sequence[str]) -> np.ndarray:
        """Each sample's index in `movements`, or `UNKNOWN`. Other cues count on from the last."""
        number = {movement_key(name): label for label, name in enumerate(movements)}
        labels = np.full(len(self.samples), UNKNOWN, np.int16)
        for cue in self.cues:
            key = movement_key(cue.movement)
            labels[cue.start : cue.stop] = number.setdefault(key, len(number))
        return labels
