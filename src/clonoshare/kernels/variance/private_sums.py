"""The leading term's sums for private clones: Σ w u_1 D_m f, for each sample m.

D_m f is how much more likely a clone is to count if sample m shows it than if it does not.
"""

import numpy as np

from clonoshare.kernels.jit import kernel
from clonoshare.kernels.variance.sampled import Sampled

#: A class expected to be private less often than this takes no part.
NEGLIGIBLE = 1e-11


@kernel
def add_private_sums(
    sums: np.ndarray, block: Sampled, chances: np.ndarray, ratios: np.ndarray, first: int
) -> None:
    """Row a − first, column m: the sum for a's private clones, without its sign.

    ``chances`` has π for each entry. ``ratios`` has u/ρ and u/q for each slot.
    """
    offsets, samples, slots, last = block.offsets, block.samples, block.slots, first + len(sums)
    for row in range(len(block.sizes)):
        start, stop = np.uint64(offsets[row]), np.uint64(offsets[row + 1])
        for own in range(start, stop):
            weight = block.sizes[row] * chances[own]
            if weight < NEGLIGIBLE or not first <= samples[own] < last:
                continue
            at = np.uint64(samples[own] - first)
            for entry in range(start, stop):
                ratio = ratios[np.uint64(slots[entry]), np.uint64(entry != own)]
                sums[at, np.uint64(samples[entry])] += weight * ratio
