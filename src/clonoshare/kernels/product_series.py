"""Series sums for statistics that ask each sample for a clone's presence or its absence."""

import math

import numpy as np

from clonoshare.kernels.jit import kernel
from clonoshare.kernels.sampled import Monomials, Sampled

IN_ALL, IN_NONE, IN_ONE = 0, 1, 2

#: A class expected to count less often than this is left out of the sum over pairs.
NEGLIGIBLE = 1e-30


@kernel
def product_chances(block: Sampled, pattern: int) -> tuple[np.ndarray, np.ndarray]:
    """π and 1 − π, neither by subtraction: for each entry under IN_ONE, else for each class."""
    offsets, slots, presence, absence = block.offsets, block.slots, block.presence, block.absence
    size = len(slots) if pattern == IN_ONE else len(block.sizes)
    hit, miss = np.empty(size), np.empty(size)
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
    return hit, miss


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
    if_seen, if_missed = _ratios(block.terms, block.presence), _ratios(block.terms, block.absence)
    values = np.empty(index.extendable)
    degrees, ranks = np.zeros(index.extendable, np.int64), np.zeros(index.extendable, np.int64)
    ratio, pure_norm, mixed_norm = np.empty(reach), np.empty(reach), np.empty(reach)

    for row in range(len(sizes)):
        start, end, size = offsets[row], offsets[row + 1], sizes[row]
        for own in range(start, end if pattern == IN_ONE else start + 1):
            component = samples[own] - first if pattern == IN_ONE else 0
            chance = chances[own if pattern == IN_ONE else row]
            if not 0 <= component < n or size * chance < NEGLIGIBLE:
                continue
            values[0], known = chance, 1
            for k in range(reach):
                pure_norm[k] = mixed_norm[k] = 0.0
            for entry in range(start, end):
                sample, slot = samples[entry], slots[entry]
                wanted = pattern == IN_ALL or (pattern == IN_ONE and entry == own)
                for k in range(reach):
                    ratio[k] = if_seen[slot, k] if wanted else if_missed[slot, k]
                for k in range(reach - 1, -1, -1):
                    gained = 0.0
                    for j in range(k):
                        gained += (pure_norm[j] + mixed_norm[j]) * ratio[k - 1 - j] ** 2
                    value = chance * ratio[k]
                    mixed_norm[k] += gained
                    pure_norm[k] += value * value
                    pure[component, sample, k] += size * value
                if order == 1:
                    continue
                for parent in range(known):
                    rank = ranks[parent]
                    for degree in range(degrees[parent] + 1, order + 1):
                        rank += steps[sample, degree]
                        value = values[parent] * ratio[degree - degrees[parent] - 1]
                        if parent:
                            mixed[component, starts[degree] + rank] += size * value
                        if degree < order:
                            values[known], degrees[known], ranks[known] = value, degree, rank
                            known += 1
            for k in range(reach):
                pure_squares[component, k] += size * pure_norm[k]
                if k < order:
                    mixed_squares[component, k + 1] += size * mixed_norm[k]
                else:
                    norms[component, k - order, 0] += size * math.sqrt(mixed_norm[k])
                    norms[component, k - order, 1] += size * mixed_norm[k]
    return pure, pure_squares, mixed, mixed_squares, norms


@kernel
def _ratios(terms: np.ndarray, bases: np.ndarray) -> np.ndarray:
    ratios = np.zeros(terms.shape)
    for slot in range(len(bases)):
        if bases[slot] > 0:
            for k in range(terms.shape[1]):
                ratios[slot, k] = terms[slot, k] / bases[slot]
    return ratios


@kernel
def sample_sums(block: Sampled) -> tuple[np.ndarray, np.ndarray]:
    """Σ w u_k and Σ w u_k² within each sample."""
    samples, slots, terms = block.samples, block.slots, block.terms
    sums = np.zeros((block.n_samples, terms.shape[1]))
    squares = np.zeros(sums.shape)
    for row, size in enumerate(block.sizes):
        for entry in range(block.offsets[row], block.offsets[row + 1]):
            for k in range(terms.shape[1]):
                term = terms[slots[entry], k]
                sums[samples[entry], k] += size * term
                squares[samples[entry], k] += size * term * term
    return sums, squares
