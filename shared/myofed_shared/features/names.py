"""The features and sets by name. To add a feature, write a function and list it below."""

import math
import re
from collections.abc import Callable, Iterable
from functools import cache, partial

import numpy as np

from myofed_shared.errors import MyofedError
from myofed_shared.features import amplitude, counts, fractal, spectral, tdpsd
from myofed_shared.features.batch import Batch
from myofed_shared.features.counts import Threshold

# Gives [window, channel], or [window, channel, value].
Feature = Callable[[Batch], np.ndarray]

_PLAIN: dict[str, Feature] = {
    "TDPSD1": lambda batch: tdpsd.tdpsd1(batch.samples, batch.rate_hz),
    "TDPSD2": lambda batch: tdpsd.tdpsd2(batch.samples, batch.rate_hz),
    "MAV": amplitude.mean_absolute,
    "MAV1": amplitude.mean_absolute_stepped,
    "MAV2": amplitude.mean_absolute_tapered,
    "MAVSLP": amplitude.mean_absolute_slopes,
    "IEMG": amplitude.integrated,
    "IAV": amplitude.integrated,
    "SSI": amplitude.square_integral,
    "VAR": amplitude.variance,
    "SD": amplitude.standard_deviation,
    "RMS": amplitude.root_mean_square,
    "VORDER": amplitude.v_order,
    "LOG": amplitude.log_detector,
    "LD": amplitude.log_detector_plus_one,
    "TM3": partial(amplitude.temporal_moment, order=3),
    "TM4": partial(amplitude.temporal_moment, order=4),
    "TM5": partial(amplitude.temporal_moment, order=5),
    "WL": amplitude.waveform_length,
    "AAC": amplitude.average_change,
    "DASDV": amplitude.difference_deviation,
    "MTW": amplitude.trapezoid_energies,
    "AR": spectral.autoregression,
    "MNF": spectral.mean_frequency,
    "MDF": spectral.median_frequency,
    "PKF": spectral.peak_frequency,
    "MNP": spectral.mean_power,
    "TTP": spectral.total_power,
    "PSR": spectral.peak_power_ratio,
    "FR": spectral.frequency_ratio,
    "WE": spectral.wavelet_energies,
    "LOGWE": spectral.log_wavelet_energies,
    "DFA": fractal.detrended_fluctuation,
    "HFD": fractal.higuchi_dimension,
}
_COUNTS = {
    "ZC": (counts.zero_crossings, Threshold(0.0)),
    "SSC": (counts.slope_sign_changes, Threshold(0.0)),
    "WAMP": (counts.willison_amplitude, Threshold(5.0)),
    "MYOP": (counts.myopulse_rate, Threshold(50.0)),
}
_SPELLINGS = {"AR4": "AR", "AR(4)": "AR", "V": "VORDER", "HIGUCHI": "HFD"}

FEATURES = (*_PLAIN, *_COUNTS)
SETS = {
    "TD1": ("IEMG", "VAR", "WAMP", "WL", "SSC", "ZC"),
    "TD2": ("MAV", "SSC", "WL", "VAR", "WAMP", "ZC", "AR"),
    "HUDGINS": ("MAV", "ZC", "SSC", "WL"),
    "FINGERS": ("WL", "MAV", "SSC", "TTP", "DFA", "AR"),
    "GRASPS": ("WL", "MAV", "SSC", "ZC", "TTP", "HFD"),
    "LEG": ("MAV", "VAR", "RMS", "ZC", "SSC", "WL", "SD", "SSI"),
    # IAV and LD are LibEMG's forms of IEMG and LOG.
    "ALL": tuple(name for name in FEATURES if name not in ("IAV", "LD")),
}


def canonical_names(names: Iterable[str]) -> tuple[str, ...]:
    """Each feature once, in one spelling, with sets, `A+B` and `A,B` written out.

    A counting feature may have a threshold: `WAMP:0.002` in the signal's unit, or `WAMP:20%`.
    """
    if isinstance(names, str) or not isinstance(names, Iterable):
        names = filter(str.strip, str(names).split(","))
    parts = (part for name in names for part in re.split(r"(?<![\d.][eE])\+", name))
    spelt = tuple(dict.fromkeys(each for part in parts for each in _spell_out(part)))
    if not spelt:
        raise MyofedError(f"No features were given. {_choices()}")
    return spelt


@cache
def find_feature(name: str) -> Feature:
    """The function behind a canonical name."""
    name, _, threshold = name.partition(":")
    if name in _PLAIN:
        return _PLAIN[name]
    function, default = _COUNTS[name]
    return partial(function, threshold=_read_threshold(name, threshold) if threshold else default)


def _spell_out(text: str) -> tuple[str, ...]:
    given, has_threshold, threshold = text.partition(":")
    name = re.sub(r"[-_\s]", "", given).upper()
    name = _SPELLINGS.get(name, name)
    if name not in FEATURES and name not in SETS:
        raise MyofedError(f"No feature is named {given.strip()!r}. {_choices()}")
    if not has_threshold:
        return SETS.get(name, (name,))
    if name not in _COUNTS:
        raise MyofedError(f"{name} takes no threshold; only {', '.join(_COUNTS)} do.")
    return (f"{name}:{_read_threshold(name, threshold)}",)


def _read_threshold(name: str, text: str) -> Threshold:
    try:
        value = float(text.strip().removesuffix("%"))
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise MyofedError(
            f"The threshold of {name} is {text!r}. Give a number from 0 up: {name}:0.002 in the "
            f"signal's unit, or {name}:20% of the window's RMS."
        )
    return Threshold(value, relative=text.strip().endswith("%"))


def _choices() -> str:
    return f"Choose from {', '.join(FEATURES)}, or the sets {', '.join(SETS)}."
