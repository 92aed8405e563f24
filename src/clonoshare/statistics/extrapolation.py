"""Richness and pairwise overlap at depths beyond what was sequenced."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from clonoshare.blocks import Floats
from clonoshare.cohort.core import Cohort, check_cohort, name_some
from clonoshare.docstrings import documented
from clonoshare.engine.measures.pairs import Pairs
from clonoshare.engine.measures.products import Richness
from clonoshare.errors import ClonoshareError, warn
from clonoshare.sampling import Draw
from clonoshare.sampling.depths import cells_wanted, points_of
from clonoshare.statistics.confidence import (
    check_counts_are_cells,
    clones_of_sizes,
    has_lost_singletons,
)
from clonoshare.statistics.growth.deeper import multiples_of, overlaps_at, richness_at
from clonoshare.statistics.growth.estimates import Limited
from clonoshare.statistics.intervals import check_level
from clonoshare.statistics.results import Depths, choose_measure, sample_labels, square
from clonoshare.statistics.sharing import Depth

#: Multiples of a sample's total beyond which extrapolation warns, and beyond which it refuses.
TRUSTED_MULTIPLE, LARGEST_MULTIPLE = 10, 30
ONLY_IF_ROWS_ARE_CELLS = (
    "The counts are rows, so the extrapolation holds only if each row is one cell. In a list of "
    "clones every clone looks like a singleton, and the estimate is far too high."
)


@documented()
def extrapolate(cohort: Cohort, statistic: str, depth: Depth, *, level: float = 0.95) -> xr.Dataset:
    """Richness or pairwise overlap as it would be had more cells been sequenced.

    Up to a sample's total the result is the exact statistic, with its confidence interval.
    Beyond, it rests on the clones seen once, twice and three times, so counts must be cells, and
    rare clones must not have been filtered out. It warns beyond 10 times a total, and refuses
    beyond 30 times.

    One pair's shared clones say little about how fast it grows, so each pair borrows from the
    cohort's other pairs. Two samples with the same ``donor`` grow otherwise, and borrow nothing.

    Parameters
    ----------
    {cohort}
    statistic : {"richness", "pairwise_overlap"}
        What to extrapolate.
    {depth}
    {level}

    Returns
    -------
    xarray.Dataset
        ``expected``, ``lower`` and ``upper`` over ``sample``, or over ``sample_a`` and
        ``sample_b`` with richness on the diagonal. The interval allows for the error of the
        curve's form as well as that of the counts. ``multiple`` is the depth over the sample's
        total, or the larger of a pair's two: above 1, the value is extrapolated. Richness also
        has each sample's ``total``.

    Examples
    --------
    >>> import clonoshare as cs
    >>> cohort = cs.from_counts([[1, 2, 3, 50]], class_sizes=[600, 100, 30, 2])
    >>> curve = cs.extrapolate(cohort, "richness", [500, 990, 3000]).isel(sample=0)
    >>> curve.expected.values.round().tolist()
    [407.0, 732.0, 1681.0]
    """
    check_cohort(cohort, "counts")
    by_sample = choose_measure(statistic, (Richness, Pairs)) is Richness
    check_level(level)
    wanted = [cells_wanted(cohort, point) for point in points_of(depth)]
    check_reach(cohort, np.max(wanted, axis=0))
    depths = Depths(depth, [Draw(cells, cohort.totals, replace=False) for cells in wanted])

    labels = sample_labels(cohort)
    if by_sample:
        dims: tuple[str, ...] = ("sample",)
        coords: dict[str, Any] = {"sample": labels}
        points = [_richness(cohort, cells, level) for cells in wanted]
    else:
        dims, coords = ("sample_a", "sample_b"), {"sample_a": labels, "sample_b": labels}
        points = [_overlaps(cohort, cells, level) for cells in wanted]
    variables = {
        name: depths.stack(arrays, dims)
        for name, *arrays in zip((*Limited._fields, "multiple"), *points, strict=True)
    }
    name = Richness.name if by_sample else Pairs.name
    attrs = {**depths.attrs(cohort), "statistic": name, "level": level, "interval": "extrapolation"}
    result = xr.Dataset(variables, {**depths.coords(), **coords}, attrs)
    if by_sample:
        result.coords["total"] = "sample", cohort.totals.astype(np.int64)
    return result


def _richness(cohort: Cohort, depths: Floats, level: float) -> list[Floats]:
    return [*richness_at(cohort, depths, level), multiples_of(cohort, depths)]


def _overlaps(cohort: Cohort, depths: Floats, level: float) -> list[Floats]:
    *diagonals, multiples = _richness(cohort, depths, level)
    matrices = map(square, overlaps_at(cohort, depths, level), diagonals)
    return [*matrices, np.maximum.outer(multiples, multiples)]


def check_reach(cohort: Cohort, depths: Floats) -> None:
    """Refuse, or warn of, depths and counts that cannot support an extrapolation."""
    ids, totals = np.array(cohort.ids), cohort.totals
    if (too_far := depths > LARGEST_MULTIPLE * totals).any():
        worst = np.flatnonzero(too_far)[totals[too_far].argmin()]
        others = [sample for sample in ids[too_far] if sample != ids[worst]]
        raise ClonoshareError(
            f"{ids[worst]} has {totals[worst]:,.0f} cells, and depth {depths[worst]:,.0f} is more "
            f"than {LARGEST_MULTIPLE} times that"
            + (f" (also too small: {name_some(others)})" if others else "")
            + ". No sample says what lies so far beyond it. Lower the depth, or leave the "
            "sample out."
        )
    if (far := depths > TRUSTED_MULTIPLE * totals).any():
        warn(
            f"The depth is more than {TRUSTED_MULTIPLE} times the total of {name_some(ids[far])}. "
            "So far out, an extrapolation rests more on the curve's form than on the counts: "
            "read the interval, not the estimate."
        )
    growing = depths > totals
    if not growing.any():
        check_counts_are_cells(cohort, replace=False)
    elif cohort.attrs.get("count_unit") == "reads":
        warn(
            "The counts are reads, so a singleton is not a single cell. The extrapolation says "
            "what more reads of the same library would show, not what more cells would. Use "
            "UMIs, templates or cells if you have them."
        )
    elif cohort.attrs.get("count_unit") == "rows":
        warn(ONLY_IF_ROWS_ARE_CELLS)
    elif (lacking := growing & lacks_singletons(cohort)).any():
        warn(
            f"Singletons, the clones with a count of 1, are missing or too few in "
            f"{name_some(ids[lacking])}, and extrapolation rests on them. If rare clones were "
            "filtered out, or counts were scaled up, the estimate is far too low: use the raw "
            "counts."
        )


def lacks_singletons(cohort: Cohort) -> np.ndarray:
    """The samples that have none to extrapolate from, or fewer than their counts imply."""
    return (clones_of_sizes(cohort, 1)[0] == 0) | has_lost_singletons(cohort)
