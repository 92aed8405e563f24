"""A table of sequences, in memory or as Parquet, Zarr or OLGA's text, read in chunks of rows."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from clonoshare import filesystem
from clonoshare.errors import ClonoshareError
from clonoshare.models.generation.olga_text import read_olga
from clonoshare.readers.opening import is_parquet


class Chunk(Protocol):
    def read(self, columns: Sequence[str]) -> pa.Table: ...


class SequenceTable(NamedTuple):
    """``pieces`` are the table's own units of storage, as (file, row group, rows)."""

    name: str
    schema: pa.Schema
    memory: pa.Table | None
    pieces: list[tuple[Path, int | None, int]]
    from_olga: bool = False

    def chunks(self, most_rows: int) -> Iterator[tuple[int, Chunk]]:
        """Each chunk, after the position of its first row."""
        first = 0
        if self.memory is not None:
            for start in range(0, len(self.memory), most_rows):
                yield start, MemoryChunk(self.memory.slice(start, most_rows))
        for path, row_group, rows in self.pieces:
            for start in range(0, rows, most_rows):
                yield first + start, FileChunk(path, row_group, start, min(start + most_rows, rows))
            first += rows

    @property
    def rows(self) -> int:
        return len(self.memory) if self.memory is not None else sum(p[2] for p in self.pieces)

    @property
    def paths(self) -> list[Path]:
        return [piece[0] for piece in self.pieces[:1]]


@dataclass(frozen=True, eq=False)
class MemoryChunk:
    table: pa.Table

    def __reduce__(self) -> tuple[type[MemoryChunk], tuple[pa.Table]]:
        # A pickled slice would carry the whole table with it.
        return MemoryChunk, (self.table.take(np.arange(len(self.table))),)

    def read(self, columns: Sequence[str]) -> pa.Table:
        return self.table.select(columns)


@dataclass(frozen=True)
class FileChunk:
    """Rows of a Parquet row group, or of a Zarr group if ``row_group`` is None."""

    path: Path
    row_group: int | None
    start: int
    stop: int

    def read(self, columns: Sequence[str]) -> pa.Table:
        try:
            if self.row_group is None:
                group = _open_zarr(self.path)
                return pa.table({c: _arrow(group[c][self.start : self.stop]) for c in columns})
            with pq.ParquetFile(self.path) as file:
                rows = file.read_row_group(self.row_group, columns, use_threads=False)
            return rows.select(columns).slice(self.start, self.stop - self.start)
        except (OSError, ValueError, KeyError, IndexError, RuntimeError) as error:
            raise _unreadable(self.path, error) from error


def open_table(source: Any) -> SequenceTable:
    if filesystem.is_location(source):
        path = filesystem.local_path(source, "The table of sequences").absolute()
        try:
            table = _stored_table(path)
        except (OSError, ValueError, EOFError) as error:
            raise _unreadable(path, error) from error
    else:
        memory = _memory_table(source)
        table = SequenceTable("The table", memory.schema, memory, [])
    if not table.rows:
        raise ClonoshareError(f"{table.name} has no rows. Give one row for each sequence.")
    return table


def _stored_table(path: Path) -> SequenceTable:
    if any((path / name).exists() for name in ("zarr.json", ".zgroup", ".zarray")):
        return _zarr_table(path)
    if not path.is_file() or path.suffix == ".parquet" or is_parquet(path):
        return _parquet_table(path)
    rows = read_olga(path)
    return SequenceTable(str(path), rows.schema, rows, [], from_olga=True)


def _memory_table(source: Any) -> pa.Table:
    remedy = (
        "Give a DataFrame, an Arrow table or a mapping of columns, such as {'pgen': values}, "
        "or the path of Parquet or Zarr data or of OLGA's output."
    )
    if isinstance(source, pa.Table):
        return source
    if not isinstance(source, pd.DataFrame | Mapping):
        raise ClonoshareError(f"A {type(source).__name__} is not a table of sequences. {remedy}")
    try:
        if isinstance(source, Mapping):
            return pa.table({str(name): values for name, values in source.items()})
        named_index = any(name is not None for name in source.index.names)
        return pa.Table.from_pandas(source.rename(columns=str), preserve_index=named_index)
    except (ValueError, TypeError, pa.ArrowException) as error:
        raise ClonoshareError(f"The table cannot be read ({error}). {remedy}") from error


def _parquet_table(path: Path) -> SequenceTable:
    files = sorted(path.rglob("[!._]*.parquet")) if path.is_dir() else [path]
    if not files:
        raise FileNotFoundError("it holds no .parquet file")
    pieces: list[tuple[Path, int | None, int]] = []
    for file in files:
        metadata = pq.read_metadata(file)
        pieces += [
            (file, i, metadata.row_group(i).num_rows) for i in range(metadata.num_row_groups)
        ]
    return SequenceTable(str(path), pq.read_schema(files[0]), None, pieces)


def _zarr_table(path: Path) -> SequenceTable:
    arrays = {name: array for name, array in _open_zarr(path).arrays() if array.ndim == 1}
    lengths = {array.shape[0] for array in arrays.values()}
    if len(lengths) != 1:
        raise ValueError(f"its flat arrays have the lengths {sorted(lengths)}")
    schema = pa.schema([(name, _arrow(arrays[name][:1]).type) for name in sorted(arrays)])
    return SequenceTable(str(path), schema, None, [(path, None, lengths.pop())])


def _open_zarr(path: Path) -> Any:
    import zarr

    return zarr.open_group(path, mode="r")


def _arrow(values: np.ndarray) -> pa.Array:
    if values.dtype.kind in "TSUO":
        return pa.array(values.tolist(), pa.string())
    return pa.array(values)


def _unreadable(path: Path, error: Exception) -> ClonoshareError:
    return ClonoshareError(
        f"{path} cannot be read as a table of sequences: {str(error).rstrip('.')}. Give the output "
        "of olga-compute_pgen, a Parquet file, a folder of them, or a Zarr group with one flat "
        "array for each column. Read any other table with pandas first."
    )
