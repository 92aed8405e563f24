"""Open a file or a table in memory as a format and its batches of text."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa

from clonoshare.errors import ClonoshareError
from clonoshare.readers.delimited import read_batches, read_head
from clonoshare.readers.formats.binding import bind, columns_used
from clonoshare.readers.formats.headers import (
    DELIMITERS,
    find_header,
    format_of,
    numbered_lines,
    split_line,
    unrecognised,
)
from clonoshare.readers.formats.records import Format
from clonoshare.readers.read_options import ReadOptions
from clonoshare.readers.text.decoding import STREAM_ERRORS, damaged, first_bytes, open_text
from clonoshare.readers.text.text_columns import Batch, Column
from clonoshare.readers.text.values import shown

BATCH_ROWS = 1 << 16


def is_parquet(path: Path) -> bool:
    return first_bytes(path).startswith(b"PAR1")


def open_parquet(path: Path) -> "pa.parquet.ParquetFile":
    import pyarrow.parquet as pq

    try:
        return pq.ParquetFile(path, buffer_size=1 << 20, pre_buffer=False)
    except (*STREAM_ERRORS, ValueError) as error:
        raise damaged(path, error) from None


@contextmanager
def open_table(
    data: Path | pa.Table, source: str, options: ReadOptions
) -> Iterator[tuple[Format, Iterator[Batch]]]:
    """The format, bound to the table's own column names, and the batches of those columns."""
    if isinstance(data, pa.Table):
        bound = _bind_names(data.column_names, source, options)
        batches = data.select(columns_used(bound)).to_batches(BATCH_ROWS)
        yield bound, _without_blank_rows(_as_text(batches, source), data)
    elif is_parquet(data):
        with open_parquet(data) as file:
            bound = _bind_names(file.schema_arrow.names, source, options)
            batches = file.iter_batches(BATCH_ROWS, columns=columns_used(bound), use_threads=False)
            yield bound, _as_text(batches, source)
    else:
        with open_text(data, options.encoding) as stream:
            head, rest = read_head(stream, source)
            header = find_header(head, options)
            if header is None:
                line = next(numbered_lines(head), (0, 0, 0, ""))[3]
                names = max((split_line(line, mark) for mark in DELIMITERS[:-1]), key=len)
                raise unrecognised(source, names, options)
            bound = bind(header.format, header.names, source, options)
            pending = head[header.offset :] + rest
            yield bound, read_batches(stream, pending, header, columns_used(bound), source)


def _bind_names(names: list[str], source: str, options: ReadOptions) -> Format:
    record = format_of(names, options)
    if record is None:
        raise unrecognised(source, names, options)
    return bind(record, names, source, options)


def _as_text(batches: Iterable[pa.RecordBatch], source: str) -> Iterator[Batch]:
    done = 0
    try:
        for batch in _gathered(batches):
            columns = {
                name: Column.from_arrow(as_strings(batch[name], name, source))
                for name in batch.column_names
            }
            yield Batch(source, columns, np.arange(done, done + len(batch)) + 1, "row")
            done += len(batch)
    except STREAM_ERRORS as error:
        raise damaged(source, error) from None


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


def _gathered(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.Table]:
    """Join small batches, so that how a table was chunked does not sway what is made of it."""
    held: list[pa.RecordBatch] = []
    rows = 0
    for batch in batches:
        held.append(batch)
        rows += len(batch)
        if rows >= BATCH_ROWS:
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
    except pa.ArrowException:
        raise ClonoshareError(
            f"{source}, column {shown(name)}: values of type {values.type} cannot be read as text "
            "or numbers. Convert the column."
        ) from None
    return strings.fill_null("").combine_chunks()
