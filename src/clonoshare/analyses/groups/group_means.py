"""Richness and sharing within and between groups of donors."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from clonoshare.analyses.groups.permutations import MIN_DONORS, averaged
from clonoshare.analyses.groups.rates import PAIRWISE, expected_overlaps, unequal_depths
from clonoshare.blocks import Floats
from clonoshare.cohort.core import Cohort, check_cohort, name_some
from clonoshare.cohort.membership import donors_of, groups_of
from clonoshare.docstrings import documented
from clonoshare.errors import warn
from clonoshare.sampling import Draw, draw_for
from clonoshare.statistics.intervals import check_level
from clonoshare.statistics.results import Depths
from clonoshare.statistics.sharing import Depth


@documented(pairwise=PAIRWISE)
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

    Every donor, or pair of donors, weighs the same however many samples it has. The intervals
    come from the variation between donors. To test a difference, use ``group_differences``.

    Parameters
    ----------
    {cohort}
    column : str
        The column of ``cohort.samples`` that gives each sample's group. Samples for which it is
        blank are left out.
    {one_depth}
    {donor}
    {replace}
    {level}
    {pairwise}

    Returns
    -------
    xarray.Dataset
        Over ``group``: ``richness`` with ``richness_lower`` and ``richness_upper``, and the
        group's ``samples``, ``donors``, ``median_total``, ``min_total`` and ``max_total``.
        Over ``group_a`` and ``group_b``: ``shared``, the clones common to two samples of
        different donors, with ``shared_lower``, ``shared_upper`` and the ``donor_pairs``.
        Limits are NaN where a group has fewer than three donors, as ``attrs["notes"]`` says.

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
    grouped, draw = draw_from_kept(cohort, kept, depth, replace)
    notes += unequal_depths(draw)
    for note in notes:
        warn(note)

    expected = expected_overlaps(grouped, draw, pairwise)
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


def draw_from_kept(
    cohort: Cohort, kept: np.ndarray, depth: Depth, replace: bool | None
) -> tuple[Cohort, Draw]:
    """The kept samples and their draw. A mapping of depths may name the others too."""
    selected = cohort.select(np.array(cohort.ids, object)[kept])
    return selected, draw_for(selected, depth, replace)


def _group_means(
    expected: Floats, groups: np.ndarray, donors: np.ndarray, level: float
) -> tuple[Floats, Floats]:
    """Mean, lower and upper richness by group; the same and the pairs' number for sharing."""
    # A member is one donor's samples within one group, averaged.
    members, member_of = np.unique(np.column_stack([groups, donors]), axis=0, return_inverse=True)
    own = averaged(expected.diagonal(), member_of.ravel())
    between = averaged(expected, member_of.ravel())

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
    # Two donors who are both on both sides were counted each way round.
    on_both = len(np.intersect1d(left, right))
    distinct = pairs - on_both * (on_both - 1) // 2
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
