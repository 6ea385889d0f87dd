"""Standardizing features on a patient's own calibration, which also removes the unit."""

from dataclasses import dataclass
from typing import Any

import numpy as np

# A channel that dies after calibration gives values far outside anything learnt.
_MOST_DEVIATIONS = 8.0


@dataclass(frozen=True, eq=False)
class Scaling:
    mean: np.ndarray
    deviation: np.ndarray

    @classmethod
    def fit(cls, features: np.ndarray) -> "Scaling":
        """From [window, channel, value]. Channels share a deviation, so weak ones stay weak."""
        mean = features.mean(axis=0)
        deviation = np.sqrt(np.median(features.var(axis=0), axis=0))
        constant = deviation <= 1e-9 * np.abs(mean).max(axis=0)
        return cls(mean, np.where(constant, np.maximum(np.abs(mean).max(axis=0), 1.0), deviation))

    def __call__(self, features: Any) -> Any:
        scaled = (features - self.mean) / self.deviation
        return np.clip(scaled, -_MOST_DEVIATIONS, _MOST_DEVIATIONS).astype(np.float32)
