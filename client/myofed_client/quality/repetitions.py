"""Faults that show only when repetitions are compared."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

_WEAK_TIMES_REST = 2.0
_DEAF_TIMES_QUIETEST, _LIVELY_TIMES_QUIETEST = 1.25, 3.0
_FEWEST_MOVEMENTS_FOR_DEAF = 4
_FEWEST_FELLOWS = 2
_UNLIKE_TIMES_USUAL, _UNLIKE_LEAST_DISTANCE = 3.0, 0.35
_STRENGTH_WEIGHT = 0.4
_FLOOR_SHARE = 1e-3


@dataclass(frozen=True, eq=False)
class Repetition:
    """`levels` is each channel's RMS, and `recordings` its pieces."""

    movement: str
    is_rest: bool
    levels: np.ndarray
    recordings: tuple[int, ...]


def deaf_channels(session: Sequence[Repetition]) -> list[int]:
    """Channels that stay level through movements to which the others answer."""
    by_movement = _by_movement(session)
    if len(by_movement) < 2:
        return []
    levels = _floored([np.median([r.levels for r in own], axis=0) for own in by_movement.values()])
    swing = levels.max(axis=0) / levels.min(axis=0)
    # Over a few movements, a sound electrode may well lie on a muscle that none of them uses.
    limit = _DEAF_TIMES_QUIETEST if len(by_movement) >= _FEWEST_MOVEMENTS_FOR_DEAF else 1.0001
    if np.median(swing) < _LIVELY_TIMES_QUIETEST:
        return []
    return np.flatnonzero(swing < limit).tolist()


def weak_contractions(session: Sequence[Repetition]) -> Iterator[Repetition]:
    """Repetitions in which no channel rises clearly above its level at rest."""
    resting = np.array([each.is_rest for each in session])
    if resting.any():
        levels = _levels(session)
        times_rest = (levels / np.median(levels[resting], axis=0)).max(axis=1)
        yield from compress(session, ~resting & (times_rest < _WEAK_TIMES_REST))


def unlike_fellows(session: Sequence[Repetition]) -> Iterator[Repetition]:
    """Repetitions far from every other of their movement, when those agree among themselves."""
    groups = [own for own in _by_movement(session).values() if len(own) > _FEWEST_FELLOWS]
    nearest = [_nearest_fellow(np.log(_levels(own))) for own in groups]
    if not groups:
        return
    usual = float(np.median(np.concatenate(nearest)))
    for own, distances in zip(groups, nearest, strict=True):
        typical = max(usual, float(np.median(distances)))
        limit = max(_UNLIKE_LEAST_DISTANCE, _UNLIKE_TIMES_USUAL * typical)
        yield from compress(own, distances > limit)


def _nearest_fellow(log_levels: np.ndarray) -> np.ndarray:
    # Effort varies more than the pattern over the channels does, so it counts for less.
    points = log_levels - (1 - _STRENGTH_WEIGHT) * log_levels.mean(axis=1, keepdims=True)
    distances = [np.sqrt(np.square(points - point).mean(axis=1)) for point in points]
    return np.array([np.partition(row, 1)[1] for row in distances])


def _levels(repetitions: Sequence[Repetition]) -> np.ndarray:
    return _floored([each.levels for each in repetitions])


def _floored(levels: Sequence[np.ndarray]) -> np.ndarray:
    return np.array(levels) + (_FLOOR_SHARE * np.median(levels) or 1e-30)


def _by_movement(session: Sequence[Repetition]) -> dict[str, list[Repetition]]:
    groups = defaultdict(list)
    for repetition in session:
        groups[repetition.movement].append(repetition)
    return groups
