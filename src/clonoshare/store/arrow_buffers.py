"""Arrow columns as the kernels want them, and rows grouped by them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import DTypeLike, NDArray

from clonoshare.kernels.text import group_by, group_sums

Indices = NDArray[np.int32]
Slices = list[tuple[int, pa.RecordBatch]]

# Below this many rows to a slice, Arrow's cost per call outweighs its cost per row.
SLICE_ROWS = 1000
# The most bits of the hash that `hash_ranges` can give from the top.
HASH_BITS = 31
# Asked for this many, it keeps the lower 32, which differ even within one block.
LOW_BITS = 56
# Shared clones are listed in order of this many bits of their hash.
ORDER_BITS = HASH_BITS

_INTEGERS = {4: pa.int32(), 8: pa.int64()}
_STRING = pa.string()

# Once glibc has seen a block this large freed, it keeps smaller ones for reuse. Otherwise the
# kernels' scratch arrays come fresh from the system each time, and page faults double their cost.
np.empty(24 << 20, np.uint8)


class Groups(NamedTuple):
    """Each row's group (-1 for none), and each group's first row."""

    of_row: Indices
    first: Indices


def joined(batches: Sequence[pa.RecordBatch]) -> pa.RecordBatch:
    """One contiguous batch."""
    return batches[0] if len(batches) == 1 else pa.concat_batches(batches)


def _view(buffer: Any, dtype: DTypeLike, start: int = 0, count: int = -1) -> NDArray:
    # Always read-only, so that each kernel is compiled once.
    view = np.frombuffer(
        b"" if buffer is None else buffer, dtype, count, start * np.dtype(dtype).itemsize
    )
    view.flags.writeable = False
    return view


def numbers(array: pa.Array, dtype: DTypeLike) -> NDArray:
    return _view(array.buffers()[1], dtype, array.offset, len(array))


def number_type(kind: pa.DataType) -> DTypeLike:
    return np.int64 if kind.bit_width == 64 else np.int32


def text(array: pa.Array) -> tuple[Indices, NDArray[np.uint8]]:
    _, offsets, data = array.buffers()
    return _view(offsets, np.int32, array.offset, len(array) + 1), _view(data, np.uint8)


def present(array: pa.Array) -> NDArray[np.bool_]:
    if not array.null_count:
        return np.ones(len(array), bool)
    start, skip = divmod(array.offset, 8)
    packed = _view(array.buffers()[0], np.uint8, start)
    return np.unpackbits(packed, count=skip + len(array), bitorder="little")[skip:].view(bool)


def as_arrow(values: NDArray) -> pa.Array:
    """Of integers. Unlike ``pa.array``, this neither copies nor imports pandas."""
    buffers = [None, pa.py_buffer(np.ascontiguousarray(values))]
    return pa.Array.from_buffers(_INTEGERS[values.itemsize], len(values), buffers)


def as_text(
    offsets: Indices,
    letters: NDArray[np.uint8] | bytes,
    kind: pa.DataType = _STRING,
    valid: NDArray[np.bool_] | None = None,
) -> pa.Array:
    mask = None if valid is None else pa.py_buffer(np.packbits(valid, bitorder="little"))
    buffers = [mask, pa.py_buffer(offsets), pa.py_buffer(letters)]
    return pa.Array.from_buffers(kind, len(offsets) - 1, buffers)


def take(rows: pa.RecordBatch, order: Indices) -> pa.RecordBatch:
    """Rows without nulls, each at most once."""
    positions = order.astype(np.intp)

    def taken(column: pa.Array) -> pa.Array:
        if pa.types.is_integer(column.type):
            return as_arrow(numbers(column, number_type(column.type)).take(positions))
        return as_text(*group_by.take_text(*text(column), order), column.type)

    return pa.record_batch(list(map(taken, rows.columns)), schema=rows.schema)


def group_by_amino_acids(rows: pa.RecordBatch) -> Groups:
    together, untagged = np.zeros(len(rows), np.int32), np.zeros(len(rows), np.int64)
    return Groups(*group_by.split_groups(together, untagged, *text(rows["junction_aa"])))


def split_by(
    groups: Groups,
    rows: pa.RecordBatch,
    fields: Sequence[str],
    usable: NDArray[np.bool_] | None = None,
) -> Groups:
    """Split by further fields. Rows that are not `usable` are put in no group."""
    if not fields:
        return groups
    tags = np.zeros(len(rows), np.int64)
    for name in fields:
        if name != "junction":
            codes = numbers(rows[name], np.int32)
            tags *= int(codes.max(initial=0)) + 1
            tags += codes
    if usable is not None:
        tags[~usable] = -1
    if "junction" in fields:
        junctions = text(rows["junction"])
    else:
        junctions = _view(bytes(4 * len(rows) + 4), np.int32), _view(None, np.uint8)
    return Groups(*group_by.split_groups(groups.of_row, tags, *junctions))


def hash_ranges(rows: pa.RecordBatch, bits: int) -> Indices:
    return group_by.hash_ranges(*text(rows["junction_aa"]), bits)


def _slots(rows: pa.RecordBatch, touched: NDArray[np.uint8]) -> Indices:
    """Each row's bit in `touched`. Rows whose order may tie have the same one."""
    return hash_ranges(rows, min(ORDER_BITS, len(touched).bit_length() + 2))


def touch(rows: pa.RecordBatch, touched: NDArray[np.uint8]) -> None:
    """`touched` has a bit for each of 2**k ranges of the hash. Set those of these rows."""
    slots = _slots(rows, touched)
    np.bitwise_or.at(touched, slots >> 3, 1 << (slots.astype(np.uint8) & 7))


def touched_rows(rows: pa.RecordBatch, touched: NDArray[np.uint8]) -> Indices:
    return group_by.marked_rows(_slots(rows, touched), _view(touched.data, np.uint8))


def hash_order(rows: pa.RecordBatch, among: NDArray[np.bool_]) -> Indices:
    """Positions in stable order of hash. NumPy sorts values far faster than it ranks them."""
    places = np.flatnonzero(among)
    keys = hash_ranges(rows, ORDER_BITS).take(places).astype(np.int64) << 32 | places
    return np.sort(keys).astype(np.int32)


def split_into_ranges(rows: pa.RecordBatch, bits: int, wanted: range) -> Slices:
    """The rows of each wanted range of the hash, in their order. Long stretches are not copied."""
    ranges = hash_ranges(rows, bits)
    starts = np.flatnonzero(ranges[1:] != ranges[:-1]) + 1
    if len(starts) < len(rows) // (SLICE_ROWS // 2):
        starts = np.append(0, starts)
        names = ranges[starts].tolist()
        # A slice would keep unwanted rows in memory.
        if all(name in wanted for name in names):
            return slices(rows, np.append(starts, len(rows)), names)
    ranges[ranges >= wanted.stop] = -1
    order, bounds = group_sums.sort_by_group(ranges - np.int32(wanted.start), len(wanted))
    return slices(take(rows, order), bounds, wanted)


def slices(rows: pa.RecordBatch, bounds: NDArray[np.int64], names: Sequence[int]) -> Slices:
    """The rows between each two bounds, where there are any."""
    filled = np.flatnonzero(bounds[1:] > bounds[:-1]).tolist()
    return [(names[i], rows.slice(bounds[i], bounds[i + 1] - bounds[i])) for i in filled]
