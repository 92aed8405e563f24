"""Fisher's exact test and false-discovery control, for many clones with few distinct tables."""

from __future__ import annotations

import math

import numpy as np

from clonoshare.blocks import Floats


def enrichment_p_values(donors: int, in_group: int, carriers: np.ndarray) -> Floats:
    """``p[i, x]``: the chance that x or more of ``carriers[i]`` random donors are in the group.

    >>> enrichment_p_values(4, 2, np.array([2]))[0].round(3)
    array([1.   , 0.833, 0.167])
    """
    log_factorial = np.array([math.lgamma(n + 1) for n in range(donors + 1)])

    def log_choose(n: int, k: np.ndarray) -> Floats:
        inside = np.clip(k, 0, n)
        value = log_factorial[n] - log_factorial[inside] - log_factorial[n - inside]
        return np.where(k == inside, value, -np.inf)

    k, x = carriers[:, None], np.arange(in_group + 1)
    mass = np.exp(
        log_choose(in_group, x) + log_choose(donors - in_group, k - x) - log_choose(donors, k)
    )
    tails = np.cumsum(mass[:, ::-1], axis=1)[:, ::-1]
    return tails / tails[:, :1]


def q_values(p: Floats, repeats: Floats, tests: float) -> Floats:
    """Benjamini and Hochberg's adjustment, where ``p[i]`` occurs ``repeats[i]`` times.

    Those of the ``tests`` that are not listed have p = 1.

    >>> q_values(np.array([0.01, 0.04]), np.array([1, 3]), tests=10).round(2)
    array([0.1, 0.1])
    """
    order = np.argsort(p)
    adjusted = p[order] * tests / np.cumsum(repeats[order])
    q = np.empty(len(p))
    q[order] = np.minimum(np.minimum.accumulate(adjusted[::-1])[::-1], 1)
    return q
