"""Similarity indices for each pair of samples, as observed."""

from __future__ import annotations

from functools import partial

import numpy as np
import xarray as xr

from clonoshare.blocks import Block, Floats
from clonoshare.cohort.core import Cohort, check_cohort
from clonoshare.docstrings import documented
from clonoshare.engine import survey
from clonoshare.engine.measures.base import Sums
from clonoshare.engine.measures.pairs import pair_bands, sum_products
from clonoshare.engine.series import sum_blocks
from clonoshare.statistics.results import Depths, sample_labels, square


@documented()
def pairwise_indices(cohort: Cohort) -> xr.Dataset:
    """Observed similarity of each pair of samples. These indices all depend on depth.

    Parameters
    ----------
    {cohort}

    Returns
    -------
    xarray.Dataset
        Over ``sample_a`` and ``sample_b``. For clone sets A and B, and clone frequencies x and y:

        - ``shared``: the number of clones in A ∩ B
        - ``jaccard``: that, over the number in A ∪ B
        - ``overlap_coefficient``: that, over the number in the smaller of A and B
        - ``morisita_horn``: 2 Σ x y / (Σ x² + Σ y²)

        An index whose denominator is 0, which takes an empty sample, is NaN.

    Examples
    --------
    >>> import clonoshare as cs
    >>> indices = cs.pairwise_indices(cs.from_counts([[2, 1, 1, 0], [0, 0, 4, 4]]))
    >>> float(indices.jaccard[0, 1]), float(indices.overlap_coefficient[0, 1])
    (0.25, 0.5)
    """
    check_cohort(cohort, "counts")
    depths, n = Depths.of(cohort, None, None), len(cohort)
    step = partial(_shared_sums, cohort.totals)
    bands = pair_bands(n, 2)
    parts = sum_blocks(survey.everything(cohort), step, tuple, bands, n * n, "Pairwise indices")
    pairs = np.concatenate([sums[0] for sums in parts])

    marginal = cohort.marginal()
    frequencies = marginal.values / cohort.totals[marginal.samples]
    clones = np.bincount(marginal.samples, marginal.sizes, n).astype(float)
    simpson = np.bincount(marginal.samples, marginal.sizes * frequencies**2, n).astype(float)
    shared, products = square(pairs[:, 0], clones), square(pairs[:, 1], simpson)
    with np.errstate(invalid="ignore"):
        indices = {
            "shared": shared,
            "jaccard": shared / (np.add.outer(clones, clones) - shared),
            "overlap_coefficient": shared / np.minimum.outer(clones, clones),
            "morisita_horn": np.minimum(2 * products / np.add.outer(simpson, simpson), 1),
        }
    labels = sample_labels(cohort)
    return xr.Dataset(
        {name: (("sample_a", "sample_b"), values) for name, values in indices.items()},
        {"sample_a": labels, "sample_b": labels},
        {**depths.attrs(cohort), "statistic": "pairwise_indices"},
    )


def _shared_sums(totals: Floats, block: Block, band: range) -> Sums:
    slots, samples, counts = block.distinct_entries()
    ones, frequencies = np.ones(len(counts)), counts / totals[samples]
    return (sum_products(block, slots, [(ones, ones), (frequencies, frequencies)], band),)
