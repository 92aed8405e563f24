"""Sample sheets: which file is which sample, and what is known about it."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import pyarrow as pa

from clonoshare import filesystem
from clonoshare.errors import ClonoshareError, warn
from clonoshare.filesystem import Location
from clonoshare.readers import input_limits
from clonoshare.readers.finding.file_names import (
    TABLE_SUFFIXES,
    bare_name,
    sample_names,
    table_suffix,
)
from clonoshare.readers.finding.near_misses import Match, as_written
from clonoshare.readers.formats.records import FILE_COLUMNS
from clonoshare.readers.text.values import is_donor_column, plain_name, shown
from clonoshare.wording import counted, listed

_ID_COLUMNS = ("sampleid", "sample", "samplename")
# With these, and with the donors' column, a table is a sheet only if most values name files.
_OTHER_ID_COLUMNS = (
    *("id", "name", "repertoire", "repertoireid"),
    *("library", "libraryid", "specimen", "specimenid"),
)
# Columns that the product looks for by name, and names that it uses for figures of its own.
_KNOWN_COLUMNS = ("donor", "group")
_TAKEN_COLUMNS = ("total", "clones")
SHEET_COLUMNS = {*FILE_COLUMNS, *_ID_COLUMNS, *_KNOWN_COLUMNS}
_MANGLED = re.compile(r"\d(\.\d+)?E\+\d\d|\d\d?-(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)")
_FORMULA_ERROR = re.compile(r"#(NAME\?|REF!|VALUE!|DIV/0!|N/A)")
_FOOTER = re.compile(r"(grand )?(totals?|sum|count|mean|average|notes?|source)\b|n ?=|\*", re.I)


@dataclass(frozen=True)
class SourceEntry:
    """One file or table to read. `sample_id` is set only if the user gave one; `name` always."""

    data: Location | pa.Table
    sample_id: str | None
    name: str
    metadata: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Sheet:
    source: str
    folder: Location
    names: list[str]
    # (line number, fields)
    rows: list[tuple[int, list[str]]]
    # The column of ids, in a sheet that has none of the usual names for it.
    other_ids: int | None = None

    @property
    def ids(self) -> int | None:
        return id_column(self.names) if self.other_ids is None else self.other_ids

    @property
    def key_column(self) -> int:
        """The column that leads to each sample's file: its path, or failing that its id."""
        files = file_column(self.names)
        column = self.ids if files is None else files
        assert column is not None
        return column

    @property
    def keys(self) -> list[str]:
        return [key for row in _filled_rows(self) if (key := row.values[self.key_column])]


class _Row(NamedTuple):
    line: int
    values: list[str]


def file_column(names: list[str]) -> int | None:
    return _first_column(names, FILE_COLUMNS)


def id_column(names: list[str]) -> int | None:
    return _first_column(names, _ID_COLUMNS)


def other_id_columns(names: list[str]) -> list[int]:
    return [
        column
        for column, name in enumerate(names)
        if plain_name(name) in _OTHER_ID_COLUMNS or is_donor_column(name)
    ]


def _first_column(names: list[str], wanted: tuple[str, ...]) -> int | None:
    plain = [plain_name(name) for name in names]
    return next((plain.index(name) for name in wanted if name in plain), None)


def with_distinct_names(entries: list[SourceEntry]) -> list[SourceEntry]:
    """Files with no id and one name are named after what differs in their paths."""
    paths = [
        each.data for each in entries if not each.sample_id and isinstance(each.data, Location)
    ]
    names = iter(sample_names(paths))
    return [
        replace(each, name=next(names))
        if not each.sample_id and isinstance(each.data, Location)
        else each
        for each in entries
    ]


def sheet_entries(
    sheet: Sheet, matches: Mapping[str, Match], *, keep_going: bool
) -> list[SourceEntry]:
    """The sheet's samples, or one error that lists everything wrong with it.

    `matches` has the file for each of the sheet's keys that leads to one.
    """
    key, ids = sheet.key_column, sheet.ids
    problems: list[str] = []
    used = {key, ids} if not is_donor_column(sheet.names[key]) else set()
    others = _other_columns(sheet, used, problems)
    entries, lines, missing, guesses = [], [], [], []
    for line, values in _sample_rows(sheet, matches.__contains__):
        written, sample_id = values[key], None if ids is None else values[ids] or None
        if extra := [value for value in values[len(sheet.names) :] if value]:
            problems.append(
                f"line {line} has {shown(extra[0])} after the last column (put quotes round a "
                "value that holds the delimiter)"
            )
            continue
        if not written:
            problems.append(f"line {line} ({shown(next(filter(None, values), ''))}) names no file")
            continue
        if sample_id and _FORMULA_ERROR.fullmatch(sample_id):
            problems.append(f"line {line} has the spreadsheet error {sample_id} for an id")
        path, is_exact = matches.get(written) or (as_written(sheet.folder, written), True)
        if written not in matches:
            missing.append(f"{_quoted(written)} (line {line})")
            if key == ids:
                continue
        if not is_exact:
            guesses.append(f"{'/'.join(path.parts[-2:])} for {_quoted(written)}")
        metadata = {name: values[column] for column, name in others.items()}
        entries.append(SourceEntry(path, sample_id, bare_name(path.name), metadata))
        lines.append(line)

    entries = with_distinct_names(entries)
    problems += _repeated_ids(entries, lines)
    if missing and key == ids:
        warn(
            f"{sheet.source} has no file column, and these ids fit no one file's name, so they are "
            f"left out: {listed(missing)}. Add a column named file to say which file each is."
        )
    elif missing and not keep_going:
        problems.append(
            f"these files are missing (paths start from {sheet.folder}): {listed(missing, 500)}"
        )
    if problems:
        raise ClonoshareError(f"{sheet.source}: {'; '.join(problems[:500])}. Correct the sheet.")
    if not entries:
        raise ClonoshareError(f"{sheet.source} lists no samples. Add a row for each file.")
    if guesses:
        warn(
            f"{sheet.source}: for {counted(len(guesses), 'row')} no file has just the name given, "
            f"so the one file that fits was used: {listed(guesses, 8)}. Give the exact paths in a "
            "column named file to be sure."
        )
    _warn_of_mangled_ids(sheet.source, entries)
    return entries


