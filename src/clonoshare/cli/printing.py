"""Results on stdout: as a table for people, or as CSV or JSON in full precision for programs."""

from __future__ import annotations

import io
import json
import math
import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from clonoshare.cli.messages import printable

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

    from clonoshare.filesystem import Location

FORMATS = ("table", "csv", "json")
BATCH_ROWS = 20_000


def to_table(frame: pd.DataFrame) -> pa.Table:
    """Named index levels become columns, and NaN becomes null."""
    import pyarrow as pa

    frame = frame.reset_index(drop=not any(frame.index.names))
    frame.attrs = {}
    return pa.Table.from_pandas(frame, preserve_index=False, nthreads=1).replace_schema_metadata()


def in_batches(table: pa.Table) -> Iterator[pa.Table]:
    """At least one, so that an empty table still has its header."""
    for start in range(0, max(len(table), 1), BATCH_ROWS):
        yield table.slice(start, BATCH_ROWS)


def print_path(path: Location) -> None:
    print(printable(str(path)))


def print_rows(batches: Iterable[pa.Table], format: str, about: Mapping[str, Any]) -> None:
    """Only JSON has room for ``about``: its entries go before the ``rows``."""
    if format == "json":
        _print_json(batches, about)
    elif format == "csv":
        _print_csv(batches)
    else:
        print_table(batches)


def print_table(batches: Iterable[pa.Table]) -> None:
    """Never fitted to the screen, which would cut numbers short."""
    import pyarrow as pa
    from rich.cells import cell_len
    from rich.console import Console

    widths: list[int] = []
    for batch in map(lists_as_text, batches):
        names = [printable(name) for name in batch.column_names]
        columns = [[_cell(value) for value in column.to_pylist()] for column in batch.columns]
        numeric = [
            pa.types.is_integer(kind) or pa.types.is_floating(kind) for kind in batch.schema.types
        ]
        first = not widths
        widths = [
            max(least, cell_len(name), *map(cell_len, column))
            for least, name, column in zip(widths or [0] * len(names), names, columns, strict=True)
        ]
        padded = [
            [
                " " * (width - cell_len(text)) + text
                if right
                else text + " " * (width - cell_len(text))
                for text in (name, *column)
            ]
            for name, column, width, right in zip(names, columns, widths, numeric, strict=True)
        ]
        header, *rows = ("  ".join(row).rstrip() for row in zip(*padded, strict=True))
        if first:
            console = Console()
            with console.capture() as styled:
                console.out(header, style="bold", highlight=False)
            sys.stdout.write(styled.get())
        sys.stdout.writelines(row + "\n" for row in rows)


def _cell(value: Any) -> str:
    """
    >>> [_cell(value) for value in (1234567.891, 12.3456789, 3e-12, 20000, None)]
    ['1234567.9', '12.3457', '3e-12', '20000', '-']
    """
    if value is None:
        return "-"
    if isinstance(value, float):
        return f"{value:.1f}".removesuffix(".0") if 1e5 <= abs(value) < 1e16 else f"{value:.6g}"
    return printable(str(value))


def lists_as_text(table: pa.Table) -> pa.Table:
    import pyarrow as pa

    for position, field in enumerate(table.schema):
        if pa.types.is_nested(field.type):
            from clonoshare.analyses.clones.public_output import joined

            table = table.set_column(position, field.name, joined(table[position].combine_chunks()))
    return table


def _print_csv(batches: Iterable[pa.Table]) -> None:
    from clonoshare.exports import write_delimited

    for position, batch in enumerate(batches):
        text = io.BytesIO()
        write_delimited(text, lists_as_text(batch), ",", header=position == 0)
        if sys.stdout.isatty():
            for line in text.getvalue().decode().split("\n")[:-1]:
                print(printable(line))
        else:
            sys.stdout.buffer.write(text.getbuffer())


def _print_json(batches: Iterable[pa.Table], about: Mapping[str, Any]) -> None:
    sys.stdout.write("{\n")
    for name, value in about.items():
        sys.stdout.write(f"{_json(name)}: {_json(value)},\n")
    sys.stdout.write('"rows": [')
    separator = "\n"
    for batch in batches:
        for row in batch.to_pylist():
            sys.stdout.write(separator + _json(row))
            separator = ",\n"
    sys.stdout.write("\n]}\n")


def _json(value: Any) -> str:
    return json.dumps(_plain(value), allow_nan=False)


def _plain(value: Any) -> Any:
    """JSON has no NaN and no infinity."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(name): _plain(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return _plain(value.tolist()) if hasattr(value, "tolist") else value
