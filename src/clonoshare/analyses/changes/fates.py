"""Persisting, new and lost clones, beside what sampling alone would give."""

from __future__ import annotations

from typing import Literal

import numpy as np
import pandas as pd

from clonoshare.analyses.changes.comparisons import (
    BEFORE_AND_AFTER,
    Comparison,
    Samples,
    compare_counts,
    doubts_about_counts,
)
from clonoshare.analyses.changes.random_split import Pool
from clonoshare.blocks import Floats
from clonoshare.cohort.core import Cohort
from clonoshare.docstrings import documented
from clonoshare.errors import ClonoshareError, warn
from clonoshare.sampling import Draw
from clonoshare.statistics.arguments import whole_number
from clonoshare.statistics.intervals import check_level, interval

FATES = ["persisting", "new", "lost"]
PairDepth = int | Literal["equal"] | None


@documented(sides=BEFORE_AND_AFTER)
def turnover(
    cohort: Cohort, before: Samples, after: Samples, *, depth: PairDepth = None, level: float = 0.95
) -> pd.DataFrame:
    """The clones that persisted, are new, or were lost between two samples of one donor.

    Most clones are too rare to be seen twice, so even two halves of one library have many "new"
    and "lost" ones. Only what lies outside the interval for sampling alone is turnover.

    Parameters
    ----------
    {cohort}
    {sides}
    depth : int, "equal" or None
        None takes the samples as observed. A number draws that many cells from each side, and
        gives the mean over such draws. "equal" draws as many as the smaller side has.
    {level}

    Returns
    -------
    pandas.DataFrame
        A row for each ``fate``: "persisting", "new" and "lost". ``clones`` is their number.
        ``expected``, ``variance``, ``lower`` and ``upper`` are for that number if nothing had
        changed, so that the two sides were random parts of one pool of cells. ``share`` is the
        clones' share of the cells after or, for lost clones, before; it has ``share_expected``,
        ``share_variance``, ``share_lower`` and ``share_upper``.

    Examples
    --------
    >>> import clonoshare as cs
    >>> cohort = cs.from_counts([[4, 3, 1, 0], [4, 0, 0, 4]], samples=["day0", "day14"])
    >>> cs.turnover(cohort, "day0", "day14")[["fate", "clones", "expected", "share"]].round(2)
             fate  clones  expected  share
    0  persisting     1.0      2.72    0.5
    1         new     1.0      0.64    0.5
    2        lost     2.0      0.64    0.5
    """
    check_level(level)
    (comparison,) = compare_counts(cohort, [(before, after)])
    frame = turnover_of(comparison, depth=depth, level=level)
    notes = doubts_about_counts(cohort, comparison.before + comparison.after)
    for note in notes:
        warn(note)
    frame.attrs = {**cohort.attrs, **frame.attrs, "notes": notes}
    return frame


def turnover_of(
    comparison: Comparison, *, depth: PairDepth = None, level: float = 0.95
) -> pd.DataFrame:
    """``turnover`` for one result of ``compare_counts``. It needs no pass over the cohort."""
    depth_before, depth_after = _depths(comparison, depth)
    tally = comparison.tally
    pooled = tally["clones"].groupby(tally["before"] + tally["after"]).sum()
    pool = Pool(pooled.index.to_numpy(np.int64), pooled.to_numpy())
    by_chance, cells_by_chance = pool.turnover(depth_before, depth_after)
    clones, shares = _observed(comparison, depth_before, depth_after)

    cells = np.array([depth_after, depth_after, depth_before], float)
    expected, variance = np.transpose(by_chance).clip(0)
    most = np.minimum(cells, pooled.sum())
    lower, upper = interval(expected, variance, np.zeros(3), most, level)
    cells_expected, cells_variance = np.transpose(cells_by_chance).clip(0)
    cells_lower, cells_upper = interval(cells_expected, cells_variance, np.zeros(3), cells, level)
    frame = pd.DataFrame(
        {
            "fate": FATES,
            "clones": clones,
            "expected": expected,
            "variance": variance,
            "lower": lower,
            "upper": upper,
            "share": shares,
            "share_expected": cells_expected / cells,
            "share_variance": cells_variance / cells**2,
            "share_lower": cells_lower / cells,
            "share_upper": cells_upper / cells,
        }
    )
    drawn = "observed" if depth is None else depth_before
    frame.attrs = {**comparison.attrs(), "depth": drawn, "level": level}
    return frame


def _depths(comparison: Comparison, depth: PairDepth) -> tuple[int, int]:
    totals = comparison.total_before, comparison.total_after
    if depth is None:
        return totals
    cells = min(totals) if isinstance(depth, str) and depth == "equal" else depth
    cells = whole_number("depth", cells, 1)
    if cells > min(totals):
        smaller = comparison.before if totals[0] <= totals[1] else comparison.after
        raise ClonoshareError(
            f"{' with '.join(smaller)} has {min(totals):,} cells, fewer than depth {cells:,}. "
            "Lower the depth, or give 'equal'."
        )
    return cells, cells


def _observed(comparison: Comparison, depth_before: int, depth_after: int) -> tuple[Floats, Floats]:
    """The clones of each fate and their share of cells, as means over draws to the depths."""
    before, after, clones = (
        comparison.tally[name].to_numpy() for name in ("before", "after", "clones")
    )
    totals = np.array([comparison.total_before, comparison.total_after], float)
    draw = Draw(np.array([depth_before, depth_after], float), totals, replace=False)
    missed_before = np.exp(draw.log_absence(0, before))
    missed_after = np.exp(draw.log_absence(1, after))
    fates = [
        (1 - missed_before) * (1 - missed_after),
        missed_before * (1 - missed_after),
        (1 - missed_before) * missed_after,
    ]
    cells = [(1 - missed_before) * after, missed_before * after, missed_after * before]
    return np.array(fates) @ clones, np.array(cells) @ clones / totals[[1, 1, 0]]
