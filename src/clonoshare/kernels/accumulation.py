"""Expected group richness and overlap of the first 1, 2, ... samples."""

import numpy as np

from clonoshare.kernels.jit import kernel
from clonoshare.kernels.variance.sampled import Sampled


@kernel
def accumulate(block: Sampled) -> np.ndarray:
    """Row 0: clones first seen in each sample. Row 1: clones seen in it and in all before."""
    samples, slots, presence, absence = block.samples, block.slots, block.presence, block.absence
    sums = np.zeros((2, block.n_samples))
    for row, size in enumerate(block.sizes):
        unseen = everywhere = size
        for entry in range(block.offsets[row], block.offsets[row + 1]):
            sample, slot = samples[entry], slots[entry]
            sums[0, sample] += unseen * presence[slot]
            unseen *= absence[slot]
            if sample == entry - block.offsets[row]:
                everywhere *= presence[slot]
                sums[1, sample] += everywhere
    return sums
