"""Open a file or a table in memory as a format and its batches of text."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import pyarrow as pa

from clonoshare.errors import ClonoshareError
from clonoshare.filesystem import Location
from clonoshare.readers import typed_tables
from clonoshare.readers.delimited import read_batches, read_head
from clonoshare.readers.formats import advice
from clonoshare.readers.formats.binding import bind, columns_used
from clonoshare.readers.formats.headers import find_header, format_of, numbered_lines, split_line
from clonoshare.readers.formats.records import Format
from clonoshare.readers.read_options import ReadOptions
from clonoshare.readers.text.decoding import blaming, first_bytes, open_text
from clonoshare.readers.text.text_columns import Batch
from clonoshare.readers.typed_tables import as_strings as as_strings
from clonoshare.readers.typed_tables import open_parquet as open_parquet

# What an OAS unit says of its sample, in a line of JSON above the header.
_OAS_KEYS = ("Subject", "Longitudinal", "BSource", "BType", "Disease", "Vaccine", "Age")


def is_parquet(path: Location) -> bool:
    return first_bytes(path).startswith(b"PAR1")


@contextmanager
def open_table(
    data: Location | pa.Table, source: str, options: ReadOptions, only: list[str] | None = None
) -> Iterator[tuple[Format, Iterator[Batch]]]:
    """The format, bound to the table's own column names, and the batches of those columns."""
    if isinstance(data, pa.Table):
        bound = _bind_schema(data.schema, iter(data.to_batches()), source, options)
        yield bound, typed_tables.table_batches(data, only or columns_used(bound), source)
    elif is_parquet(data):
        with open_parquet(data) as file:
            first_rows = file.iter_batches(advice.ROWS_JUDGED, use_threads=False)
            bound = _bind_schema(file.schema_arrow, first_rows, source, options)
            yield bound, typed_tables.parquet_batches(data, file, only or columns_used(bound))
    else:
        with open_text(data, options.encoding) as stream:
            head, rest = read_head(stream, source)
            header = find_header(head, options)
            if header is None:
                raise advice.unrecognised_text(source, head, options)
            bound = bind(header.format, header.names, source, options)
            bound = replace(bound, stated=_stated_above(head[: header.offset]))
            pending, wanted = head[header.offset :] + rest, only or columns_used(bound)
            yield bound, read_batches(stream, pending, header, bound, wanted, source)


def _bind_schema(
    schema: pa.Schema, batches: Iterator[pa.RecordBatch], source: str, options: ReadOptions
) -> Format:
    record = format_of(schema.names, options)
    if record is None:
        with blaming(source):
            first = next(batches, None)
        raise advice.unrecognised(source, schema.names, _as_rows(first), options)
    described = json.loads((schema.metadata or {}).get(b"annotations", "[]"))
    bound = bind(record, schema.names, source, options, tuple(described))

    def readable(names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(name for name in names if typed_tables.is_plain(schema.field(name).type))

    return replace(
        bound,
        row_names=readable(bound.row_names),
        divisions=readable(bound.divisions),
        descriptions=readable(bound.descriptions),
        own_columns=readable(bound.own_columns),
        support=tuple((name, unit) for name, unit in bound.support if readable((name,))),
    )


def _as_rows(batch: pa.RecordBatch | None) -> list[list[str]]:
    if batch is None:
        return []
    columns = []
    for column in batch.slice(0, advice.ROWS_JUDGED).columns:
        try:
            columns.append(as_strings(pa.chunked_array([column]), "", "").to_pylist())
        except ClonoshareError:
            columns.append([""] * len(column))
    return [list(row) for row in zip(*columns, strict=True)]


def _stated_above(lines: bytes) -> tuple[tuple[str, str], ...]:
    first = next(numbered_lines(lines), (0, 0, 0, ""))[3]
    if first.startswith('"{'):
        with suppress(ValueError, RecursionError):
            stated = json.loads(split_line(first, ",")[0])
            values = ((key, str(stated.get(key, "no"))) for key in _OAS_KEYS)
            return tuple((key, value) for key, value in values if value.lower() != "no")
    return ()
