"""Rows as the store works on them: no nulls, numbers for loci and genes, and packed nucleotides."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from clonoshare.readers.rows.genes import LOCI
from clonoshare.store import arrow_buffers, nucleotides
from clonoshare.store.arrow_buffers import Indices

#: Columns that hold the codes of names. A row without the name has 0.
NAMED = ("locus", "v_call", "j_call")
#: Every column that a batch may have. A row without nucleotides has an empty `junction`.
TYPES = {
    **dict.fromkeys(NAMED, pa.int32()),
    "junction_aa": pa.string(),
    "junction": pa.binary(),
    "duplicate_count": pa.int64(),
    "sample": pa.int32(),
    "carriers": pa.int32(),
}
#: Those of a sample.
FIELDS = (*NAMED, "junction_aa", "junction", "duplicate_count")


class NameCodes:
    """One task's numbers for the names that it meets. They are never saved."""

    def __init__(self) -> None:
        self.names = [""]
        self._codes: dict[str, int] = {}
        self.of(LOCI)

    def of(self, names: Sequence[str]) -> Indices:
        """0, and then the code of each name."""
        for name in names:
            if name not in self._codes:
                self._codes[name] = len(self.names)
                self.names.append(name)
        return np.array([0, *map(self._codes.__getitem__, names)], np.int32)

    def of_locus(self, locus: str) -> int:
        return self._codes[locus] if locus in LOCI else 0

    def ranks(self) -> NDArray[np.intp]:
        """Each code's place in alphabetical order."""
        return np.argsort(sorted(range(len(self.names)), key=self.names.__getitem__))

    def spell(self, codes: pa.Array) -> pa.Array:
        names = [name.encode() for name in self.names]
        offsets = np.cumsum([0, *map(len, names)], dtype=np.int32)
        is_name = np.arange(len(names)) > 0
        return arrow_buffers.as_text(offsets, b"".join(names), valid=is_name).take(codes)


def no_rows(fields: Iterable[str]) -> pa.RecordBatch:
    return pa.record_batch({name: pa.nulls(0, TYPES[name]) for name in fields})


def coded(rows: pa.RecordBatch, codes: NameCodes) -> pa.RecordBatch:
    """From columns as the readers give them, with dictionaries and nulls."""
    columns = dict(zip(rows.schema.names, rows.columns, strict=True))
    for name in columns.keys() & NAMED:
        column = columns[name]
        places = arrow_buffers.numbers(column.indices, np.int32) + 1
        if column.null_count:
            places *= arrow_buffers.present(column)
        columns[name] = arrow_buffers.as_arrow(codes.of(column.dictionary.to_pylist()).take(places))
    if "junction" in columns:
        columns["junction"] = nucleotides.pack(columns["junction"])
    return pa.record_batch(columns)


def spelt(rows: pa.RecordBatch, codes: NameCodes) -> pa.Table:
    """Names as text, and null for whatever a row lacks."""
    columns = dict(zip(rows.schema.names, rows.columns, strict=True))
    for name in columns.keys() & NAMED:
        columns[name] = codes.spell(columns[name])
    if "junction" in columns:
        columns["junction"] = nucleotides.unpack(columns["junction"])
    return pa.table(columns)


def has(rows: pa.RecordBatch, fields: Iterable[str]) -> NDArray[np.bool_]:
    """Which rows have all of these fields."""
    found = np.ones(len(rows), bool)
    for name in fields:
        if name in NAMED:
            found &= arrow_buffers.numbers(rows[name], np.int32) > 0
        else:
            offsets, _ = arrow_buffers.text(rows[name])
            found &= offsets[1:] > offsets[:-1]
    return found
