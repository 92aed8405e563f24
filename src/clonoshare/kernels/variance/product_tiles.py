"""The sum of covariances over every pair of two blocks of classes, for a product statistic.

With r = c / (b_i b_j) in each sample, a pair's covariance is π_i π_j (Π(1 + r) − 1). The bracket
is built as D ← D + r + D·r, which subtracts nothing, and r is a few multiply-adds of factors.
"""

import numpy as np

from clonoshare.kernels.jit import vector_kernel
from clonoshare.kernels.variance.sampled import Sampled

IGNORED, SEEN, MISSED = 0, 1, 2

#: Classes in a strip, whose factors stay in the first-level cache.
WIDTH = 256
#: Terms in one pass of the inner loop. Blocks come with a multiple of this many.
TERMS = 4
#: A class expected to count less often than this is left out, which keeps the ratios finite.
NEGLIGIBLE = 1e-30

#: offsets, columns and ratios u/b of the entries that matter; each class's π and size
Operand = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]


@vector_kernel
def make_operand(block: Sampled, roles: np.ndarray) -> Operand:
    """The classes that can count when each sample asks for what its role says."""
    samples, slots, terms = block.samples, block.slots, block.terms
    presence, absence = block.presence, block.absence
    column_of = np.empty(len(roles), np.int64)
    n_columns = n_wanted = 0
    for sample, role in enumerate(roles):
        column_of[sample] = n_columns
        n_columns += role != IGNORED
        n_wanted += role == SEEN
    offsets = np.zeros(len(block.sizes) + 1, np.int64)
    columns, ratios = np.empty(len(samples), np.int64), np.empty((len(samples), terms.shape[1]))
    chances, sizes = np.empty(len(block.sizes)), np.empty(len(block.sizes))
    kept = 0
    for row, size in enumerate(block.sizes):
        chance, found, end = 1.0, 0, offsets[kept]
        for entry in range(block.offsets[row], block.offsets[row + 1]):
            role, slot = roles[samples[entry]], slots[entry]
            if role == IGNORED:
                continue
            base = presence[slot] if role == SEEN else absence[slot]
            chance *= base
            found += role == SEEN
            if terms[slot, 0] > 0:
                columns[end] = column_of[samples[entry]]
                for k in range(terms.shape[1]):
                    ratios[end, k] = terms[slot, k] / base
                end += 1
        if found == n_wanted and size * chance >= NEGLIGIBLE and end > offsets[kept]:
            chances[kept], sizes[kept], offsets[kept + 1] = chance, size, end
            kept += 1
    return offsets[: kept + 1], columns, ratios, chances[:kept], sizes[:kept]


@vector_kernel
def _aligned(size: int) -> np.ndarray:
    """Starts on a cache line: vector loads that straddle two lines run at half the speed."""
    room = np.empty(size + 8)
    skip = (64 - np.int64(room.ctypes.data) % 64) // 8
    return room[skip : skip + size]


@vector_kernel
def sum_covariances(left: Operand, right: Operand, n_columns: int, diagonal: bool) -> float:
    """Over ordered pairs of distinct clones: a tile off the diagonal stands for its mirror too."""
    offsets, columns, ratios, chances, sizes = right
    n_terms = ratios.shape[1]
    strip = _aligned(n_columns * n_terms * WIDTH).reshape((n_columns, n_terms, WIDTH))
    weights, excess, tail = _aligned(WIDTH), _aligned(WIDTH), _aligned(WIDTH)
    place_of = np.empty(n_columns, np.int64)
    total = 0.0
    for first in range(0, len(sizes), WIDTH):
        last = min(first + WIDTH, len(sizes))
        place_of.fill(-1)
        used = 0
        weights.fill(0.0)
        for j in range(first, last):
            weights[j - first] = sizes[j] * chances[j]
            for entry in range(offsets[j], offsets[j + 1]):
                if place_of[columns[entry]] < 0:  # a strip has rows only for the samples it holds
                    place_of[columns[entry]] = used
                    strip[used].fill(0.0)
                    used += 1
                for k in range(n_terms):
                    sign = 1.0 if k % 2 else -1.0
                    strip[place_of[columns[entry]], k, j - first] = sign * ratios[entry, k]

        total += _sum_strip(left, strip, place_of, weights, excess, tail, first if diagonal else -1)
    return 2 * total


