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
from clonoshare.kernels import hypergeometric

#: A clone missed less often than this has covariances smaller still. Its factors are set to 0.
CERTAIN = 1e-40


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
        depths, totals = self.depths[columns.ravel()], self.totals[columns.ravel()]
        flat = np.array(counts.ravel())
        if self.replace:
            result = _log_absence_with_replacement(flat / totals, depths)
        else:
            order = np.lexsort((flat, columns.ravel()))
            result = np.empty(len(flat))
            result[order] = hypergeometric.log_absence(flat[order], totals[order], depths[order])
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
        totals, depths = self.totals[samples], self.depths[samples]
        if self.replace:
            log_absence = _log_absence_with_replacement(values / totals, depths)
        else:
            log_absence = self.log_absence(samples, values)
        absence = np.exp(log_absence)
        terms = np.zeros((len(values), order))
        if order:
            law = _terms_with_replacement if self.replace else _terms_without_replacement
            start = np.where(absence < CERTAIN, 0, absence)
            law(terms, start, values, totals, depths)
        return Factors(slots, 0.0 - np.expm1(log_absence), absence, terms)


def _log_absence_with_replacement(p: Floats, depths: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(depths > 0, depths * np.log1p(-np.minimum(p, 1)), 0.0)


def _terms_with_replacement(
    terms: Floats, term: Floats, values: Floats, totals: Floats, depths: Floats
) -> None:
    """u_k = q √C(S, k) (p / (1 − p))^k."""
    odds = values / np.where(values < totals, totals - values, 1)
    for k in range(1, terms.shape[1] + 1):
        term *= odds * np.sqrt(np.maximum(depths - (k - 1), 0) / k)
        terms[:, k - 1] = term


def _terms_without_replacement(
    terms: Floats, term: Floats, counts: Floats, totals: Floats, depths: Floats
) -> None:
    """u_k = q √[(C(N, k) − C(N, k−1)) S_(k) / (N−S)_(k)] n_(k) / (N−n)_(k)."""
    for k in range(1, terms.shape[1] + 1):
        done = k - 1
        # Where a denominator runs out the term is 0 already, since q > 0 needs n + S ≤ N.
        drawn = np.maximum(depths - done, 0) / np.maximum(totals - depths - done, 1)
        held = np.maximum(counts - done, 0) / np.maximum(totals - counts - done, 1)
        choices = np.maximum(totals - done, 0) / k
        term *= held * np.sqrt(choices * drawn)
        # C(N, k) − C(N, k−1) = C(N, k) (N − 2k + 1) / (N − k + 1)
        fresh = np.maximum(totals - 2 * k + 1, 0) / np.maximum(totals - done, 1)
        terms[:, k - 1] = term * np.sqrt(fresh)
