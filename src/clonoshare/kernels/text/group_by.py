"""Group rows by text, on Arrow's string buffers. Hashes find candidates; bytes decide.

Helpers take addresses, because passing an array costs two reference counts, which is more than
hashing a junction. Text is read in words that overlap at its end, so never beyond it, and several
words to a turn, so that the processor seldom guesses a loop's length wrongly.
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


@kernel
def hash_ranges(offsets: np.ndarray, data: np.ndarray, bits: int) -> np.ndarray:
    """The top bits of each text's hash. Part of the store format: never change the hash."""
    base = np.intp(data.ctypes.data)
    ranges = np.zeros(len(offsets) - 1, np.int32)
    if bits > 0:
        for row in range(len(ranges)):
            hashed = _hash(base + offsets[row], offsets[row + 1] - offsets[row])
            ranges[row] = hashed >> np.uint64(64 - bits)
    return ranges


@kernel
def repeated_rows(hashes: np.ndarray) -> np.ndarray:
    """The rows whose hash occurs more than once, and about one in twenty of the others."""
    mask = 63
    while mask < 16 * len(hashes):
        mask = 2 * mask + 1
    # Two bits for each value of the hash's low bits: seen, and seen again.
    seen = np.zeros(mask // 4 + 1, np.uint8)
    for hashed in hashes:
        at, shift = (hashed & mask) >> 2, 2 * (hashed & 3)
        seen[at] |= (1 + 2 * ((seen[at] >> shift) & 1)) << shift
    rows = np.empty(len(hashes), np.int32)
    end = 0
    for row, hashed in enumerate(hashes):
        at, shift = (hashed & mask) >> 2, 2 * (hashed & 3)
        rows[end] = row
        end += (seen[at] >> (shift + 1)) & 1
    return rows[:end]


@kernel
def split_groups(
    groups: np.ndarray, tags: np.ndarray, offsets: np.ndarray, data: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Split groups by tag and text. Gives each row's new group, and each group's first row.

    A row whose group or tag is negative gets group -1. A row alone in its group, as most are
    after the first split, costs no hashing.
    """
    base, n_rows = np.intp(data.ctypes.data), len(groups)
    members = np.zeros(n_rows + 1, np.int32)
    for group in groups:
        members[group + 1] += 1
    leaders = np.empty(n_rows, np.int32)
    pending = np.empty(n_rows, np.int32)
    n_pending = 0
    for row in range(n_rows):
        usable = (groups[row] >= 0) & (tags[row] >= 0)
        leaders[row] = row if usable else -1
        pending[n_pending] = row
        n_pending += usable & (members[groups[row] + 1] > 1)
    hashes = members
    for row in pending[:n_pending]:
        state = _hash(base + offsets[row], offsets[row + 1] - offsets[row])
        hashes[row] = _mix(_mix(state, np.uint64(tags[row])), np.uint64(groups[row])) >> _HALF

    # The first row to claim a slot leads it; rows that differ from their leader try again. With
    # no probing there is no branch to guess, and the processor overlaps the cache misses.
    table = np.empty(4 * n_pending, np.int32)
    followers = np.empty(n_pending, np.int32)
    while n_pending:
        mask = 1
        while mask < 2 * n_pending - 1:
            mask = 2 * mask + 1
        for i in range(n_pending - 1, -1, -1):
            table[hashes[pending[i]] & mask] = pending[i]
        n_left = n_followers = 0
        for i in range(n_pending):
            row = pending[i]
            leader = leaders[row] = table[hashes[row] & mask]
            alike = hashes[leader] == hashes[row]
            pending[n_left] = followers[n_followers] = row
            n_left += not alike
            n_followers += alike & (leader != row)
        for row in followers[:n_followers]:
            leader, length = leaders[row], offsets[row + 1] - offsets[row]
            if not (
                groups[leader] == groups[row]
                and tags[leader] == tags[row]
                and offsets[leader + 1] - offsets[leader] == length
                and _same(base + offsets[row], base + offsets[leader], length)
            ):
                pending[n_left] = row
                n_left += 1
        n_pending = n_left

    first, numbers = pending, members
    n_groups = numbers[0] = 0
    for row in range(n_rows):
        first[n_groups] = row
        numbers[row + 1] = n_groups + 1
        n_groups += leaders[row] == row
        leaders[row] = numbers[leaders[row] + 1] - 1
    return leaders, first[:n_groups]


@kernel
def take_text(
    offsets: np.ndarray, data: np.ndarray, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The offsets and bytes of these rows, which must differ.

    Reads in order and scatters, which the caches take far better than Arrow's gathering.
    """
    places = np.full(len(offsets) - 1, -1, np.int32)
    new_offsets = np.zeros(len(rows) + 1, np.int32)
    total = 0
    for i, row in enumerate(rows):
        places[row] = total
        total += offsets[row + 1] - offsets[row]
        new_offsets[i + 1] = total
    taken = np.empty(total, np.uint8)
    base, target = np.intp(data.ctypes.data), np.intp(taken.ctypes.data)
    for row, place in enumerate(places):
        if place >= 0:
            _copy(base + offsets[row], target + place, offsets[row + 1] - offsets[row])
    return new_offsets, taken
