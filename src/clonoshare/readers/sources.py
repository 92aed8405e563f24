"""From what a user points at to the list of files and tables to read."""

import logging
import os
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from clonoshare import filesystem
from clonoshare.errors import ClonoshareError, warn
from clonoshare.filesystem import Location
from clonoshare.readers import input_limits, scirpy_cells
from clonoshare.readers.archives.members import Member
from clonoshare.readers.file_kinds import kind_of
from clonoshare.readers.finding.file_names import bare_name, lesser_views
from clonoshare.readers.finding.near_misses import Match, match_ids, match_paths
from clonoshare.readers.finding.walking import Walker
from clonoshare.readers.folders import FolderContents, is_document, one_sample_twice, search_folder
from clonoshare.readers.memory_tables import from_frame, is_instance
from clonoshare.readers.read_options import ReadOptions
from clonoshare.readers.reading import read_repertoire
from clonoshare.readers.sheets.entries import (
    Sheet,
    SourceEntry,
    other_id_columns,
    sheet_entries,
    with_distinct_names,
)
from clonoshare.readers.sheets.sheet_files import read_sheet, table_as_sheet
from clonoshare.readers.text.values import shown
from clonoshare.wording import counted, listed

_log = logging.getLogger("clonoshare")


class Entries(list[SourceEntry]):
    """A source that has been resolved. It can be passed on, so that no archive is opened twice."""


def resolve_source(
    source: Any, options: ReadOptions | None = None, *, keep_going: bool = False
) -> list[SourceEntry]:
    """The entries of anything that ``ingest`` takes.

    Under `keep_going`, files that are missing stay in the list, to fail when they are read.
    """
    if isinstance(source, Entries):
        return source
    options = options or ReadOptions()
    with filesystem.listings_remembered():
        entries = with_distinct_names(_Resolver(options, keep_going).entries(source))
        _check(entries, keep_going)
        _warn_of_reused_files(entries, options)
    return Entries(entries)


