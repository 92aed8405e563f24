"""The chance that each donor carries a clone, allowing for how deep and how rich the donor is.

Donor d carries a clone with probability 1 − exp(−θ w_d). The clone's θ follows from its number of
carriers, and the weights w are fitted so that each donor carries as many clones as it does.
"""

from __future__ import annotations

import numpy as np

from clonoshare.blocks import Floats
from clonoshare.kernels.carrier_odds import carriers_by_group

#: Fitting stops when no weight moves by more than this share of itself.
_TOLERANCE, _MOST_STEPS = 1e-5, 200
#: Keeps the chance of not carrying a clone above 0, so that no table is impossible.
_SUREST = 1 - 1e-12


def fit_chances(carriers: np.ndarray, clones: Floats, carried: Floats, start: Floats) -> Floats:
    """Numbers of carriers × donors: the chance that the donor carries such a clone.

    ``clones[i]`` clones have ``carriers[i]`` carriers each, and donor d has ``carried[d]`` of
    them all. The fit leans on ``start``, a guess at the weights, as much as on one more clone.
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
    return np.minimum(-np.expm1(-np.outer(_rates(carriers, weights, rates), weights)), _SUREST)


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


def adjusted_tails(carriers: np.ndarray, chances: Floats, group_of: np.ndarray) -> Floats:
    """For each number of carriers, and each group in turn: P(x or more are in it), x = 0, 1, ..."""
    sizes = np.bincount(group_of)
    edges = np.concatenate([[0], np.cumsum(sizes)])
    by_group = np.ascontiguousarray(chances[:, np.argsort(group_of, kind="stable")])
    joint = np.array(
        [carriers_by_group(row, edges, int(k)) for row, k in zip(by_group, carriers, strict=True)]
    )
    tails = []
    for mass in np.split(joint, np.cumsum(sizes + 1)[:-1], axis=1):
        tail = np.cumsum(mass[:, ::-1], axis=1)[:, ::-1]
        tails.append(tail / tail[:, :1])
    return np.hstack(tails)
