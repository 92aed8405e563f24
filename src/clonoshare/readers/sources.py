"""From what a user points at to the list of files and tables to read."""

# os.path answers "no" where pathlib raises: on overlong names, and on ~ with an unknown user.
# ruff: noqa: PTH110, PTH111, PTH113

import logging
import os
import re
import sys
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, Literal

import pyarrow as pa

from clonoshare.errors import ClonoshareError, warn
from clonoshare.readers import input_limits
from clonoshare.readers.delimited import read_head
from clonoshare.readers.formats.headers import find_header, numbered_lines
from clonoshare.readers.opening import is_parquet
from clonoshare.readers.read_options import ReadOptions
from clonoshare.readers.reading import read_repertoire
from clonoshare.readers.sheets.entries import (
    TABLE_SUFFIXES,
    SourceEntry,
    default_name,
    sheet_entries,
    unpacked_name,
)
from clonoshare.readers.sheets.sheet_files import find_sheet_header, read_sheet, table_as_sheet
from clonoshare.readers.text.decoding import open_text
from clonoshare.readers.text.values import shown
from clonoshare.wording import listed

_log = logging.getLogger("clonoshare")
_Kind = Literal["repertoire", "sheet", "other table", "prose", "unreadable"]
_LEFT_BY_PROGRAMS = re.compile(r"^(\.|~\$)|(~|\.bak|\.tmp)$|^(Thumbs\.db|desktop\.ini)$")
# These may quote a header without being a table.
_DOCUMENT = re.compile(
    r"^(readme|licen[cs]e|notes?|(md5|sha\d+|check)(sums?)?)(\.txt)?$"
    r"|\.(md|rst|html?|log|py|r|rmd|sh|ipynb|json|ya?ml|toml)$",
    re.I,
)


def resolve_source(
    source: Any, options: ReadOptions | None = None, *, keep_going: bool = False
) -> list[SourceEntry]:
    """The entries of a sheet, folder, file, list of files, table, or mapping from id to either.

    Under `keep_going`, files that are missing stay in the list, to fail when they are read.
    """
    options = options or ReadOptions()
    if (table := _as_table(source)) is not None:
        sheet = table_as_sheet(table, options)
        alone = [SourceEntry(table, None, "sample")]
        entries = sheet_entries(sheet, keep_going=keep_going) if sheet else alone
    elif isinstance(source, str | os.PathLike):
        path = _as_path(source)
        if os.path.isfile(path) and not is_parquet(path):
            _head(path, options)  # the one file given may be a sheet: never skip it as a bad sample
        entries = _at_path(path, options, keep_going)
    elif isinstance(source, Mapping):
        entries = [_named(str(name), data) for name, data in source.items()]
    elif isinstance(source, Iterable) and not isinstance(source, bytes):
        entries = _in_list(source, options, keep_going)
    else:
        raise _not_a_source(source)
    _check(entries, keep_going)
    _warn_of_reused_files(entries, options)
    return entries


def _not_a_source(source: Any) -> ClonoshareError:
    return ClonoshareError(
        f"A {type(source).__name__} cannot be read as repertoires. Give a sample sheet, a folder, "
        "a file, a list of files, a pandas or Arrow table, or a mapping from sample id to file "
        "or table."
    )


def _as_path(source: Any) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise _not_a_source(source)
    if not os.fspath(source):
        raise ClonoshareError("The path of the source is empty. Give a sheet, a folder or a file.")
    return Path(os.path.expanduser(source)).absolute()


def _as_table(source: Any) -> pa.Table | None:
    if isinstance(source, pa.Table):
        return source
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(source, pandas.DataFrame):
        if any(name and name not in source.columns for name in source.index.names):
            source = source.reset_index(allow_duplicates=True)
        columns = [_from_pandas(source.iloc[:, at]) for at in range(source.shape[1])]
        return pa.Table.from_arrays(columns, names=[str(name) for name in source.columns])
    return (
        pa.table(source)
        if isinstance(source, pa.RecordBatch | pa.RecordBatchReader) or hasattr(source, "to_arrow")
        else None
    )


def _from_pandas(column: Any) -> pa.Array:
    try:
        return pa.array(column, from_pandas=True)
    except (pa.ArrowException, OverflowError, UnicodeError):  # mixed types, sparse, or not text
        return pa.array(
            None if missing else str(value).encode(errors="replace").decode()
            for value, missing in zip(column, column.isna(), strict=True)
        )


def _named(name: str, data: Any) -> SourceEntry:
    if not name.strip():
        raise ClonoshareError("A sample's id is empty. Give each sample a name.")
    table = _as_table(data)
    return SourceEntry(_as_path(data) if table is None else table, name, name)


def _of_file(path: Path) -> SourceEntry:
    return SourceEntry(path, None, default_name(path))


def _head(path: Path, options: ReadOptions) -> bytes:
    with open_text(path, options.encoding) as stream:
        return read_head(stream, str(path))[0]


def _kind(path: Path, options: ReadOptions) -> _Kind:
    try:
        if is_parquet(path):
            return "repertoire"
        head = _head(path, options)
    except ClonoshareError:
        return "unreadable"
    if find_header(head, options):
        return "repertoire"
    if find_sheet_header(head):
        return "sheet"
    first, *others = [line for *_, line in islice(numbered_lines(head), 3)] or [""]
    for mark in "\t,;":
        if (
            mark in first
            and others
            and all(line.count(mark) == first.count(mark) for line in others)
        ):
            return "other table"
    return "prose"


def _at_path(path: Path, options: ReadOptions, keep_going: bool) -> list[SourceEntry]:
    if not os.path.exists(path):
        raise ClonoshareError(f"{path} does not exist. Check the path.")
    if path.is_dir():
        return _in_folder(path, options, keep_going)
    if _kind(path, options) == "sheet":
        return sheet_entries(read_sheet(path, options), keep_going=keep_going)
    return [_of_file(path)]