class _Resolver:
    def __init__(self, options: ReadOptions, keep_going: bool) -> None:
        self._options, self._keep_going = options, keep_going
        self._walker = Walker()

    def entries(self, source: Any) -> list[SourceEntry]:
        if (table := self._as_table(source)) is not None:
            sheet = table_as_sheet(table, self._options)
            return self._of_sheet(sheet) if sheet else [SourceEntry(table, None, "sample")]
        if filesystem.is_location(source):
            path = self._as_path(source)
            if filesystem.exists(path):
                # The one file given may be a sheet: never skip it as a bad sample.
                return self._at_path(path, must_read=True)
            if matches := self._matches(path):
                return self._in_list(matches)
            raise ClonoshareError(f"{path} does not exist. Check the path.")
        if isinstance(source, Mapping):
            return [self._named(str(name), data) for name, data in source.items()]
        if isinstance(source, Iterable) and not isinstance(source, bytes):
            return self._in_list(source)
        raise _not_a_source(source)

    def _as_table(self, source: Any) -> pa.Table | None:
        if is_instance(source, "pandas", "DataFrame"):
            return from_frame(source)
        if scirpy_cells.holds_cells(source):
            return scirpy_cells.chains_of(source, self._options)
        if isinstance(source, pa.Table):
            return source
        if isinstance(source, pa.RecordBatch | pa.RecordBatchReader) or hasattr(source, "to_arrow"):
            return pa.table(source)
        return None

    def _as_path(self, source: Any) -> Location:
        if not filesystem.is_location(source):
            raise _not_a_source(source)
        if source == "":
            raise ClonoshareError(
                "The path of the source is empty. Give a sheet, a folder or a file."
            )
        return self._walker.through_archives(filesystem.locate(source).absolute())

    def _matches(self, pattern: Location) -> list[Location]:
        """Empty if the path has no wildcard."""
        if (found := self._walker.matches(pattern)) is None:
            return []
        if not (found := [path for path in found if not is_document(path)]):
            raise ClonoshareError(f"{pattern} does not exist, and matches no file. Check the path.")
        return found

    def _named(self, name: str, data: Any) -> SourceEntry:
        if not name.strip():
            raise ClonoshareError("A sample's id is empty. Give each sample a name.")
        table = self._as_table(data)
        held = self._only_file(self._as_path(data)) if table is None else table
        return SourceEntry(held, name, name)

    def _only_file(self, path: Location) -> Location:
        """A sample may be given as the folder or archive that a program made for it."""
        if (folder := self._walker.as_folder(path)) is None:
            return path
        contents = search_folder(folder, self._options, self._walker)
        if len(contents.samples) > 1:
            raise ClonoshareError(
                f"{path} is given as one sample, but holds {contents.named(contents.samples)}. "
                "Give the file that you mean."
            )
        return contents.samples[0] if contents.samples else path

    def _at_path(self, path: Location, *, must_read: bool = False) -> list[SourceEntry]:
        if not filesystem.is_file(path) and filesystem.is_dir(path):
            return self._in_folder(path)
        kind = kind_of(path, self._options, must_read=must_read and filesystem.is_file(path))
        if kind == "archive":
            return self._in_folder(Member.root_of(path))
        if kind == "sheet":
            return self._of_sheet(read_sheet(path, self._options))
        if kind == "table of ids":
            beside = search_folder(path.parent, self._options, self._walker)
            sheet, matches = self._sheet_of_ids(path, beside)
            if matches:
                return sheet_entries(sheet, matches, keep_going=self._keep_going)
        return [_of_file(path)]

    def _of_sheet(self, sheet: Sheet) -> list[SourceEntry]:
        matches = {
            written: Match(file, is_exact)
            for written, (path, is_exact) in match_paths(
                sheet.folder, sheet.keys, self._walker
            ).items()
            if filesystem.is_file(file := self._only_file(path))
        }
        return sheet_entries(sheet, matches, keep_going=self._keep_going)

    def _sheet_of_ids(
        self, path: Location, contents: FolderContents
    ) -> tuple[Sheet, dict[str, Match]]:
        sheet = read_sheet(path, self._options)
        if sheet.ids is not None:
            return sheet, self._match_ids(sheet, contents)
        tried = []
        for column in other_id_columns(sheet.names):
            keyed = replace(sheet, other_ids=column)
            matches = self._match_ids(keyed, contents)
            # Row numbers under "id" are words of many a file's name.
            matches = {key: m for key, m in matches.items() if m.is_exact or not key.isdecimal()}
            if 2 * len(matches) > len(keyed.keys):
                tried.append((keyed, matches))
        return max(tried, key=lambda each: len(each[1]), default=(sheet, {}))

    def _match_ids(self, sheet: Sheet, contents: FolderContents) -> dict[str, Match]:
        """The ids name files, or else the samples within the only file."""
        files = [path for path in contents.samples if contents.kinds[path] != "table of ids"]
        if not contents.repertoires:
            return {}
        if len(files) == 1 and _names_one_of(files[0], sheet.keys, self._options):
            return dict.fromkeys(sheet.keys, Match(files[0], True))
        return match_ids(sheet.keys, files, contents.folder)

    def _in_list(self, items: Iterable[Any]) -> list[SourceEntry]:
        entries = []
        for number, item in enumerate(items, 1):
            if (table := self._as_table(item)) is not None:
                entries.append(SourceEntry(table, None, f"sample{number}"))
            elif filesystem.exists(path := self._as_path(item)):
                entries += self._at_path(path)
            else:
                matches = self._walker.matches(path) and self._matches(path)
                entries += self._in_list(matches) if matches else [_of_file(path)]
        # A pattern such as *.tsv takes in the sheet as well as the files that it lists.
        described = {entry.data for entry in entries if _is_described(entry)}
        return [
            entry
            for entry in entries
            if _is_described(entry)
            or isinstance(entry.data, pa.Table)
            or entry.data not in described
        ]

    def _in_folder(self, folder: Location) -> list[SourceEntry]:
        contents = search_folder(folder, self._options, self._walker)
        if sheet := _only_sheet(contents, contents.of_kind("sheet")):
            return self._through_sheet(sheet, contents)
        if not contents.samples:
            raise ClonoshareError(
                f"{folder} holds no repertoire files, nor does any folder in it. Give the folder "
                "that does, or a sample sheet."
            )
        sheets = self._sheets_of_ids(contents)
        sheet = _only_sheet(contents, list(sheets))
        contents.warn_of_left_out(sheet)
        files = [path for path in contents.samples if path != sheet]
        if any(path.parent != folder for path in files):
            _log.info("Found %s in folders below %s.", counted(len(files), "file"), folder)
        if sheet is None:
            return [_of_file(path) for path in files]

        entries = sheet_entries(*sheets[sheet], keep_going=self._keep_going)
        used = {entry.data for entry in entries}
        if unlisted := [path for path in files if path not in used]:
            warn(
                f"{sheet} has no row for {contents.named(unlisted)}, so they are read with nothing "
                "known about them. Add them to the sheet."
            )
        return entries + [_of_file(path) for path in unlisted]

    def _through_sheet(self, sheet: Location, contents: FolderContents) -> list[SourceEntry]:
        entries = self._of_sheet(read_sheet(sheet, self._options))
        used = {_normalised(entry.data) for entry in entries}
        used |= {best for path, best in contents.repeats.items() if path in used}
        if unlisted := [path for path in contents.repertoires if _normalised(path) not in used]:
            warn(
                f"{sheet} does not list {contents.named(unlisted)}, so they are left out. Add "
                "them to the sheet to have them read."
            )
        return entries

    def _sheets_of_ids(
        self, contents: FolderContents
    ) -> dict[Location, tuple[Sheet, dict[str, Match]]]:
        found = {}
        for path in contents.of_kind("table of ids"):
            sheet, matches = self._sheet_of_ids(path, contents)
            # Each run's folder may list its own samples, which makes no sheet for the cohort.
            least = 0 if path.parent == contents.folder else len(contents.repertoires) / 2
            if len(matches) > least:
                found[path] = sheet, matches
        return found


