"""A batch of rows as bytes: a short JSON header, and each column as narrow plain arrays.

Frames stand alone and can be laid end to end, so any stretch of a file's frames is one read.
Nothing is encoded value by value, so they are far quicker to write and read than Parquet's pages.
"""

from __future__ import annotations

import json
from collections.abc import Iterator
from functools import cache
from itertools import pairwise

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from clonoshare.store import arrow_buffers
from clonoshare.store.arrow_buffers import number_type
from clonoshare.store.coded_rows import NAMED, TYPES, NameCodes

Arrays = dict[str, NDArray]

# The header and each array start at a multiple of this.
_WORD = 8
# The array that holds the bytes of each column of sequences. That of its own name has the lengths.
_LETTERS = {"junction_aa": "amino_acids", "junction": "bases"}


def encode(rows: pa.RecordBatch, codes: NameCodes) -> bytes:
    """Equal rows give equal bytes, whatever their codes."""
    return next(encode_each(rows, [0, len(rows)], codes))


def encode_each(rows: pa.RecordBatch, bounds: list[int], codes: NameCodes) -> Iterator[bytes]:
    """A frame of the rows between each two bounds, which run from 0 to the last row.

    Columns are worked on whole. Many short calls would keep threads waiting for each other.
    """
    named = {
        name: arrow_buffers.numbers(rows[name], np.int32)
        for name in NAMED
        if name in rows.schema.names
    }
    names, renumbered = _renumber_names(named, bounds, codes)
    parts: dict[str, list[NDArray]] = {}
    for name, column in zip(rows.schema.names, rows.columns, strict=True):
        if name in _LETTERS:
            offsets, letters = arrow_buffers.text(column)
            parts[name] = _narrowed(np.diff(offsets), bounds)
            parts[_LETTERS[name]] = [letters[a:b] for a, b in pairwise(offsets[bounds].tolist())]
        elif name in named:
            parts[name] = _narrowed(renumbered[name], bounds, list(map(len, names)))
        else:
            parts[name] = _narrowed(arrow_buffers.numbers(column, number_type(column.type)), bounds)
    for i, (start, end) in enumerate(pairwise(bounds)):
        yield _frame(end - start, names[i], {name: each[i] for name, each in parts.items()})


def _frame(n_rows: int, names: list[str], arrays: Arrays) -> bytes:
    shapes = {name: [values.itemsize, len(values)] for name, values in arrays.items()}
    header = json.dumps({"rows": n_rows, "names": names, "arrays": shapes}).encode()
    parts: list[bytes | memoryview] = [len(header).to_bytes(_WORD, "little")]
    for data in (memoryview(header), *(values.data for values in arrays.values())):
        parts += [data, bytes(-data.nbytes % _WORD)]
    return b"".join(parts)


def decode(data: bytes, codes: NameCodes) -> Iterator[pa.RecordBatch]:
    """The rows of each frame. The caller has checked the data against its checksum."""
    at = 0
    while at < len(data):
        size = int.from_bytes(data[at : at + _WORD], "little")
        header = json.loads(data[at + _WORD : at + _WORD + size])
        at += _WORD + size + -size % _WORD
        arrays = {}
        for name, (width, length) in header["arrays"].items():
            arrays[name] = np.frombuffer(data, f"<u{width}", length, at)
            at += width * length + -width * length % _WORD
        yield _rows_of(arrays, header["rows"], codes.of(header["names"]))


def _rows_of(arrays: Arrays, n_rows: int, codes: NDArray[np.int32]) -> pa.RecordBatch:
    columns = {}
    for name in filter(TYPES.__contains__, arrays):
        if name in _LETTERS:
            offsets = np.zeros(n_rows + 1, np.int32)
            offsets[1:] = arrays[name]
            np.cumsum(offsets, out=offsets)
            columns[name] = arrow_buffers.as_text(offsets, arrays[_LETTERS[name]], TYPES[name])
        else:
            values = np.empty(n_rows, number_type(TYPES[name]))
            values[:] = codes.take(arrays[name]) if name in NAMED else arrays[name]
            columns[name] = arrow_buffers.as_arrow(values)
    return pa.record_batch(columns)


def _narrowed(values: NDArray, bounds: list[int], limits: list[int] | None = None) -> list[NDArray]:
    """Each frame's, in the fewest bytes that hold them or its limit. Just one, if all match."""
    starts = np.array([start for start, end in pairwise(bounds) if start < end], np.intp)
    extremes = np.column_stack([each.reduceat(values, starts) for each in (np.minimum, np.maximum)])
    of_filled, cast = iter(extremes.tolist()), cache(values.astype)
    parts = []
    for i, (start, end) in enumerate(pairwise(bounds)):
        least, largest = next(of_filled) if start < end else (0, 0)
        dtype = np.min_scalar_type(limits[i] if limits else largest)
        same = least == largest
        parts.append(values[start:end][:1].astype(dtype) if same else cast(dtype)[start:end])
    return parts


def _renumber_names(
    columns: Arrays, bounds: list[int], codes: NameCodes
) -> tuple[list[list[str]], Arrays]:
    """Number the names in each frame from 1, in alphabetical order. Also gives those names."""
    n_frames, n_codes = len(bounds) - 1, len(codes.names)
    if not columns:
        return [[]] * n_frames, {}
    of_frame = np.repeat(np.arange(n_frames) * n_codes, np.diff(bounds))
    places = {name: of_frame + column for name, column in columns.items()}
    used = np.zeros((n_frames, n_codes), bool)
    for each in places.values():
        used.reshape(-1)[each] = True
    used[:, 0] = False
    ranks = codes.ranks()
    in_order = np.argsort(ranks)
    numbers = used * used[:, in_order].cumsum(axis=1)[:, ranks]
    numbers = numbers.astype(np.min_scalar_type(n_codes))
    names = [[codes.names[code] for code in in_order[each[in_order]].tolist()] for each in used]
    return names, {name: numbers.take(each) for name, each in places.items()}
