"""Features by name. Each is plain NumPy from [window, channel, time] to [window, channel, value].

Exports trace these same functions into ONNX, so a feature has one definition.
"""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

import numpy as np

from myofed_shared.errors import MyofedError
from myofed_shared.features import tdpsd
from myofed_shared.signal.windows import map_windows

if TYPE_CHECKING:
    from myofed_shared.montage import Montage

Feature = Callable[[np.ndarray, float], np.ndarray]

FEATURES: dict[str, Feature] = {"TDPSD1": tdpsd.tdpsd1, "TDPSD2": tdpsd.tdpsd2}
_FROM_MOMENTS = {"TDPSD1": tdpsd.tdpsd1_of, "TDPSD2": tdpsd.tdpsd2_of}


def canonical_names(names: Iterable[str]) -> tuple[str, ...]:
    spelt = tuple(dict.fromkeys(name.upper().replace("-", "") for name in names))
    unknown = [name for name in spelt if name not in FEATURES]
    if unknown or not spelt:
        problem = f"No feature is named {unknown[0]!r}" if unknown else "No features were given"
        raise MyofedError(f"{problem}. Choose from {', '.join(FEATURES)}.")
    return spelt


def prepare_windows(windows: np.ndarray, montage: "Montage") -> np.ndarray:
    """The montage's steps between filtering and features, on float64 [window, channel, time]."""
    return windows


def compute_features(windows: np.ndarray, names: Iterable[str], rate_hz: float) -> np.ndarray:
    """[window, channel, time] to [window, channel, value]."""
    return np.concatenate([FEATURES[name](windows, rate_hz) for name in names], axis=2)


def signal_features(signal: np.ndarray, names: tuple[str, ...], montage: "Montage") -> np.ndarray:
    """`compute_features` of every window of a filtered [time, channel] signal."""
    window, step = montage.window_samples, montage.step_samples
    if not montage.denoise and all(name in _FROM_MOMENTS for name in names):
        sums = tdpsd.sliding_moments(signal, window, step)
        return np.concatenate([_FROM_MOMENTS[name](sums) for name in names], axis=2)
    return map_windows(
        lambda batch: compute_features(prepare_windows(batch, montage), names, montage.rate_hz),
        signal,
        window,
        step,
    )
