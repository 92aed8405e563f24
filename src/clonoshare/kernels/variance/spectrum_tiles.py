"""The sharing spectrum's covariances, from the joint law of every pair of classes."""

import numpy as np

from clonoshare.kernels.jit import kernel
from clonoshare.kernels.variance.sampled import Sampled


@kernel
def sum_spectrum_covariances(
    left: Sampled, right: Sampled, at_least: bool, diagonal: bool
) -> np.ndarray:
    """For each sharing number from 1, over ordered pairs of distinct clones.

    Only the joint law's excess over the product of the two marginal laws is carried from sample
    to sample, so nothing is subtracted at the end.
    """
    offsets, samples, slots, terms = left.offsets, left.samples, left.slots, left.terms
    offsets_j, samples_j, slots_j, terms_j = right.offsets, right.samples, right.slots, right.terms
    presence, absence, presence_j, absence_j = (
        left.presence,
        left.absence,
        right.presence,
        right.absence,
    )
    n = left.n_samples
    # Sharing number t is at index t + 1, behind a border of zeros.
    excess = np.zeros((n + 3, n + 3))
    law, law_j = np.zeros(n + 3), np.zeros(n + 3)
    holds = np.zeros(n, np.bool_)
    total, subtotal = np.zeros(n), np.zeros(n)
    for i in range(len(left.sizes)):
        for entry in range(offsets[i], offsets[i + 1]):
            holds[samples[entry]] = terms[slots[entry], 0] > 0
        for j in range(i if diagonal else 0, len(right.sizes)):
            related = False
            for entry in range(offsets_j[j], offsets_j[j + 1]):
                related |= holds[samples_j[entry]]
            if not related:
                continue
            a, b, rows, columns = offsets[i], offsets_j[j], 1, 1
            law[1] = law_j[1] = 1.0
            while a < offsets[i + 1] or b < offsets_j[j + 1]:
                next_i = samples[a] if a < offsets[i + 1] else n
                next_j = samples_j[b] if b < offsets_j[j + 1] else n
                seen, missed, seen_j, missed_j, c = 0.0, 1.0, 0.0, 1.0, 0.0
                if next_i == next_j:
                    for k in range(terms.shape[1] - 1, -1, -1):
                        c = -terms[slots[a], k] * terms_j[slots_j[b], k] - c
                if next_i <= next_j:
                    seen, missed = presence[slots[a]], absence[slots[a]]
                    a, rows = a + 1, rows + 1
                if next_j <= next_i:
                    seen_j, missed_j = presence_j[slots_j[b]], absence_j[slots_j[b]]
                    b, columns = b + 1, columns + 1
                neither, both = missed * missed_j + c, seen * seen_j + c
                only_i, only_j = seen * missed_j - c, missed * seen_j - c
                for s in range(np.uint64(rows)):
                    x = np.uint64(rows) - s
                    up, slope = x - np.uint64(1), c * (law[x - np.uint64(1)] - law[x])
                    for t in range(np.uint64(columns)):
                        y = np.uint64(columns) - t
                        back = y - np.uint64(1)
                        excess[x, y] = (
                            neither * excess[x, y]
                            + only_i * excess[up, y]
                            + only_j * excess[x, back]
                            + both * excess[up, back]
                            + slope * (law_j[back] - law_j[y])
                        )
                for s in range(rows, 0, -1):
                    law[s] = missed * law[s] + seen * law[s - 1]
                for s in range(columns, 0, -1):
                    law_j[s] = missed_j * law_j[s] + seen_j * law_j[s - 1]

            weight = right.sizes[j] - 1 if diagonal and i == j else 2 * right.sizes[j]
            corner = 0.0
            for s in range(max(rows, columns), 1, -1):
                corner += excess[s, s]
                for later in range(s + 1, max(rows, columns) + 1 if at_least else 0):
                    corner += excess[s, later] + excess[later, s]
                if s <= min(rows, columns):
                    subtotal[s - 2] += weight * (corner if at_least else excess[s, s])
            for s in range(1, max(rows, columns) + 1):
                law[s] = law_j[s] = 0.0
                for later in range(1, columns + 1):
                    excess[s, later] = 0.0
        for entry in range(offsets[i], offsets[i + 1]):
            holds[samples[entry]] = False
            s = entry - offsets[i]
            total[s] += left.sizes[i] * subtotal[s]
            subtotal[s] = 0.0
    return total
