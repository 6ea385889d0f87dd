"""Arguments that take one value or several."""

from collections.abc import Iterable
from typing import Any

import numpy as np


def as_tuple(given: Any) -> tuple[Any, ...]:
    """One value or several, as several."""
    if isinstance(given, np.ndarray):
        given = given.tolist()
    if given is None:
        return ()
    return tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)
