"""Arrays and labels as scikit-learn passes them, checked and turned into recordings."""

from collections.abc import Iterable, Set
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from myofed_shared.errors import MyofedError
from myofed_shared.montage import Montage
from myofed_shared.movements import find_movement, movement_key
from myofed_shared.numpy_values import label_text


class ArrayError(MyofedError, ValueError):
    """Also a ValueError, which is what scikit-learn's callers catch."""


def as_trials(X: Any) -> list[np.ndarray]:
    """Each of the [trial, channel, time] trials as [time, channel]. Their lengths may differ."""
    try:
        trials = [np.asarray(trial) for trial in X]
    except (TypeError, ValueError) as error:
        raise ArrayError(f"`X=` is not an array of [trial, channel, time]: {error}.") from None
    if not trials:
        raise ArrayError("`X=` holds no trials. Give an array of [trial, channel, time].")
    for index, trial in enumerate(trials):
        if trial.ndim != 2:
            raise ArrayError(
                f"X[{index}] has shape {trial.shape}, not [channel, time]. Give `X=` as "
                "[trial, channel, time]: samples, not features."
            )
        if trial.dtype.kind not in "iuf":
            raise ArrayError(f"X[{index}] holds {trial.dtype} values. Give real numbers.")
        if not np.isfinite(trial).all():
            raise ArrayError(f"X[{index}] holds NaN or an infinite value. Leave that trial out.")
    return [trial.T for trial in trials]


def check_trials(trials: list[np.ndarray], montage: Montage) -> None:
    for index, (length, channels) in enumerate(trial.shape for trial in trials):
        if channels != montage.channels:
            raise ArrayError(
                f"X[{index}] has {channels} channels, and the classifier has {montage.channels}. "
                "The axes are [trial, channel, time]."
            )
        if length < montage.window_samples:
            raise ArrayError(
                f"X[{index}] has {length} samples of {channels} channels, shorter than one window "
                f"of {montage.window_samples} ({montage.window_ms:g} ms). Lower `window_ms=`, or "
                "check that the axes are [trial, channel, time]."
            )


def one_a_trial(values: Any, trials: int, argument: str) -> np.ndarray:
    # As objects first, since NumPy would write a NaN among names as the name "nan".
    array = np.asarray(values, object)
    if array.shape not in ((trials,), (trials, 1)):
        raise ArrayError(
            f"`{argument}=` has shape {array.shape}. Give one value for each of {trials} trials."
        )
    if any(map(_is_missing, array.flat)):
        raise ArrayError(f"`{argument}=` lacks a value for a trial. Leave that trial out.")
    typed = np.asarray(values).ravel()
    numbers = typed.dtype == object and all(isinstance(value, Real) for value in typed)
    return np.array(typed.tolist()) if numbers else typed


def _is_missing(value: Any) -> bool:
    try:
        return value is None or bool(value != value)
    except TypeError:  # the NA of pandas is neither true nor false
        return True


def repetition_numbers(groups: Any, trials: int) -> list[int]:
    """From 1. Numbers keep their order; names count as they appear, since "10" sorts before "2"."""
    if groups is None:
        return list(range(1, trials + 1))
    given = one_a_trial(groups, trials, "groups").tolist()
    distinct = list(dict.fromkeys(given))
    if all(isinstance(group, Real) for group in distinct):
        distinct.sort()
    number = {group: place for place, group in enumerate(distinct, 1)}
    return [number[group] for group in given]


@dataclass(frozen=True, eq=False)
class LabelNames:
    """`classes` are the caller's labels, sorted; `names` are the movements that they stand for."""

    classes: np.ndarray
    names: tuple[str, ...]

    @classmethod
    def of(cls, labels: np.ndarray, movements: Any) -> "LabelNames":
        """`movements` gives each label's name: a mapping, a list that labels index, or None."""
        try:
            classes = np.unique(labels)
        except TypeError:
            raise ArrayError("`y=` must hold only whole numbers, or only names.") from None
        if classes.dtype.kind == "f" and not all(each.is_integer() for each in classes.tolist()):
            raise ArrayError("`y=` holds fractions. Give each trial a whole number or a name.")
        names = tuple(map(label_text, classes))
        if movements is not None:
            if isinstance(movements, str | Set) or not isinstance(movements, Iterable):
                raise ArrayError(
                    f"`movements=` is {movements!r}. Give a list or a mapping of names."
                )
            # A pandas Series is no Mapping, but its index holds the labels.
            pairs = movements.items() if hasattr(movements, "items") else enumerate(movements)
            named = {label_text(label): label_text(name).strip() for label, name in pairs}
            if missing := [name for name in names if name not in named]:
                raise ArrayError(f"`movements=` has no name for the label {missing[0]}.")
            names = tuple(named[name] for name in names)
        keys = [movement_key(name) for name in names]
        if not all(keys):
            raise ArrayError("A movement's name is empty. Name it, or leave its trials out.")
        if alike := [name for name, key in zip(names, keys, strict=True) if keys.count(key) > 1]:
            raise ArrayError(
                f"{alike[0]!r} and {alike[1]!r} are different labels, but names of movements "
                "ignore letter case and spacing. Give each movement one label and its own name."
            )
        return cls(classes, names)

    def name(self, wanted: object) -> str:
        """The movement that a label or a name means. Anything else comes back as text."""
        text = label_text(wanted)
        by_label = dict(zip(map(label_text, self.classes), self.names, strict=True))
        return by_label.get(text) or find_movement(text, self.names) or text
