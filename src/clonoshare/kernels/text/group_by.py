"""Group rows by text, on Arrow's string buffers. Hashes find candidates; bytes decide.

Helpers take addresses, because passing an array costs two reference counts, which is more than
hashing a junction. Text is read in words that overlap at its end, so never beyond it, and several
words to a turn, so that the processor seldom guesses a loop's length wrongly. Arrays are made
outside the kernels, for that is slow to compile.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic, register_jitable

from clonoshare.kernels.jit import kernel

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_HALF = np.uint64(32)

_inlined = register_jitable(forceinline=True)


@intrinsic
def _load(_: Any, address: Any, kind: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        pointer = context.get_value_type(kind.instance_type).as_pointer()
        return builder.load(builder.inttoptr(arguments[0], pointer), align=1)

    return kind.instance_type(types.intp, kind), emit


@intrinsic
def _store(_: Any, address: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        address, value = arguments
        builder.store(value, builder.inttoptr(address, value.type.as_pointer()), align=1)

    return types.void(types.intp, value), emit


@_inlined
def _short_word(start: int, length: int) -> np.uint64:
    word = np.uint64(0)
    while length > 0:
        length -= 1
        word = word << np.uint64(8) | _load(start + length, np.uint8)
    return word


@_inlined
def _mix(state: np.uint64, word: np.uint64) -> np.uint64:
    state = (state ^ word) * _GOLDEN
    return state ^ (state >> _HALF)


@_inlined
def _hash(start: int, length: int) -> np.uint64:
    state = np.uint64(length)
    if length < 8:
        return _mix(state, _short_word(start, length)) * _GOLDEN
    at = 0
    while at < length:
        for _ in range(3):
            state = _mix(state, _load(start + min(at, length - 8), np.uint64))
            at += 8
    return state * _GOLDEN


@_inlined
def _same(one: int, other: int, length: int) -> bool:
    if length < 8:
        return _short_word(one, length) == _short_word(other, length)
    at, differ = 0, np.uint64(0)
    while at < length and not differ:
        for _ in range(3):
            at = min(at, length - 8)
            differ |= _load(one + at, np.uint64) ^ _load(other + at, np.uint64)
            at += 8
    return not differ


@_inlined
def _copy(start: int, to: int, length: int) -> None:
    at = 0
    while at < length < 8:
        _store(to + at, _load(start + at, np.uint8))
        at += 1
    while at < length:
        for _ in range(4):
            at = min(at, length - 8)
            _store(to + at, _load(start + at, np.uint64))
            at += 8


def hash_ranges(offsets: np.ndarray, data: np.ndarray, bits: int) -> np.ndarray:
    """The top bits of each text's hash. Part of the store format: never change the hash."""
    if bits == 0:
        return np.zeros(len(offsets) - 1, np.int32)
    ranges = np.empty(len(offsets) - 1, np.int32)
    _hash_ranges(offsets, data, bits, ranges)
    return ranges


@kernel
def _hash_ranges(offsets: np.ndarray, data: np.ndarray, bits: int, ranges: np.ndarray) -> None:
    base = np.intp(data.ctypes.data)
    for row in range(len(ranges)):
        hashed = _hash(base + offsets[row], np.intp(offsets[row + 1] - offsets[row]))
        ranges[row] = hashed >> np.uint64(64 - bits)


def repeated_rows(hashes: np.ndarray) -> np.ndarray:
    """The rows whose hash occurs more than once, and about one in ten of the others."""
    seen = np.zeros(2 << len(hashes).bit_length(), np.uint8)
    rows = np.empty(len(hashes), np.int32)
    return rows[: _repeated_rows(hashes, seen, rows)]


@kernel
def _repeated_rows(hashes: np.ndarray, seen: np.ndarray, rows: np.ndarray) -> int:
    # Two bits for each value of the hash's low bits: seen, and seen again.
    mask = len(seen) - 1
    for row in range(len(hashes)):
        at, shift = np.uint64((hashes[row] >> 2) & mask), 2 * (hashes[row] & 3)
        seen[at] |= (1 + 2 * ((seen[at] >> shift) & 1)) << shift
    end = 0
    for row in range(len(hashes)):
        at, shift = np.uint64((hashes[row] >> 2) & mask), 2 * (hashes[row] & 3)
        rows[end] = row
        end += (seen[at] >> (shift + 1)) & 1
    return end


