"""Who is compared with whom, and at what depth."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from clonoshare.cohort.core import Cohort, name_some
from clonoshare.errors import ClonoshareError, warn
from clonoshare.plot.style import PALETTE

DONOR = "donor"
MAX_ANNOTATIONS = 3
# Longer values are notes about a person, which a page made for forwarding should not carry.
MAX_ANNOTATION_LENGTH = 30
NEVER_ANNOTATED = {DONOR, "sample_tags"}


@dataclass(frozen=True)
class Design:
    """``donors`` and ``deep_donors`` are pools where sharing is counted between donors."""

    cohort: Cohort
    depth: int
    deep: Cohort
    sharing_between: str
    donors: Cohort
    deep_donors: Cohort


def plan(cohort: Cohort, depth: int | None) -> Design:
    totals = cohort.samples["total"]
    if depth is None:
        depth = default_depth(totals)
    elif depth > deepest_possible(totals):
        ranked = totals.nlargest(2)
        raise ClonoshareError(
            f"Depth {depth:,} is out of reach: the "
            f"{'second largest' if len(ranked) > 1 else 'only'} sample, {ranked.index[-1]}, has a "
            f"total of {ranked.iloc[-1]:,.0f}. Give a depth no larger than that, or leave the "
            f"depth unset to get {default_depth(totals):,}."
        )
    if len(shallow := totals.index[totals < depth]):
        warn(
            f"Left out of the results at equal depth, for a total below {depth:,}: "
            f"{name_some(shallow)}. A lower depth would take them in."
        )
    if DONOR in cohort.samples:
        cohort.samples[DONOR] = _filled_donors(cohort.samples[DONOR])
    deep = cohort.select(totals.index[totals >= depth])
    if DONOR not in cohort.samples or deep.samples[DONOR].nunique() < 2:
        return Design(cohort, depth, deep, "sample", cohort, deep)
    donors = cohort.pool(DONOR)
    return Design(cohort, depth, deep, DONOR, donors, deep.pool(DONOR) if len(shallow) else donors)


def default_depth(totals: ArrayLike) -> int:
    """The smallest total that is at least half the 20th percentile, so no failed library sets it.

    >>> default_depth([300, 52_000, 61_000, 75_000, 90_000])
    52000
    """
    totals = np.asarray(totals)
    usable = totals[totals >= np.quantile(totals, 0.2) / 2]
    return min(int(usable.min()), deepest_possible(totals))


def deepest_possible(totals: ArrayLike) -> int:
    """Two samples must reach the depth, or there is nothing to compare."""
    return int(np.sort(np.asarray(totals))[-2:][0])


def _filled_donors(donors: pd.Series) -> pd.Series:
    donors = donors.fillna("").astype(str).str.strip()
    if len(blank := donors.index[donors == ""]):
        warn(f"The sheet gives no donor for {name_some(blank)}. Each is taken as a donor apart.")
        donors[blank] = [f"{sample} (no donor)" for sample in blank]
    return donors


def find_column(group: str, columns: Iterable[str]) -> str:
    """The sheet's column of this name, in whatever case: "Group" is read in as "group"."""
    columns = list(columns)
    alike = [column for column in columns if column.lower() == str(group).strip().lower()]
    if group in columns or len(alike) == 1:
        return group if group in columns else alike[0]
    way_out = (
        f"Choose from {name_some(columns)}."
        if columns
        else "Give a sample sheet with that column beside the files."
    )
    raise ClonoshareError(f"The samples have no column {group!r} to group by. {way_out}")


def annotation_columns(sheet: pd.DataFrame, group: str | None) -> list[str]:
    """The group, then columns that sort the samples into a few short-named kinds."""

    def is_category(column: str) -> bool:
        values = set(sheet[column].fillna("")) - {""}
        return (
            column.lower() not in NEVER_ANNOTATED
            and 2 <= len(values) <= min(len(PALETTE), len(sheet) - 1)
            and max(len(str(value)) for value in values) <= MAX_ANNOTATION_LENGTH
        )

    found = sorted(filter(is_category, sheet.columns), key=lambda column: column != "group")
    return list(dict.fromkeys([group, *found] if group else found))[:MAX_ANNOTATIONS]
