"""Parquet files and tables in memory, whose columns have types, as batches of text."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np
import pyarrow as pa

from clonoshare import filesystem
from clonoshare.errors import ClonoshareError
from clonoshare.filesystem import Location
from clonoshare.readers import input_limits
from clonoshare.readers.text.decoding import blaming, damaged
from clonoshare.readers.text.text_columns import Batch, Column
from clonoshare.readers.text.values import shown

BATCH_ROWS = 1 << 16
# Of one column of a batch, however long its values are.
_COLUMN_BYTES = 64 << 20


@contextmanager
def open_parquet(
    path: Location, dictionaries: list[str] | None = None
) -> Iterator["pa.parquet.ParquetFile"]:
    import pyarrow.parquet as pq

    with blaming(path):
        # Arrow reads its own files without Python's lock. A member of an archive is none.
        stream = filesystem.open_arrow(path) if isinstance(path, Location) else path.open("rb")
    with stream:
        try:
            with blaming(path):
                file = pq.ParquetFile(
                    stream, buffer_size=1 << 20, pre_buffer=False, read_dictionary=dictionaries
                )
        except ValueError as error:
            raise damaged(path, error) from None
        yield file


def table_batches(table: pa.Table, names: list[str], source: str) -> Iterator[Batch]:
    selected = table.select(names)
    longest = max(_longest(selected[name], name, source) for name in names)
    rows = _rows_at_once(longest)
    return _without_blank_rows(_as_text(selected.to_batches(rows), rows, source), table)


def parquet_batches(
    path: Location, file: "pa.parquet.ParquetFile", names: list[str]
) -> Iterator[Batch]:
    rows = _rows_at_once(_longest_stored(path, file, names))
    batches = file.iter_batches(rows, columns=names, use_threads=False)
    return _as_text(_checked(batches, path), rows, str(path))


def _rows_at_once(longest_value: int) -> int:
    return min(BATCH_ROWS, _COLUMN_BYTES // max(longest_value, 1))


def _longest_stored(path: Location, file: "pa.parquet.ParquetFile", names: list[str]) -> int:
    """Parquet keeps a repeated value once, so a tiny file can unfold beyond any memory.

    Reading one row as a dictionary gives every value that its row group repeats.
    """
    texts = [name for name in names if _is_text(file.schema_arrow.field(name).type)]
    longest = 0
    with open_parquet(path, texts) as coded:
        for group in range(file.num_row_groups if texts else 0):
            first_row = coded.iter_batches(1, [group], texts, use_threads=False)
            if (batch := next(_checked(first_row, path), None)) is not None:
                longest = max(longest, _longest_in_parquet(batch, path))
    return longest


def _longest_in_parquet(batch: pa.RecordBatch, path: Location) -> int:
    return max(
        _longest(pa.chunked_array([batch[name]]), name, str(path), input_limits.STORED_VALUE_BYTES)
        for name in batch.column_names
    )


def _checked(batches: Iterator[pa.RecordBatch], path: Location) -> Iterator[pa.RecordBatch]:
    while True:
        with blaming(path):
            batch = next(batches, None)
        if batch is None:
            return
        _longest_in_parquet(batch, path)
        yield batch


def _is_text(kind: pa.DataType) -> bool:
    if pa.types.is_dictionary(kind):
        kind = kind.value_type
    return kind in (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())


def is_plain(kind: pa.DataType) -> bool:
    """Whether values of this type always read as text."""
    if pa.types.is_dictionary(kind):
        kind = kind.value_type
    texts = (pa.string(), pa.large_string(), pa.string_view(), pa.bool_())
    checks = (pa.types.is_integer, pa.types.is_floating, pa.types.is_date, pa.types.is_timestamp)
    return kind in texts or any(check(kind) for check in checks)


def _longest(
    values: pa.ChunkedArray, name: str, source: str, limit: int = input_limits.LINE_BYTES
) -> int:
    """The length of the longest text, which must be within the limit."""
    import pyarrow.compute as pc

    if not _is_text(values.type):
        return 0
    coded = pa.types.is_dictionary(values.type)
    parts = (chunk.dictionary if coded else chunk for chunk in values.chunks)
    longest = max((pc.max(pc.binary_length(part)).as_py() or 0 for part in parts), default=0)
    if longest > limit:
        raise ClonoshareError(
            f"{source}, column {shown(name)}: a value is longer than the limit of "
            f"{limit:,} bytes. Check that the column holds what its name says."
        )
    return longest


def _as_text(batches: Iterable[pa.RecordBatch], rows: int, source: str) -> Iterator[Batch]:
    done = 0
    for batch in _gathered(batches, rows):
        columns = {
            name: Column.from_arrow(as_strings(batch[name], name, source))
            for name in batch.column_names
        }
        yield Batch(source, columns, np.arange(done, done + len(batch)) + 1, "row")
        done += len(batch)


def _without_blank_rows(batches: Iterator[Batch], table: pa.Table) -> Iterator[Batch]:
    """A spreadsheet's blank rows come to a frame as nulls throughout."""
    if not all(column.null_count for column in table.columns):
        yield from batches
        return
    filled = np.zeros(len(table), bool)
    for column in table.columns:
        filled |= column.is_valid().to_numpy()
    for batch in batches:
        if (rows := np.flatnonzero(filled[batch.numbers - 1])).size:
            yield batch.take(rows)


def _gathered(batches: Iterable[pa.RecordBatch], enough: int) -> Iterator[pa.Table]:
    """Join small batches, so that how a table was chunked does not sway what is made of it."""
    held: list[pa.RecordBatch] = []
    rows = 0
    for batch in batches:
        held.append(batch)
        rows += len(batch)
        if rows >= enough:
            yield pa.Table.from_batches(held)
            held, rows = [], 0
    if rows:
        yield pa.Table.from_batches(held)


def as_strings(values: pa.ChunkedArray, name: str, source: str) -> pa.StringArray:
    """Values of any type as a text file would hold them, with nulls empty."""
    import pyarrow.compute as pc

    try:
        if pa.types.is_list(values.type) or pa.types.is_large_list(values.type):
            values = pc.binary_join(values.cast(pa.list_(pa.string())), ",")  # tied genes
        strings = pc.utf8_trim_whitespace(values.cast(pa.string()))
    except MemoryError:
        raise
    except pa.ArrowException:
        raise ClonoshareError(
            f"{source}, column {shown(name)}: values of type {values.type} cannot be read as text "
            "or numbers. Convert the column."
        ) from None
    return strings.fill_null("").combine_chunks()
