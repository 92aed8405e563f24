"""The chance that a draw without replacement misses a clone."""

import math

import numpy as np

from clonoshare.kernels.jit import kernel

#: exp of anything lower is 0 in double precision.
UNDERFLOW = -746.0


@kernel
def log_absence(counts: np.ndarray, totals: np.ndarray, depths: np.ndarray) -> np.ndarray:
    """log C(N−n, S) / C(N, S), as a sum over the smaller of n and S.

    Differences of log-gamma would lose half the digits. Within a sample, ascending counts carry
    on from the one before.
    """
    result = np.empty(len(counts))
    value, lost, reached = 0.0, 0.0, 0.0
    for i in range(len(counts)):
        count, total, depth = counts[i], totals[i], depths[i]
        if i == 0 or total != totals[i - 1] or depth != depths[i - 1] or count < reached:
            value, lost, reached = 0.0, 0.0, 0.0
        if depth == 0:
            result[i] = 0.0
        elif count + depth > total or count * depth / total > -UNDERFLOW:
            result[i] = -np.inf
        else:
            if count - reached <= depth:
                value, lost = _add_terms(value, lost, depth, total - reached, count - reached)
            else:
                value, lost = _add_terms(0.0, 0.0, count, total, depth)
            reached = count
            result[i] = value
    return result


@kernel
def _add_terms(
    value: float, lost: float, taken: float, total: float, n_terms: float
) -> tuple[float, float]:
    """Add log(1 − taken / (total − j)) for j below n_terms, by Kahan's summation."""
    for j in range(int(n_terms)):
        left = total - j
        term = math.log1p(-taken / left) if 2 * taken < left else math.log((left - taken) / left)
        term -= lost
        advanced = value + term
        lost = (advanced - value) - term
        value = advanced
    return value, lost
