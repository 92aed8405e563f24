"""Richness and sharing within and between groups of donors."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from clonoshare.analyses.membership import donors_of, groups_of
from clonoshare.blocks import Floats
from clonoshare.cohort.core import Cohort, check_cohort, name_some
from clonoshare.engine.measures.pairs import Pairs
from clonoshare.engine.measures.products import Richness
from clonoshare.engine.moments import find_means
from clonoshare.errors import ClonoshareError, warn
from clonoshare.sampling import Draw, draw_for
from clonoshare.statistics.intervals import check_level
from clonoshare.statistics.results import Depths, square
from clonoshare.statistics.sharing import Depth

#: With fewer donors in a group, leaving one out leaves no pair to measure.
MIN_DONORS = 3


def compare_groups(
    cohort: Cohort,
    column: str,
    depth: Depth,
    *,
    donor: str | None = "donor",
    replace: bool | None = None,
    level: float = 0.95,
    pairwise: xr.Dataset | None = None,
) -> xr.Dataset:
    """Mean richness in each group, and mean sharing within and between groups, at one depth.

    ``richness`` is over ``group``. ``shared``, over (``group_a``, ``group_b``), is the expected
    number of clones common to two samples *of different donors*. Every donor, or pair of donors,
    weighs the same however many samples it has.

    The intervals (``richness_lower``, ``shared_upper``...) are for the mean over such donors, from
    the variation between them; they are NaN where a group has fewer than three donors.

    Parameters
    ----------
    column, donor
        The columns of ``cohort.samples`` that name each sample's group and donor.
    pairwise
        The result of ``pairwise_overlap`` at this depth, if you have it already.

    Examples
    --------
    >>> import clonoshare as cs
    >>> cohort = cs.from_counts([[1, 1, 0, 0], [1, 1, 0, 0], [0, 1, 1, 0], [0, 0, 1, 1]])
    >>> cohort.samples["group"] = ["case", "case", "control", "control"]
    >>> cs.compare_groups(cohort, "group", depth=2).shared.values
    array([[2. , 0.5],
           [0.5, 1. ]])
    """
    check_cohort(cohort)
    check_level(level)
    groups, names, notes = groups_of(cohort, column)
    kept = groups >= 0
    groups, donors = groups[kept], donors_of(cohort, donor)[0][kept]
    ids = np.array(cohort.ids)
    grouped = cohort.select(ids[kept])
    if isinstance(depth, Mapping | pd.Series):
        depth = {name: value for name, value in depth.items() if name not in ids[~kept]}
    draw = draw_for(grouped, depth, replace)
    if np.ptp(draw.depths):
        notes.append(
            f"The samples are compared at depths from {draw.depths.min():,.0f} to "
            f"{draw.depths.max():,.0f}, and deeper ones are richer and share more. Give one depth."
        )
    for note in notes:
        warn(note)

    expected = _expected_overlaps(grouped, draw, pairwise)
    richness, shared = _group_means(expected, groups, donors, level)
    totals = pd.Series(grouped.totals).groupby(groups)
    n_donors = pd.Series(donors).groupby(groups).nunique().to_numpy()
    if few := [name for name, n in zip(names, n_donors, strict=True) if n < MIN_DONORS]:
        notes.append(f"No interval is given for {name_some(few)}: that takes three donors or more.")
    pair = ("group_a", "group_b")
    return xr.Dataset(
        {
            "samples": ("group", np.bincount(groups)),
            "donors": ("group", n_donors),
            "median_total": ("group", totals.median().to_numpy()),
            "min_total": ("group", totals.min().to_numpy()),
            "max_total": ("group", totals.max().to_numpy()),
            "richness": ("group", richness[0]),
            "richness_lower": ("group", richness[1]),
            "richness_upper": ("group", richness[2]),
            "shared": (pair, shared[0]),
            "shared_lower": (pair, shared[1]),
            "shared_upper": (pair, shared[2]),
            "donor_pairs": (pair, shared[3].astype(np.int64)),
        },
        coords=dict.fromkeys(("group", *pair), np.array(names, object)),
        attrs={
            **Depths(depth, [draw]).attrs(grouped),
            "column": column,
            "level": level,
            "left_out": ids[~kept].tolist(),
            "notes": notes,
        },
    )


def _expected_overlaps(cohort: Cohort, draw: Draw, pairwise: xr.Dataset | None) -> Floats:
    """Samples × samples, with each sample's richness on the diagonal."""
    if pairwise is None:
        pairs, diagonal = (
            find_means(measure.view(cohort), measure, draw).expected
            for measure in (Pairs(len(cohort)), Richness(len(cohort)))
        )
        return square(pairs, diagonal)
    try:
        given = pairwise["expected"].sel(sample_a=cohort.ids, sample_b=cohort.ids).to_numpy()
    except (KeyError, TypeError, IndexError, AttributeError):
        given = np.empty(0)
    # The diagonal is cheap to compute, and shows whether the result is of this cohort and depth.
    classes = cohort.marginal()
    factors = draw.factors(classes)
    seen = classes.sizes * factors.presence[factors.slots]
    richness = np.bincount(classes.samples, seen, len(cohort))
    if given.shape != (len(cohort),) * 2 or not np.allclose(given.diagonal(), richness, rtol=1e-8):
        raise ClonoshareError(
            "pairwise is not the result of pairwise_overlap for these samples at this depth. "
            "Compute it with the same depth and replace, or leave it unset."
        )
    return given


