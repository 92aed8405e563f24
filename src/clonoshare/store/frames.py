"""A batch of rows as bytes: a short JSON header, and each column as narrow plain arrays.

Frames stand alone and can be laid end to end, so any stretch of a file's frames is one read.
Nothing is encoded value by value, so they are far quicker to write and read than Parquet's pages.
"""

from __future__ import annotations

import json
from collections.abc import Iterator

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
    arrays: Arrays = {}
    for name, column in zip(rows.schema.names, rows.columns, strict=True):
        if name in _LETTERS:
            offsets, letters = arrow_buffers.text(column)
            arrays[name] = _narrowed(np.diff(offsets))
            arrays[_LETTERS[name]] = letters[offsets[0] : offsets[-1]]
        else:
            arrays[name] = _narrowed(arrow_buffers.numbers(column, number_type(column.type)))
    names = _renumber_names(arrays, codes)

    shapes = {name: [values.itemsize, len(values)] for name, values in arrays.items()}
    header = json.dumps({"rows": len(rows), "names": names, "arrays": shapes}).encode()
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


def _narrowed(values: NDArray) -> NDArray:
    """In the fewest bytes that hold them; and just one, if all are the same."""
    largest = int(values.max(initial=0))
    if len(values) and values[0] == largest == values.min():
        values = values[:1]
    return values.astype(np.min_scalar_type(largest))


def _renumber_names(arrays: Arrays, codes: NameCodes) -> list[str]:
    """Number the names that occur from 1, in alphabetical order. Gives those names."""
    columns = [name for name in NAMED if name in arrays]
    used = {code for name in columns for code in np.flatnonzero(np.bincount(arrays[name])).tolist()}
    names = sorted(codes.names[code] for code in used if code)
    numbers = np.zeros(len(codes.names), np.min_scalar_type(len(names)))
    numbers[codes.of(names)] = np.arange(len(names) + 1)
    for name in columns:
        arrays[name] = numbers.take(arrays[name])
    return names
