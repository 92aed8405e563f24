"""The overlap of every pair of samples, in one pass."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from clonoshare.blocks import Block, Floats
from clonoshare.cohort.core import Cohort
from clonoshare.engine import dense_products, survey
from clonoshare.engine.dense_products import count_pairs
from clonoshare.engine.measures import base
from clonoshare.engine.measures.base import Sums, Terms
from clonoshare.engine.measures.products import ENTRY_COST, PAIR_COST, Product, Roles
from clonoshare.engine.survey import View
from clonoshare.kernels.variance.pair_products import LANES, add_pair_products, list_by_sample
from clonoshare.kernels.variance.product_tiles import IGNORED
from clonoshare.sampling import Draw


def sum_products(
    block: Block, slots: NDArray[np.int64], columns: Sequence[tuple[Any, Any]], band: range
) -> Floats:
    """Σ w f(a) g(b) for each (f, g), over the pairs a < b with a in the band.

    Classes in few samples update the sums one pair at a time. The rest are multiplied as dense
    matrices.
    """
    width = 1 if len(columns) == 1 else LANES * math.ceil(len(columns) / LANES)
    n, n_slots = block.n_samples, len(columns[0][0])
    left, right = _aligned_zeros(n_slots, width), _aligned_zeros(n_slots, width)
    for i, column in enumerate(columns):
        left[:, i], right[:, i] = column
    sums = _aligned_zeros(count_pairs(n, band.stop) - count_pairs(n, band.start), width)

    dense = dense_products.choose_rows(block, len(columns))
    sizes = block.sizes.copy()
    sizes[dense] = 0
    listed = list_by_sample(block.offsets, block.samples, sizes, band)
    entries = np.empty((len(slots), 2), np.int32)
    entries[:, 0], entries[:, 1] = block.samples, slots
    tables = entries.ravel(), left.ravel(), right.ravel()
    add_pair_products(sums.ravel(), *listed, *tables, width, band.start, n)
    sums = sums[:, : len(columns)]
    dense_products.add_products(sums, block, dense, slots, left, right, band)
    return sums


def _aligned_zeros(rows: int, width: int) -> Floats:
    """Starts on a cache line, so that a row of eight numbers fills one line and not two."""
    room = np.zeros(rows * width + 8)
    skip = -room.ctypes.data % 64 // 8
    return room[skip : skip + rows * width].reshape(rows, width)


def pair_bands(n_samples: int, width: int, within: range | None = None) -> list[range]:
    """Runs of first samples, each with about as many pairs as fit in a band."""
    within = range(n_samples) if within is None else within
    bands, first, floats = [], within.start, 0
    for sample in within:
        floats += (n_samples - sample - 1) * width
        if floats >= base.BAND_FLOATS or sample == within[-1]:
            bands.append(range(first, sample + 1))
            first, floats = sample + 1, 0
    return bands


def pairs_in(n_samples: int, band: range) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """The two samples of each pair a < b with a in the band, in the order of the sums."""
    firsts = np.arange(band.start, band.stop, dtype=np.int32)
    seconds = [np.arange(a + 1, n_samples, dtype=np.int32) for a in band]
    return np.repeat(firsts, n_samples - firsts - 1), np.concatenate(seconds)


def count_both(block: Block, marked: NDArray[np.bool_], band: range) -> Floats:
    """For each pair of the band, the clones whose entries in both samples are marked."""
    kept, one = block.keep_entries(marked), np.ones(1)
    return sum_products(kept, np.zeros(len(kept.values), np.int64), [(one, one)], band)[:, 0]


def _splits(order: int) -> list[tuple[int, int]]:
    """The orders (k, l) given to the two samples, by total."""
    return [(k, degree - k) for degree in range(1, order + 1) for k in range(degree + 1)]


@dataclass(frozen=True)
class Pairs(Product):
    """Components run 0-1, 0-2, ..., 1-2, ...

    With ``within``, they are only the pairs whose first sample is in that range. Costs stay those
    of all pairs, so that each range is worked out by the method that the whole would have.
    """

    within: range | None = None

    name = "pairwise_overlap"
    first_order = 2

    @property
    def firsts(self) -> range:
        return range(self.n_samples) if self.within is None else self.within

    @property
    def all_pairs(self) -> int:
        return count_pairs(self.n_samples, self.n_samples)

    @property
    def n_components(self) -> int:
        return self._place(self.firsts.stop)

    def _place(self, a: int) -> int:
        """Where the pairs of first sample ``a`` start among the components."""
        return count_pairs(self.n_samples, a) - count_pairs(self.n_samples, self.firsts.start)

    def view(self, cohort: Cohort) -> View:
        return survey.everything(cohort)

    def components(self, common: NDArray[np.integer]) -> Iterable[tuple[int, Roles]]:
        for a, b in combinations(common.tolist(), 2):
            if a in self.firsts:
                yield self._place(a) + b - a - 1, self.roles(IGNORED, a, b)

    @staticmethod
    def _width(order: int) -> int:
        return 5 + 2 * len(_splits(order))

    def bands(self, order: int) -> list[range]:
        return pair_bands(self.n_samples, self._width(order), self.within)

    def floats(self, order: int) -> float:
        return self.all_pairs * self._width(order)

    def sums(self, block: Block, draw: Draw, order: int, band: range) -> Sums:
        slots, seen, missed, terms = draw.factors(block, order)
        if draw.is_certain:
            return (sum_products(block, slots, [(seen, seen)], band),)
        factors = [seen, *terms.T]
        products = [(factors[a], factors[b]) for a, b in _splits(order)]
        columns = [
            (seen, seen),
            (seen * missed, seen),  # with the next, π (1 − π) = ρ_a ρ_b (q_a + ρ_a q_b)
            (seen * seen, seen * missed),
            (seen > 0, seen > 0),
            (missed == 0, missed == 0),
            *products,
            *((a * a, b * b) for a, b in products),
        ]
        return (sum_products(block, slots, columns, band),)

    def finish(self, sums: Sums, order: int) -> Terms:
        columns = sums[0].T
        if len(columns) == 1:  # nothing was left to chance
            return base.without_pairs(columns * [[1], [0], [1], [1]])
        totals = np.array([columns[0], columns[1] + columns[2], columns[3], columns[4]])
        if order == 0:
            return base.without_pairs(totals)
        products, squares = np.split(columns[5:], 2)
        starts = [len(_splits(degree)) for degree in range(order)]
        terms = np.add.reduceat(np.square(products) - squares, starts)
        magnitude = np.square(products).sum(axis=0)
        return base.assemble(totals, base.alternate(terms), np.abs(terms[-1]), magnitude)

    def series_cost(self, view: View, order: int) -> float:
        products = view.total(lambda sharing: sharing * (sharing + 1) / 2) * self._width(order)
        return 2e-10 * products + ENTRY_COST * view.entries

    def tile_cost(self, view: View) -> float:
        shared = view.total(lambda sharing: sharing * (sharing - 1) / 2)
        setup = Pairs(self.n_samples).setup_cost(view)
        return 2 * PAIR_COST * shared**2 / max(1, self.all_pairs) + setup

    def ceiling(self, depths: Floats) -> Floats:
        return self._over_pairs(np.minimum, depths)

    def floor(self, possible: Floats, shown: Floats, left: Floats) -> Floats:
        return possible - self._over_pairs(np.add, left)

    def _over_pairs(self, combine: np.ufunc, values: Floats) -> Floats:
        return np.concatenate([combine(values[a], values[a + 1 :]) for a in self.firsts])