def marked_rows(slots: np.ndarray, marks: np.ndarray) -> np.ndarray:
    """The rows whose slot has its bit set among the bytes `marks`."""
    rows = np.empty(len(slots), np.int32)
    return rows[: _marked_rows(slots, marks, rows)]


@kernel
def _marked_rows(slots: np.ndarray, marks: np.ndarray, rows: np.ndarray) -> int:
    end = 0
    for row in range(len(slots)):
        rows[end] = row
        end += (marks[slots[row] >> 3] >> (slots[row] & 7)) & 1
    return end


def split_groups(
    groups: np.ndarray, tags: np.ndarray, offsets: np.ndarray, data: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Split groups by tag and text. Gives each row's new group, and each group's first row.

    A row whose group or tag is negative gets group -1.
    """
    table = np.full(2 << len(groups).bit_length(), -1, np.int32)
    of_row, first, hashes = np.empty((3, len(groups)), np.int32)
    return of_row, first[: _split_groups(groups, tags, offsets, data, table, hashes, of_row, first)]


@kernel
def _split_groups(
    groups: np.ndarray,
    tags: np.ndarray,
    offsets: np.ndarray,
    data: np.ndarray,
    table: np.ndarray,
    hashes: np.ndarray,
    of_row: np.ndarray,
    first: np.ndarray,
) -> int:
    base, mask = np.intp(data.ctypes.data), len(table) - 1
    # A loop of its own, so that the next one's cache misses can overlap.
    for row in range(len(groups)):
        state = _hash(base + offsets[row], np.intp(offsets[row + 1] - offsets[row]))
        hashes[row] = _mix(_mix(state, np.uint64(tags[row])), np.uint64(groups[row])) >> _HALF
    n_groups = 0
    for row in range(len(groups)):
        of_row[row] = -1
        slot, length = hashes[row] & mask, np.intp(offsets[row + 1] - offsets[row])
        while of_row[row] < 0 and groups[row] >= 0 and tags[row] >= 0:
            leader = table[slot]
            if leader < 0:
                table[slot] = first[n_groups] = row
                of_row[row] = n_groups
                n_groups += 1
            elif (
                hashes[leader] == hashes[row]
                and groups[leader] == groups[row]
                and tags[leader] == tags[row]
                and offsets[leader + 1] - offsets[leader] == length
                and _same(base + offsets[row], base + offsets[leader], length)
            ):
                of_row[row] = of_row[leader]
            slot = (slot + 1) & mask
    return n_groups


def take_text(
    offsets: np.ndarray, data: np.ndarray, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The offsets and bytes of these rows, which must differ."""
    new_offsets = np.empty(len(rows) + 1, np.int32)
    _take_offsets(offsets, rows, new_offsets)
    taken = np.empty(new_offsets[-1], np.uint8)
    # Where most rows are wanted, the caches take it far better if we read in order and scatter.
    scatters = 2 * len(rows) >= len(offsets)
    places = np.full(len(offsets) - 1 if scatters else 0, -1, np.int32)
    _take_letters(offsets, data, rows, new_offsets, places, taken)
    return new_offsets, taken


@kernel
def _take_offsets(offsets: np.ndarray, rows: np.ndarray, new_offsets: np.ndarray) -> None:
    total = new_offsets[0] = 0
    for i in range(len(rows)):
        total += offsets[rows[i] + 1] - offsets[rows[i]]
        new_offsets[i + 1] = total


@kernel
def _take_letters(
    offsets: np.ndarray,
    data: np.ndarray,
    rows: np.ndarray,
    new_offsets: np.ndarray,
    places: np.ndarray,
    taken: np.ndarray,
) -> None:
    base, target = np.intp(data.ctypes.data), np.intp(taken.ctypes.data)
    for i in range(len(rows)):
        row = rows[i]
        if len(places):
            places[row] = new_offsets[i]
        else:
            _copy(base + offsets[row], target + new_offsets[i], offsets[row + 1] - offsets[row])
    for row in range(len(places)):
        if places[row] >= 0:
            _copy(base + offsets[row], target + places[row], offsets[row + 1] - offsets[row])
