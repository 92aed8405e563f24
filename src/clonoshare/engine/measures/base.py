"""What the engines need to know about a statistic."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import lru_cache
from math import comb
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clonoshare.blocks import Block, Floats
from clonoshare.cohort.core import Cohort, digest
from clonoshare.engine.survey import View
from clonoshare.kernels.variance.sampled import Monomials, Sampled
from clonoshare.sampling import Draw

#: The most numbers that one task's sums may hold. Larger results are worked out in bands.
BAND_FLOATS = 2**22

#: Arrays that add up over blocks.
Sums = tuple[Floats, ...]


class Terms(NamedTuple):
    """A statistic's parts, each with one value for every component."""

    expected: Floats
    independent: Floats  #: Σ w π (1 − π): the variance, were clones independent
    possible: Floats  #: clones that can count
    certain: Floats  #: clones that must
    covariance: Floats  #: Σ over pairs of distinct clones
    truncation: Floats  #: how far the series may be from it
    magnitude: Floats  #: the size of what was added up, which sets the rounding error
    rider: Floats | None = None  #: what rode in the same pass; see ``series.Rider``


class Measure(ABC):
    """A vector of counts of clones. Subclasses are frozen dataclasses, sent to every task.

    Costs are rough CPU seconds. They choose methods and tile sizes, and so must depend on the
    data alone, never on the machine.
    """

    name: str
    n_samples: int
    #: Whether the series' truncation is bounded or only estimated.
    error_kind = "bound"
    #: The lowest order of the series that is worth a pass.
    first_order = 1
    #: Whether every order of the series is quick to compile and to run.
    light_series = False

    @abstractmethod
    def view(self, cohort: Cohort) -> View:
        """The classes that matter."""

    def as_observed(self, view: View) -> Floats | None:
        """The counts when every cell is drawn, if they are known without a pass."""
        return None

    @abstractmethod
    def bands(self, order: int) -> list[range]:
        """Slices of the work whose sums fit in memory, in the order of the components."""

    @abstractmethod
    def floats(self, order: int) -> float:
        """The size of one block's sums, over all bands."""

    @abstractmethod
    def sums(self, block: Block, draw: Draw, order: int, band: range) -> Sums:
        """One block's share of the series. Order 0 leaves the covariance out."""

    @abstractmethod
    def finish(self, sums: Sums, order: int) -> Terms: ...

    @abstractmethod
    def series_cost(self, view: View, order: int) -> float: ...

    @abstractmethod
    def tile(self, left: Sampled, right: Sampled, diagonal: bool) -> Floats:
        """Each component's sum of covariances over one pair of blocks."""

    @abstractmethod
    def tile_cost(self, view: View) -> float: ...

    @abstractmethod
    def ceiling(self, depths: Floats) -> Floats:
        """The most that each component can be with so few cells."""

    @abstractmethod
    def floor(self, possible: Floats, shown: Floats, left: Floats) -> Floats:
        """The least that each can be.

        ``shown`` is 1 for a sample that must show some clone. ``left`` counts the cells that each
        sample leaves undrawn, and each of those takes at most one clone with it.
        """


def draw_name(draw: Draw) -> str:
    """A key under which to remember a result of this draw."""
    return digest(draw.depths, draw.totals, draw.replace)


def sampled(block: Block, draw: Draw, n_terms: int) -> Sampled:
    factors = draw.factors(block, n_terms)
    return Sampled(block.offsets, block.samples, block.sizes, *factors, block.n_samples)


def tally(groups: NDArray[np.integer], n: int, sizes: Floats, hit: Floats, miss: Floats) -> Floats:
    """The first four of ``Terms``, for classes that count with probability ``hit``."""
    parts = sizes * hit, sizes * hit * miss, sizes * (hit > 0), sizes * (miss == 0)
    if n == 1:  # NumPy's pairwise sum keeps more digits
        return np.array([[part.sum()] for part in parts])
    return np.array([np.bincount(groups, part, n) for part in parts], dtype=float)


def without_pairs(totals: Floats) -> Terms:
    nothing = np.zeros(totals.shape[1])
    return assemble(totals, nothing, nothing, nothing)


def assemble(totals: Floats, covariance: Floats, truncation: Floats, magnitude: Floats) -> Terms:
    expected, independent, possible, certain = totals
    return Terms(
        expected, independent, possible, certain, covariance, truncation, independent + magnitude
    )


def alternate(terms: Floats) -> Floats:
    """−T_1 + T_2 − T_3 ..., for T_d in row d − 1."""
    return terms[1::2].sum(axis=0) - terms[::2].sum(axis=0)


def even_bands(start: int, stop: int, floats: float) -> list[range]:
    width = max(1, int((stop - start) * min(1, BAND_FLOATS / max(1, floats))))
    return [range(first, min(first + width, stop)) for first in range(start, stop, width)]


def count_monomials(n_samples: int, order: int) -> int:
    """Those that ``index_monomials`` makes room for."""
    return comb(n_samples + order, order) - n_samples - 1 if order > 1 else 0


@lru_cache(maxsize=8)
def index_monomials(n_samples: int, order: int) -> Monomials:
    steps = [[comb(m + d - 1, d) if d else 0 for d in range(order + 1)] for m in range(n_samples)]
    starts = [count_monomials(n_samples, degree - 1) for degree in range(order + 2)]
    extendable = comb(n_samples + order - 1, order - 1) if order else 1
    return Monomials(order, np.array(steps, np.int64), np.array(starts, np.int64), extendable)


def squares_by_degree(sums: Floats, index: Monomials) -> Floats:
    """Σ (Σ w v)² over the monomials along the first axis, for each degree from 1."""
    edges = zip(index.starts[1:-1], index.starts[2:], strict=True)
    return np.array([np.square(sums[start:stop]).sum(axis=0) for start, stop in edges])
