"""The repertoires and sheets in a folder or an archive, or failing that in those below it."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass

from clonoshare import filesystem
from clonoshare.errors import warn
from clonoshare.filesystem import Location
from clonoshare.readers import input_limits
from clonoshare.readers.archives.members import Member
from clonoshare.readers.file_kinds import FileKind, kind_of
from clonoshare.readers.finding.file_names import (
    ARCHIVE_SUFFIXES,
    TABLE_SUFFIXES,
    bare_name,
    lesser_views,
    program_view,
    table_suffix,
)
from clonoshare.readers.finding.walking import Walker
from clonoshare.readers.read_options import ReadOptions
from clonoshare.wording import listed

# These may quote a header without being a table. GEO's list of files would pass for a sheet.
_DOCUMENT = re.compile(
    r"^(readme|licen[cs]e|notes?|filelist|(md5|sha\d+|check)(sums?)?)(\.txt)?$"
    r"|\.(md|rst|html?|log|py|r|rmd|sh|ipynb|json|ya?ml|toml)$",
    re.I,
)
_WORTH_OPENING = TABLE_SUFFIXES + ARCHIVE_SUFFIXES


@dataclass
class FolderContents:
    """`samples` includes files that will fail: a damaged sample must not pass for a stray file."""

    folder: Location
    kinds: dict[Location, FileKind]
    samples: list[Location]
    #: Other views of one of the samples, each with that sample's file.
    repeats: dict[Location, Location]

    def of_kind(self, kind: FileKind) -> list[Location]:
        return [path for path, each in self.kinds.items() if each == kind]

    @property
    def repertoires(self) -> list[Location]:
        return [path for path in self.samples if self.kinds[path] == "repertoire"]

    def named(self, paths: list[Location]) -> str:
        return listed("/".join(path.parts[len(self.folder.parts) :]) for path in paths)

    def warn_of_left_out(self, sheet: Location | None = None) -> None:
        if self.repeats:
            warn(
                f"{one_sample_twice(self.repeats)} Only the first of each is read. To choose "
                "otherwise, list the files in a sample sheet."
            )
        used = {*self.samples, *self.repeats, sheet}
        if strays := [path for path in self.kinds if path not in used]:
            warn(
                f"These files in {self.folder} are not repertoires, and are left out: "
                f"{self.named(strays)}."
            )


def one_sample_twice(repeats: dict[Location, Location]) -> str:
    names: dict[Location, list[str]] = defaultdict(list)
    for path, best in repeats.items():
        names[best].append(path.name)
    sets = (" and ".join([best.name, *others]) for best, others in names.items())
    return f"Going by their names, these files are one sample: {listed(dict.fromkeys(sets), 4)}."


def is_document(path: Location) -> bool:
    return bool(_DOCUMENT.search(path.name))


def search_folder(folder: Location, options: ReadOptions, walker: Walker) -> FolderContents:
    own = _kinds(walker.listing(folder).files, options)
    below = {} if _settles(own) else _kinds_below(folder, own, options, walker)
    if not _settles(own | below):
        # Beside other repertoires, these would be expression data or the same cells again.
        own = _cells_as_repertoires(own)
        below = {} if _settles(own) else _cells_as_repertoires(below)
    below = below if _settles(below) else {}
    entered = {path.archive for path in below if isinstance(path, Member)}
    kinds = {path: kind for path, kind in (own | below).items() if path not in entered}

    repertoires = [path for path, kind in kinds.items() if kind == "repertoire"]
    names = {bare_name(path.name) for path in repertoires}
    views = set(map(program_view, names)) - {None}
    homes = {path.parent for path in repertoires} if below else {folder}

    def is_sample(path: Location, kind: FileKind) -> bool:
        if kind in ("repertoire", "cells", "sheet", "archive"):
            return kind == "repertoire"
        if table_suffix(path.name) not in TABLE_SUFFIXES or is_document(path):
            return False
        name = bare_name(path.name)
        if program_view(name) in views:
            return True
        if path.parent not in homes:
            return name in names
        # A program's output has many tables of other things.
        return kind == "unreadable" or (not views and _may_be_damaged(path, kind))

    samples = [path for path, kind in kinds.items() if is_sample(path, kind)]
    repeats = lesser_views(samples)
    return FolderContents(folder, kinds, [path for path in samples if path not in repeats], repeats)


def _cells_as_repertoires(kinds: dict[Location, FileKind]) -> dict[Location, FileKind]:
    return {path: "repertoire" if kind == "cells" else kind for path, kind in kinds.items()}


def _may_be_damaged(path: Location, kind: FileKind) -> bool:
    if kind == "prose":
        return path.suffix.lower() not in (".txt", ".xlsx")
    return table_suffix(path.name) != ".xlsx" and bare_name(path.name).lower() != "metadata"


def _kinds(files: list[Location], options: ReadOptions) -> dict[Location, FileKind]:
    def kind(path: Location) -> FileKind:
        return "prose" if is_document(path) else kind_of(path, options)

    return dict(zip(files, filesystem.for_each_file(kind, files), strict=True))


def _settles(kinds: dict[Location, FileKind]) -> bool:
    return not {"repertoire", "sheet"}.isdisjoint(kinds.values())


def _kinds_below(
    folder: Location,
    own: dict[Location, FileKind],
    options: ReadOptions,
    walker: Walker,
    depth: int = input_limits.FOLDER_DEPTH,
) -> dict[Location, FileKind]:
    """The tables further down.

    Archives come last, because people keep a download beside what they unpacked from it.
    """
    subfolders = walker.subfolders(folder) if depth else []
    found = _kinds_within(subfolders, options, walker, depth)
    if not _settles(found | own) and depth:
        roots: list[Location] = [Member.root_of(path) for path in own if own[path] == "archive"]
        found |= _kinds_within(roots, options, walker, depth)
    return found


def _kinds_within(
    folders: list[Location], options: ReadOptions, walker: Walker, depth: int
) -> dict[Location, FileKind]:
    found: dict[Location, FileKind] = {}
    for folder in folders:
        files = walker.listing(folder).files
        tables = [path for path in files if table_suffix(path.name) in _WORTH_OPENING]
        own = _kinds(tables, options)
        found |= own | _kinds_below(folder, own, options, walker, depth - 1)
    return found
