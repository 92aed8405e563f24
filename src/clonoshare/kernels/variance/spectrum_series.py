"""Series sums for the sharing spectrum.

A clone's sharing number has the generating polynomial P = Π(q + ρx). The mean difference D_A f
is a coefficient of P with each factor in A replaced by (x − 1), or, for "at least", one of them
by x.
"""

import math

import numpy as np

from clonoshare.kernels.jit import inner_kernel, kernel
from clonoshare.kernels.variance.sampled import Monomials, Sampled

#: Sharing numbers at which a class is expected less often than this take no part in pair terms.
NEGLIGIBLE = 1e-22


@inner_kernel
def _fill_law(
    polynomials: np.ndarray, below: np.ndarray, chances: np.ndarray, length: int
) -> tuple[int, int]:
    """Put the law of a class's sharing number in row 0, and P(fewer than t) in ``below``.

    Returns the least and the most that the number can be.
    """
    polynomials[0, 0], least, most = 1.0, 0, 0
    for n in range(np.uint64(length)):
        seen, missed, before = chances[n, 0], chances[n, 1], 0.0
        least, most = least + (missed == 0), most + (seen > 0)
        polynomials[0, n + np.uint64(1)] = 0.0
        for t in range(n + np.uint64(2)):
            here = polynomials[0, t]
            polynomials[0, t], before = missed * here + seen * before, here
    below[0] = 0.0
    for t in range(np.uint64(length)):
        below[t + np.uint64(1)] = below[t] + polynomials[0, t]
    return least, most


@inner_kernel
def _swap_factor(
    polynomials: np.ndarray,
    level: int,
    low: int,
    high: int,
    seen: float,
    missed: float,
    shift: bool,
) -> None:
    """Row level + 1 is row ``level`` over (q + ρx), times x if ``shift``, else times (x − 1)."""
    keep, last = 0.0 if shift else 1.0, 0.0
    above, below = np.uint64(level), np.uint64(level + 1)
    if seen <= 0.5:  # divide in the direction in which errors shrink
        scale, odds = 1 / missed, seen / missed
        for t in range(np.uint64(low), np.uint64(high)):
            quotient = scale * polynomials[above, t] - odds * last
            polynomials[below, t] = last - keep * quotient
            last = quotient
        polynomials[below, high] = last
    else:
        scale, odds = 1 / seen, missed / seen
        for step in range(high - low):
            place = np.uint64(high - step)
            quotient = scale * polynomials[above, place] - odds * last
            polynomials[below, place] = quotient - keep * last
            last = quotient
        polynomials[below, low] = -keep * last


