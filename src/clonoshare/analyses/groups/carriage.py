"""The chance that each donor carries a clone, allowing for how deep and how rich the donor is.

Donor d carries a clone with probability 1 − exp(−θ w_d). The clone's θ follows from its number of
carriers, and the weights w are fitted so that each donor carries as many clones as it does.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from clonoshare.blocks import Floats
from clonoshare.execution import Graph
from clonoshare.execution.tuning import one_blas_thread
from clonoshare.kernels.carrier_odds import add_donors

#: Fitting stops when no weight moves by more than this share of itself.
_TOLERANCE, _MOST_STEPS = 1e-5, 200
#: Keeps the chance of not carrying a clone above 0, so that no table is impossible.
_SUREST = 1 - 1e-12
#: Each number of carriers takes about donors² steps. A task takes about a second of them.
_STEPS_IN_A_TASK = 5e8


class Carriage(NamedTuple):
    rates: Floats  #: θ, for each number of carriers
    weights: Floats  #: w, for each donor

    def chances(self) -> Floats:
        """Numbers of carriers × donors: the chance that the donor carries such a clone."""
        return np.minimum(-np.expm1(-np.outer(self.rates, self.weights)), _SUREST)


@one_blas_thread()
def fit_carriage(carriers: np.ndarray, clones: Floats, carried: Floats, start: Floats) -> Carriage:
    """``clones[i]`` clones have ``carriers[i]`` carriers each, and donor d has ``carried[d]``.

    The fit leans on ``start``, a guess at the weights, as much as on one more clone.
    """
    start = start / start.mean()
    weights, rates = start, carriers / len(start)
    for _ in range(_MOST_STEPS):
        rates = _rates(carriers, weights, rates)
        exposure = np.outer(rates, weights)
        missed = np.exp(-exposure)
        gap = carried - clones @ (1 - missed) + 1 - weights / start
        step = (gap / (clones @ (exposure * missed) + weights / start)).clip(-1, 1)
        # Only the weights' ratios matter, so their scale is held to that of the guess.
        moved = weights * np.exp(step)
        moved /= np.mean(moved / start)
        settled = np.abs(moved / weights - 1).max() < _TOLERANCE
        weights = moved
        if settled:
            break
    return Carriage(_rates(carriers, weights, rates), weights)


def _rates(carriers: np.ndarray, weights: Floats, rates: Floats) -> Floats:
    """The θ at which each number of carriers is expected, by Newton's method from ``rates``."""
    for _ in range(_MOST_STEPS):
        missed = np.exp(-np.outer(rates, weights))
        absent = missed.sum(axis=1)
        # The log of the number of donors without the clone is convex, and nearly straight.
        step = np.log(absent / (len(weights) - carriers)) * absent / (missed @ weights)
        rates = np.maximum(rates + step, rates / 4)
        if np.abs(step / rates).max() < _TOLERANCE:
            break
    return rates


def count_tasks(n_rows: int, n_donors: int) -> int:
    return min(n_rows, math.ceil(n_rows * n_donors**2 / _STEPS_IN_A_TASK))


def all_tails(carriers: np.ndarray, fit: Carriage, group_of: np.ndarray) -> Floats:
    """``adjusted_tails``, in tasks. With thousands of donors it takes many minutes."""
    n_tasks = count_tasks(len(carriers), len(group_of))
    graph = Graph("Allowing for depth", here=n_tasks == 1)
    parts = zip(np.array_split(carriers, n_tasks), np.array_split(fit.rates, n_tasks), strict=True)
    donors = graph.data(fit.weights), graph.data(group_of)
    return np.vstack(graph.compute([graph.task(_tails, *part, *donors) for part in parts]))


def _tails(carriers: np.ndarray, rates: Floats, weights: Floats, group_of: np.ndarray) -> Floats:
    return adjusted_tails(carriers, Carriage(rates, weights).chances(), group_of)


def adjusted_tails(carriers: np.ndarray, chances: Floats, group_of: np.ndarray) -> Floats:
    """For each number of carriers, and each group in turn: P(x or more are in it), x = 0, 1, ..."""
    members = [np.flatnonzero(group_of == group) for group in range(group_of.max() + 1)]
    masses = [
        _carriers_by_group([row[donors] for donors in members], k)
        for row, k in zip(chances, carriers, strict=True)
    ]
    tails = [
        np.cumsum(np.array(mass)[:, ::-1], axis=1)[:, ::-1] for mass in zip(*masses, strict=True)
    ]
    return np.hstack([tail / tail[:, :1] for tail in tails])


def _carriers_by_group(groups: list[Floats], carriers: int) -> Iterator[Floats]:
    """For each group, and x from 0 to its size: P(x carriers are in it, and the rest outside)."""
    earlier = _running_totals(groups[:-1], carriers)
    later = _running_totals(groups[:0:-1], carriers)[::-1]
    for chances, before, after in zip(groups, earlier, later, strict=True):
        inside = np.zeros(len(chances) + 1)
        inside[0] = 1
        add_donors(inside, 0, chances)
        # Entry x is the chance that the groups before and after have carriers − x between them.
        outside = np.correlate(np.append(after[::-1], np.zeros(len(chances))), before)
        yield inside * outside


def _running_totals(groups: list[Floats], most: int) -> Floats:
    """The distribution of the carriers, up to ``most``, in the first 0, 1, 2, ... groups."""
    totals, donors = np.zeros((len(groups) + 1, most + 1)), 0
    totals[0, 0] = 1
    for number, chances in enumerate(groups, 1):
        totals[number] = totals[number - 1]
        add_donors(totals[number], donors, chances)
        donors += len(chances)
    return totals
