"""The constants of control in wear, tuned on population patients; the ablation varies them."""

from dataclasses import dataclass

from myofed_shared.montage import Montage

# The filter's clock, whatever the montage's step. Signal is judged steady block by block.
TICK_MS = 50.0
BLOCK_MS = 250.0


def ticks(seconds: float) -> int:
    return round(seconds * 1000 / TICK_MS)


def filter_clock(montage: Montage) -> tuple[int, int]:
    """Every how many windows the filter ticks, and how many times it does so then."""
    return max(1, round(TICK_MS / montage.step_ms)), max(1, round(montage.step_ms / TICK_MS))


@dataclass(frozen=True)
class WearDesign:
    """Distances between holds are squared, and 1 is how far gestures lie from their centre."""

    envelope_descriptors: bool = True
    # Distances of single windows.
    ridge: float = 0.04
    ring_share: float = 0.3
    # Distances of holds. Gestures drift most where they differ most.
    hold_ridge: float = 0.3
    hold_drift: float = 0.2
    # Finding holds, in blocks. A longer one counts as several.
    steadiness: float = 3.5
    fewest_blocks: int = 3
    learn_early: bool = True
    most_blocks: int = 8
    continuing: float = 0.5
    unsteady_penalty: float = 0.3
    # A hold's weight grows between these efforts, where 0 is rest and 1 a weak gesture.
    least_effort: float = 0.13
    full_effort: float = 0.76
    # Near rest a bearing is all noise. Below this share of a gesture's distance, length counts too.
    near_rest: float = 0.2
    # Grouping holds, and matching the groups with gestures.
    group_reach: float = 0.4
    drifts: tuple[float, ...] = (0.27, 0.7)
    stranger_drift: float = 1.8
    sharpness: float = 12.0
    turns_a_channel: int = 4
    turn_penalty: float = 1.5
    flip_penalty: float = 2.5
    stay_bonus: float = 1.5
    refreshed_bonus: float = 13.0
    rest_sharpness: float = 20.0
    most_from_rest: float = 7.0
    # Moving the means.
    hold_scatter: float = 0.2
    stiffness: float = 0.26
    refreshed_stiffness: float = 1.7
    softness: float = 2.2
    coupling: float = 0.88
    coupling_reach: float = 3.0
    # What one wearing leaves to the next.
    carry: float = 0.35
    most_carried: float = 0.8
    refresh_share: float = 0.65
    refresh_scatter: float = 0.3
    refresh_onset_share: float = 0.4
    # The decoder's vote, which fades as the means leave those that it learnt.
    decoder_share: float = 0.8
    decoder_reach: float = 0.3
    # Asking for a refresh: the share of strong holds that no gesture explains.
    strange_hold: float = 0.9
    strange_window: float = 2.0
    lost_above: float = 0.6
    found_below: float = 0.4
    # What the filter learns from. The sources of its inputs are named in `evidence`.
    tune: bool = True
    disguised_weight: float = 1.5
    inputs_left_out: tuple[str, ...] = ()
    # Its output starts and ends at these probabilities. Odds that are `patience` times lower start
    # it too, once they have lasted for `patience_s`.
    start_at: float = 0.94
    patience: float = 6.0
    patience_s: float = 0.4
    end_at: float = 0.04


DESIGN = WearDesign()
