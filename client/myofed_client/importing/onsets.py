"""Moving cued labels to where the signal shows that the contraction began and ended."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from myofed_client.readers import EmgFile, Span

_EARLIEST_ONSET_S = 0.5
_FARTHEST_S = 2.0
_SHORTEST_SIDE_S = 0.05
_LEAST_POWER_RATIO = 3.0


def align_to_onsets(
    emg: EmgFile, spans: Sequence[Span], rate_hz: float, is_rest: Callable[[Span], bool]
) -> list[Span]:
    """Move each edge of a contraction that borders on rest, on no label, or on nothing.

    `spans` must tile unbroken stretches. An edge stays where the signal shows no clear change.
    """
    moved = list(spans)
    gaps = set(emg.gaps)

    def is_active(span: Span) -> bool:
        return span.movement is not None and not is_rest(span)

    for index, span in enumerate(spans):
        if not is_active(span):
            continue
        for side, edge, rises in ((-1, span.start, True), (1, span.stop, False)):
            beside = spans[index + side] if 0 <= index + side < len(spans) else None
            if beside and (edge in gaps or edge != (beside.stop if rises else beside.start)):
                beside = None
            if beside and is_active(beside):
                continue
            # People start late, but may relax either late or early.
            inside = (span.stop - span.start) // 2
            outside = (beside.stop - beside.start) // 2 if beside else 0
            before, after = (outside, inside) if rises else (inside, outside)
            early_s = _EARLIEST_ONSET_S if rises else _FARTHEST_S
            start = edge - min(before, round(early_s * rate_hz))
            stop = edge + min(after, round(_FARTHEST_S * rate_hz))
            change = _change_point(emg.samples[start:stop], rises, rate_hz, emg.envelope)
            if change is None:
                continue
            mine, theirs = ("start", "stop") if rises else ("stop", "start")
            moved[index] = replace(moved[index], **{mine: start + change})  # type: ignore[arg-type]
            if beside:
                moved[index + side] = replace(moved[index + side], **{theirs: start + change})  # type: ignore[arg-type]
    return moved


def _change_point(samples: np.ndarray, rises: bool, rate_hz: float, envelope: bool) -> int | None:
    """The most likely single step in variance, if it is a large one in the given direction."""
    margin = max(4, round(_SHORTEST_SIDE_S * rate_hz))
    if len(samples) <= 2 * margin + 1:
        return None
    values = samples.astype(float)
    # Differences are free of offset and drift.
    power = np.square(values if envelope else np.diff(values, axis=0, prepend=values[1:2]))
    totals = np.cumsum(power, axis=0)
    counts = np.arange(margin, len(power) - margin)[:, None]
    floor = 1e-6 * power.mean() + np.finfo(float).tiny
    before = totals[counts[:, 0] - 1] / counts + floor
    after = (totals[-1] - totals[counts[:, 0] - 1]).clip(0) / (len(power) - counts) + floor
    cost = (counts * np.log(before) + (len(power) - counts) * np.log(after)).sum(axis=1)
    best = int(np.argmin(cost))
    quiet, loud = (before[best], after[best]) if rises else (after[best], before[best])
    return margin + best if loud.sum() >= _LEAST_POWER_RATIO * quiet.sum() else None