@kernel
def spectrum_sums(
    block: Sampled, at_least: bool, first: int, last: int, index: Monomials
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Sums of w·v and w·v² for sharing numbers ``first`` to ``last``.

    ``totals`` holds Σ w π, Σ w π (1 − π), and the clones that can and that must count. Terms
    within one sample ("pure") go two degrees past the order. At order 1 they have a fourth
    column, and its square bounds the terms that mix that sample with another.
    """
    offsets, samples, slots, terms = block.offsets, block.samples, block.slots, block.terms
    presence, absence, n_samples, order = (
        block.presence,
        block.absence,
        block.n_samples,
        index.order,
    )
    n, n_pure = last - first, terms.shape[1] + (order == 1)
    totals = np.zeros((n, 4))
    pure, pure_squares = np.zeros((n_samples, n, n_pure)), np.zeros((n, n_pure))
    mixed, mixed_squares = np.zeros((index.starts[order + 1], n)), np.zeros((order + 1, n))

    polynomials = np.zeros((max(order, 2) + 1, n_samples + 1))
    below = np.zeros(n_samples + 1)
    factors = np.zeros((n_samples, 2 + terms.shape[1]))  # ρ, q, u_1, ... of one class
    values, places = (
        np.ones(index.extendable + 1),
        np.zeros((index.extendable + order + 3, 4), np.int64),
    )

    for row, size in enumerate(block.sizes):
        start, length = offsets[row], offsets[row + 1] - offsets[row]
        if length < first:
            continue
        for i in range(length):
            slot = slots[start + i]
            factors[i, 0], factors[i, 1] = presence[slot], absence[slot]
            for k in range(terms.shape[1]):
                factors[i, 2 + k] = terms[slot, k]
        least, most = _fill_law(polynomials, below, factors, length)
        above = 0.0
        for t in range(length, first - 1, -1):
            here = polynomials[0, t]
            hit, miss = (here + above, below[t]) if at_least else (here, below[t] + above)
            above += here
            if t < last:
                totals[t - first, 0] += size * hit
                totals[t - first, 1] += size * hit * miss
                totals[t - first, 2] += size * (t <= most and (at_least or t >= least))
                totals[t - first, 3] += size * (t <= least and (at_least or t >= most))

        low, high = 0, length
        while high > low and size * polynomials[0, high] < NEGLIGIBLE:
            high -= 1
        while low < high and size * polynomials[0, low] < NEGLIGIBLE:
            low += 1
        window = max(0, low - order - 1), min(length, high + order + 1), first, last
        if order == 0 or window[1] < first or window[0] >= last:
            continue
        work = polynomials, factors, samples, start, length, size, at_least
        if order == 1:
            _add_first_order(pure, pure_squares, window, *work)
        else:
            _add_subsets(
                pure, pure_squares, mixed, mixed_squares, values, places, index, window, *work
            )
    return totals, pure, pure_squares, mixed, mixed_squares


@inner_kernel
def _add_first_order(
    pure: np.ndarray,
    squares: np.ndarray,
    window: tuple[int, int, int, int],
    polynomials: np.ndarray,
    factors: np.ndarray,
    samples: np.ndarray,
    start: int,
    length: int,
    size: float,
    at_least: bool,
) -> None:
    """The fourth sum is of u ‖the other u‖ |D f|, with the two largest u standing in for D f."""
    low, high, first, last = window
    best = second = -1
    largest = runner_up = norm = 0.0
    for i in range(length):
        u = factors[i, 2]
        norm += u * u
        if u > largest:
            best, second, largest, runner_up = i, best, u, largest
        elif u > runner_up:
            second, runner_up = i, u
    if second >= 0:
        _swap_factor(polynomials, 0, low, high, factors[best, 0], factors[best, 1], at_least)
        _swap_factor(polynomials, 1, low, high, factors[second, 0], factors[second, 1], False)

    since, until, shift = (
        np.uint64(max(low, first)),
        np.uint64(min(high + 1, last)),
        np.uint64(first),
    )
    all_reach = 0.0
    for i in range(length):
        a, b, c, sample = factors[i, 2], factors[i, 3], factors[i, 4], np.uint64(samples[start + i])
        if a == 0:
            continue
        _swap_factor(polynomials, 0, low, high, factors[i, 0], factors[i, 1], at_least)
        reach = a * math.sqrt(max(norm - a * a, runner_up**2)) if second >= 0 else 0.0
        all_reach += reach * reach
        for t in range(since, until):
            v = a * polynomials[1, t]
            pure[sample, t - shift, 0] += size * v
            pure[sample, t - shift, 3] += size * reach * abs(polynomials[2, t])
            squares[t - shift, 0] += size * v * v
        for t in range(since, until if b else since):
            v, w = b * polynomials[1, t], c * polynomials[1, t]
            pure[sample, t - shift, 1] += size * v
            pure[sample, t - shift, 2] += size * w
            squares[t - shift, 1] += size * v * v
            squares[t - shift, 2] += size * w * w
    for t in range(since, until):
        squares[t - shift, 3] += size * all_reach * polynomials[2, t] ** 2


@kernel
def _add_subsets(
    pure: np.ndarray,
    pure_squares: np.ndarray,
    mixed: np.ndarray,
    mixed_squares: np.ndarray,
    values: np.ndarray,
    places: np.ndarray,
    index: Monomials,
    window: tuple[int, int, int, int],
    polynomials: np.ndarray,
    factors: np.ndarray,
    samples: np.ndarray,
    start: int,
    length: int,
    size: float,
    at_least: bool,
) -> None:
    """Walk the subsets A of a class's samples, depth first, each with its monomials."""
    low, high, first, last = window
    since, until, shift = (
        np.uint64(max(low, first)),
        np.uint64(min(high + 1, last)),
        np.uint64(first),
    )
    order, steps, starts = index.order, index.steps, index.starts
    # By monomial; and by level of the walk, its next entry and where its monomials start.
    degrees, ranks, cursor, bounds = places[:, 0], places[:, 1], places[:, 2], places[:, 3]
    level, cursor[0], bounds[1] = 0, 0, 1
    while level >= 0:
        i = cursor[level]
        if i == length:
            level -= 1
            continue
        cursor[level] += 1
        if factors[i, 2] == 0:
            continue
        sample, child = np.uint64(samples[start + i]), np.uint64(level + 1)
        _swap_factor(
            polynomials, level, low, high, factors[i, 0], factors[i, 1], at_least and level == 0
        )
        for k in range(0 if level else pure.shape[2]):
            for t in range(since, until):
                v = factors[i, 2 + k] * polynomials[child, t]
                pure[sample, t - shift, k] += size * v
                pure_squares[t - shift, k] += size * v * v
        known = bounds[level + 1]
        for parent in range(bounds[level], bounds[level + 1]):
            rank = ranks[parent]
            for degree in range(degrees[parent] + 1, order + 1):
                rank += steps[sample, degree]
                value = values[parent] * factors[i, 1 + degree - degrees[parent]]
                if value == 0:
                    break
                place = np.uint64(starts[degree] + rank)
                for t in range(since, until if level else since):
                    v = value * polynomials[child, t]
                    mixed[place, t - shift] += size * v
                    mixed_squares[degree, t - shift] += size * v * v
                if degree < order:
                    values[known], degrees[known], ranks[known] = value, degree, rank
                    known += 1
        if known > bounds[level + 1]:
            level += 1
            cursor[level], bounds[level + 1] = i + 1, known
