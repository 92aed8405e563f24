"""The recurrences of the two sampling laws."""

import math

import numpy as np

from clonoshare.kernels.jit import kernel

#: exp of anything lower is 0 in double precision.
UNDERFLOW = -746.0
#: A clone missed less often than this has covariances smaller still. Its factors stay 0.
CERTAIN = 1e-40


def log_absence_without_replacement(
    counts: np.ndarray, totals: np.ndarray, depths: np.ndarray
) -> np.ndarray:
    """log C(N−n, S) / C(N, S), as a sum over the smaller of n and S.

    Differences of log-gamma would lose half the digits. Within a sample, ascending counts carry
    on from the one before.
    """
    result = np.empty(len(counts))
    _fill_log_absence(counts, totals, depths, result)
    return result


@kernel
def _fill_log_absence(
    counts: np.ndarray, totals: np.ndarray, depths: np.ndarray, result: np.ndarray
) -> None:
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


@kernel
def terms_with_replacement(
    absence: np.ndarray,
    samples: np.ndarray,
    values: np.ndarray,
    totals: np.ndarray,
    depths: np.ndarray,
    order: int,
) -> np.ndarray:
    """u_k = q √C(S, k) (p / (1 − p))^k, with totals and depths by sample."""
    roots = np.empty((len(depths), order))
    for sample, depth in enumerate(depths):
        for done in range(order):
            roots[sample, done] = math.sqrt(max(depth - done, 0) / (done + 1))
    terms = np.zeros((len(values), order))
    for i, term in enumerate(absence):
        sample = samples[i]
        if term >= CERTAIN and values[i] < totals[sample]:
            odds = values[i] / (totals[sample] - values[i])
            for done in range(order):
                term *= odds * roots[sample, done]
                terms[i, done] = term
    return terms


def terms_without_replacement(
    absence: np.ndarray,
    samples: np.ndarray,
    counts: np.ndarray,
    totals: np.ndarray,
    depths: np.ndarray,
    order: int,
) -> np.ndarray:
    """u_k = q √[(C(N, k) − C(N, k−1)) S_(k) / (N−S)_(k)] n_(k) / (N−n)_(k)."""
    terms = np.zeros((len(counts), order))
    _fill_terms(absence, samples, counts, totals, depths, terms)
    return terms


@kernel
def _fill_terms(
    absence: np.ndarray,
    samples: np.ndarray,
    counts: np.ndarray,
    totals: np.ndarray,
    depths: np.ndarray,
    terms: np.ndarray,
) -> None:
    for i in range(len(counts)):
        term = absence[i]
        count, total, depth = counts[i], totals[samples[i]], depths[samples[i]]
        # q > 0 needs n + S ≤ N, so no denominator runs out before its numerator does.
        for done in range(terms.shape[1] if term >= CERTAIN else 0):
            if done >= count or done >= depth:
                break
            drawn = (depth - done) / (total - depth - done)
            held = (count - done) / (total - count - done)
            term *= held * math.sqrt(drawn * (total - done) / (done + 1))
            # C(N, k) − C(N, k−1) = C(N, k) (N − 2k + 1) / (N − k + 1)
            terms[i, done] = term * math.sqrt((total - 2 * done - 1) / (total - done))
