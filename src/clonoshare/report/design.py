"""Who is compared with whom, and at what depth."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from clonoshare.analyses.groups.contrasts import is_trend
from clonoshare.cohort.core import Cohort, name_some
from clonoshare.cohort.donors import DONOR
from clonoshare.cohort.sample_labels import column_named
from clonoshare.errors import ClonoshareError, warn
from clonoshare.readers.text.values import is_donor_column

#: Results for pairs of samples grow with the square of their number.
MAX_SAMPLES = 10_000
#: What the page discloses of the sheet: so many columns, each with at most so many values.
MAX_ANNOTATIONS, MAX_ANNOTATION_VALUES = 3, 7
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


def check_size(n_samples: int) -> None:
    if n_samples > MAX_SAMPLES:
        raise ClonoshareError(
            f"A report lists every pair of samples, and takes at most {MAX_SAMPLES:,} samples. "
            f"These {n_samples:,} make {math.comb(n_samples, 2):,} pairs. Report on parts of the "
            "cohort, or ingest it whole and ask `clonoshare stats` for the statistics you need."
        )


def check_depth(cohort: Cohort, depth: int | None) -> None:
    totals = cohort.samples["total"]
    if depth is not None and depth > deepest_possible(totals):
        ranked = totals.nlargest(2)
        raise ClonoshareError(
            f"Depth {depth:,} is out of reach: the "
            f"{'second largest' if len(ranked) > 1 else 'only'} sample, {ranked.index[-1]}, has a "
            f"total of {ranked.iloc[-1]:,.0f}. Give a depth no larger than that, or leave the "
            f"depth unset to get {default_depth(totals):,}."
        )


def plan(cohort: Cohort, depth: int | None) -> Design:
    check_depth(cohort, depth)
    totals = cohort.samples["total"]
    depth = depth or default_depth(totals)
    if len(shallow := totals.index[totals < depth]):
        warn(
            f"Left out of the results at equal depth, for a total below {depth:,}: "
            f"{name_some(shallow)}. A lower depth would take them in."
        )
    if DONOR in cohort.samples:
        cohort.samples[DONOR] = _filled_donors(cohort.column_text(DONOR))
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
    if len(blank := donors.index[donors == ""]):
        warn(f"The sheet gives no donor for {name_some(blank)}. Each is taken as a donor apart.")
        donors[blank] = [f"{sample} (no donor)" for sample in blank]
    return donors


def find_column(name: str, columns: Iterable[str], purpose: str) -> str:
    """The sheet's column of this name, in whatever case: "Group" is read in as "group"."""
    columns = list(columns)
    if (found := column_named(str(name), columns)) is not None:
        return str(found)
    way_out = (
        f"Choose from {name_some(columns)}."
        if columns
        else "Give a sample sheet with that column beside the files."
    )
    raise ClonoshareError(f"The samples have no column {name!r} {purpose}. {way_out}")


def is_scale(cohort: Cohort, column: str) -> bool:
    """Numbers such as ages, which are too many to be shown as groups as well as a trend."""
    labels = cohort.column_text(column)
    return is_trend(cohort, column) and labels[labels != ""].nunique() > MAX_ANNOTATION_VALUES


def annotation_columns(cohort: Cohort, chosen: Iterable[str | None]) -> list[str]:
    """The chosen columns, then those that sort the samples into a few short-named kinds."""
    sheet = cohort.samples.drop(columns=["total", "clones"])

    def is_category(column: str) -> bool:
        values = set(sheet[column].fillna("")) - {""}
        names_people = is_donor_column(column) or column == cohort.attrs.get("donor_column")
        return (
            column.lower() not in NEVER_ANNOTATED
            and not names_people
            and 2 <= len(values) <= min(MAX_ANNOTATION_VALUES, len(sheet) - 1)
            and max(len(str(value)) for value in values) <= MAX_ANNOTATION_LENGTH
        )

    found = sorted(filter(is_category, sheet.columns), key=lambda column: column != "group")
    return list(dict.fromkeys([*filter(None, chosen), *found]))[:MAX_ANNOTATIONS]
