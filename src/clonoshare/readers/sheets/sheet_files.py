"""Recognise a sample sheet, and read its rows as text."""

import codecs
import re
from collections.abc import Callable, Iterator
from pathlib import Path

import pyarrow as pa

from clonoshare import filesystem
from clonoshare.errors import ClonoshareError, warn
from clonoshare.filesystem import Location
from clonoshare.readers import input_limits
from clonoshare.readers.finding.near_misses import as_written
from clonoshare.readers.formats.headers import DELIMITERS, format_of, numbered_lines, split_line
from clonoshare.readers.formats.records import plain_name
from clonoshare.readers.opening import as_strings
from clonoshare.readers.read_options import ReadOptions
from clonoshare.readers.sheets.entries import (
    SHEET_COLUMNS,
    Sheet,
    file_column,
    id_column,
    other_id_columns,
)
from clonoshare.readers.text.decoding import FALLBACK_ENCODING, open_text
from clonoshare.readers.text.values import shown


def find_sheet_header(head: bytes) -> tuple[int, str] | None:
    """The number of lines above a sheet's header, and its delimiter."""
    return _find_header(head, file_column)


def lists_ids(head: bytes) -> bool:
    """Whether this may be a sheet with no file column. A repertoire would repeat its ids."""
    if (header := _find_header_of_ids(head)) is None:
        return False
    above, delimiter = header
    lines = [line for number, _, _, line in numbered_lines(head) if number >= above]
    names, *rows = [split_line(line, delimiter) for line in lines[:100]]
    if (usual := id_column(names)) is not None:
        return 2 * len({row[usual] for row in rows if len(row) > usual}) > len(rows)
    whole = [row for row in rows if len(row) == len(names) > 1]
    return any(2 * len({row[at] for row in whole}) > len(rows) for at in other_id_columns(names))


def _find_header_of_ids(head: bytes) -> tuple[int, str] | None:
    return _find_header(head, id_column) or _find_header(
        head, lambda names: next(iter(other_id_columns(names)), None)
    )


def _find_header(
    head: bytes, key_column: Callable[[list[str]], int | None]
) -> tuple[int, str] | None:
    found = []
    for number, _, _, line in numbered_lines(head):
        splits = [
            (split_line(line, mark), mark) for mark in DELIMITERS if mark != " " or '"' in line
        ]
        names, delimiter = max(
            splits, key=lambda split: (key_column(split[0]) is not None, len(split[0]))
        )
        if key_column(names) is not None:
            # Titles, comments and rows can say "file" too. The header has the most names that
            # we know, then is widest, then first.
            known = len(SHEET_COLUMNS.intersection(map(plain_name, names)))
            width = max(place for place, name in enumerate(names) if name)
            found.append(((known, width, not line.startswith("#"), -number), number, delimiter))
        elif (found and not line.startswith("#")) or number >= input_limits.LINES_ABOVE_HEADER:
            break
    return max(found)[1:] if found else None


def read_sheet(path: Location, options: ReadOptions) -> Sheet:
    with open_text(path, options.encoding) as stream:
        raw = stream.read(input_limits.SHEET_BYTES + 1)
    if len(raw) > input_limits.SHEET_BYTES:
        raise ClonoshareError(
            f"{path} looks like a sample sheet, but is above the limit of "
            f"{input_limits.SHEET_BYTES >> 20} MiB for one. If it is a repertoire, name its "
            "columns with the option columns."
        )
    head = raw[: 2 * input_limits.LINE_BYTES]
    header = _find_header(head, file_column) or _find_header_of_ids(head)
    if header is None:
        raise ClonoshareError(f"{path} has no column named file. Add one to the sheet.")
    above, delimiter = header
    lines = _decoded_lines(raw, path)
    (_, names), *rows = _rows(lines, above, delimiter, path.parent)
    samples = [fields for _, fields in rows if not fields[0].startswith("#")]
    if any(row[-1] for row in samples) and all(
        len(row) == len(names) + 1 and row[0].isdecimal() for row in samples
    ):
        names = ["", *names]  # R's row numbers
    return Sheet(str(path), path.parent, names, rows)


def table_as_sheet(table: pa.Table, options: ReadOptions) -> Sheet | None:
    names = table.column_names
    if file_column(names) is None or format_of(names, options):
        return None
    source = "The sample sheet"
    columns = [
        as_strings(column, name, source).to_pylist()
        for name, column in zip(names, table.columns, strict=True)
    ]
    rows = [
        (number, list(row)) for number, row in enumerate(zip(*columns, strict=True), 1) if any(row)
    ]
    return Sheet(source, Path.cwd(), names, rows)


def _decoded_lines(raw: bytes, path: Location) -> list[str]:
    """Line by line, because sheets get pasted together from files in different encodings."""
    lines, doubtful = [], []
    for number, line in enumerate(raw.splitlines(), 1):
        try:
            lines.append(line.decode().lstrip("\ufeff"))
        except UnicodeDecodeError:
            lines.append(line.removeprefix(codecs.BOM_UTF8).decode(FALLBACK_ENCODING, "replace"))
            doubtful.append(number)
    if doubtful:
        word = re.search(r"[^\s,;]{0,30}[^\x00-\x7f][^\s,;]*", lines[doubtful[0] - 1])
        warn(
            f"{path}, line {doubtful[0]} is not UTF-8, so it was read as Western European Windows "
            f"text ({FALLBACK_ENCODING}). If {shown(word[0] if word else '')} is wrong, set the "
            "option encoding, or save the sheet as UTF-8."
        )
    return lines


def _rows(
    lines: list[str], first: int, delimiter: str, folder: Location
) -> Iterator[tuple[int, list[str]]]:
    width = 0
    at = first
    while at < len(lines):
        fields, taken = split_line(lines[at], delimiter), 1
        if width and lines[at].count('"') % 2:
            fields, taken = _spanning(lines, at, delimiter, width, folder) or (fields, 1)
        if any(fields):
            width = width or len(fields)
            yield (
                at + 1,
                [
                    field.strip('"') if field.count('"') == 1 and field[0] == '"' else field
                    for field in fields
                ],
            )
        at += taken


def _spanning(
    lines: list[str], at: int, delimiter: str, width: int, folder: Location
) -> tuple[list[str], int] | None:
    """A row with line breaks inside a quoted cell, unless the quote would swallow other rows."""
    for last in range(at + 1, min(at + 50, len(lines))):
        if lines[last].count('"') % 2:
            fields = split_line("\n".join(lines[at : last + 1]), delimiter)
            inside = [line for field in fields for line in field.split("\n")[1:]]
            cells = [cell.strip() for line in inside for cell in line.split(delimiter)]
            paths = [as_written(folder, cell) for cell in cells if "://" not in cell]
            if any(map(filesystem.is_file, paths)):
                return None
            swallowed = sum(field.count(delimiter) for field in fields if "\n" in field)
            closed = all(field[:1] != '"' or field.count('"') % 2 == 0 for field in fields)
            fits = closed and len(fields) == width and swallowed < width - 1
            return (fields, last + 1 - at) if fits else None
    return None
