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

PADDING = 64
"""Bytes that must follow the text in its array, because it is read a vector at a time."""

_LANES = 64
_LF, _CR, _SPACE, _QUOTE, _HASH = 10, 13, 32, 34, 35


def _load(context: Any, builder: Any, signature: Any, arguments: Any, kind: Any) -> Any:
    text = context.make_array(signature.args[0])(context, builder, arguments[0])
    address = builder.gep(text.data, [arguments[1]])
    return builder.load(builder.bitcast(address, kind.as_pointer()), align=1)


@intrinsic
def _scan(typing: Any, text: Any, position: Any, delimiter: Any) -> Any:
    """One bit for each of the next 64 bytes: delimiters, line ends, and what may need trimming."""
    masks = types.UniTuple(types.uint64, 3)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.IntType(8), _LANES)
        lanes = _load(context, builder, signature, arguments, vector)
        first = builder.insert_element(vector(None), arguments[2], ir.IntType(32)(0))
        spread = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), _LANES)(None))

        def where(relation: str, other: Any) -> Any:
            return builder.bitcast(builder.icmp_signed(relation, lanes, other), ir.IntType(_LANES))

        ends = builder.or_(*(where("==", vector([byte] * _LANES)) for byte in (_LF, _CR)))
        # Signed, so that bytes outside ASCII count as small too.
        small = where("<=", vector([_QUOTE] * _LANES))
        return context.make_tuple(builder, masks, [where("==", spread), ends, small])

    return masks(text, types.int64, types.uint8), build


@intrinsic
def _lowest_bit(typing: Any, mask: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.uint64), build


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
            while text[at] == _SPACE and delimiter != _SPACE:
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
        elif text[start] == 0xA0:
            start += 1  # the same in a Windows code page
        elif end - start > 1 and text[end - 2] < 0x80 and text[end - 1] == 0xA0:
            end -= 1
        else:
            break
    return start, end, stop


@kernel
def _split_slowly(
    text: np.ndarray, position: int, delimiter: int, spans: np.ndarray
) -> tuple[int, int, int]:
    """Write one line's spans; return its fields, its fields up to the last filled, and its end."""
    column = filled = 0
    while True:
        start = position
        step = _LANES
        while step == _LANES:
            delimiters, ends, _ = _scan(text, position, delimiter)
            step = _lowest_bit(delimiters | ends)
            position += step
        end = position
        quotes = int(end - start > 1 and text[start] == _QUOTE and text[end - 1] == _QUOTE)
        first, last = start + quotes, end - quotes
        if first == last or min(np.int8(text[first]), np.int8(text[last - 1])) > _QUOTE:
            start, end = first, last  # bare or simply quoted, as every field from R is
        else:
            start, end, position = _unwrap(text, start, end, delimiter)
        if column < len(spans):
            spans[column, 0], spans[column, 1] = start, end
        column += 1
        if end > start:
            filled = column
        if text[position] != delimiter:
            return column, filled, position
        position += 1


@kernel
def split_fields(
    text: np.ndarray,
    position: int,
    size: int,
    delimiter: int,
    width: int,
    wanted: np.ndarray,
    spans: np.ndarray,
    breaks: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
    lines: np.ndarray,
    short_rows: np.ndarray,
) -> tuple[int, int, int, int, int]:
    """Record the span of column wanted[k] of each row in starts[k] and ends[k].

    text[:size] ends with a line end. Blank lines and comments are passed over. `spans` (width × 2)
    and `breaks` (width + PADDING + 2) are scratch. The fields that a row lacks are empty, and
    `short_rows` lists such rows as (row, fields, start of its line, end). Stops when `lines` is
    full, or at a row that is too wide, or short with an unmatched quote. Returns the rows found,
    how many are short, the lines passed, the position reached, and the number of fields in the
    row that it stopped at, or 0.
    """
    one = np.uint64(1)
    rows = short = line = 0
    while position < size and rows < lines.size:
        line_start = position
        line += 1
        # Most lines have nothing to trim, and their delimiters alone say where the fields are.
        breaks[0] = position - 1
        fields = 1
        untidy = line_end = np.uint64(0)
        while not line_end and not untidy and fields <= width:
            delimiters, line_end, small = _scan(text, position, delimiter)
            inside = (line_end - one) & ~line_end
            untidy = small & inside & ~delimiters
            delimiters &= inside
            while delimiters:
                breaks[np.uint64(fields)] = position + _lowest_bit(delimiters)
                delimiters &= delimiters - one
                fields += 1
            position += _lowest_bit(line_end)
        plain = not untidy and fields == width and position - line_start >= width
        if plain and text[np.uint64(line_start)] != _HASH:
            breaks[np.uint64(fields)] = position
            for slot in range(wanted.size):
                starts[slot, np.uint64(rows)] = breaks[wanted[slot]] + 1
                ends[slot, np.uint64(rows)] = breaks[wanted[slot] + one]
            lines[np.uint64(rows)] = line
            rows += 1
        else:
            fields, filled, position = _split_slowly(text, line_start, delimiter, spans)
            fits = fields >= width and filled <= width
            if filled and not (text[line_start] == _HASH and (filled == 1 or not fits)):
                if not fits:
                    quotes = 0
                    for at in range(line_start, position):
                        quotes += text[at] == _QUOTE
                    if filled > width or quotes % 2:
                        return rows, short, line, line_start, fields
                    for column in range(fields, width):
                        spans[column, 0] = spans[column, 1] = position
                    short_rows[short, 0], short_rows[short, 1] = rows, fields
                    short_rows[short, 2], short_rows[short, 3] = line_start, position
                    short += 1
                for slot in range(wanted.size):
                    starts[slot, rows] = spans[wanted[slot], 0]
                    ends[slot, rows] = spans[wanted[slot], 1]
                lines[rows] = line
                rows += 1
        position += 1
        if text[position - 1] == _CR and position < size and text[position] == _LF:
            position += 1
    return rows, short, line, position, 0


@kernel
def number_values(
    text: np.ndarray, starts: np.ndarray, ends: np.ndarray, codes: np.ndarray, table: np.ndarray
) -> int:
    """Give equal spans equal codes, in order of appearance, and return how many there are.

    `table` has 2^k rows of zeros, and ends up holding (1 + first row, tail) for each value.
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
