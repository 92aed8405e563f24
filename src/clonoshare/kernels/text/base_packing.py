"""Nucleotides in two bits each."""

import numpy as np

from clonoshare.kernels.jit import kernel

#: A base's code is bits 1 and 2 of its letter, which puts the four in this order.
BASES = b"ACTG"
SPARE_BYTES = 16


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
    packed_words: np.ndarray,
    offsets: np.ndarray,
    rows: np.ndarray,
    row_words: np.ndarray,
) -> None:
    """Copy each row's packed bases to whole bytes of `rows`, and end them with a set bit.

    A literal row gets its `letters` instead, and ends with a zero. The arrays of words overlap: one
    starts at every byte. Up to `SPARE_BYTES` beyond a row are read and written.
    """
    for row in range(len(starts)):
        start, to, end = starts[row], np.intp(offsets[row]), offsets[row + 1]
        if is_literal[row]:
            for i in range(end - to):
                rows[to + i] = letters[start + i] * (i < lengths[row])
        elif to < end:
            at, shift = start >> 2, np.uint64(2 * (start & 3))
            # After the shift, seven bytes of a word are whole. Most rows need a single turn.
            while to < end:
                row_words[to] = packed_words[at] >> shift
                row_words[to + 7] = packed_words[at + 7] >> shift
                at, to = at + 14, to + 14
            stop = 1 << 2 * (lengths[row] & 3)
            rows[end - 1] = rows[end - 1] & (stop - 1) | stop
