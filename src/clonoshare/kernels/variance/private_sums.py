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
    totals: np.ndarray,
    sums: np.ndarray,
    block: Sampled,
    hit: np.ndarray,
    miss: np.ndarray,
    ratios: np.ndarray,
    first: int,
) -> None:
    """For the private clones of sample a, from ``first`` on.

    ``totals[a − first]`` takes Σ w π, Σ w π (1 − π), and the clones that can and that must count.
    ``sums[a − first, m]`` takes the sum for sample m, without its sign. ``hit`` and ``miss`` have
    π and 1 − π for each entry. ``ratios`` has u/ρ and u/q for each slot.
    """
    offsets, samples, slots, last = block.offsets, block.samples, block.slots, first + len(sums)
    for row in range(len(block.sizes)):
        start, stop, size = np.uint64(offsets[row]), np.uint64(offsets[row + 1]), block.sizes[row]
        for own in range(start, stop):
            if not first <= samples[own] < last:
                continue
            at, weight = np.uint64(samples[own] - first), size * hit[own]
            totals[at, 0] += weight
            totals[at, 1] += weight * miss[own]
            totals[at, 2] += size * (hit[own] > 0)
            totals[at, 3] += size * (miss[own] == 0)
            if weight >= NEGLIGIBLE:
                for entry in range(start, stop):
                    ratio = ratios[np.uint64(slots[entry]), np.uint64(entry != own)]
                    sums[at, np.uint64(samples[entry])] += weight * ratio
