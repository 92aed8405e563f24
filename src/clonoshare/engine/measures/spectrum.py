"""Clones seen in exactly, or at least, each number of samples."""

from __future__ import annotations

from dataclasses import dataclass
from math import comb

import numpy as np

from clonoshare.blocks import Block, Floats
from clonoshare.cohort.core import Cohort
from clonoshare.engine import survey
from clonoshare.engine.measures import base
from clonoshare.engine.measures.base import Measure, Sums, Terms
from clonoshare.engine.measures.products import ENTRY_COST
from clonoshare.engine.survey import View
from clonoshare.kernels.sampled import Sampled
from clonoshare.kernels.spectrum_series import spectrum_sums
from clonoshare.kernels.spectrum_tiles import sum_spectrum_covariances
from clonoshare.sampling import Draw


@dataclass(frozen=True)
class Spectrum(Measure):
    n_samples: int
    at_least: bool = False

    name = "sharing_spectrum"
    error_kind = "estimate"

    def view(self, cohort: Cohort) -> View:
        return survey.everything(cohort)

    def bands(self, order: int) -> list[range]:
        return base.even_bands(1, self.n_samples + 1, self.floats(order))

    def floats(self, order: int) -> float:
        pure = self.n_samples * (order + 3) if order else 4
        return self.n_samples * (pure + base.count_monomials(self.n_samples, order))

    def sums(self, block: Block, draw: Draw, order: int, band: range) -> Sums:
        drawn = base.sampled(block, draw, order + 2 if order else 0)
        index = base.index_monomials(self.n_samples, order)
        return spectrum_sums(drawn, self.at_least, band.start, band.stop, index)

    def finish(self, sums: Sums, order: int) -> Terms:
        if order == 0:
            return base.without_pairs(sums[0])
        totals, pure_sums, pure_squares, mixed_sums, mixed_squares, reach = sums
        pure = np.square(pure_sums).sum(axis=0)
        mixed = base.squares_by_degree(mixed_sums, base.index_monomials(self.n_samples, order))
        terms = pure - pure_squares
        terms[:order] += mixed - mixed_squares[1:-1]
        # Signs vary here, so sizes are taken without letting anything cancel.
        pure_size, mixed_size = pure + pure_squares, mixed + mixed_squares[1:-1]
        if order == 1:
            left_out = np.abs(np.square(reach).sum(axis=0) - mixed_squares[2])
        else:
            # One order can vanish by symmetry, so the one before has a say too.
            before = pure_size[order - 2] + mixed_size[-2]
            decay = mixed_size[-1].sum() / before.sum() if before.any() else 0.0
            left_out = 2 * np.maximum(mixed_size[-1], decay * before)
        magnitude = pure_size.sum(axis=0) + mixed_size.sum(axis=0)
        return base.assemble(totals, base.alternate(terms), left_out + pure_size[-1], magnitude)

    def series_cost(self, view: View, order: int) -> float:
        def cost(sharing: int) -> float:
            return (1e-8 + 1.5e-9 * sharing) * (comb(sharing + order, order) + 2 * sharing)

        return view.total(cost) + ENTRY_COST * view.entries

    def tile(self, left: Sampled, right: Sampled, diagonal: bool) -> Floats:
        return sum_spectrum_covariances(left, right, self.at_least, diagonal)

    def tile_cost(self, view: View) -> float:
        side, area = view.total(lambda s: s + 1), view.total(lambda s: (s + 1) ** 2)
        return 6e-10 * side * area + 1e-8 * view.classes**2

    def ceiling(self, depths: Floats) -> Floats:
        return np.floor(depths.sum() / np.arange(1, self.n_samples + 1))
