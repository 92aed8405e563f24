"""Statistics in which each sample asks for a clone's presence or for its absence."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from math import comb
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from clonoshare.blocks import Block, Floats
from clonoshare.cohort.core import Cohort
from clonoshare.engine import survey
from clonoshare.engine.measures import base
from clonoshare.engine.measures.base import Measure, Sums, Terms
from clonoshare.engine.survey import View
from clonoshare.kernels.variance import product_series, product_tiles
from clonoshare.kernels.variance.product_tiles import IGNORED, MISSED, SEEN
from clonoshare.kernels.variance.sampled import Sampled
from clonoshare.sampling import Draw

#: CPU seconds for a pair of classes in one sample, and to prepare one entry.
PAIR_COST, ENTRY_COST = 2.5e-10, 2e-8

Roles = NDArray[np.int8]
#: For classes or entries: the component they add to, their sizes, π and 1 − π.
Chances = tuple[NDArray[np.integer], Floats, Floats, Floats]


@dataclass(frozen=True)
class Product(Measure):
    """What the product statistics share: tiles."""

    n_samples: int

    @property
    @abstractmethod
    def n_components(self) -> int: ...

    @abstractmethod
    def components(self, common: NDArray[np.integer]) -> Iterable[tuple[int, Roles]]:
        """The components that blocks with these samples in common add to, with their roles."""

    def roles(self, default: int, *seen: int) -> Roles:
        roles = np.full(self.n_samples, default, np.int8)
        roles[list(seen)] = SEEN
        return roles

    def tile(self, left: Sampled, right: Sampled, diagonal: bool) -> Floats:
        held = [np.bincount(side.samples, minlength=self.n_samples) > 0 for side in (left, right)]
        result = np.zeros(self.n_components)
        for component, roles in self.components(np.flatnonzero(held[0] & held[1])):
            rows = product_tiles.make_operand(left, roles)
            columns = rows if diagonal else product_tiles.make_operand(right, roles)
            involved = int(np.count_nonzero(roles))
            result[component] = product_tiles.sum_covariances(rows, columns, involved, diagonal)
        return result

    def setup_cost(self, view: View) -> float:
        """Each component reads every entry."""
        return self.n_components * (5e-5 + 4e-9 * view.entries) + ENTRY_COST * view.entries


@dataclass(frozen=True)
class OfClones(Product):
    """A product statistic whose law over independent clones can be had too."""

    @abstractmethod
    def chances(self, block: Sampled) -> Chances: ...

    def totals(self, block: Sampled) -> Floats:
        components, sizes, hit, miss = self.chances(block)
        return base.tally(components, self.n_components, sizes, hit, miss)


@dataclass(frozen=True)
class Richness(OfClones):
    """Clones seen in each sample. One sample's series has a single term of each order."""

    name = "richness"
    first_order = 4
    light_series = True

    @property
    def n_components(self) -> int:
        return self.n_samples

    def view(self, cohort: Cohort) -> View:
        return survey.sample_by_sample(cohort)

    def components(self, common: NDArray[np.integer]) -> Iterable[tuple[int, Roles]]:
        return ((sample, self.roles(IGNORED, sample)) for sample in common.tolist())

    def chances(self, block: Sampled) -> Chances:
        sizes = np.repeat(block.sizes, np.diff(block.offsets))
        return block.samples, sizes, block.presence[block.slots], block.absence[block.slots]

    def bands(self, order: int) -> list[range]:
        return [range(self.n_samples)]

    def floats(self, order: int) -> float:
        return self.n_samples * (2 * order + 4)

    def sums(self, block: Block, draw: Draw, order: int, band: range) -> Sums:
        drawn = base.sampled(block, draw, order)
        return self.totals(drawn), *product_series.sample_sums(drawn)

    def finish(self, sums: Sums, order: int) -> Terms:
        if order == 0:
            return base.without_pairs(sums[0])
        terms = self.terms(sums)
        magnitude = np.square(sums[1]).sum(axis=1)
        return base.assemble(sums[0], base.alternate(terms), np.abs(terms[-1]), magnitude)

    @staticmethod
    def terms(sums: Sums) -> Floats:
        """T_d in row d − 1, for each sample."""
        return (np.square(sums[1]) - sums[2]).T

    def series_cost(self, view: View, order: int) -> float:
        return view.entries * (ENTRY_COST + 5e-9 * order)

    def tile_cost(self, view: View) -> float:
        return PAIR_COST * float(np.square(view.by_sample).sum()) + self.setup_cost(view)

    def floor(self, possible: Floats, shown: Floats, left: Floats) -> Floats:
        return np.maximum(shown, possible - left)

    def ceiling(self, depths: Floats) -> Floats:
        return depths


