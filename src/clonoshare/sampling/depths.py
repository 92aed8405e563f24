"""What a user means by ``depth``, checked against the cohort."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, cast

import numpy as np
import pandas as pd

from clonoshare.blocks import Floats
from clonoshare.cohort.core import Cohort, check_cohort, name_some
from clonoshare.errors import ClonoshareError, warn
from clonoshare.sampling.laws import Draw

#: Far more cells than any organism has.
MAX_DEPTH = 1e18
#: A draw with replacement of more than this many times a total looks like an extrapolation.
FAR_ABOVE = 2


def is_per_sample(depth: Any) -> bool:
    return isinstance(depth, Mapping | pd.Series) or getattr(depth, "dims", None) == ("sample",)


def is_curve(depth: Any) -> bool:
    if isinstance(depth, str | bytes) or is_per_sample(depth):
        return False
    return isinstance(depth, list | tuple | range) or np.ndim(depth) > 0


def points_of(depth: Any) -> list[Any]:
    """The depths along a curve, or the one depth."""
    if not is_curve(depth):
        return [depth]
    points = list(depth)
    if not points or any(point is None for point in points):
        raise ClonoshareError(
            f"The list of depths is {points!r}. Give one or more numbers of cells."
        )
    return points


def draw_for(cohort: Cohort, depth: Any, replace: bool | None = None) -> Draw:
    """One draw from each sample. ``depth`` is None (as observed), a number, or a mapping."""
    return draws_for(cohort, [depth], replace)[0]


def draws_for(cohort: Cohort, points: Sequence[Any], replace: bool | None) -> list[Draw]:
    draws = [_draw(cohort, point, replace) for point in points]
    warn_if_far_above(cohort, np.max([draw.depths for draw in draws], axis=0))
    return draws


def warn_if_far_above(cohort: Cohort, depths: Floats) -> None:
    """Only a draw with replacement can be."""
    if cohort.kind == "counts" and (far := depths > FAR_ABOVE * cohort.totals).any():
        warn(
            f"The depth is more than {FAR_ABOVE} times the total of "
            f"{name_some(np.array(cohort.ids)[far])}. Drawing with replacement does not "
            "extrapolate: it can show only the clones that were sequenced. For what deeper "
            "sequencing would find, use extrapolate."
        )


def _draw(cohort: Cohort, depth: Any, replace: bool | None) -> Draw:
    check_cohort(cohort)
    if not isinstance(replace, bool | np.bool_ | None):
        raise ClonoshareError(f"replace is {replace!r}. Give True or False.")
    if cohort.kind == "probabilities":
        if depth is None:
            raise ClonoshareError(
                "A cohort of probabilities has no observed cells. Give a depth: the number of "
                "cells in a sample, or in the whole organism."
            )
        if replace is not None and not replace:
            raise ClonoshareError(
                "Probabilities can only be sampled with replacement. Leave replace unset, or "
                "use from_counts."
            )
        # A row that rounding has put just above 1 is scaled back.
        totals = np.where(cohort.totals <= 1 + 1e-6, np.maximum(cohort.totals, 1), 1.0)
        return Draw(cells_wanted(cohort, depth), totals, replace=True)
    if depth is None:
        return Draw(cohort.totals, cohort.totals, replace=False)
    depths = cells_wanted(cohort, depth)
    short = np.flatnonzero((depths > cohort.totals) & ((not replace) | (cohort.totals == 0)))
    if len(short):
        worst = short[cohort.totals[short].argmin()]
        others = [cohort.ids[i] for i in short if i != worst]
        raise ClonoshareError(
            f"{cohort.ids[worst]} has {cohort.totals[worst]:,.0f} cells, fewer than depth "
            f"{depths[worst]:,.0f}"
            + (f" (also too small: {name_some(others)})" if others else "")
            + ". Lower the depth, or leave the sample out."
        )
    return Draw(depths, cohort.totals, bool(replace))


def cells_wanted(cohort: Cohort, depth: Any) -> Floats:
    """Each sample's depth, whether or not it has so many cells."""
    if depth is None:
        return cohort.totals
    if not is_per_sample(depth):
        return np.full(len(cohort), _whole(depth, "The depth"))
    depth = depth.to_series() if hasattr(depth, "dims") else depth
    given = {str(sample): value for sample, value in depth.items()}
    if missing := [sample for sample in cohort.ids if sample not in given]:
        raise ClonoshareError(
            f"No depth is given for {name_some(missing)}. Give one for every sample, or select "
            "the others first."
        )
    cohort.positions(sample for sample in given if sample not in cohort.unselected)
    return np.array([_whole(given[sample], f"The depth of {sample}") for sample in cohort.ids])


def _whole(value: Any, subject: str) -> float:
    if hasattr(value, "item") and np.ndim(value) == 0:
        value = value.item()
    if (
        isinstance(value, Real)
        and not isinstance(value, bool)
        and 0 <= cast(float, value) <= MAX_DEPTH
    ):
        # 1.1e5 is whole, but 10**np.log10(3000) misses by a rounding error.
        nearest = float(round(float(value)))
        if abs(float(value) - nearest) <= 1e-14 * nearest:
            return nearest
    raise ClonoshareError(
        f"{subject} is {value!r}. A depth is a whole number of cells, from 0 to {MAX_DEPTH:.0e}."
    )
