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
from clonoshare.kernels.variance.sampled import Sampled
from clonoshare.kernels.variance.spectrum_series import spectrum_sums
from clonoshare.kernels.variance.spectrum_tiles import sum_spectrum_covariances
from clonoshare.sampling import Draw


@dataclass(frozen=True)
class Spectrum(Measure):
    n_samples: int
    at_least: bool = False

    name = "sharing_spectrum"
    error_kind = "estimate"

    def view(self, cohort: Cohort) -> View:
        return survey.everything(cohort)

    def as_observed(self, view: View) -> Floats:
        return self._from_sharing(view.cohort.census().clones_by_sharing)[1:]

    def _from_sharing(self, clones: Floats) -> Floats:
        return np.cumsum(clones[::-1])[::-1] if self.at_least else clones

    def bands(self, order: int) -> list[range]:
        return base.even_bands(1, self.n_samples + 1, self.floats(order))

    def floats(self, order: int) -> float:
        pure = self.n_samples * (order + 3) if order else 4
        return self.n_samples * (pure + base.count_monomials(self.n_samples, order))

    def sums(self, block: Block, draw: Draw, order: int, band: range) -> Sums:
        if draw.is_whole:
            counts = np.bincount(block.sharing, block.sizes, self.n_samples + 1).astype(float)
            counts = self._from_sharing(counts)
            return (np.outer(counts[band.start : band.stop], [1, 0, 1, 1]),)
        drawn = base.sampled(block, draw, order + 2 if order else 0)
        index = base.index_monomials(self.n_samples, order)
        return spectrum_sums(drawn, self.at_least, band.start, band.stop, index)

    def finish(self, sums: Sums, order: int) -> Terms:
        totals = sums[0].T
        if order == 0 or len(sums) == 1:
            return base.without_pairs(totals)
        pure, pure_squares = np.square(sums[1]).sum(axis=0).T, sums[2].T
        mixed = base.squares_by_degree(sums[3], base.index_monomials(self.n_samples, order))
        mixed_squares = sums[4][1:]
        terms = pure - pure_squares
        terms[:order] += mixed - mixed_squares
        # Signs vary here, so sizes are taken without letting anything cancel.
        pure_size, mixed_size = (pure + pure_squares)[: order + 2], mixed + mixed_squares
        if order == 1:
            terms, left_out = terms[:-1], np.abs(terms[-1])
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
        """Outside the j deepest samples, a clone in t samples takes at least t − j cells."""
        rest = np.cumsum(np.sort(depths))[::-1]
        ceilings = [(rest[:t] / np.arange(t, 0, -1)).min() for t in range(1, self.n_samples + 1)]
        return np.floor(ceilings)

    def floor(self, possible: Floats, shown: Floats, left: Floats) -> Floats:
        if not (self.at_least or self.n_samples == 1):
            return np.zeros(self.n_samples)
        return np.maximum(possible - left.sum(), np.arange(self.n_samples) < min(1, shown.sum()))
