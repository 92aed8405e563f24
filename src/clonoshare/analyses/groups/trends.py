"""The slope of a measure against a number such as age, with donors as the units."""

from __future__ import annotations

import numpy as np
import pandas as pd

from clonoshare.analyses.groups.permutations import Difference, Inference, averaged
from clonoshare.analyses.groups.two_groups import compare_sides
from clonoshare.blocks import Floats
from clonoshare.wording import counted

#: Fewer donors than this have too few orders for any p-value below 0.05.
MIN_TREND_DONORS = 5
#: A trend is sought within donors if at least this share of the column's variance lies there.
WITHIN_SHARE = 0.25


def varies_within_donors(x: Floats, donors: np.ndarray) -> bool:
    """Whether most donors have several values that span much of the range, as in a time course.

    Ages at yearly visits vary within donors too, but their slope over a year says nothing of the
    decades between the donors.
    """
    known = ~np.isnan(x)
    values = pd.Series(x[known])
    by_donor = values.groupby(donors[known])
    within = (values - by_donor.transform("mean")).var()
    return bool((by_donor.nunique() > 1).mean() > 0.5 and within >= WITHIN_SHARE * values.var())


def trend_between_donors(
    values: Floats, donors: np.ndarray, x: Floats, inference: Inference
) -> Difference:
    """The least-squares slope over donors. Samples whose x is NaN are left out.

    ``values`` has one for each sample, or is a matrix over pairs. A donor's value is then the
    mean of its pairs with all other donors. The means given are the line's, at the ends of x.
    """
    member_of = _donor_numbers(donors, ~np.isnan(x))
    members, own_x = averaged(values, member_of), averaged(x, member_of)
    n = len(own_x)
    if n < MIN_TREND_DONORS:
        return _no_trend(n, f"A trend takes five donors or more, and there are {n}.")
    if n - np.unique(own_x, return_counts=True)[1].max() < 2:
        return _no_trend(n, "All donors, or all but one, have the same value: there is no trend.")

    centred_x = own_x - own_x.mean()
    if members.ndim == 2:
        np.fill_diagonal(members, 0)
    y = members if members.ndim == 1 else members.sum(axis=1) / (n - 1)
    slope = float(centred_x @ y / (centred_x @ centred_x))
    high, low = y.mean() + slope * (np.array([np.nanmax(x), np.nanmin(x)]) - own_x.mean())
    if np.ptp(y) <= 1e-11 * np.abs(y).max():
        note = "The donors do not vary, so there is no interval."
        return Difference(high, low, n, n, 0.0, p_value=1.0, note=note)

    slopes = _slopes_without_each(members, centred_x)
    lower, upper = inference.limits(slope, (n - 1) * slopes.var(), n - 2)
    centred_y = y - y.mean()

    def statistic(xs: Floats) -> Floats:
        """Dividing by a robust standard error keeps the test fair where spread changes with x."""
        return xs @ centred_y / np.sqrt(np.maximum(xs**2 @ centred_y**2, 1e-300))

    p = inference.sampled_p_value(
        float(statistic(centred_x)),
        lambda random, many: statistic(random.permuted(np.tile(centred_x, (many, 1)), axis=1)),
    )
    return Difference(high, low, n, n, slope, lower, upper, p)


def trend_within_donors(
    values: Floats, donors: np.ndarray, x: Floats, inference: Inference
) -> Difference:
    """The mean of each donor's own slope, over the donors with several values of x."""
    known = ~np.isnan(x)
    y = values[known] if values.ndim == 1 else _with_other_donors(values, donors, known)
    rows = pd.DataFrame({"x": x[known], "y": y})
    by_donor = rows.groupby(donors[known])
    centred = rows - by_donor.transform("mean")
    sums = centred.mul(centred["x"], axis=0).groupby(donors[known]).sum()
    followed = by_donor["x"].nunique() > 1
    slopes = (sums["y"] / sums["x"])[followed].to_numpy()
    n = len(slopes)
    if n < 3:
        return _no_trend(n, f"{counted(n, 'donor')} can be followed, and a test takes three.")
    # Each slope is paired with 0, so that relabelling flips its sign.
    is_slope = np.arange(2 * n) < n
    paired = np.concatenate([slopes, np.zeros(n)])
    found = compare_sides(paired, np.tile(np.arange(n), 2), is_slope, ~is_slope, inference)
    centre = by_donor.mean()[followed].mean()
    ends = np.array([np.nanmax(x), np.nanmin(x)])
    high, low = centre["y"] + found.difference * (ends - centre["x"])
    return found._replace(mean_a=high, mean_b=low)


def _no_trend(n_donors: int, reason: str) -> Difference:
    return Difference(np.nan, np.nan, n_donors, n_donors, np.nan, note=reason)


def _donor_numbers(donors: np.ndarray, known: np.ndarray) -> np.ndarray:
    numbers = np.full(len(donors), -1)
    numbers[known] = np.unique(donors[known], return_inverse=True)[1]
    return numbers


def _with_other_donors(pairs: Floats, donors: np.ndarray, known: np.ndarray) -> Floats:
    """Each known sample's mean over its pairs with other donors, who weigh equally."""
    numbers = _donor_numbers(donors, known)[known]
    weights = 1 / np.bincount(numbers)[numbers]
    apart = np.where(numbers[:, None] != numbers, pairs[np.ix_(known, known)], 0)
    return apart @ weights / max(numbers.max(initial=0), 1)


def _slopes_without_each(members: Floats, centred_x: Floats) -> Floats:
    """The jackknife's slopes. In a matrix, a donor also leaves every other donor's mean."""
    n = len(centred_x)
    if members.ndim == 1:
        sum_y = members.sum() - members
        sum_xy = centred_x @ members - centred_x * members
    else:
        totals = members.sum(axis=1)
        sum_y = (totals.sum() - 2 * totals) / (n - 2)
        sum_xy = (centred_x @ totals - centred_x * totals - members @ centred_x) / (n - 2)
    mean_x = -centred_x / (n - 1)
    sum_xx = centred_x @ centred_x - centred_x**2
    return (sum_xy - mean_x * sum_y) / (sum_xx - (n - 1) * mean_x**2)
