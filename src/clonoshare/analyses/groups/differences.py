"""Whether groups of donors differ in richness, in sharing, or in sharing for their richness."""

from __future__ import annotations

import pandas as pd
import xarray as xr

from clonoshare.analyses.groups.contrasts import (
    check_numbers,
    donor_differences,
    is_trend,
)
from clonoshare.analyses.groups.group_means import draw_from_kept
from clonoshare.analyses.groups.permutations import Inference
from clonoshare.analyses.groups.rates import PAIRWISE, expected_overlaps, rates_of, unequal_depths
from clonoshare.cohort.core import Cohort, check_cohort, name_some
from clonoshare.cohort.membership import donors_of, groups_of
from clonoshare.docstrings import documented
from clonoshare.errors import silencing_warnings, warn
from clonoshare.statistics.results import Depths
from clonoshare.statistics.sharing import Depth


@documented(pairwise=PAIRWISE)
def group_differences(
    cohort: Cohort,
    column: str,
    depth: Depth,
    *,
    donor: str | None = "donor",
    trend: bool | None = None,
    replace: bool | None = None,
    level: float = 0.95,
    permutations: int = 9999,
    seed: int = 0,
    pairwise: xr.Dataset | None = None,
) -> pd.DataFrame:
    """How much groups differ in richness, shared clones and sharing rate, and how surely.

    Donors are the units. A donor's samples in one group are averaged, and a donor in both groups
    is compared with itself. A group's sharing is the mean over its pairs of different donors.

    Parameters
    ----------
    {cohort}
    column : str
        The column of ``cohort.samples`` that gives each sample's group, or a number such as age.
        Samples for which it is blank are left out.
    {one_depth}
    {donor}
    trend : bool, optional
        Whether to fit a slope against the column, rather than compare groups. By default a
        column of numbers with three or more distinct values is a trend.
    {replace}
    {level}
    permutations : int, default 9999
        The most relabellings of the donors to try for one p-value. If there are no more ways
        than this to relabel two groups, all are tried and p is exact.
    {seed}
    {pairwise}

    Returns
    -------
    pandas.DataFrame
        A row for each ``measure`` ("richness", "shared", "sharing_rate") and ``contrast``.
        ``difference`` is ``mean_a`` less ``mean_b``, the means of ``group_a`` and ``group_b``,
        which have ``donors_a`` and ``donors_b``; ``lower`` and ``upper`` are its interval.
        ``p_value`` is two-sided, and ``p_adjusted`` allows for the measure's other contrasts.
        For a trend, ``difference`` is the slope, and the means are the line's at the column's
        highest and lowest values. ``design`` is "unpaired", "paired", "mixed", "trend" or
        "trend within donors". ``note`` says why a number is missing, or says little.

    Examples
    --------
    >>> import clonoshare as cs
    >>> counts = [[13 - n] + [1] * (n - 1) + [0] * (9 - n) for n in (9, 8, 8, 7, 5, 4, 4, 3)]
    >>> cohort = cs.from_counts(counts)
    >>> cohort.samples["age"] = ["young"] * 4 + ["old"] * 4
    >>> result = cs.group_differences(cohort, "age", depth=12)
    >>> result.loc[:0, ["measure", "contrast", "difference", "lower", "upper", "p_value"]].round(2)
        measure     contrast  difference  lower  upper  p_value
    0  richness  old - young        -4.0  -5.41  -2.59     0.03
    """
    check_cohort(cohort)
    Inference(level, permutations, seed)  # refuses bad settings before the long pass
    groups, _, notes = groups_of(cohort, column)
    with silencing_warnings():
        text = cohort.column_text(column)
    kept = groups >= 0
    check_numbers(text, trend)
    trend = is_trend(cohort, column) if trend is None else trend

    compared, draw = draw_from_kept(cohort, kept, depth, replace)
    notes += unequal_depths(draw)
    overlaps = expected_overlaps(compared, draw, pairwise)
    if empty := list(text.index[kept][overlaps.diagonal() == 0]):
        notes.append(f"Left {name_some(empty)} out of the sharing rate: no clone was drawn.")
    frame = donor_differences(
        {"richness": overlaps.diagonal(), "shared": overlaps, "sharing_rate": rates_of(overlaps)},
        donors_of(cohort, donor)[0][kept],
        text[kept],
        trend=trend,
        level=level,
        permutations=permutations,
        seed=seed,
    )
    for note in notes:
        warn(note)
    if untested := list(frame.loc[frame["p_value"].isna(), "contrast"].unique()):
        warn(f"There are too few donors to test {name_some(untested)}. The notes say more.")
    frame.attrs = {
        **Depths(depth, [draw]).attrs(compared),
        **frame.attrs,
        "left_out": text.index[~kept].tolist(),
        "notes": notes + frame.attrs["notes"],
    }
    return frame
