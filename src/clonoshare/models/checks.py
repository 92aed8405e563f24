"""Checks of the numbers that users give to models."""

import math
from numbers import Real

from clonoshare.errors import ClonoshareError


def real_number(name: str, value: object, minimum: float = 0, maximum: float = math.inf) -> float:
    if not _is_within(value, minimum, maximum):
        raise ClonoshareError(f"{name} is {value!r}. Give a number {_range(minimum, maximum)}.")
    return float(value)  # type: ignore[arg-type]


def whole_number(name: str, value: object, minimum: int = 0, maximum: float = math.inf) -> int:
    """Also takes a whole float, such as ``1e5``."""
    if not _is_within(value, minimum, maximum) or value % 1:  # type: ignore[operator]
        raise ClonoshareError(
            f"{name} is {value!r}. Give a whole number {_range(minimum, maximum)}."
        )
    return int(value)  # type: ignore[call-overload]


def _is_within(value: object, minimum: float, maximum: float) -> bool:
    if isinstance(value, bool) or not isinstance(value, Real):
        return False
    return bool(abs(value) < 1e308) and minimum <= float(value) <= maximum  # type: ignore[operator]


def _range(minimum: float, maximum: float) -> str:
    return f"of at least {minimum:g}" if maximum == math.inf else f"from {minimum:g} to {maximum:g}"
