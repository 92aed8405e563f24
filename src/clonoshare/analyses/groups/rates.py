"""Sharing with richness taken out: shared clones for each million pairs of clones."""

from __future__ import annotations

from functools import partial

import numpy as np
import xarray as xr

from clonoshare.blocks import Block, Floats
from clonoshare.cohort.core import Cohort, name_some
from clonoshare.docstrings import documented
from clonoshare.engine import survey
from clonoshare.engine.measures.pairs import pair_bands, pairs_in, sum_products
from clonoshare.engine.measures.products import Richness
from clonoshare.engine.moments import find_means
from clonoshare.engine.series import sum_blocks, widen
from clonoshare.errors import ClonoshareError, warn
from clonoshare.sampling import Draw, draw_for
from clonoshare.statistics.results import Depths, sample_labels
from clonoshare.statistics.sharing import Depth

PAIRWISE = """
    pairwise : xarray.Dataset, optional
        The result of ``pairwise_overlap`` at this depth, if you have it. It saves a pass over
        the cohort.
    """


@documented(pairwise=PAIRWISE)
def sharing_rate(
    cohort: Cohort,
    depth: Depth,
    *,
    replace: bool | None = None,
    pairwise: xr.Dataset | None = None,
) -> xr.Dataset:
    """The clones that each pair of samples shares, for each million pairs of their clones.

    Richer samples share more, simply by having more clones. The rate is the pair's expected
    overlap over the product of the two expected richnesses, so it shows what is left.

    Parameters
    ----------
    {cohort}
    {one_depth}
    {replace}
    {pairwise}

    Returns
    -------
    xarray.Dataset
        ``expected``, over ``sample_a`` and ``sample_b``. It is NaN on the diagonal, since a
        sample is no pair with itself, and for an empty sample, which ``attrs["notes"]`` names.

    Examples
    --------
    >>> import clonoshare as cs
    >>> cohort = cs.from_counts([[1, 1, 1, 1, 0], [0, 0, 0, 2, 2]], samples=["a", "b"])
    >>> cs.sharing_rate(cohort, depth=4).expected.sel(sample_a="a", sample_b="b").item()
    125000.0
    """
    draw = draw_for(cohort, depth, replace)
    overlaps = expected_overlaps(cohort, draw, pairwise)
    notes = unequal_depths(draw)
    labels = sample_labels(cohort)
    if empty := list(labels[overlaps.diagonal() == 0]):
        notes.append(f"No sharing rate is given for {name_some(empty)}: no clone was drawn.")
    for note in notes:
        warn(note)
    return xr.Dataset(
        {"expected": (("sample_a", "sample_b"), rates_of(overlaps))},
        {"sample_a": labels, "sample_b": labels},
        {**Depths(depth, [draw]).attrs(cohort), "statistic": "sharing_rate", "notes": notes},
    )


def rates_of(overlaps: Floats) -> Floats:
    """From samples × samples with richness on the diagonal. NaN there, and for empty samples."""
    richness = overlaps.diagonal()
    thousands = np.where(richness > 0, richness / 1000, np.nan)
    rates = np.outer(thousands, thousands)
    np.divide(overlaps, rates, out=rates)
    np.fill_diagonal(rates, np.nan)
    return rates


def unequal_depths(draw: Draw) -> list[str]:
    if not np.ptp(draw.depths):
        return []
    return [
        f"The samples are compared at depths from {draw.depths.min():,.0f} to "
        f"{draw.depths.max():,.0f}, and deeper ones are richer and share more. Give one depth."
    ]


def expected_overlaps(cohort: Cohort, draw: Draw, pairwise: xr.Dataset | None) -> Floats:
    """Samples × samples, with each sample's richness on the diagonal."""
    measure = Richness(len(cohort))
    richness = find_means(measure.view(cohort), measure, draw).expected
    if pairwise is None:
        overlaps = pair_means(cohort, draw)
        np.fill_diagonal(overlaps, richness)
        return overlaps
    try:
        matrix = pairwise["expected"]
        # Selecting would copy a matrix that is already in order.
        if any(list(matrix[side].values) != cohort.ids for side in ("sample_a", "sample_b")):
            matrix = matrix.sel(sample_a=cohort.ids, sample_b=cohort.ids)
        given = matrix.to_numpy()
    except (KeyError, TypeError, IndexError, AttributeError):
        given = np.empty(0)
    # The diagonal is cheap to compute, and shows whether the result is of this cohort and depth.
    if given.shape != (len(cohort),) * 2 or not np.allclose(given.diagonal(), richness, rtol=1e-8):
        raise ClonoshareError(
            "pairwise is not the result of pairwise_overlap for these samples at this depth. "
            "Compute it with the same depth and replace, or leave it unset."
        )
    return given


def pair_means(cohort: Cohort, draw: Draw) -> Floats:
    """Each pair's expected overlap, with 0 on the diagonal. No variance, so no other such array."""
    n, view, step = len(cohort), survey.everything(cohort), partial(_band_means, draw)
    means = np.zeros((n, n))
    for band in widen(pair_bands(n, 1, range(n - 1)), view.entries):
        a, b = pairs_in(n, band)
        ((sums,),) = sum_blocks(view, step, tuple, [band], len(a), "Counting shared clones")
        means[a, b] = means[b, a] = sums
    return means


def _band_means(draw: Draw, block: Block, band: range) -> tuple[Floats]:
    slots, seen, _, _ = draw.factors(block)
    return (sum_products(block, slots, [(seen, seen)], band)[:, 0],)
