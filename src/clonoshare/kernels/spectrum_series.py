"""Series sums for the sharing spectrum.

A clone's sharing number has the generating polynomial P = Π(q + ρx). The mean difference D_A f
is a coefficient of P with each factor in A replaced by (x − 1), or, for "at least", one of them
by x.
"""

import math

import numpy as np

from clonoshare.kernels.jit import kernel
from clonoshare.kernels.sampled import Monomials, Sampled

#: Sharing numbers at which a class is expected less often than this take no part in pair terms.
NEGLIGIBLE = 1e-22


@kernel
def _fill_law(law: np.ndarray, spare: np.ndarray, block: Sampled, row: int) -> int:
    """The Poisson-binomial law of a class's sharing number. Returns its last index."""
    start, end = block.offsets[row], block.offsets[row + 1]
    slots, presence, absence = block.slots, block.presence, block.absence
    law[0] = 1.0
    for n in range(end - start):
        seen, missed = presence[slots[start + n]], absence[slots[start + n]]
        for t in range(n + 1):
            spare[t] = law[t]
        law[0], law[n + 1] = missed * spare[0], seen * spare[n]
        for t in range(n):
            law[t + 1] = missed * spare[t + 1] + seen * spare[t]
    return end - start


@kernel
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
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Sums for sharing numbers ``first`` to ``last``, which run along the last axis.

    ``totals`` holds Σ w π, Σ w π (1 − π), and the clones that can and that must count. Terms
    within one sample ("pure") go two degrees past the order. At order 1, ``reach`` holds, for
    each sample, a sum whose square bounds the terms that mix it with another.
    """
    samples, slots, terms = block.samples, block.slots, block.terms
    presence, absence, n_samples = block.presence, block.absence, block.n_samples
    order, steps, starts = index.order, index.steps, index.starts
    n, n_pure = last - first, terms.shape[1]
    totals = np.zeros((4, n))
    pure, pure_squares = np.zeros((n_samples, n_pure, n)), np.zeros((n_pure, n))
    mixed, mixed_squares = np.zeros((starts[order + 1], n)), np.zeros((order + 2, n))
    reach = np.zeros((n_samples if order == 1 else 0, n))

    polynomials = np.zeros((max(order, 2) + 1, n_samples + 1))
    law, spare = polynomials[0], np.zeros(n_samples + 2)
    values = np.ones(index.extendable + 1)
    degrees, ranks = np.zeros(len(values), np.int64), np.zeros(len(values), np.int64)
    cursor, bounds = np.zeros(order + 1, np.int64), np.zeros(order + 2, np.int64)

    for row, size in enumerate(block.sizes):
        start, end = block.offsets[row], block.offsets[row + 1]
        if end - start < first:
            continue
        high = _fill_law(law, spare, block, row)
        _add_totals(totals, law, spare, block, row, at_least, first, last)
        if order == 0:
            continue
        low = 0
        while high > low and size * law[high] < NEGLIGIBLE:
            high -= 1
        while low < high and size * law[low] < NEGLIGIBLE:
            low += 1
        low, high = max(0, low - order - 1), min(end - start, high + order + 1)
        since, width = max(low, first), min(high + 1, last) - max(low, first)
        if width <= 0:
            continue
        at, to = np.uint64(since), np.uint64(since - first)
        span = np.uint64(width)

        if order == 1:
            _add_reach(reach, mixed_squares, polynomials, block, row, low, high, at_least, first)

        # Walk the subsets A of the class's samples, depth first, each with its monomials.
        level, cursor[0], bounds[1] = 0, start, 1
        while level >= 0:
            entry = cursor[level]
            if entry == end:
                level -= 1
                continue
            cursor[level] += 1
            sample, slot = np.uint64(samples[entry]), slots[entry]
            if terms[slot, 0] == 0:
                continue
            shift = at_least and level == 0
            _swap_factor(polynomials, level, low, high, presence[slot], absence[slot], shift)
            child = np.uint64(level + 1)
            if level == 0:
                for k in range(n_pure):
                    value = terms[slot, k]
                    if value == 0:
                        break
                    for t in range(span):
                        v = value * polynomials[child, at + t]
                        pure[sample, k, to + t] += size * v
                        pure_squares[k, to + t] += size * v * v
            known = bounds[level + 1]
            for parent in range(bounds[level], bounds[level + 1] if order > 1 else 0):
                rank = ranks[parent]
                for degree in range(degrees[parent] + 1, order + 1):
                    rank += steps[sample, degree]
                    value = values[parent] * terms[slot, degree - degrees[parent] - 1]
                    if value == 0:
                        break
                    if level:
                        place = np.uint64(starts[degree] + rank)
                        for t in range(span):
                            v = value * polynomials[child, at + t]
                            mixed[place, to + t] += size * v
                            mixed_squares[degree, to + t] += size * v * v
                    if degree < order:
                        values[known], degrees[known], ranks[known] = value, degree, rank
                        known += 1
            if known > bounds[level + 1]:
                level += 1
                cursor[level], bounds[level + 1] = entry + 1, known
    return totals, pure, pure_squares, mixed, mixed_squares, reach


@kernel
def _add_totals(
    totals: np.ndarray,
    law: np.ndarray,
    below: np.ndarray,
    block: Sampled,
    row: int,
    at_least: bool,
    first: int,
    last: int,
) -> None:
    start, end, size = block.offsets[row], block.offsets[row + 1], block.sizes[row]
    slots, presence, absence = block.slots, block.presence, block.absence
    most = least = 0
    below[0] = 0.0
    for n in range(end - start):
        most += presence[slots[start + n]] > 0
        least += absence[slots[start + n]] == 0
        below[n + 1] = below[n] + law[n]
    above = 0.0
    for t in range(end - start, first - 1, -1):
        hit, miss = (law[t] + above, below[t]) if at_least else (law[t], below[t] + above)
        above += law[t]
        if t < last:
            totals[0, t - first] += size * hit
            totals[1, t - first] += size * hit * miss
            totals[2, t - first] += size * (t <= most and (at_least or t >= least))
            totals[3, t - first] += size * (t <= least and (at_least or t >= most))


@kernel
def _add_reach(
    reach: np.ndarray,
    squares: np.ndarray,
    polynomials: np.ndarray,
    block: Sampled,
    row: int,
    low: int,
    high: int,
    at_least: bool,
    first: int,
) -> None:
    """Add w u_m ‖u_others‖ |D f|, with D f of the two largest u standing in for every pair's."""
    start, end, size = block.offsets[row], block.offsets[row + 1], block.sizes[row]
    samples, slots, terms = block.samples, block.slots, block.terms
    best = second = -1
    norm = 0.0
    for entry in range(start, end):
        slot = slots[entry]
        if terms[slot, 0] > 0:
            norm += terms[slot, 0] ** 2
            if best < 0 or terms[slot, 0] > terms[best, 0]:
                best, second = slot, best
            elif second < 0 or terms[slot, 0] > terms[second, 0]:
                second = slot
    if second < 0:
        return
    _swap_factor(polynomials, 0, low, high, block.presence[best], block.absence[best], at_least)
    _swap_factor(polynomials, 1, low, high, block.presence[second], block.absence[second], False)
    since = max(low, first)
    at, to = np.uint64(since), np.uint64(since - first)
    span = np.uint64(min(high + 1, first + reach.shape[1]) - since)
    square = 0.0
    for entry in range(start, end):
        own, sample = terms[slots[entry], 0], np.uint64(samples[entry])
        value = own * math.sqrt(max(norm - own * own, terms[second, 0] ** 2))
        square += value * value
        for t in range(span):
            reach[sample, to + t] += size * value * abs(polynomials[2, at + t])
    for t in range(span):
        squares[2, to + t] += size * square * polynomials[2, at + t] ** 2
