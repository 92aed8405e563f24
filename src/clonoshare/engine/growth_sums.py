"""Sums over the rarest shared clones, which say how overlaps would grow with depth."""

from __future__ import annotations

from functools import partial

import numpy as np
from numpy.typing import NDArray

from clonoshare.blocks import Block, Floats
from clonoshare.cohort.core import Cohort
from clonoshare.engine import survey
from clonoshare.engine.measures.base import Sums
from clonoshare.engine.measures.pairs import sum_products
from clonoshare.engine.series import sum_blocks
from clonoshare.engine.standard_errors import pair_columns
from clonoshare.kernels import carriers
from clonoshare.sampling import Draw
from clonoshare.sampling.influence import influence

#: The width of ``pair_growth_sums`` while it is being made.
PAIR_COLUMNS = 12


def partner_sums(cohort: Cohort, donors: NDArray[np.integer]) -> Floats:
    """For each sample, its shared clones summed over its pairs with other donors' samples.

    The rows count all of those clones, those that are singletons in the sample, those that are
    doubletons in it, and those that are singletons in both. No pair is ever visited.
    """
    n, step = len(cohort), partial(_block_partner_sums, donors)
    view = survey.everything(cohort)
    return sum_blocks(view, step, tuple, [range(n)], 4 * n, "Rare shared clones")[0][0]


def _block_partner_sums(donors: NDArray[np.integer], block: Block, _: range) -> Sums:
    sums, of_donor = np.zeros((block.n_samples, 4)), np.zeros((block.n_samples, 2))
    rows = block.offsets, block.samples, block.values, block.sizes
    # A copy, since an array that came over a socket is read-only and would be compiled anew.
    carriers.add_partners(sums, *rows, np.array(donors, np.int64), of_donor)
    return (sums.T,)


def pair_growth_sums(draw: Draw, reaches: Floats, block: Block, band: range) -> Sums:
    """For each pair: its overlap under the draw, two derivatives, and ``pair_columns``.

    The derivatives are along the way on which each sample's total grows by exp(``reaches``). A
    sample that is to grow must be drawn whole.
    """
    slots, samples, counts = block.distinct_entries()
    factors = draw.factors(block)
    seen = np.empty(len(counts))
    seen[slots] = factors.presence[factors.slots]
    reach = reaches[samples]
    first = reach * (counts == 1)
    second = reach * (first - 2 * reach * (counts == 2))
    rise = [(first, seen), (seen, first)]
    bend = [(second, seen), (seen, second), (2 * first, first)]
    columns = [(seen, seen), *rise, *bend, *pair_columns(influence(block, draw))]
    sums = sum_products(block, slots, columns, band)
    derivatives = sums[:, 1:3].sum(axis=1), sums[:, 3:6].sum(axis=1)
    return sums[:, 0].copy(), *derivatives, sums[:, 6:].copy()
