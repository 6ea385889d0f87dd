"""NumPy's numbers and strings as Python's own, so that what is stored stays plain JSON."""

from dataclasses import fields
from typing import Any

import numpy as np


def python_value(value: Any) -> Any:
    """A NumPy scalar as a Python one, and an array as a tuple. Other values keep their type."""
    if isinstance(value, np.generic | np.ndarray):
        return tuple(map(python_value, np.asarray(value))) if value.ndim else value.item()
    return type(value)(map(python_value, value)) if type(value) in (tuple, list) else value


def use_python_values(frozen: Any, *names: str) -> None:
    """For a dataclass's `__post_init__`: `python_value` of the named fields, or of all."""
    for name in names or [field.name for field in fields(frozen)]:
        object.__setattr__(frozen, name, python_value(getattr(frozen, name)))


def label_text(label: object) -> str:
    """A label as a name. Tables hold whole numbers as floats, and HDF5 holds text as bytes."""
    if isinstance(label, bytes):
        return label.decode(errors="replace")
    whole = isinstance(label, float | np.floating) and float(label).is_integer()
    return f"{label:.0f}" if whole else str(label)
