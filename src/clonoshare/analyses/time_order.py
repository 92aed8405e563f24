"""The order of the times in a column of the sheet: as numbers, as dates, or as they are listed."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any, NamedTuple

import pandas as pd

from clonoshare.errors import ClonoshareError
from clonoshare.wording import listed

#: Ways to read a date once its separators are spaces. Those with %y could have any part first.
_DATE_FORMS = {
    "day first": ("%d %m %Y", "%d %m %y"),
    "month first": ("%m %d %Y", "%m %d %y"),
    "year first": ("%y %m %d",),
}
_PLAIN_FORMS = (
    *("%Y %m %d", "%Y %m", "%m %Y"),
    *("%d %b %Y", "%d %B %Y", "%d %b %y", "%b %d %Y", "%B %d %Y", "%Y %b %d", "%b %Y", "%B %Y"),
)
_CLOCKS = ("", " %H:%M", " %H:%M:%S")
_EARLY = re.compile(r"(pre|before|baseline|screening)", re.IGNORECASE)


class TimeOrder(NamedTuple):
    rank: dict[str, int]  #: two spellings of one number or date have one rank
    how: str
    cautions: list[str]

    @property
    def times(self) -> list[str]:
        """One label for each rank."""
        first_spelling = {rank: label for label, rank in reversed(self.rank.items())}
        return [first_spelling[rank] for rank in sorted(first_spelling)]


def order_times(times: pd.Series, donors: Iterable[str]) -> TimeOrder:
    """``times`` is a named column of text with no blanks, in the order of the sheet.

    >>> order_times(pd.Series(["14", "7", "7.0"]), "AAB").times
    ['7', '14']
    >>> order_times(pd.Series(["late", "early", "late"]), "ABB").times
    ['early', 'late']
    """
    labels = list(times.unique())
    if numbers := _as_numbers(labels):
        return TimeOrder(_ranks(numbers), "as numbers", [])
    if dates := _as_dates(labels, str(times.name)):
        return TimeOrder(_ranks(dates), "as dates", [])
    ordered, cautions = _as_listed(times, donors)
    if _looks_out_of_order(ordered):
        cautions.append(
            f"The times are taken in the order of the sheet ({listed(ordered, 8)}), which may not "
            "be the order in which they came. Sort the sheet's rows, or give numbers or dates."
        )
    return TimeOrder({label: i for i, label in enumerate(ordered)}, "as in the sheet", cautions)


def _ranks(values: dict[str, Any]) -> dict[str, int]:
    rank = {value: i for i, value in enumerate(sorted(set(values.values())))}
    return {label: rank[value] for label, value in values.items()}


def _as_numbers(labels: list[str]) -> dict[str, float] | None:
    try:
        numbers = {label: float(label.replace("−", "-")) for label in labels}
    except ValueError:
        return None
    # Python reads 1_2 as twelve.
    plain = all(map(math.isfinite, numbers.values())) and "_" not in "".join(labels)
    return numbers if plain else None


def _as_dates(labels: list[str], column: str) -> dict[str, datetime] | None:
    readings = {
        way: {label: _date(label, (*_PLAIN_FORMS, *forms)) for label in labels}
        for way, forms in _DATE_FORMS.items()
    }
    whole: dict[str, Any] = {way: dates for way, dates in readings.items() if all(dates.values())}
    for label in labels:
        if len({dates[label] for dates in whole.values()}) > 1:
            meanings = dict.fromkeys(f"{dates[label]:%d %B %Y}" for dates in whole.values())
            raise ClonoshareError(
                f"The date {label!r} in column {column!r} could be read two ways: "
                f"{' or '.join(meanings)}. Write the dates with the year first, as in 2031-03-25."
            )
    if not whole and all(any(dates[label] for dates in readings.values()) for label in labels):
        raise ClonoshareError(
            f"The dates in column {column!r} put the day first in some rows and the month first "
            "in others. Write them with the year first, as in 2031-03-25."
        )
    return next(iter(whole.values()), None)


def _date(label: str, forms: Iterable[str]) -> datetime | None:
    if ":" in label:
        # Machines add a time zone, or fractions of a second.
        with suppress(ValueError):
            moment = datetime.fromisoformat(label)
            return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment
    spaced = re.sub(r"[-/._,\s]+|(?<=\d)T(?=\d)", " ", label)
    for form in forms:
        for clock in _CLOCKS if ":" in label else _CLOCKS[:1]:
            try:
                return datetime.strptime(spaced, form + clock)
            except ValueError:
                continue
    return None


def _as_listed(times: pd.Series, donors: Iterable[str]) -> tuple[list[str], list[str]]:
    """Each donor's rows give the order, since the first donor may lack the earliest time."""
    labels = list(times.unique())
    sorter: TopologicalSorter[str] = TopologicalSorter({label: [] for label in labels})
    for _, own in times.groupby(pd.Series(list(donors), times.index), sort=False):
        for earlier, later in pairwise(own.unique()):
            sorter.add(later, earlier)
    try:
        sorter.prepare()
    except CycleError:
        return labels, [
            "The sheet lists the times in one order for some donors and in another for others. "
            f"They are taken as they first appear: {listed(labels, 8)}."
        ]
    ordered: list[str] = []
    ready: list[str] = []
    while sorter.is_active():
        ready = sorted([*ready, *sorter.get_ready()], key=labels.index)
        ordered.append(ready.pop(0))
        sorter.done(ordered[-1])
    return ordered, []


def _looks_out_of_order(labels: list[str]) -> bool:
    """Sorting a sheet by the alphabet puts post before pre, and day 14 before day 7."""
    # One word such as "baseline" leaves the numbers or dates beside it in the order of the sheet.
    numbers = [found[label] for label in labels if (found := _as_numbers([label]))]
    dates = [date for label in labels if (date := _date(label, _PLAIN_FORMS))]
    if numbers != sorted(numbers) or dates != sorted(dates):
        return True
    for earlier, later in pairwise(labels):
        if _EARLY.match(later) and not _EARLY.match(earlier):
            return True
        one, other = (re.fullmatch(r"(\D*?)(-?\d+)(\D*)", label) for label in (earlier, later))
        if one and other and one.group(1, 3) == other.group(1, 3) and int(one[2]) > int(other[2]):
            return True
    return False
