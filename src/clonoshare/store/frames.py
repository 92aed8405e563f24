"""A batch of rows as bytes: a short JSON header, and each column as narrow plain arrays.

Frames stand alone and can be laid end to end, so any stretch of a file's frames is one read.
Nothing is encoded value by value, so they are far quicker to write and read than Parquet's pages.
Many frames are worked on at once, since short calls keep threads waiting for each other.
"""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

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


class Frame(NamedTuple):
    n_rows: int
    names: list[str]
    arrays: Arrays


def encode(rows: pa.RecordBatch, codes: NameCodes) -> bytes:
    """Equal rows give equal bytes, whatever their codes."""
    return next(encode_each(rows, [0, len(rows)], codes))


def encode_each(rows: pa.RecordBatch, bounds: list[int], codes: NameCodes) -> Iterator[bytes]:
    """A frame of the rows between each two bounds, which run from 0 to the last row."""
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
        arrays = {name: each[i] for name, each in parts.items()}
        yield _as_bytes(Frame(end - start, names[i], arrays))


def _as_bytes(frame: Frame) -> bytes:
    n_rows, names, arrays = frame
    shapes = {name: [values.itemsize, len(values)] for name, values in arrays.items()}
    header = json.dumps({"rows": n_rows, "names": names, "arrays": shapes}).encode()
    parts: list[bytes | memoryview] = [len(header).to_bytes(_WORD, "little")]
    for data in (memoryview(header), *(values.data for values in arrays.values())):
        parts += [data, bytes(-data.nbytes % _WORD)]
    return b"".join(parts)


def decode(data: bytes, codes: NameCodes) -> Iterator[pa.RecordBatch]:
    """The rows of each frame."""
    return (rows_of([frame], codes) for frame in parse(data))


def parse(data: bytes) -> Iterator[Frame]:
    """Nothing is copied. The caller has checked the data against its checksum."""
    at = 0
    while at < len(data):
        size = int.from_bytes(data[at : at + _WORD], "little")
        header = json.loads(data[at + _WORD : at + _WORD + size])
        at += _WORD + size + -size % _WORD
        arrays = {}
        for name, (width, length) in header["arrays"].items():
            arrays[name] = np.frombuffer(data, f"<u{width}", length, at)
            at += width * length + -width * length % _WORD
        yield Frame(header["rows"], header["names"], arrays)


def rows_of(
    frames: Sequence[Frame], codes: NameCodes, fields: Sequence[str] | None = None
) -> pa.RecordBatch:
    """The frames end to end, with these columns, or else with all."""
    sizes, columns = [frame.n_rows for frame in frames], {}
    for name in fields or filter(TYPES.__contains__, frames[0].arrays):
        values = _end_to_end([frame.arrays[name] for frame in frames], sizes)
        if name in _LETTERS:
            offsets = np.zeros(len(values) + 1, np.int32)
            offsets[1:] = values
            np.cumsum(offsets, out=offsets)
            letters = b"".join(frame.arrays[_LETTERS[name]].data for frame in frames)
            columns[name] = arrow_buffers.as_text(offsets, letters, TYPES[name])
        elif name in NAMED:
            tables = [codes.of(frame.names) for frame in frames]
            places = np.repeat(np.cumsum([0, *map(len, tables[:-1])]), sizes)
            places += values
            columns[name] = arrow_buffers.as_arrow(np.concatenate(tables).take(places))
        else:
            columns[name] = arrow_buffers.as_arrow(values.astype(number_type(TYPES[name])))
    return pa.record_batch(columns)


def _end_to_end(parts: list[NDArray], sizes: list[int]) -> NDArray:
    """An array of one number stands for all its frame's rows."""
    dtype = np.dtype(f"<u{max(part.itemsize for part in parts)}")
    pieces = (
        part.astype(dtype, copy=False).tobytes() * (size if len(part) == 1 else 1)
        for part, size in zip(parts, sizes, strict=True)
    )
    # Unlike NumPy, this does not give up the interpreter's lock for each piece.
    return np.frombuffer(b"".join(pieces), dtype)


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