def _in_list(items: Iterable[Any], options: ReadOptions, keep_going: bool) -> list[SourceEntry]:
    entries = []
    for number, item in enumerate(items, 1):
        if (table := _as_table(item)) is not None:
            entries.append(SourceEntry(table, None, f"sample{number}"))
        elif os.path.exists(path := _as_path(item)):
            entries += _at_path(path, options, keep_going)
        else:
            entries.append(_of_file(path))
    # A pattern such as *.tsv takes in the sheet as well as the files that it lists.
    described = {entry.data for entry in entries if _is_described(entry)}
    return [
        entry
        for entry in entries
        if _is_described(entry) or not isinstance(entry.data, Path) or entry.data not in described
    ]


def _is_described(entry: SourceEntry) -> bool:
    return isinstance(entry.data, Path) and bool(entry.sample_id or entry.metadata)


def _in_folder(folder: Path, options: ReadOptions, keep_going: bool) -> list[SourceEntry]:
    try:
        paths = sorted(path for path in folder.iterdir() if not path.is_dir())
    except OSError as error:
        raise ClonoshareError(
            f"{folder} cannot be listed ({error}). Check its permissions."
        ) from None
    kinds: dict[Path, _Kind] = {
        path: "prose" if _DOCUMENT.search(path.name) else _kind(path, options)
        for path in paths
        if not _LEFT_BY_PROGRAMS.search(path.name)
    }
    sheets = [path for path, kind in kinds.items() if kind == "sheet"]
    if len(sheets) > 1:
        raise ClonoshareError(
            f"{folder} holds several sample sheets: {listed([path.name for path in sheets])}. "
            "Give the one to use, in place of the folder."
        )
    if sheets:
        _log.info("Using the sample sheet %s.", sheets[0])
        entries = sheet_entries(read_sheet(sheets[0], options), keep_going=keep_going)
        used = {os.path.normpath(entry.data) for entry in entries}
        if unlisted := [
            path.name
            for path, kind in kinds.items()
            if kind == "repertoire" and os.path.normpath(path) not in used
        ]:
            warn(
                f"{sheets[0]} does not list {listed(unlisted)}, so they are left out. Add them to "
                "the sheet to have them read."
            )
        return entries

    files = [path for path, kind in kinds.items() if _is_meant_as_sample(path, kind)]
    if not files:
        raise ClonoshareError(
            f"{folder} holds no repertoire files (subfolders are not searched). Give the folder "
            "that does, or a sample sheet."
        )
    if strays := [path.name for path in kinds if not _is_meant_as_sample(path, kinds[path])]:
        warn(f"These files in {folder} are not repertoires, and are left out: {listed(strays)}.")
    return [_of_file(path) for path in files]


def _is_meant_as_sample(path: Path, kind: _Kind) -> bool:
    """A sample that is damaged must fail aloud when it is read, not pass for a stray file."""
    if kind == "repertoire":
        return True
    suffix = unpacked_name(path).suffix.lower()
    if kind == "prose":
        return (
            suffix in TABLE_SUFFIXES
            and path.suffix.lower() not in (".txt", ".xlsx")
            and not _DOCUMENT.search(path.name)
        )
    if kind == "other table":
        return (
            suffix in TABLE_SUFFIXES
            and suffix != ".xlsx"
            and default_name(path).lower() != "metadata"
        )
    return suffix in TABLE_SUFFIXES


def _warn_of_reused_files(entries: list[SourceEntry], options: ReadOptions) -> None:
    ids_of: dict[str, list[str]] = defaultdict(list)
    for entry in entries:
        if isinstance(entry.data, Path):
            ids_of[os.path.normpath(entry.data)].append(entry.sample_id or entry.name)
    if reused := [
        " and ".join(ids)
        for path, ids in ids_of.items()
        if len(ids) > 1 and not _names_one_of(Path(path), ids, options)
    ]:
        warn(
            f"The same file is given for {listed(reused)}, so they will share every clone. If "
            "that is a slip, correct the file names."
        )


def _names_one_of(path: Path, ids: list[str], options: ReadOptions) -> bool:
    """Whether the ids pick samples out of a file of several."""
    with suppress(ClonoshareError):
        first = None
        for sample, _ in read_repertoire(path, options):
            first = first or sample
            if sample is None or sample != first:
                return first in ids or sample in ids
    return False


def _check(entries: list[SourceEntry], keep_going: bool) -> None:
    if not entries:
        raise ClonoshareError("No samples were given. Give at least one file.")
    if len(entries) > input_limits.SAMPLES:
        raise ClonoshareError(
            f"{len(entries):,} samples are above the limit of {input_limits.SAMPLES:,}. Split "
            "the cohort."
        )
    holders = defaultdict(list)
    for entry in entries:
        holders[entry.sample_id or entry.name].append(
            str(entry.data) if isinstance(entry.data, Path) else "a table"
        )
    problems = []
    if repeated := [
        f"{shown(name)} ({listed(files)})" for name, files in holders.items() if len(files) > 1
    ]:
        problems.append(
            f"These sample ids are duplicates: {listed(repeated, 500)}. Name the samples in a "
            "sample sheet, with the columns file and sample_id."
        )
    missing = [
        str(entry.data)
        for entry in entries
        if isinstance(entry.data, Path) and not os.path.isfile(entry.data)
    ]
    if missing and not keep_going:
        problems.append(f"These files are missing: {listed(missing, 500)}. Check the paths.")
    if problems:
        raise ClonoshareError(" ".join(problems))
