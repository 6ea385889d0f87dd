"""The default decoder's constants, tuned on population patients; the ablation varies them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Design:
    # Linear head. What the population adds is divided by the patient's repetitions.
    ridge: float = 0.03
    onset_sharpness: float = 0.15
    covariance_share: float = 0.3
    template_pull: float = 1.5
    template_slack: float = 0.03
    template_vote: float = 1.0
    # Network.
    steps: int = 200
    rate: float = 2e-3
    fine_tuning_steps: int = 120
    fine_tuning_rate: float = 1e-3
    residual_noise: float = 0.8
    white_noise: float = 0.15
    # How the two votes add up.
    linear_weight: float = 0.06
    network_weight: float = 0.7
    # Shift tolerance, in channels.
    turns: tuple[float, ...] = (0, -0.5, 0.5, -1, 1, -1.5, 1.5)
    turn_penalty: float = 5.0
    turn_ridge: float = 0.2
