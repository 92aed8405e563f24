"""Checks of the arguments that analyses and models take."""

import math
from collections.abc import Iterable
from numbers import Real
from typing import Any

from clonoshare import filesystem
from clonoshare.cohort.core import refuse_repeats
from clonoshare.errors import ClonoshareError


def real_number(name: str, value: Any, minimum: float = 0, maximum: float = math.inf) -> float:
    if not _is_within(value, minimum, maximum):
        raise ClonoshareError(f"{name} is {value!r}. Give a number {_range(minimum, maximum)}.")
    return float(value)


def whole_number(name: str, value: Any, minimum: int = 0, maximum: float = math.inf) -> int:
    """Also takes a whole float, such as ``1e5``."""
    if not _is_within(value, minimum, maximum) or value % 1:
        raise ClonoshareError(
            f"{name} is {value!r}. Give a whole number {_range(minimum, maximum)}."
        )
    return int(value)


def row_limit(top: int | None) -> int | None:
    return None if top is None else whole_number("top", top)


def path_of(name: str, value: object) -> filesystem.Location:
    if not filesystem.is_location(value):
        raise ClonoshareError(f"{name} is {value!r}. Give a path.")
    return filesystem.locate(value)


def one_or_several(value: Any) -> list[Any]:
    """A text is one thing, not its letters."""
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def sample_ids(samples: int | Iterable[str]) -> list[str]:
    """Names as given, or "0", "1", ... for a number of samples."""
    if not isinstance(samples, Iterable):
        return [str(number) for number in range(whole_number("samples", samples, 1))]
    ids = [str(name) for name in one_or_several(samples)]
    if not ids:
        raise ClonoshareError("samples is empty. Give a number of samples, or their names.")
    refuse_repeats(ids)
    return ids


def _is_within(value: Any, minimum: float, maximum: float) -> bool:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    return is_number and abs(value) < 1e308 and minimum <= float(value) <= maximum


def _range(minimum: float, maximum: float) -> str:
    return f"of at least {minimum:g}" if maximum == math.inf else f"from {minimum:g} to {maximum:g}"
