"""What each further sample adds to the cohort."""

from __future__ import annotations

import operator
from collections.abc import Sequence

import numpy as np
import xarray as xr

from clonoshare.blocks import BlockSource, Floats
from clonoshare.cohort.core import Cohort, check_cohort
from clonoshare.docstrings import documented
from clonoshare.engine.measures.base import sampled
from clonoshare.kernels.accumulation import accumulate
from clonoshare.sampling import Draw
from clonoshare.statistics.results import Depths, sample_labels
from clonoshare.statistics.sharing import Depth


@documented()
def accumulation(
    cohort: Cohort,
    depth: Depth = None,
    order: Sequence[str] | None = None,
    *,
    replace: bool | None = None,
) -> xr.Dataset:
    """The expected group richness and overlap of the first 1, 2, ... samples.

    For the variance of one step, ask the statistic itself about that selection.

    Parameters
    ----------
    {cohort}
    {depth}
    order : list of str, optional
        The ids of the samples to add, in turn. By default all of them, in the cohort's order.
    {replace}

    Returns
    -------
    xarray.Dataset
        ``group_richness`` and ``overlap`` over the dimension ``samples``, which counts the
        samples so far. ``added`` names the latest.

    Examples
    --------
    >>> import clonoshare as cs
    >>> cohort = cs.from_counts([[1, 1, 0], [0, 1, 1], [1, 0, 0]], samples=["a", "b", "c"])
    >>> steps = cs.accumulation(cohort, order=["c", "a", "b"])
    >>> steps.group_richness.values, steps.overlap.values
    (array([1., 2., 3.]), array([1., 1., 0.]))
    """
    if order is not None:
        check_cohort(cohort)
        cohort = cohort.select(order)
    depths = Depths.of(cohort, depth, replace)
    sums = cohort.map_reduce(_accumulate, operator.add, depths.draws, label="Adding samples")
    return xr.Dataset(
        {
            "group_richness": depths.stack(list(sums[:, 0].cumsum(axis=1)), ("samples",)),
            "overlap": depths.stack(list(sums[:, 1]), ("samples",)),
        },
        {
            **depths.coords(),
            "samples": np.arange(1, len(cohort) + 1),
            "added": ("samples", sample_labels(cohort)),
        },
        {**depths.attrs(cohort), "statistic": "accumulation"},
    )


def _accumulate(source: BlockSource, draws: Sequence[Draw]) -> Floats:
    block = source.load()
    return np.array([accumulate(sampled(block, draw, 0)) for draw in draws])
