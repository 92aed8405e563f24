"""Loops over the samples that carry each class."""

import numpy as np

from clonoshare.kernels.jit import kernel


@kernel
def at_least(
    offsets: np.ndarray, presence: np.ndarray, absence: np.ndarray, threshold: int
) -> np.ndarray:
    """For each row, the probability that ``threshold`` or more of its entries are seen."""
    result = np.zeros(len(offsets) - 1)
    law = np.empty(threshold)
    for row in range(len(result)):
        start, stop = offsets[row], offsets[row + 1]
        law[0] = 1.0
        law[1:] = 0.0
        for entry in range(start, stop):
            # Summing what crosses the threshold subtracts nothing, so tiny tails keep their digits.
            result[row] += law[threshold - 1] * presence[entry]
            hopeless = max(threshold - (stop - entry), 0)
            for seen in range(min(entry - start + 1, threshold - 1), hopeless, -1):
                law[seen] = law[seen] * absence[entry] + law[seen - 1] * presence[entry]
            law[0] *= absence[entry]
        result[row] = min(result[row], 1.0)
    return result


@kernel
def count_reach(
    offsets: np.ndarray,
    samples: np.ndarray,
    sizes: np.ndarray,
    donors: np.ndarray,
    bins: np.ndarray,
) -> np.ndarray:
    """``reach[a, bins[k]]``: the clones of sample a that are in k samples of other donors."""
    reach = np.zeros((len(donors), bins[-1] + 1))
    of_donor = np.zeros(len(donors), np.int64)
    for row in range(len(sizes)):
        start, stop = offsets[row], offsets[row + 1]
        for entry in range(start, stop):
            of_donor[donors[samples[entry]]] += 1
        for entry in range(start, stop):
            sample = samples[entry]
            reach[sample, bins[stop - start - of_donor[donors[sample]]]] += sizes[row]
        for entry in range(start, stop):
            of_donor[donors[samples[entry]]] = 0
    return reach
