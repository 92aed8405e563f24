"""Nucleotide junctions packed four bases to a byte. Equal junctions, and no others, pack alike.

They stay packed from parsing to blocks, and are spelt out only to name clones. The first base is
in the lowest bits, and a set bit follows the last. A junction with any other letter, such as the
"+" of a pair, is kept as text and ends with a zero byte. A row without a junction has no bytes.
"""

from __future__ import annotations

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from clonoshare.kernels.text import group_by
from clonoshare.kernels.text.base_packing import BASES, SPARE_BYTES, cut_rows, pack_bases
from clonoshare.kernels.text.joining import overlapping_words
from clonoshare.store import arrow_buffers

_TWO_BIT_CODES = np.arange(256)[:, None] >> np.array([0, 2, 4, 6]) & 3
_FOUR_LETTERS = np.frombuffer(BASES, np.uint8)[_TWO_BIT_CODES].view(np.uint32).ravel()
_BASES_IN_LAST_BYTE = np.array([byte.bit_length() // 2 for byte in range(256)], np.int32)


def pack(junctions: pa.Array) -> pa.Array:
    bounds, text = arrow_buffers.text(junctions)
    starts, lengths = bounds[:-1] - bounds[0], np.diff(bounds)
    if junctions.null_count:
        lengths *= arrow_buffers.present(junctions)  # Arrow allows text under a null

    size = bounds[-1] - bounds[0]
    letters = np.empty(4 * (size // 4 + SPARE_BYTES), np.uint8)
    letters[:size], letters[size:] = text[bounds[0] : bounds[-1]], BASES[0]
    packed = np.empty(len(letters) // 4, np.uint8)
    is_literal = np.zeros(len(lengths), bool)
    sizes = (lengths >> 2) + (lengths > 0)
    if not pack_bases(letters.view(np.uint32), packed):
        strays = np.flatnonzero(_FOUR_LETTERS.take(packed).view(np.uint8) != letters)
        is_literal[np.searchsorted(starts, strays, side="right") - 1] = True
        sizes = np.where(is_literal, lengths + (lengths > 0), sizes)

    offsets = np.zeros(len(sizes) + 1, np.int32)
    np.cumsum(sizes, out=offsets[1:])
    rows = np.empty(offsets[-1] + SPARE_BYTES, np.uint8)
    cut_rows(
        starts,
        lengths,
        is_literal,
        letters,
        overlapping_words(packed),
        offsets,
        rows,
        overlapping_words(rows),
    )
    return arrow_buffers.as_text(offsets, rows, pa.binary())


def unpack(junctions: pa.Array) -> pa.Array:
    """As text, with null for none."""
    bounds, data = arrow_buffers.text(junctions)
    data, bounds = data[bounds[0] : bounds[-1]], bounds - bounds[0]
    sizes = np.diff(bounds)
    filled = np.flatnonzero(sizes)
    last = data[bounds[filled + 1] - 1]
    lengths = np.zeros(len(sizes), np.int32)
    lengths[filled] = (sizes[filled] - 1) * np.where(last, 4, 1) + _BASES_IN_LAST_BYTE[last]

    # Every byte gets room for four letters. Then each row is taken without the room left over.
    letters = _FOUR_LETTERS.take(data).view(np.uint8)
    literal = filled[last == 0]
    places, row_starts = _places_of(bounds[literal], lengths[literal])
    letters[3 * row_starts + places] = data[places]
    spans = np.repeat(4 * bounds, 2)[:-1]
    spans[1::2] += lengths
    roomy = arrow_buffers.text(arrow_buffers.as_text(spans, letters))
    taken = group_by.take_text(*roomy, np.arange(0, len(spans) - 1, 2, dtype=np.int32))
    return arrow_buffers.as_text(*taken, valid=sizes > 0)


def _places_of(starts: NDArray[np.int32], lengths: NDArray[np.int32]) -> tuple[NDArray, NDArray]:
    """Every position in these spans, and the start of its span."""
    of_span = np.repeat(starts, lengths)
    within = np.arange(len(of_span)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    return of_span + within, of_span
