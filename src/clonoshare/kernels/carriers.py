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


@kernel
def add_partners(
    sums: np.ndarray,
    offsets: np.ndarray,
    samples: np.ndarray,
    counts: np.ndarray,
    sizes: np.ndarray,
    donors: np.ndarray,
    of_donor: np.ndarray,
) -> None:
    """``sums[a]``: the clones that sample a shares, summed over the samples of other donors.

    Its columns count them all, those with a count of 1 in a, those with 2, and those with 1 in
    both. ``of_donor`` is zeros, with two columns.
    """
    for row in range(len(sizes)):
        start, stop, singles = offsets[row], offsets[row + 1], 0
        if stop - start < 2:
            continue
        for entry in range(start, stop):
            singles += counts[entry] == 1
            of_donor[donors[samples[entry]], 0] += 1
            of_donor[donors[samples[entry]], 1] += counts[entry] == 1
        for entry in range(start, stop):
            sample, is_single = samples[entry], counts[entry] == 1
            shared = sizes[row] * (stop - start - of_donor[donors[sample], 0])
            sums[sample, 0] += shared
            sums[sample, 1] += shared * is_single
            sums[sample, 2] += shared * (counts[entry] == 2)
            sums[sample, 3] += sizes[row] * (singles - of_donor[donors[sample], 1]) * is_single
        for entry in range(start, stop):
            of_donor[donors[samples[entry]], 0] = of_donor[donors[samples[entry]], 1] = 0