@vector_kernel
def _sum_strip(
    left: Operand,
    strip: np.ndarray,
    place_of: np.ndarray,
    weights: np.ndarray,
    excess: np.ndarray,
    tail: np.ndarray,
    first: int,
) -> float:
    """``first`` is where the strip starts among the rows, or -1 if it is not among them."""
    offsets, columns, ratios, chances, sizes = left
    n_terms = np.uint64(ratios.shape[1])
    total, done = 0.0, -1
    before_strip = len(sizes) if first < 0 else first
    for i in range(len(sizes) if first < 0 else min(first + WIDTH, len(sizes))):
        if i == done:
            continue
        if n_terms == TERMS and i + 1 < before_strip and _are_alike(offsets, columns, place_of, i):
            total += _sum_two_rows(left, i, strip, place_of, weights, excess, tail)
            done = i + 1
            continue
        for j in range(WIDTH):
            excess[j] = 0.0
        for entry in range(np.uint64(offsets[i]), np.uint64(offsets[i + 1])):
            if place_of[columns[entry]] < 0:
                continue
            m = np.uint64(place_of[columns[entry]])
            a, b, c, d = ratios[entry, 0], ratios[entry, 1], ratios[entry, 2], ratios[entry, 3]
            if n_terms == TERMS:
                for j in range(WIDTH):
                    r = a * strip[m, 0, j] + b * strip[m, 1, j]
                    r += c * strip[m, 2, j] + d * strip[m, 3, j]
                    excess[j] += r + excess[j] * r
            else:
                for j in range(WIDTH):
                    r = a * strip[m, 0, j] + b * strip[m, 1, j]
                    tail[j] = r + c * strip[m, 2, j] + d * strip[m, 3, j]
                for k in range(TERMS, n_terms, TERMS):
                    a, b = ratios[entry, k], ratios[entry, k + 1]
                    c, d = ratios[entry, k + 2], ratios[entry, k + 3]
                    for j in range(WIDTH):
                        r = a * strip[m, k, j] + b * strip[m, k + 1, j]
                        tail[j] += r + c * strip[m, k + 2, j] + d * strip[m, k + 3, j]
                for j in range(WIDTH):
                    excess[j] += tail[j] + excess[j] * tail[j]
        if 0 <= first <= i:
            # From here on, class i pairs only with later ones, and with itself w(w − 1) times.
            weights[i - first] = 0.5 * (sizes[i] - 1) * chances[i]
        row = 0.0
        for j in range(WIDTH):
            row += weights[j] * excess[j]
        total += sizes[i] * chances[i] * row
        if 0 <= first <= i:
            weights[i - first] = 0.0
    return total


@vector_kernel
def _are_alike(offsets: np.ndarray, columns: np.ndarray, place_of: np.ndarray, i: int) -> bool:
    """Whether rows i and i + 1 are in the same samples: several, and all of them in the strip."""
    length = offsets[i + 1] - offsets[i]
    alike = length > 1 and offsets[i + 2] - offsets[i + 1] == length
    for entry in range(offsets[i], offsets[i + 1]):
        alike = (
            alike and columns[entry] == columns[entry + length] and place_of[columns[entry]] >= 0
        )
    return alike


@vector_kernel
def _sum_two_rows(
    left: Operand,
    i: int,
    strip: np.ndarray,
    place_of: np.ndarray,
    weights: np.ndarray,
    excess: np.ndarray,
    next_excess: np.ndarray,
) -> float:
    """Loads limit the loop, so two rows share each one, and the last sample stores nothing."""
    offsets, columns, ratios, chances, sizes = left
    start, stop = np.uint64(offsets[i]), np.uint64(offsets[i + 1])
    row = next_row = 0.0
    for entry in range(start, stop):
        m, below = np.uint64(place_of[columns[entry]]), entry + stop - start
        a, b, c, d = ratios[entry, 0], ratios[entry, 1], ratios[entry, 2], ratios[entry, 3]
        e, f, g, h = ratios[below, 0], ratios[below, 1], ratios[below, 2], ratios[below, 3]
        if entry == start:
            for j in range(WIDTH):
                w, x, y, z = strip[m, 0, j], strip[m, 1, j], strip[m, 2, j], strip[m, 3, j]
                excess[j] = a * w + b * x + c * y + d * z
                next_excess[j] = e * w + f * x + g * y + h * z
        elif entry + np.uint64(1) < stop:
            for j in range(WIDTH):
                w, x, y, z = strip[m, 0, j], strip[m, 1, j], strip[m, 2, j], strip[m, 3, j]
                r, s = a * w + b * x + c * y + d * z, e * w + f * x + g * y + h * z
                excess[j] += r + excess[j] * r
                next_excess[j] += s + next_excess[j] * s
        else:
            for j in range(WIDTH):
                w, x, y, z = strip[m, 0, j], strip[m, 1, j], strip[m, 2, j], strip[m, 3, j]
                r, s = a * w + b * x + c * y + d * z, e * w + f * x + g * y + h * z
                row += weights[j] * (excess[j] + r + excess[j] * r)
                next_row += weights[j] * (next_excess[j] + s + next_excess[j] * s)
    return sizes[i] * chances[i] * row + sizes[i + 1] * chances[i + 1] * next_row
