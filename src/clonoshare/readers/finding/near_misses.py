"""The file that a sheet means, when its path is nearly right or it gives only a sample's id."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from clonoshare import filesystem
from clonoshare.filesystem import Location
from clonoshare.readers.archives.members import Member
from clonoshare.readers.finding.file_names import (
    TABLE_SUFFIXES,
    bare_name,
    sample_names,
    table_suffix,
)
from clonoshare.readers.finding.walking import SearchFailed, Walker


class Match(NamedTuple):
    path: Location
    is_exact: bool


def as_written(folder: Location, written: str) -> Location:
    """The path meant, though the sheet was written on another system. It need not exist."""
    forms = dict.fromkeys(
        unicodedata.normalize(kind, form.replace("\0", ""))
        for form in (written, written.replace("\\", "/"))
        for kind in ("NFC", "NFD")
    )
    # A sheet that came in an archive speaks of that archive alone.
    paths = [
        folder / form if isinstance(folder, Member) else filesystem.locate(form, folder)
        for form in forms
    ]
    return next(filter(filesystem.is_file, paths), paths[0])


def match_paths(folder: Location, paths: Iterable[str], walker: Walker) -> dict[str, Match]:
    """The file or folder for each path that has one, or that one alone nearly fits."""
    found, missing = {}, []
    for written in dict.fromkeys(paths):
        path = walker.through_archives(as_written(folder, written))
        if filesystem.is_file(path) or filesystem.is_dir(path):
            found[written] = Match(path, True)
        elif not filesystem.is_url(written):
            missing.append(written)
    search = _Search(folder, walker, {match.path.parent for match in found.values()})
    for written in missing:
        with suppress(SearchFailed):  # then it stays missing
            if len(fitting := search.fitting(written)) == 1:
                found[written] = Match(fitting[0], False)
    return _without_rivals(found)


def _without_rivals(found: dict[str, Match]) -> dict[str, Match]:
    """A guess must not take a file that another row has, or might have."""
    uses = Counter(match.path for match in found.values())
    return {key: match for key, match in found.items() if match.is_exact or uses[match.path] == 1}


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold().strip()


class _Search:
    def __init__(self, folder: Location, walker: Walker, folders_in_use: set[Location]) -> None:
        self._folder, self._walker, self._folders_in_use = folder, walker, folders_in_use
        self._tables: dict[Location, dict[str, list[Location]]] = {}

    def fitting(self, written: str) -> list[Location]:
        *steps, name = re.split(r"[/\\]+", written)
        # A path from another machine begins with folders that are not here.
        known = steps
        while not (folders := self._follow(self._folder, known)):
            known = known[1:]
        if files := self._named(folders, name):
            return files
        # Or it may lack its first folders. Among files that were found as written, though, one
        # that lies elsewhere has more likely been put aside.
        below = [
            folder
            for start in self._walker.tree(self._folder)
            for folder in self._follow(start, steps)
            if folder in self._folders_in_use or not self._folders_in_use
        ]
        return self._named(below, name)

    def _follow(self, start: Location, steps: Sequence[str]) -> list[Location]:
        """The folders that these steps lead to, in whatever case."""
        folders = [start]
        for step in steps:
            if step == "..":
                folders = [folder.parent for folder in folders]
            elif step != ".":
                folders = [
                    child
                    for folder in folders
                    for child in self._walker.listing(folder).folders
                    if _folded(child.name) == _folded(step)
                ]
        return folders

    def _named(self, folders: Iterable[Location], name: str) -> list[Location]:
        """The files of this name in whatever case, or else with whatever suffixes."""
        alike = [
            path
            for folder in folders
            for path in self._tables_in(folder).get(_folded(bare_name(name)), ())
        ]
        return [path for path in alike if _folded(path.name) == _folded(name)] or alike

    def _tables_in(self, folder: Location) -> dict[str, list[Location]]:
        if folder not in self._tables:
            self._tables[folder] = defaultdict(list)
            for path in self._walker.listing(folder).files:
                if table_suffix(path.name) in ("", *TABLE_SUFFIXES):
                    self._tables[folder][_folded(bare_name(path.name))].append(path)
        return self._tables[folder]


def match_ids(ids: Iterable[str], files: Sequence[Location], folder: Location) -> dict[str, Match]:
    """The file that each id names; or else the only one that has it among the words of its path."""
    named: dict[str, set[Location]] = defaultdict(set)
    containing: dict[tuple[str, ...], set[Location]] = defaultdict(set)
    for path, name in zip(files, sample_names(files), strict=True):
        for form in (name, bare_name(path.name), path.name):
            named[form].add(path)
        for part in (*path.parts[len(folder.parts) : -1], bare_name(path.name)):
            words = _words(part)
            for start in range(len(words)):
                for end in range(start + 1, len(words) + 1):
                    containing[words[start:end]].add(path)
    found = {}
    for sample in ids:
        fitting = named.get(sample) or containing.get(_words(sample), set())
        if len(fitting) == 1:
            found[sample] = Match(next(iter(fitting)), sample in named)
    return _without_rivals(found)


def _words(name: str) -> tuple[str, ...]:
    # A plus stays, and a minus that ends a word, because CD4+ is not CD4-.
    words = re.findall(r"[^\W_]+(?:\+|-(?![^\W_]))?", _folded(name))
    # A spreadsheet makes 7 of 007.
    return tuple(word.lstrip("0") if word.isdecimal() else word for word in words)
