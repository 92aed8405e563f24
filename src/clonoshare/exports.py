"""Tables for other programs: Parquet, or text that a spreadsheet will not run as a formula."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from clonoshare import filesystem
from clonoshare.errors import ClonoshareError

_DELIMITERS = {".tsv": "\t", ".txt": "\t", ".csv": ","}
_FORMULA = r"^(\s*[=+\-@]|[\t\r])"
_FORMULA_STARTS = np.zeros(256, bool)
_FORMULA_STARTS[list(b"=+-@ \t\r\n\f")] = True


def _may_hold_formula(text: pa.Array) -> bool:
    """Look at first bytes only: a regular expression on millions of junctions is slow."""
    _, offsets, data = text.buffers()
    if data is None or data.size == 0:
        return False
    width = "i8" if pa.types.is_large_string(text.type) else "i4"
    starts: np.ndarray = np.frombuffer(offsets, width)[text.offset : text.offset + len(text)]
    return bool(_FORMULA_STARTS[np.frombuffer(data, np.uint8).take(starts, mode="clip")].any())


def _as_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if not (pa.types.is_string(column.type) or pa.types.is_large_string(column.type)):
        return column
    if not any(_may_hold_formula(chunk) for chunk in column.chunks):
        return column
    return pc.replace_substring_regex(column, _FORMULA, r"'\1")


def spreadsheet_safe(table: pa.Table) -> pa.Table:
    """Put an apostrophe before any text, column names too, that starts like a formula."""
    names = _as_text(pa.chunked_array([table.column_names], pa.string())).to_pylist()
    return pa.Table.from_arrays([_as_text(column) for column in table.columns], names=names)


def write_delimited(stream: BinaryIO, table: pa.Table, delimiter: str, header: bool = True) -> None:
    """Write spreadsheet-safe text to a binary stream, with quotes only where they are needed."""
    table = spreadsheet_safe(table)
    if header:
        names = [pa.array([name]) for name in table.column_names]
        stream.write(_rows(pa.Table.from_arrays(names, names=table.column_names), delimiter))
    stream.write(_rows(table, delimiter))


def delimited_rows(table: pa.Table, delimiter: str) -> tuple[np.ndarray, np.ndarray]:
    """The bytes that ``write_delimited`` would write below the header, and where each row ends."""
    text = np.frombuffer(_rows(spreadsheet_safe(table), delimiter), np.uint8)
    breaks = np.flatnonzero(text == ord("\n"))
    if len(breaks) > len(table):  # some are inside quotes
        breaks = breaks[np.searchsorted(np.flatnonzero(text == ord('"')), breaks) % 2 == 0]
    return text, breaks + 1


def _rows(table: pa.Table, delimiter: str) -> pa.Buffer:
    def render(quoting: str) -> pa.Buffer:
        sink = pa.BufferOutputStream()
        options = pyarrow.csv.WriteOptions(
            include_header=False, delimiter=delimiter, quoting_style=quoting
        )
        pyarrow.csv.write_csv(table, sink, options)
        return sink.getvalue()

    try:
        return render("none")
    except pa.ArrowInvalid:  # a value holds a delimiter, a quote or a line break
        return render("needed")


def check_destination(path: filesystem.PathLike) -> str:
    """Refuse a name that ``write_table`` could not write to. Returns the format's suffix."""
    path = filesystem.locate(path)
    name = path.name.lower()
    suffix = Path(name.removesuffix(".gz")).suffix
    if not name.endswith(".parquet") and suffix not in _DELIMITERS:
        raise ClonoshareError(
            f"The name {path} does not say which format to write. End it in .parquet, .tsv or "
            ".csv (the last two may add .gz)."
        )
    # At a URL, a folder comes with its first file.
    if path.is_dir() or (isinstance(path, Path) and not path.parent.is_dir()):
        raise ClonoshareError(f"Cannot write {path}. Name a file in a folder that exists.")
    return suffix


def delimiter_of(path: filesystem.PathLike) -> str | None:
    """None for Parquet."""
    return _DELIMITERS.get(check_destination(path))


def write_table(path: filesystem.PathLike, batches: Iterable[pa.Table], schema: pa.Schema) -> None:
    """Stream to the format that the name ends in. The file appears whole or not at all."""
    with table_writer(path, schema) as write:
        for batch in batches:
            write(batch)


@contextmanager
def table_writer(
    path: filesystem.PathLike, schema: pa.Schema
) -> Iterator[Callable[[pa.Table], None]]:
    """As ``write_table``, with a function that takes each batch."""
    if delimiter := delimiter_of(path):
        with text_stream(path, schema.names) as stream:
            yield partial(write_delimited, stream, delimiter=delimiter, header=False)
        return
    # Trying a dictionary on fractions, which seldom repeat, takes longer than writing them.
    repeating = [
        f"{field.name}.list.element" if pa.types.is_nested(field.type) else field.name
        for field in schema
        if not pa.types.is_floating(field.type)
    ]
    options = {"write_statistics": False, "use_dictionary": repeating}
    with (
        filesystem.drafted(filesystem.locate(path)) as draft,
        pq.ParquetWriter(draft, schema, **options) as writer,
    ):
        yield lambda batch: writer.write_table(batch.cast(schema))


@contextmanager
def text_stream(path: filesystem.PathLike, columns: list[str]) -> Iterator[BinaryIO]:
    """A text file that has its header, and is ready for rows."""
    path, delimiter = filesystem.locate(path), delimiter_of(path)
    assert delimiter
    compression = "gzip" if path.suffix.lower() == ".gz" else None
    with (
        filesystem.drafted(path) as draft,
        pa.output_stream(draft, compression=compression) as stream,
    ):
        write_delimited(stream, pa.table([[]] * len(columns), columns), delimiter)
        yield stream
