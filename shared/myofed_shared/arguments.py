"""Plain values from what a Python caller passes, or an error that names the argument."""

from numbers import Integral
from typing import Any

from myofed_shared.errors import MyofedError


def real_number(argument: str, value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise MyofedError(f"`{argument}=` is {value!r}. Give a number.") from None


def whole_number(argument: str, value: object, least: int) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise MyofedError(f"`{argument}=` is {value!r}. Give a whole number from {least} up.")
    return int(value)


def switch(argument: str, value: object) -> bool | None:
    """Text is refused, since even "no" would count as true."""
    if isinstance(value, str):
        raise MyofedError(f"`{argument}=` is {value!r}. Give True or False.")
    return None if value is None else bool(value)


def require_kind(argument: str, value: object, kind: type, example: str) -> None:
    """`example` is Python that gives a value of that kind."""
    if not isinstance(value, kind):
        raise MyofedError(
            f"`{argument}=` has the type {type(value).__name__}. Give a value like {example}."
        )
