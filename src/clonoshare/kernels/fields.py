"""Find the fields of delimited text, and number their distinct values.

A field is a span of the text, so columns that nobody asked for are never copied. No field runs
past the end of its line, which is why a stray quote cannot swallow rows.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from clonoshare.kernels.jit import kernel

PADDING = 32
"""Bytes that must follow the text in its array, because it is read a vector at a time."""

_LANES = 32
_LF, _CR, _SPACE, _QUOTE, _HASH = 10, 13, 32, 34, 35


def _load(context: Any, builder: Any, signature: Any, arguments: Any, kind: Any) -> Any:
    text = context.make_array(signature.args[0])(context, builder, arguments[0])
    address = builder.gep(text.data, [arguments[1]])
    return builder.load(builder.bitcast(address, kind.as_pointer()), align=1)


@intrinsic
def _to_break(typing: Any, text: Any, position: Any, delimiters: Any) -> Any:
    """Bytes from here to the next delimiter or line end, or _LANES if none is that near."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.IntType(8), _LANES)
        lanes = _load(context, builder, signature, arguments, vector)
        first = ir.Constant(ir.VectorType(ir.IntType(32), _LANES), [0] * _LANES)
        delimiter = builder.insert_element(vector(None), arguments[2], ir.IntType(32)(0))
        found = builder.icmp_unsigned(
            "==", lanes, builder.shuffle_vector(delimiter, delimiter, first)
        )
        for byte in (_LF, _CR):
            found = builder.or_(found, builder.icmp_unsigned("==", lanes, vector([byte] * _LANES)))
        distance = builder.cttz(builder.bitcast(found, ir.IntType(_LANES)), ir.IntType(1)(0))
        return builder.zext(distance, ir.IntType(64))

    return types.int64(text, types.int64, types.uint8), build


@intrinsic
def _word(typing: Any, text: Any, position: Any) -> Any:
    """The eight bytes from here, the first of them lowest."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _load(context, builder, signature, arguments, ir.IntType(64))

    return types.uint64(text, types.int64), build


@kernel
def _unwrap(text: np.ndarray, start: int, end: int, delimiter: int) -> tuple[int, int, int]:
    """The span of a field inside its quotes and spaces, and the position of the break after it."""
    stop = end
    while start < end and text[start] == _SPACE:
        start += 1
    if text[start] == _QUOTE:
        at = start + 1
        while text[at] != _LF and text[at] != _CR:
            at += 1
            if text[at - 1] != _QUOTE:
                continue
            if text[at] == _QUOTE:
                at += 1
                continue
            while text[at] == _SPACE:
                at += 1
            if text[at] == delimiter or text[at] == _LF or text[at] == _CR:
                end = stop = at
                break
            if at > end:  # this quote opens a later field, so ours was a stray
                break
    while start < end:
        if text[start] <= _SPACE or text[start] == _QUOTE:
            start += 1
        elif text[end - 1] <= _SPACE or text[end - 1] == _QUOTE:
            end -= 1
        elif end - start > 1 and text[start] == 0xC2 and text[start + 1] == 0xA0:
            start += 2  # a no-break space
        elif end - start > 1 and text[end - 2] == 0xC2 and text[end - 1] == 0xA0:
            end -= 2
        else:
            break
    return start, end, stop


@kernel
def split_fields(
    text: np.ndarray,
    size: int,
    delimiter: int,
    slots: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
    lines: np.ndarray,
) -> tuple[int, int, int, int]:
    """Record the span of column c of each row in starts[slots[c]] and ends[slots[c]].

    text[:size] ends with a line end. Columns whose slot is negative are passed over, as are blank
    lines and comments. Returns the rows found and the lines passed; then, if a row does not fit
    the header, its position and its number of fields, else -1 and 0.
    """
    width = slots.size
    position = rows = line = 0
    while position < size:
        line_start = position
        column = filled = 0
        while True:
            start = position
            step = _LANES
            while step == _LANES:
                step = _to_break(text, position, delimiter)
                position += step
            end = position
            if end > start:
                # Signed, so that bytes outside ASCII count as small too.
                first, last = np.int8(text[np.uint64(start)]), np.int8(text[np.uint64(end - 1)])
                if min(first, last) <= _QUOTE:
                    start, end, position = _unwrap(text, start, end, delimiter)
                if end > start:
                    filled = column + 1
            if column < width:
                slot = slots[np.uint64(column)]
                if slot >= 0:
                    starts[np.uint64(slot), np.uint64(rows)] = start
                    ends[np.uint64(slot), np.uint64(rows)] = end
            column += 1
            position += 1
            if text[np.uint64(position - 1)] != delimiter:
                break
        if text[position - 1] == _CR and position < size and text[position] == _LF:
            position += 1
        line += 1
        fits = column >= width and filled <= width
        if filled == 0 or (text[line_start] == _HASH and (filled == 1 or not fits)):
            continue
        if not fits:
            return rows, line, line_start, column
        lines[rows] = line
        rows += 1
    return rows, line, -1, 0


@kernel
def number_values(
    text: np.ndarray, starts: np.ndarray, ends: np.ndarray, codes: np.ndarray, table: np.ndarray
) -> int:
    """Give equal spans equal codes, in order of appearance, and return how many there are.

    `table` has 2^k rows of zeros, and ends up holding (1 + first row, last word) for each value.
    Returns -1 if it grew too full.
    """
    mask = np.uint64(table.shape[0] - 1)
    odd = np.uint64(0x9E3779B97F4A7C15)
    distinct = 0
    for row in range(starts.size):
        start = np.int64(starts[row])
        length = ends[row] - start
        whole = length & ~7
        digest = np.uint64(length)
        for at in range(0, whole, 8):
            digest = (digest ^ _word(text, start + at)) * odd
            digest ^= digest >> np.uint64(29)
        tail = _word(text, start + whole) & (
            (np.uint64(1) << np.uint64(8 * (length & 7))) - np.uint64(1)
        )
        digest = (digest ^ tail) * odd
        digest = (digest ^ (digest >> np.uint64(32))) * odd
        place = (digest >> np.uint64(36)) & mask
        while True:
            if table[place, 0] == 0:
                table[place, 0] = row + 1
                table[place, 1] = tail
                codes[row] = distinct
                distinct += 1
                if 2 * distinct > table.shape[0]:
                    return -1
                break
            other = table[place, 0] - np.uint64(1)
            other_start = np.int64(starts[other])
            same = table[place, 1] == tail and ends[other] - other_start == length
            if same:
                for at in range(0, whole, 8):
                    same &= _word(text, start + at) == _word(text, other_start + at)
            if same:
                codes[row] = codes[other]
                break
            place = (place + np.uint64(1)) & mask
    return distinct
