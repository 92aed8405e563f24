"""Nucleotides in two bits each."""

import numpy as np

from clonoshare.kernels.jit import kernel

#: A base's code is bits 1 and 2 of its letter, which puts the four in this order.
BASES = b"ACTG"


@kernel
def pack_bases(words: np.ndarray, packed: np.ndarray) -> bool:
    """Each four letters to one byte, the first in the lowest bits. Says whether all are bases."""
    strays = np.uint32(0)
    for i in range(len(words)):
        codes = np.uint32(words[i] >> 1 & 0x03030303)
        packed[i] = np.uint32(codes * 0x01041040) >> 24
        # Spell the codes out again. Adding a code to A gives A, C, E or G, so T needs mending.
        is_t = np.uint32(codes >> 1 & ~codes & 0x01010101)
        spelt = np.uint32((0x41414141 | codes << 1) ^ is_t * 0x11)
        strays = np.uint32(strays | spelt ^ words[i])
    return strays == 0
