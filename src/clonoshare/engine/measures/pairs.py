"""The overlap of every pair of samples, in one pass."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from clonoshare.blocks import Block, Floats
from clonoshare.cohort.core import Cohort
from clonoshare.engine import survey
from clonoshare.engine.measures import base
from clonoshare.engine.measures.base import Sums, Terms
from clonoshare.engine.measures.products import ENTRY_COST, PAIR_COST, Product, Roles
from clonoshare.engine.survey import View
from clonoshare.kernels.variance.pair_products import LANES, pair_products
from clonoshare.kernels.variance.product_tiles import IGNORED
from clonoshare.sampling import Draw


def sum_products(
    block: Block, slots: NDArray[np.int64], columns: Sequence[tuple[Any, Any]], band: range
) -> Floats:
    """Σ w f(a) g(b) for each (f, g), over the pairs a < b with a in the band."""
    left, right = np.zeros((2, len(columns[0][0]), -(-len(columns) // LANES) * LANES))
    for i, column in enumerate(columns):
        left[:, i], right[:, i] = column
    rows = block.offsets, block.samples, block.sizes, slots
    sums = pair_products(*rows, left, right, band.start, band.stop, block.n_samples)
    return sums[:, : len(columns)]


def pair_bands(n_samples: int, width: int) -> list[range]:
    """Runs of first samples, each with about as many pairs as fit in a band."""
    bands, first, floats = [], 0, 0
    for sample in range(n_samples):
        floats += (n_samples - sample - 1) * width
        if floats >= base.BAND_FLOATS or sample == n_samples - 1:
            bands.append(range(first, sample + 1))
            first, floats = sample + 1, 0
    return bands


def _splits(order: int) -> list[tuple[int, int]]:
    """The orders (k, l) given to the two samples, by total."""
    return [(k, degree - k) for degree in range(1, order + 1) for k in range(degree + 1)]


@dataclass(frozen=True)
class Pairs(Product):
    """Components run 0-1, 0-2, ..., 1-2, ..."""

    name = "pairwise_overlap"
    first_order = 2

    @property
    def n_components(self) -> int:
        return self.n_samples * (self.n_samples - 1) // 2

    def view(self, cohort: Cohort) -> View:
        return survey.everything(cohort)

    def components(self, common: NDArray[np.integer]) -> Iterable[tuple[int, Roles]]:
        for a, b in combinations(common.tolist(), 2):
            yield a * (2 * self.n_samples - a - 1) // 2 + b - a - 1, self.roles(IGNORED, a, b)

    @staticmethod
    def _width(order: int) -> int:
        return 5 + 2 * len(_splits(order))

    def bands(self, order: int) -> list[range]:
        return pair_bands(self.n_samples, self._width(order))

    def floats(self, order: int) -> float:
        return self.n_components * self._width(order)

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
        return 2 * PAIR_COST * shared**2 / max(1, self.n_components) + self.setup_cost(view)

    def ceiling(self, depths: Floats) -> Floats:
        return _over_pairs(np.minimum, depths)

    def floor(self, possible: Floats, shown: Floats, left: Floats) -> Floats:
        return possible - _over_pairs(np.add, left)


def _over_pairs(combine: np.ufunc, values: Floats) -> Floats:
    return np.concatenate([combine(value, values[a + 1 :]) for a, value in enumerate(values)])
