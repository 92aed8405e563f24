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


@kernel
def cut_rows(
    starts: np.ndarray,
    lengths: np.ndarray,
    is_literal: np.ndarray,
    letters: np.ndarray,
    packed: np.ndarray,
    offsets: np.ndarray,
    rows: np.ndarray,
) -> None:
    """Copy each row's bases out of `packed` to whole bytes of `rows`, and end them with a set bit.

    A literal row gets its `letters` instead, and ends with a zero.
    """
    one = np.uint64(1)
    for row in range(len(starts)):
        start, to, end = (
            np.uint64(starts[row]),
            np.uint64(offsets[row]),
            np.uint64(offsets[row + 1]),
        )
        if to == end:
            continue
        if is_literal[row]:
            for i in range(end - to):
                rows[to + i] = letters[start + i]
            rows[end - one] = 0
            continue
        at, shift = start >> np.uint64(2), 2 * (starts[row] & 3)
        while to < end:
            rows[to] = (packed[at] | packed[at + one] << 8) >> shift
            at, to = at + one, to + one
        stop = 1 << 2 * (lengths[row] & 3)
        rows[end - one] = rows[end - one] & (stop - 1) | stop