def _group_means(
    expected: Floats, groups: np.ndarray, donors: np.ndarray, level: float
) -> tuple[Floats, Floats]:
    """Mean, lower and upper richness by group; the same and the pairs' number for sharing."""
    # A member is one donor's samples within one group, averaged.
    members, member_of, sizes = np.unique(
        np.column_stack([groups, donors]), axis=0, return_inverse=True, return_counts=True
    )
    member_of = member_of.ravel()
    averaging = (member_of == np.arange(len(members))[:, None]) / sizes[:, None]
    own = averaging @ expected.diagonal()
    between = averaging @ expected @ averaging.T

    n_groups = groups.max() + 1
    rows = [np.flatnonzero(members[:, 0] == group) for group in range(n_groups)]
    richness, shared = np.empty((3, n_groups)), np.empty((4, n_groups, n_groups))
    for a, left in enumerate(rows):
        mean, n = own[left].mean(), len(left)
        variance = own[left].var(ddof=1) / n if n >= MIN_DONORS else np.nan
        richness[:, a] = _interval(mean, variance, n - 1, level)
        for b, right in enumerate(rows[: a + 1]):
            shared[:, a, b] = shared[:, b, a] = _mean_over_pairs(
                between[np.ix_(left, right)], members[left, 1], members[right, 1], level
            )
    return richness, shared


def _mean_over_pairs(
    values: Floats, left: np.ndarray, right: np.ndarray, level: float
) -> tuple[float, ...]:
    """Pairs with a donor in common are not independent, so the jackknife drops whole donors."""
    apart = left[:, None] != right
    values, pairs = values * apart, apart.sum()
    distinct = pairs - (both := len(np.intersect1d(left, right))) * (both - 1) // 2
    mean = values.sum() / pairs if pairs else np.nan
    smaller = min(len(left), len(right))
    if smaller < MIN_DONORS:
        return mean, np.nan, np.nan, distinct

    donors, position = np.unique(np.concatenate([left, right]), return_inverse=True)

    def by_donor(matrix: np.ndarray) -> np.ndarray:
        return np.bincount(position, np.concatenate([matrix.sum(axis=1), matrix.sum(axis=0)]))

    shifts = (values.sum() - by_donor(values)) / (pairs - by_donor(apart)) - mean
    # Each side has its own factor (n − 1) / n; within a group the sides are the same.
    side = np.where(np.isin(donors, left), len(left), len(right))
    variance = np.sum((side - 1) / side * shifts**2)
    return *_interval(mean, variance, smaller - 1, level), distinct


def _interval(mean: float, variance: float, freedom: int, level: float) -> tuple[float, ...]:
    if np.isnan(variance):
        return mean, np.nan, np.nan
    from scipy.special import stdtrit

    half = stdtrit(freedom, (1 + level) / 2) * np.sqrt(variance)
    return mean, max(mean - half, 0.0), mean + half