def _only_sheet(contents: FolderContents, sheets: list[Location]) -> Location | None:
    if len(sheets) > 1:
        raise ClonoshareError(
            f"{contents.folder} holds several sample sheets: {contents.named(sheets)}. Give the "
            "one to use, in place of the folder."
        )
    if sheets:
        _log.info("Using the sample sheet %s.", sheets[0])
    return next(iter(sheets), None)


def _not_a_source(source: Any) -> ClonoshareError:
    return ClonoshareError(
        f"A {type(source).__name__} cannot be read as repertoires. Give a sample sheet, a folder, "
        "an archive, a file, a list of files, a pandas or Arrow table, an AnnData or MuData, or a "
        "mapping from sample id to file or table."
    )


def _of_file(path: Location) -> SourceEntry:
    return SourceEntry(path, None, bare_name(path.name))


def _is_described(entry: SourceEntry) -> bool:
    return isinstance(entry.data, Location) and bool(entry.sample_id or entry.metadata)


def _normalised(path: Location) -> Location:
    """Without steps up and down again. Links are not followed."""
    return Path(os.path.normpath(path)) if isinstance(path, Path) else path


def _warn_of_reused_files(entries: list[SourceEntry], options: ReadOptions) -> None:
    ids_of: dict[Location, list[str]] = defaultdict(list)
    for entry in entries:
        if isinstance(entry.data, Location):
            ids_of[_normalised(entry.data)].append(entry.sample_id or entry.name)
    if reused := [
        " and ".join(ids)
        for path, ids in ids_of.items()
        if len(ids) > 1 and not _names_one_of(path, ids, options)
    ]:
        warn(
            f"The same file is given for {listed(reused)}, so they will share every clone. If "
            "that is a slip, correct the file names."
        )
    if repeats := lesser_views(list(ids_of)):
        warn(f"{one_sample_twice(repeats)} Each is read as a sample apart. Give only the first.")


def _names_one_of(path: Location, ids: list[str], options: ReadOptions) -> bool:
    """Whether the ids pick samples out of a file of several."""
    with suppress(ClonoshareError):  # reading it again will say what is wrong
        first = None
        for piece in read_repertoire(path, options):
            first = first or piece.sample
            if piece.sample is None or piece.sample != first:
                return first in ids or piece.sample in ids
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
            "a table" if isinstance(entry.data, pa.Table) else str(entry.data)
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
        if isinstance(entry.data, Location) and not filesystem.is_file(entry.data)
    ]
    if missing and not keep_going:
        problems.append(f"These files are missing: {listed(missing, 500)}. Check the paths.")
    if problems:
        raise ClonoshareError(" ".join(problems))
