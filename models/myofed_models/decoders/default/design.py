"""The default decoder's constants, tuned on population patients; the ablation varies them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Design:
    # Linear head. What the population adds is divided by the patient's repetitions.
    ridge: float = 0.03
    onset_sharpness: float = 0.15
    covariance_share: float = 0.6
    template_pull: float = 1.5
    template_slack: float = 0.03
    template_vote: float = 1.0
    # Network. The fine-tuning is for one repetition, and `network_trust` multiplies it.
    steps: int = 240
    rate: float = 2e-3
    fine_tuning_steps: int = 120
    fine_tuning_rate: float = 1e-3
    residual_noise: float = 0.8
    white_noise: float = 0.15
    # How the two votes add up; `network_trust` multiplies the network's.
    linear_weight: float = 0.065
    network_weight: float = 0.4
    # Shift tolerance, in channels.
    turns: tuple[float, ...] = (0, -0.5, 0.5, -1, 1, -1.5, 1.5)
    turn_penalty: float = 8.0
    unturned_draws: int = 4
    turn_ridge: float = 0.2


def network_trust(repetitions: int) -> float:
    """From 1 to 2. With more repetitions a network overfits less, so it trains and counts more."""
    return min(2.0, repetitions**0.5)
