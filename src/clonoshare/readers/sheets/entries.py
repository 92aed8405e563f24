"""Sample sheets: which file is which sample, and what is known about it."""

# os.path answers "no" where pathlib raises: on overlong names, and on ~ with an unknown user.
# ruff: noqa:  PTH111, PTH113

import os
import re
import unicodedata
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import pyarrow as pa

from clonoshare.errors import ClonoshareError, warn
from clonoshare.readers import input_limits
from clonoshare.readers.formats.records import FILE_COLUMNS, plain_name
from clonoshare.readers.text.values import is_donor_column, shown
from clonoshare.wording import listed

_ID_COLUMNS = ("sampleid", "sample", "samplename")
# Columns that the product looks for by name, and names that it uses for figures of its own.
_KNOWN_COLUMNS = ("donor", "group")
_TAKEN_COLUMNS = ("total", "clones")
SHEET_COLUMNS = {*FILE_COLUMNS, *_ID_COLUMNS, *_KNOWN_COLUMNS}
_PACKED = (".gz", ".bz2", ".zst", ".zstd", ".xz", ".bgz")
TABLE_SUFFIXES = (".tsv", ".csv", ".txt", ".tab", ".parquet", ".pq", ".xlsx", ".airr")
_MANGLED = re.compile(r"\d(\.\d+)?E\+\d\d|\d\d?-(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)")
_FORMULA_ERROR = re.compile(r"#(NAME\?|REF!|VALUE!|DIV/0!|N/A)")


@dataclass(frozen=True)
class SourceEntry:
    """One file or table to read. `sample_id` is set only if the user gave one; `name` always."""

    data: Path | pa.Table
    sample_id: str | None
    name: str
    metadata: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Sheet:
    source: str
    folder: Path
    names: list[str]
    # (line number, fields)
    rows: list[tuple[int, list[str]]]


def unpacked_name(path: Path) -> Path:
    return Path(path.stem if path.suffix.lower() in _PACKED else path.name)


def default_name(path: Path) -> str:
    """The file's name without the suffixes of its table and its compression."""
    name = unpacked_name(path)
    text = name.stem if name.suffix.lower() in TABLE_SUFFIXES else name.name
    return unicodedata.normalize("NFC", os.fsencode(text).decode(errors="replace"))


def file_column(names: list[str]) -> int | None:
    return _first_column(names, FILE_COLUMNS)


def _first_column(names: list[str], wanted: tuple[str, ...]) -> int | None:
    plain = [plain_name(name) for name in names]
    return next((plain.index(name) for name in wanted if name in plain), None)


def sheet_entries(sheet: Sheet, *, keep_going: bool) -> list[SourceEntry]:
    """The sheet's samples, or one error that lists everything wrong with it."""
    if len(sheet.rows) > input_limits.SAMPLES:
        raise ClonoshareError(
            f"{sheet.source} lists {len(sheet.rows):,} samples, above the limit of "
            f"{input_limits.SAMPLES:,}. Split the cohort."
        )
    files, ids = file_column(sheet.names), _first_column(sheet.names, _ID_COLUMNS)
    assert files is not None
    width = len(sheet.names)
    problems: list[str] = []
    others = _other_columns(sheet, {files, ids}, problems)
    entries, missing = [], []
    lines_of: dict[str, list[int]] = defaultdict(list)
    for line, fields in sheet.rows:
        values = [_cell(value) for value in fields] + [""] * (width - len(fields))
        if values[0].startswith("#") and not _FORMULA_ERROR.match(values[0]):
            is_sample = is_file_in(sheet.folder, values[files])
            if is_sample and files != 0:
                warn(
                    f"{sheet.source}, line {line} begins with #, so it is taken for a comment. If "
                    f"{shown(values[0])} is a sample, put the file column first."
                )
            if not is_sample or files != 0:
                continue
        if extra := [value for value in values[width:] if value]:
            problems.append(
                f"line {line} has {shown(extra[0])} after the last column (put quotes round a "
                "value that holds the delimiter)"
            )
        elif not values[files]:
            problems.append(f"line {line} ({shown(next(filter(None, values), ''))}) names no file")
        else:
            path = _locate(sheet.folder, values[files])
            if not os.path.isfile(path):
                missing.append(f"{' '.join(values[files][:300].splitlines())} (line {line})")
            sample_id = values[ids] or None if ids is not None else None
            if sample_id and _FORMULA_ERROR.fullmatch(sample_id):
                problems.append(f"line {line} has the spreadsheet error {sample_id} for an id")
            metadata = {name: values[column] for column, name in others.items()}
            entries.append(SourceEntry(path, sample_id, default_name(path), metadata))
            lines_of[sample_id or default_name(path)].append(line)

    if repeated := [
        f"{shown(name)} (lines {listed(list(map(str, lines)))})"
        for name, lines in lines_of.items()
        if len(lines) > 1
    ]:
        problems.append(
            f"these sample ids are duplicates, and each needs a sample_id of its own: "
            f"{listed(repeated, 500)}"
        )
    if missing and not keep_going:
        problems.append(
            f"these files are missing (paths start from {sheet.folder}): {listed(missing, 500)}"
        )
    if problems:
        raise ClonoshareError(f"{sheet.source}: {'; '.join(problems[:500])}. Correct the sheet.")
    if not entries:
        raise ClonoshareError(f"{sheet.source} lists no samples. Add a row for each file.")
    _warn_of_mangled_ids(sheet.source, entries)
    return entries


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


def is_file_in(folder: Path, written: str) -> bool:
    return os.path.isfile(_locate(folder, written.strip()))


def _locate(folder: Path, written: str) -> Path:
    """The file meant, though the sheet was written on another system."""
    forms = (written, written.replace("\\", "/"), os.path.expanduser(written.replace("\0", "")))
    paths = [
        folder / unicodedata.normalize(kind, form) for form in forms for kind in ("NFC", "NFD")
    ]
    return next(filter(os.path.isfile, paths), paths[0])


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