@dataclass(frozen=True)
class Joint(OfClones):
    """A product over all the samples."""

    pattern: ClassVar[int]

    @property
    def n_components(self) -> int:
        return 1

    def view(self, cohort: Cohort) -> View:
        return survey.everything(cohort)

    def chances(self, block: Sampled) -> Chances:
        return self.arrange(block, *product_series.product_chances(block, self.pattern))

    def arrange(self, block: Sampled, product: Floats, rest: Floats) -> Chances:
        return np.zeros(len(product), np.int32), block.sizes, product, rest

    def bands(self, order: int) -> list[range]:
        return base.even_bands(0, self.n_components, self.floats(order))

    def floats(self, order: int) -> float:
        pure = self.n_samples * (order + 2) if order else 4
        return self.n_components * (pure + base.count_monomials(self.n_samples, order))

    def sums(self, block: Block, draw: Draw, order: int, band: range) -> Sums:
        drawn = base.sampled(block, draw, order + 2 if order else 0)
        product, rest = product_series.product_chances(drawn, self.pattern)
        components, sizes, hit, miss = self.arrange(drawn, product, rest)
        totals = base.tally(components, self.n_components, sizes, hit, miss)
        totals = totals[:, band.start : band.stop]
        if order == 0:
            return (totals,)
        index = base.index_monomials(self.n_samples, order)
        return totals, *product_series.product_sums(
            drawn, product, self.pattern, band.start, band.stop, index
        )

    def finish(self, sums: Sums, order: int) -> Terms:
        if order == 0:
            return base.without_pairs(sums[0])
        totals, pure_sums, pure_squares, mixed_sums, mixed_squares, norms = sums
        index = base.index_monomials(self.n_samples, order)
        squared = np.square(pure_sums).sum(axis=1).T
        squared[:order] += base.squares_by_degree(mixed_sums.T, index)
        terms = squared - pure_squares.T
        terms[:order] -= mixed_squares.T[1:]
        # Partial sums bracket the truth. Of the next two terms we have the pure part, and a
        # bound on the mixed part, so adding the first pure part leaves at most this much.
        pure, mixed = np.abs(terms[order:]), np.abs(np.square(norms[..., 0]) - norms[..., 1]).T
        truncation = np.maximum(mixed[0], np.minimum(pure[0], pure[1] + mixed[1]))
        return base.assemble(totals, base.alternate(terms[:-1]), truncation, squared.sum(axis=0))

    def series_cost(self, view: View, order: int) -> float:
        def cost(sharing: int) -> float:
            repeats = sharing if self.pattern == product_series.IN_ONE else 1
            return 1e-9 * sharing * (order + 2) ** 2 + 3e-9 * repeats * comb(sharing + order, order)

        return view.total(cost) + ENTRY_COST * view.entries

    @property
    def pair_cost(self) -> float:
        """A strip of many samples outgrows the cache, and has more terms."""
        return PAIR_COST * min(8, 1 + self.n_samples / 30)

    def tile_cost(self, view: View) -> float:
        return self.pair_cost * view.classes * view.entries / 2 + self.setup_cost(view)


@dataclass(frozen=True)
class Overlap(Joint):
    name = "overlap"
    pattern = product_series.IN_ALL

    def view(self, cohort: Cohort) -> View:
        return survey.in_every_sample(cohort)

    def components(self, common: NDArray[np.integer]) -> Iterable[tuple[int, Roles]]:
        return [(0, self.roles(SEEN))]

    def ceiling(self, depths: Floats) -> Floats:
        return depths.min(keepdims=True)

    def floor(self, possible: Floats, shown: Floats, left: Floats) -> Floats:
        return np.maximum(shown[0] * (self.n_samples == 1), possible - left.sum())


@dataclass(frozen=True)
class GroupRichness(Joint):
    """The complement of absence from every sample, which has the same variance."""

    name = "group_richness"
    pattern = product_series.IN_NONE

    def arrange(self, block: Sampled, product: Floats, rest: Floats) -> Chances:
        return super().arrange(block, rest, product)

    def components(self, common: NDArray[np.integer]) -> Iterable[tuple[int, Roles]]:
        return [(0, self.roles(MISSED))]

    def ceiling(self, depths: Floats) -> Floats:
        return depths.sum(keepdims=True)

    def floor(self, possible: Floats, shown: Floats, left: Floats) -> Floats:
        return np.maximum(shown.max(), possible - left.sum())


@dataclass(frozen=True)
class Private(Joint):
    name = "private"
    pattern = product_series.IN_ONE

    @property
    def n_components(self) -> int:
        return self.n_samples

    def arrange(self, block: Sampled, product: Floats, rest: Floats) -> Chances:
        return block.samples, np.repeat(block.sizes, np.diff(block.offsets)), product, rest

    def components(self, common: NDArray[np.integer]) -> Iterable[tuple[int, Roles]]:
        return ((sample, self.roles(MISSED, sample)) for sample in common.tolist())

    def tile_cost(self, view: View) -> float:
        typical_sharing = view.total(lambda sharing: sharing**2) / max(1, view.entries)
        pairs = float((view.by_sample * (view.by_sample + product_tiles.WIDTH)).sum()) / 2
        return self.pair_cost * pairs * (typical_sharing + 1) + self.setup_cost(view)

    def floor(self, possible: Floats, shown: Floats, left: Floats) -> Floats:
        return Richness(1).floor(possible, shown, left) if self.n_samples == 1 else 0 * possible

    def ceiling(self, depths: Floats) -> Floats:
        return depths
