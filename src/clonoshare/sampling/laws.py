"""From a clone's count or probability to its chance of being seen, and its covariance factors.

Under both laws two clones of one sample have covariance Σ_k (−1)^k u_k(i) u_k(j), so nothing
downstream needs to know which law it was.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from clonoshare.blocks import Block, Floats
from clonoshare.kernels.variance import recurrences


class Factors(NamedTuple):
    """A table with one row, or slot, for each distinct (sample, value) of a block."""

    slots: NDArray[np.int64]  #: the slot of each entry of the block
    presence: Floats  #: ρ
    absence: Floats  #: q = 1 − ρ, each accurate where the other is nearly 1
    terms: Floats  #: u_k in column k − 1


@dataclass(frozen=True, eq=False)
class Draw:
    """``depths[m]`` cells drawn from ``totals[m]``. For probabilities, totals are about 1."""

    depths: Floats
    totals: Floats
    replace: bool

    @property
    def is_whole(self) -> bool:
        """Every cell is drawn, so the samples are as observed."""
        return not self.replace and bool((self.depths == self.totals).all())

    @property
    def is_certain(self) -> bool:
        """Every cell is drawn, or none."""
        whole = (self.depths == self.totals) & (not self.replace)
        return bool((whole | (self.depths == 0)).all())

    def log_absence(self, samples: ArrayLike, values: ArrayLike) -> Floats:
        """log q for a clone of each value in each sample."""
        columns, counts = np.broadcast_arrays(np.asarray(samples), np.asarray(values, float))
        depths, totals = self.depths.take(columns), self.totals.take(columns)
        if self.replace:
            with np.errstate(divide="ignore", invalid="ignore"):
                return np.where(depths > 0, depths * np.log1p(-np.minimum(counts / totals, 1)), 0.0)
        order = np.lexsort((counts.ravel(), columns.ravel()))
        result = np.empty(counts.size)
        ascending = (each.ravel()[order] for each in (counts, totals, depths))
        result[order] = recurrences.log_absence_without_replacement(*ascending)
        return result.reshape(counts.shape)

    def factors(self, block: Block, order: int = 0) -> Factors:
        """The factors of a block's entries, with ``order`` covariance terms."""
        if self.is_whole:
            slots = np.zeros(len(block.values), np.int64)
            return Factors(slots, np.ones(1), np.zeros(1), np.zeros((1, order)))
        if (self.totals < 2).all():  # probabilities seldom repeat
            slots, samples, values = np.arange(len(block.values)), block.samples, block.values
        else:
            slots, samples, values = block.distinct_entries()
        log_absence = self.log_absence(samples, values)
        absence = np.exp(log_absence)
        law = (
            recurrences.terms_with_replacement
            if self.replace
            else recurrences.terms_without_replacement
        )
        # Copies, since arrays that came over a socket are read-only and would be compiled anew.
        terms = law(absence, samples, values, self.totals.copy(), self.depths.copy(), order)
        return Factors(slots, 0.0 - np.expm1(log_absence), absence, terms)