def _quoted(written: str) -> str:
    text = filesystem.without_credentials(written) if filesystem.is_url(written) else written
    return " ".join(text[:300].splitlines())


def _filled_rows(sheet: Sheet) -> Iterator[_Row]:
    if len(sheet.rows) > input_limits.SAMPLES:
        raise ClonoshareError(
            f"{sheet.source} lists {len(sheet.rows):,} samples, above the limit of "
            f"{input_limits.SAMPLES:,}. Split the cohort."
        )
    for line, fields in sheet.rows:
        yield _Row(line, [*map(_cell, fields), *[""] * (len(sheet.names) - len(fields))])


def _sample_rows(sheet: Sheet, has_file: Callable[[str], bool]) -> list[_Row]:
    """Without comments, and without the totals and notes that people put underneath."""
    key = sheet.key_column
    rows = []
    for row in _filled_rows(sheet):
        first, is_sample = row.values[0], has_file(row.values[key])
        # A header comes again where sheets were joined, or its cells are merged over two rows.
        if row.values[key] == sheet.names[key] and not is_sample:
            continue
        is_comment = first.startswith("#") and not _FORMULA_ERROR.match(first)
        if not is_comment or (is_sample and key == 0):
            rows.append(row)
        elif is_sample:
            warn(
                f"{sheet.source}, line {row.line} begins with #, so it is taken for a comment. If "
                f"{shown(first)} is a sample, put the file column first."
            )
    footers: list[str] = []
    while len(rows) > 1 and not has_file(rows[-1].values[key]) and _is_footer(rows[-1].values):
        line, values = rows.pop()
        footers.insert(0, f"{shown(next(filter(None, values), ''))} (line {line})")
    if footers:
        warn(
            f"{sheet.source} ends with what seems a footer, and no sample: {listed(footers)}. It "
            "is left out. Delete it, or begin it with #."
        )
    return rows


def _is_footer(values: list[str]) -> bool:
    filled = [value for value in values if value]
    if any(table_suffix(value) in TABLE_SUFFIXES for value in filled):
        return False
    is_sentence = len(filled) == 1 and " " in filled[0]
    return not filled or is_sentence or bool(_FOOTER.match(filled[0]))


def _repeated_ids(entries: list[SourceEntry], lines: list[int]) -> Iterator[str]:
    lines_of = defaultdict(list)
    for entry, line in zip(entries, lines, strict=True):
        lines_of[entry.sample_id or entry.name].append(str(line))
    if repeated := [
        f"{shown(name)} (lines {listed(each)})" for name, each in lines_of.items() if len(each) > 1
    ]:
        yield (
            "these sample ids are duplicates, and each needs a sample_id of its own: "
            f"{listed(repeated, 500)}"
        )


def _other_columns(sheet: Sheet, used: set[int | None], problems: list[str]) -> dict[int, str]:
    """The name under which each further column is kept."""
    taken = {plain_name(sheet.names[column]) for column in used if column is not None}
    others: dict[int, str] = {}
    for column, written in enumerate(sheet.names):
        name = _cell(written.lstrip("#") if column == 0 else written)
        plain = plain_name(name)
        if column in used or not name:  # R and pandas write row numbers under no name
            continue
        if plain in _KNOWN_COLUMNS:
            name = plain
        elif name in _TAKEN_COLUMNS:
            name = f"sheet_{name}"
            warn(
                f"{sheet.source}: the column {written} is kept as {name}, because {plain} is "
                "worked out from the files."
            )
        if plain in taken or name in others.values():
            problems.append(f"the column {shown(name)} is in the header twice")
        others[column] = name
    return others


def _cell(value: str) -> str:
    value = unicodedata.normalize("NFC", value).replace("\xa0", " ").strip().strip("\ufeff\u200b")
    # ="007" is how people stop a spreadsheet from making a number of an id.
    return value[2:-1] if re.fullmatch(r'="[^"]*"', value) else value


def _warn_of_mangled_ids(source: str, entries: list[SourceEntry]) -> None:
    names = [entry.sample_id or "" for entry in entries]
    names += [
        value
        for entry in entries
        for column, value in entry.metadata.items()
        if is_donor_column(column)
    ]
    if mangled := sorted({name for name in names if _MANGLED.fullmatch(name)}):
        warn(
            f"{source}: a spreadsheet may have turned these ids into dates or numbers: "
            f"{listed(mangled)}. If so, format the column as text and type them again."
        )
