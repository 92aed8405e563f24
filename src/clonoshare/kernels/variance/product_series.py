"""Series sums for statistics that ask each sample for a clone's presence or its absence."""

import math

import numpy as np

from clonoshare.kernels.jit import inner_kernel, kernel
from clonoshare.kernels.variance.sampled import Monomials, Sampled

IN_ALL, IN_NONE, IN_ONE = 0, 1, 2

#: A class expected to count less often than this is left out of the sum over pairs.
NEGLIGIBLE = 1e-30


def product_chances(block: Sampled, pattern: int) -> tuple[np.ndarray, np.ndarray]:
    """π and 1 − π, neither by subtraction: for each entry under IN_ONE, else for each class."""
    hit, miss = np.empty((2, len(block.slots) if pattern == IN_ONE else len(block.sizes)))
    _fill_chances(block, pattern, hit, miss)
    return hit, miss


@kernel
def _fill_chances(block: Sampled, pattern: int, hit: np.ndarray, miss: np.ndarray) -> None:
    offsets, slots, presence, absence = block.offsets, block.slots, block.presence, block.absence
    base, other = (presence, absence) if pattern == IN_ALL else (absence, presence)
    for row in range(len(block.sizes)):
        start, end = offsets[row], offsets[row + 1]
        product, rest = 1.0, 0.0
        for entry in range(start, end):
            if pattern == IN_ONE:
                hit[entry], miss[entry] = product, rest
            rest += product * other[slots[entry]]
            product *= base[slots[entry]]
        if pattern == IN_ONE:
            product, rest = 1.0, 0.0
            for entry in range(end - 1, start - 1, -1):
                seen, missed = presence[slots[entry]], absence[slots[entry]]
                miss[entry] = missed + seen * (miss[entry] + hit[entry] * rest)
                hit[entry] *= seen * product
                rest += product * seen
                product *= missed
        elif pattern == IN_ALL and end - start < block.n_samples:
            hit[row], miss[row] = 0.0, 1.0
        else:
            hit[row], miss[row] = product, rest


