"""Columns of text, in the one form that files, Parquet and tables in memory all come to."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from clonoshare.errors import ClonoshareError
from clonoshare.kernels.text.tokenize import PADDING, number_values
from clonoshare.readers.text.decoding import decode_value
from clonoshare.readers.text.values import MISSING, is_missing, shown

_LOWER = 0x20
# Whether a word for nothing begins with these two bytes.
_MISSING_STARTS = np.zeros((256, 256), bool)
for _word in MISSING:
    if len(_word) > 1:
        _MISSING_STARTS[ord(_word[0]) | _LOWER, ord(_word[1]) | _LOWER] = True


@dataclass
class Column:
    """Row r is text[starts[r]:ends[r]]. The text is padded, as the kernels require."""

    text: np.ndarray
    starts: np.ndarray
    ends: np.ndarray

    @classmethod
    def from_arrow(cls, strings: pa.StringArray) -> "Column":
        """From strings with no nulls."""
        _, offset_buffer, data = strings.buffers()
        offsets = np.frombuffer(offset_buffer, np.int32, len(strings) + 1, 4 * strings.offset)
        first, last = offsets[0], offsets[-1]
        text = np.zeros(last - first + PADDING, np.uint8)
        if last > first:
            text[: last - first] = np.frombuffer(data, np.uint8)[first:last]
        offsets = offsets - first
        return cls(text, offsets[:-1], offsets[1:])

    @classmethod
    def from_values(cls, values: list[str]) -> "Column":
        encoded = [value.encode(errors="replace") for value in values]
        offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
        text = np.frombuffer(bytearray(b"".join(encoded) + bytes(PADDING)), np.uint8)
        return cls(text, offsets[:-1], offsets[1:])

    @classmethod
    def joined(cls, columns: list["Column"]) -> "Column":
        """One column after another. The columns of a text file share their text."""
        texts = {id(column.text): column.text for column in columns if column.lengths.any()}
        if len(texts) < 2:
            text, shifts = next(iter(texts.values()), columns[0].text), dict.fromkeys(texts, 0)
        else:
            text = np.concatenate(list(texts.values()))
            sizes = [0, *(part.size for part in texts.values())]
            shifts = dict(zip(texts, np.cumsum(sizes).tolist(), strict=False))
        starts = [
            column.starts + shifts[id(column.text)]
            if id(column.text) in shifts
            else np.zeros_like(column.starts)
            for column in columns
        ]
        first = np.concatenate(starts)
        return cls(text, first, first + np.concatenate([column.lengths for column in columns]))

    def take(self, rows: np.ndarray) -> "Column":
        return Column(self.text, self.starts[rows], self.ends[rows])

    def raw(self) -> list[bytes]:
        text = self.text.data
        spans = zip(self.starts.tolist(), self.ends.tolist(), strict=True)
        return [text[start:end].tobytes() for start, end in spans]

    def values(self) -> list[str]:
        return [decode_value(value) for value in self.raw()]

    def to_arrow(self) -> pa.BinaryArray:
        offsets = np.zeros(self.starts.size + 1, np.int32)
        np.cumsum(self.lengths, out=offsets[1:])
        places = np.repeat(self.starts - offsets[:-1], self.lengths)
        places += np.arange(offsets[-1], dtype=np.int32)
        buffers = [None, pa.py_buffer(offsets), pa.py_buffer(self.text.take(places))]
        return pa.Array.from_buffers(pa.binary(), self.starts.size, buffers)

    def missing(self) -> np.ndarray:
        """Which values are blank, NA or the like. Quick even where all values differ."""
        lengths = self.lengths
        missing = lengths == 0
        first_two = self.text[self.starts] | _LOWER, self.text[self.starts + 1] | _LOWER
        suspects = (lengths == 1) | _MISSING_STARTS[first_two]
        if (rows := np.flatnonzero(suspects & ~missing)).size:
            missing[rows] = self.take(rows).map(is_missing, bool)
        return missing

    @property
    def lengths(self) -> np.ndarray:
        return self.ends - self.starts

    @cached_property
    def distinct(self) -> tuple[np.ndarray, list[str]]:
        """Each row's code and each code's value, so that cleaning costs per value, not per row."""
        codes = np.empty(self.starts.size, np.int32)
        table = np.zeros((1 << 12, 2), np.uint64)
        while number_values(self.text, self.starts, self.ends, codes, table) < 0:
            table = np.zeros((8 * len(table), 2), np.uint64)
        first_rows = np.sort(table[table[:, 0] > 0, 0]).astype(np.intp) - 1
        return codes, self.take(first_rows).values()

    def map(self, function: Callable[[str], Any], dtype: type) -> np.ndarray:
        codes, values = self.distinct
        mapped: np.ndarray = np.array([function(value) for value in values], dtype)
        return np.full(len(codes), mapped[0]) if len(values) == 1 else mapped.take(codes)


@dataclass
class Batch:
    """Some rows of a table. Columns go by their names in its header."""

    source: str
    columns: dict[str, Column]
    numbers: np.ndarray
    numbered: str = "line"

    @property
    def size(self) -> int:
        return self.numbers.size

    def take(self, rows: np.ndarray) -> "Batch":
        columns = {name: column.take(rows) for name, column in self.columns.items()}
        return Batch(self.source, columns, self.numbers[rows], self.numbered)

    def combinations(self, names: Iterable[str]) -> tuple[np.ndarray, list[tuple[str, ...]]]:
        """As `Column.distinct`, for the values of several columns together."""
        codes: np.ndarray = np.zeros(self.size, np.int32)
        combined: list[tuple[str, ...]] = [()]
        for name in names:
            own, values = self.columns[name].distinct
            if len(values) == 1 or len(combined) == 1:
                codes = codes if len(values) == 1 else own
                combined = [(*before, value) for before in combined for value in values]
                continue
            keys = codes.astype(np.int64) * len(values) + own
            keys, first_rows, codes = np.unique(keys, return_index=True, return_inverse=True)
            order = np.argsort(first_rows)
            codes = np.argsort(order)[codes]
            pairs = (divmod(key, len(values)) for key in keys[order].tolist())
            combined = [(*combined[before], values[value]) for before, value in pairs]
        return codes, combined

    def error(self, where: np.ndarray, column: str, problem: str) -> ClonoshareError:
        """An error about the first of the rows marked in `where`."""
        rows = np.flatnonzero(where)[:1]
        (value,) = self.columns[column].take(rows).values()
        if value == column:
            problem = "repeats the header. If files were joined, give them separately."
        return ClonoshareError(
            f"{self.source}, {self.numbered} {self.numbers[rows[0]]}, column {shown(column)}: "
            f"{shown(value)} {problem}"
        )
