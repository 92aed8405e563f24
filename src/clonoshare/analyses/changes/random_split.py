"""Exact means and variances of turnover when nothing changed.

The two samples are then disjoint random draws from their pooled cells. Every count of interest
is a sum over clones of three indicators: absent from the first draw, from the second, from both.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from clonoshare.blocks import Floats

#: Chances below this change no digit of a mean or a variance.
_NEGLIGIBLE = 1e-20
#: A clone that a draw might miss has no more cells than this in another draw, if that is smaller.
_MOST_CELLS = 250
#: The most pairs of sizes that are held at once.
_PAIRS_AT_ONCE = 2**20

Moment = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Pool:
    """``clones[i]`` clones have ``sizes[i]`` cells each, and sizes ascend."""

    sizes: np.ndarray
    clones: Floats

    @cached_property
    def total(self) -> float:
        return float(self.sizes @ self.clones)

    def turnover(self, before: int, after: int) -> tuple[list[Moment], list[Moment]]:
        """Mean and variance of the persisting, new and lost clones; and of their cells.

        Cells are those of the later draw for persisting and new clones, of the earlier for lost.
        """
        both = before + after
        mean = {depth: float(self._absent(depth) @ self.clones) for depth in (before, after, both)}
        var_before, cells_before = self._nested(before, before)
        var_after, cells_after = self._nested(after, after)
        var_both = self._nested(both, both)[0]
        before_both, after_both = self._nested(before, both)[0], self._nested(after, both)[0]
        new = mean[before] - mean[both], var_before + var_both - 2 * before_both
        lost = mean[after] - mean[both], var_after + var_both - 2 * after_both
        persisting = (
            self.clones.sum() - mean[before] - mean[after] + mean[both],
            new[1] + lost[1] - var_both + 2 * self._disjoint(before, after),
        )
        new_cells = self._cells_drawn(before, after, cells_before)
        lost_cells = self._cells_drawn(after, before, cells_after)
        persisting_cells = after - new_cells[0], new_cells[1]
        return [persisting, new, lost], [persisting_cells, new_cells, lost_cells]

    def log_absence(self, depth: int, sizes: np.ndarray) -> Floats:
        """The log of the chance that a draw misses a clone of each size."""
        remaining = np.maximum(self.total - np.arange(sizes.max(initial=0)), 1)
        with np.errstate(divide="ignore"):
            steps = np.log1p(-np.minimum(depth / remaining, 1))
        return np.concatenate([[0], np.cumsum(steps)])[sizes]

    def _missable(self, depth: int) -> tuple[np.ndarray, Floats, Floats]:
        """The sizes that a draw might miss, their numbers of clones, and their log absences."""
        few = self.sizes <= min(-np.log(_NEGLIGIBLE) * self.total / depth, self.total - depth)
        return self.sizes[few], self.clones[few], self.log_absence(depth, self.sizes[few])

    def _absent(self, depth: int) -> Floats:
        log_absence = self._missable(depth)[2]
        return np.pad(np.exp(log_absence), (0, len(self.sizes) - len(log_absence)))

    def _nested(self, part: int, whole: int) -> tuple[float, float]:
        """The covariance of the clones absent from a draw and from part of it; and by cells."""
        sizes, clones, log_part = self._missable(part)
        log_whole = self._missable(whole)[2]
        absent_part, absent_whole = np.exp(log_part), np.exp(log_whole)
        n = len(log_whole)
        weights = np.array([clones, clones * sizes])
        total = np.zeros(2)
        for rows in np.array_split(np.arange(n), n * len(sizes) // _PAIRS_AT_ONCE + 1):
            together = self.log_absence(part, sizes[rows, None] + sizes)
            covariance = np.expm1(together - log_part[rows, None] - log_part)
            covariance *= np.outer(absent_whole[rows], absent_part)
            total += np.sum(weights[:, rows] @ covariance * weights, axis=1)
            # That took each clone with itself for two clones of one size.
            as_two = covariance[np.arange(len(rows)), rows]
            own = absent_whole[rows] * (1 - absent_part[rows]) - as_two
            total += [clones[rows] @ own, clones[rows] * sizes[rows] ** 2.0 @ own]
        return total[0], total[1]

    def _disjoint(self, first: int, second: int) -> float:
        """The covariance of the clones absent from one draw and those absent from the other."""
        if first < second:
            first, second = second, first
        sizes, clones, log_first = self._missable(first)
        others, other_clones, log_second = self._missable(second)
        absent_first, absent_second = np.exp(log_first), np.exp(log_second)
        n = len(sizes)
        if not n:
            return 0.0
        # A clone that the first draw missed has some cells in the second, which leave that many
        # fewer places there for any other clone.
        chances = _hypergeometric(sizes, self.total - first, second)
        given = np.zeros((n, len(others)))
        for cells in np.flatnonzero(chances.any(axis=0)).tolist():
            rows = np.flatnonzero(chances[:, cells])
            together = self.log_absence(second - cells, sizes[rows, None] + np.append(0, others))
            given[rows] += chances[rows, cells, None] * np.exp(together[:, 1:] - together[:, :1])
        covariance = absent_first[:, None] * (given - absent_second)
        own = self._absent(first + second)[:n] - absent_first * absent_second[:n]
        return float(clones @ covariance @ other_clones + clones @ (own - covariance.diagonal()))

    def _cells_drawn(self, first: int, second: int, variance_missed: float) -> Moment:
        """The second draw's cells that belong to clones which the first draw missed."""
        rest = self.total - first
        missed = float(self._absent(first) @ (self.clones * self.sizes))
        share = second / rest
        spread = (missed * (rest - missed) - variance_missed) / max(rest - 1, 1)
        return share * missed, share**2 * variance_missed + share * (1 - share) * spread


def _hypergeometric(sizes: np.ndarray, total: float, depth: int) -> Floats:
    """[i, k]: the chance that a draw takes k cells of a clone of ``sizes[i]``."""
    size, cells = sizes[:, None], np.arange(min(sizes.max(), depth, _MOST_CELLS) + 1)
    factorials = [cells, size - cells, depth - cells, total - size - depth + cells]
    log_chances = np.zeros((len(sizes), len(cells)))
    for each in factorials:
        # The factorial of a negative number is infinite, which gives an impossible draw no chance.
        log_chances -= special.gammaln(np.maximum(each, -1) + 1.0)
    chances = np.exp(log_chances - log_chances.max(axis=1, keepdims=True))
    chances[chances < _NEGLIGIBLE] = 0
    return chances / chances.sum(axis=1, keepdims=True)