@kernel
def product_sums(
    block: Sampled, chances: np.ndarray, pattern: int, first: int, last: int, index: Monomials
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Sums of w·v and w·v² for components ``first`` to ``last``, by degree.

    Terms within one sample ("pure") are taken two degrees past the order. For the other
    ("mixed") terms of those two degrees, ``norms`` holds Σ w‖v‖ and Σ w‖v‖², which bound them.
    """
    offsets, samples, slots, sizes = block.offsets, block.samples, block.slots, block.sizes
    order, steps, starts = index.order, index.steps, index.starts
    reach, n = order + 2, last - first
    pure = np.zeros((n, block.n_samples, reach))
    pure_squares = np.zeros((n, reach))
    mixed = np.zeros((n, starts[order + 1]))
    mixed_squares = np.zeros((n, order + 1))
    norms = np.zeros((n, 2, 2))

    # v = π Π u/b. A base of 0 makes π = 0, so a ratio with one is never used.
    if_others = _ratios(block.terms, block.presence if pattern == IN_ALL else block.absence)
    if_own = _ratios(block.terms, block.presence) if pattern == IN_ONE else if_others
    values = np.empty(index.extendable)
    degrees, ranks = np.zeros(index.extendable, np.int64), np.zeros(index.extendable, np.int64)
    ratios = np.empty((block.n_samples, reach))
    # Coefficients of Π (1 + Σ z^k ratio_k²), pure and mixed, over the entries before each entry
    # (rows from 0), and over those from it on (rows from `after`). The last two rows are scratch.
    after = block.n_samples + 1
    squares = np.zeros((2 * after + 2, 2, reach))

    for row in range(len(sizes)):
        start, size = offsets[row], sizes[row]
        length = offsets[row + 1] - start
        if pattern != IN_ONE and size * chances[row] < NEGLIGIBLE:
            continue
        for i in range(length):
            for k in range(reach):
                ratios[i, k] = if_others[slots[start + i], k]
            _extend(squares, i, i + 1, ratios, i)
        if pattern == IN_ONE:
            for k in range(reach):
                squares[after + length, 0, k] = squares[after + length, 1, k] = 0.0
            for i in range(length - 1, 0, -1):
                _extend(squares, after + i + 1, after + i, ratios, i)

        for own in range(length if pattern == IN_ONE else 1):
            component, chance, whole = 0, chances[row], length
            if pattern == IN_ONE:
                component, chance = samples[start + own] - first, chances[start + own]
                if not 0 <= component < n or size * chance < NEGLIGIBLE:
                    continue
                for k in range(reach):
                    ratios[own, k] = if_own[slots[start + own], k]
                whole = 2 * after + 1
                _extend(squares, own, whole - 1, ratios, own)
                _multiply(squares, whole - 1, after + own + 1, whole)

            weight, at = size * chance, np.uint64(component)
            for i in range(np.uint64(length)):
                sample = np.uint64(samples[np.uint64(start) + i])
                pure[at, sample, 0] += weight * ratios[i, 0]
                pure[at, sample, 1] += weight * ratios[i, 1]
                pure[at, sample, 2] += weight * ratios[i, 2]
            for k in range(reach):
                pure_squares[at, k] += weight * (chance * squares[whole, 0, k])
                norm = chance * (chance * squares[whole, 1, k])
                if k < order:
                    mixed_squares[at, k + 1] += size * norm
                else:
                    norms[at, k - order, 0] += size * math.sqrt(norm)
                    norms[at, k - order, 1] += size * norm

            values[0], known = weight, 1
            for j in range(length if order > 1 else 0):
                column = samples[start + j]
                for k in range(3, reach):
                    pure[at, column, k] += weight * ratios[j, k]
                for parent in range(known):
                    rank = ranks[parent]
                    for degree in range(degrees[parent] + 1, order + 1):
                        rank += steps[column, degree]
                        value = values[parent] * ratios[j, degree - degrees[parent] - 1]
                        if parent:
                            mixed[at, starts[degree] + rank] += value
                        if degree < order:
                            values[known], degrees[known], ranks[known] = value, degree, rank
                            known += 1
            if pattern == IN_ONE:
                for k in range(reach):
                    ratios[own, k] = if_others[slots[start + own], k]
    return pure, pure_squares, mixed, mixed_squares, norms


@inner_kernel
def _extend(squares: np.ndarray, source: int, target: int, ratios: np.ndarray, entry: int) -> None:
    """Row ``target`` is row ``source`` times one more sample's factor."""
    for k in range(ratios.shape[1]):
        gained = squares[source, 1, k]
        for j in range(k):
            earlier = squares[source, 0, j] + squares[source, 1, j]
            gained += earlier * ratios[entry, k - 1 - j] ** 2
        squares[target, 0, k] = squares[source, 0, k] + ratios[entry, k] ** 2
        squares[target, 1, k] = gained


@inner_kernel
def _multiply(squares: np.ndarray, left: int, right: int, target: int) -> None:
    """Row ``target`` is the product of two rows that have no sample in common."""
    for k in range(squares.shape[2]):
        gained = squares[left, 1, k] + squares[right, 1, k]
        for j in range(k):
            other = squares[right, 0, k - 1 - j] + squares[right, 1, k - 1 - j]
            gained += (squares[left, 0, j] + squares[left, 1, j]) * other
        squares[target, 0, k] = squares[left, 0, k] + squares[right, 0, k]
        squares[target, 1, k] = gained


@kernel
def _ratios(terms: np.ndarray, bases: np.ndarray) -> np.ndarray:
    ratios = np.zeros(terms.shape)
    for slot in range(len(bases)):
        if bases[slot] > 0:
            for k in range(terms.shape[1]):
                ratios[slot, k] = terms[slot, k] / bases[slot]
    return ratios


def sample_sums(block: Sampled) -> tuple[np.ndarray, np.ndarray]:
    """Σ w u_k and Σ w u_k² within each sample."""
    sums, squares = np.zeros((2, block.n_samples, block.terms.shape[1]))
    _add_by_sample(block, sums, squares)
    return sums, squares


@kernel
def _add_by_sample(block: Sampled, sums: np.ndarray, squares: np.ndarray) -> None:
    samples, slots, sizes, terms = block.samples, block.slots, block.sizes, block.terms
    for row in range(len(sizes)):
        for entry in range(block.offsets[row], block.offsets[row + 1]):
            for k in range(terms.shape[1]):
                term = terms[slots[entry], k]
                sums[samples[entry], k] += sizes[row] * term
                squares[samples[entry], k] += sizes[row] * term * term
