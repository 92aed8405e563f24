"""Arrow columns as the kernels want them, and rows grouped by them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import DTypeLike, NDArray

from clonoshare.kernels.text import group_by, group_sums

Indices = NDArray[np.int32]

# Shared clones are listed in order of this many bits of their hash.
ORDER_BITS = 31

# Once glibc has seen a block this large freed, it keeps smaller ones for reuse. Otherwise the
# kernels' scratch arrays come fresh from the system each time, and page faults double their cost.
np.empty(24 << 20, np.uint8)


class Groups(NamedTuple):
    """Each row's group (-1 for none), and each group's first row."""

    of_row: Indices
    first: Indices


def joined(batches: Sequence[pa.RecordBatch]) -> pa.RecordBatch:
    """One contiguous batch, with one dictionary to a column."""
    return batches[0] if len(batches) == 1 else pa.concat_batches(batches)


def _view(buffer: pa.Buffer | None, dtype: DTypeLike, start: int = 0, count: int = -1) -> NDArray:
    # Always read-only, so that each kernel is compiled once.
    view = np.frombuffer(buffer or b"", dtype, count, start * np.dtype(dtype).itemsize)
    view.flags.writeable = False
    return view


def numbers(array: pa.Array, dtype: DTypeLike) -> NDArray:
    return _view(array.buffers()[1], dtype, array.offset, len(array))


def text(array: pa.Array) -> tuple[Indices, NDArray[np.uint8]]:
    _, offsets, data = array.buffers()
    return _view(offsets, np.int32, array.offset, len(array) + 1), _view(data, np.uint8)


def present(array: pa.Array) -> NDArray[np.bool_]:
    if not array.null_count:
        return np.ones(len(array), bool)
    start, skip = divmod(array.offset, 8)
    packed = _view(array.buffers()[0], np.uint8, start)
    return np.unpackbits(packed, count=skip + len(array), bitorder="little")[skip:].view(bool)


def codes(array: pa.DictionaryArray) -> Indices:
    """Positions in the dictionary, with -1 for null."""
    indices = numbers(array.indices, np.int32)
    return np.where(present(array), indices, -1) if array.null_count else indices.copy()


def as_arrow(values: NDArray, valid: NDArray[np.bool_] | None = None) -> pa.Array:
    """Unlike ``pa.array``, this neither copies nor imports pandas."""
    mask = None if valid is None else pa.py_buffer(np.packbits(valid, bitorder="little"))
    buffers = [mask, pa.py_buffer(np.ascontiguousarray(values))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)


def take(rows: pa.RecordBatch, order: Indices) -> pa.RecordBatch:
    positions = as_arrow(order)

    def take_column(array: pa.Array) -> pa.Array:
        if array.type != pa.string():
            return array.take(positions)
        valid = np.packbits(present(array)[order], bitorder="little") if array.null_count else None
        parts = valid, *group_by.take_text(*text(array), order)
        buffers = [None if part is None else pa.py_buffer(part) for part in parts]
        return pa.Array.from_buffers(pa.string(), len(order), buffers)

    return pa.record_batch(list(map(take_column, rows.columns)), schema=rows.schema)


def group_by_amino_acids(rows: pa.RecordBatch) -> Groups:
    together, untagged = np.zeros(len(rows), np.int32), np.zeros(len(rows), np.int64)
    return Groups(*group_by.split_groups(together, untagged, *text(rows["junction_aa"])))


def split_by(
    groups: Groups, rows: pa.RecordBatch, fields: Sequence[str], *, keep_nulls: bool
) -> Groups:
    """Split by further fields. A null is a value of its own, or else puts its row in no group."""
    if not fields:
        return groups
    tags = np.zeros(len(rows), np.int64)
    for name in fields:
        if name != "junction":
            tags *= len(rows[name].dictionary) + 1
            tags += codes(rows[name]) + 1
    if not keep_nulls:
        for name in fields:
            if rows[name].null_count:
                tags[~present(rows[name])] = -1
    if "junction" in fields:
        junctions = text(rows["junction"])
    else:
        junctions = _view(bytes(4 * len(rows) + 4), np.int32), _view(None, np.uint8)
    return Groups(*group_by.split_groups(groups.of_row, tags, *junctions))


def hash_ranges(rows: pa.RecordBatch, bits: int) -> Indices:
    return group_by.hash_ranges(*text(rows["junction_aa"]), bits)


def marked_rows(rows: pa.RecordBatch, marks: NDArray[np.uint8]) -> Indices:
    return group_by.marked_rows(*text(rows["junction_aa"]), ORDER_BITS, marks)


def hash_order(rows: pa.RecordBatch) -> Indices:
    """Positions in stable order of hash. NumPy sorts values far faster than it ranks them."""
    keys = hash_ranges(rows, ORDER_BITS).astype(np.int64) << 32 | np.arange(len(rows))
    return np.sort(keys).astype(np.int32)


def split_into_ranges(rows: pa.RecordBatch, bits: int, wanted: range) -> list[pa.RecordBatch]:
    """The rows of each wanted range of the hash, in their order. Sorted rows are not copied."""
    ranges = hash_ranges(rows, bits)
    # A slice would keep unwanted rows in memory.
    if len(rows) and int(ranges[0]) in wanted and int(ranges[-1]) in wanted and _ascending(ranges):
        bounds = np.searchsorted(ranges, np.arange(wanted.start, wanted.stop + 1, dtype=np.int32))
    else:
        ranges[ranges >= wanted.stop] = -1
        order, bounds = group_sums.sort_by_group(ranges - np.int32(wanted.start), len(wanted))
        rows = take(rows, order)
    return [rows.slice(bounds[i], bounds[i + 1] - bounds[i]) for i in range(len(wanted))]


def _ascending(values: Indices) -> bool:
    return bool(np.all(values[:-1] <= values[1:]))
