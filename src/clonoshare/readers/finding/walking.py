"""List folders, wherever they are, without what programs leave in them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from fnmatch import fnmatch
from typing import NamedTuple

from clonoshare import filesystem
from clonoshare.errors import ClonoshareError
from clonoshare.filesystem import Location
from clonoshare.readers import input_limits
from clonoshare.readers.archives.members import Member
from clonoshare.readers.archives.unpacking import is_archive
from clonoshare.readers.finding.file_names import ARCHIVE_SUFFIXES, table_suffix

_HIDDEN_OR_BACKUP = re.compile(r"^\.|(~|\.bak|\.tmp)$")
_WILDCARD = re.compile(r"[*?]|\[.+\]")
# A store, and a report: their tables would pass for repertoires.
_MARKS_OF_OUR_FOLDERS = ({"clonoshare-store"}, {"index.html", "tables"})
# Beside each of these folders, Cell Ranger or Parse keeps the same cells again in those that match.
_WORKING_FOLDERS = {
    "outs": re.compile(r"SC_\w+"),
    "per_sample_outs": re.compile("multi"),
    "TCR_filtered": re.compile("TCR_unfiltered"),
    "BCR_filtered": re.compile("BCR_unfiltered"),
}
# Parse's sum of the samples that lie beside it.
_ALL_SAMPLES = re.compile("all-(sample|well)")


class FolderListing(NamedTuple):
    files: list[Location]
    folders: list[Location]


class SearchFailed(ClonoshareError):
    """A folder cannot be listed, or has too much in it."""


class Walker:
    """Lists each folder once, and gives up on a tree that is too large to be a cohort."""

    def __init__(self) -> None:
        self._listings: dict[Location, FolderListing] = {}
        self._roots: dict[Location, Member | None] = {}
        self._seen = 0

    def listing(self, folder: Location) -> FolderListing:
        if folder not in self._listings:
            if self._seen > input_limits.FILES_SEARCHED:
                raise SearchFailed(
                    f"More than {input_limits.FILES_SEARCHED:,} files were met on the way to "
                    f"{folder}. Give a folder nearer to the repertoires, or a sample sheet."
                )
            self._listings[folder] = listing = _list(folder)
            self._seen += len(listing.files) + len(listing.folders)
        return self._listings[folder]

    def subfolders(self, folder: Location) -> list[Location]:
        """Those that may hold repertoires of their own."""
        folders = self.listing(folder).folders
        working = [_WORKING_FOLDERS[each.name] for each in folders if each.name in _WORKING_FOLDERS]
        samples = [each for each in folders if not _ALL_SAMPLES.fullmatch(each.name)]
        if len(samples) < len(folders) and any(map(self._is_parses_sample, samples)):
            working.append(_ALL_SAMPLES)
        return [
            each
            for each in folders
            if not any(pattern.fullmatch(each.name) for pattern in working)
            and not _leads_back(each)
            and not self._is_ours(each)
        ]

    def _is_parses_sample(self, folder: Location) -> bool:
        return any(each.name.endswith("CR_filtered") for each in self.listing(folder).folders)

    def _is_ours(self, folder: Location) -> bool:
        names = {path.name for paths in self.listing(folder) for path in paths}
        return any(marks <= names for marks in _MARKS_OF_OUR_FOLDERS)

    def tree(self, folder: Location, depth: int = input_limits.FOLDER_DEPTH) -> Iterator[Location]:
        """The folder, and those below it."""
        yield folder
        for subfolder in self.subfolders(folder) if depth else ():
            yield from self.tree(subfolder, depth - 1)

    def as_folder(self, path: Location) -> Location | None:
        """The path if it is a folder, or its root if it is named as an archive and is one."""
        if not filesystem.is_file(path):
            return path if filesystem.is_dir(path) else None
        if table_suffix(path.name) in ARCHIVE_SUFFIXES and path not in self._roots:
            self._roots[path] = Member.root_of(path) if is_archive(path) else None
        return self._roots.get(path)

    def through_archives(self, path: Location) -> Location:
        """A path such as ``export.zip/a.tsv``, as the member that it means."""
        for end, part in enumerate(path.parts[:-1], 1):
            if table_suffix(part) in ARCHIVE_SUFFIXES:
                steps = path.parts[end:]
                archive = path.parents[len(steps) - 1] if len(steps) <= len(path.parents) else None
                if archive is not None and isinstance(root := self.as_folder(archive), Member):
                    path = root / "/".join(steps)
        return path

    def matches(self, pattern: Location) -> list[Location] | None:
        """What a path with wildcards stands for, as a shell would have it. None if it has none."""
        steps: list[str] = []
        start = pattern
        while any(map(_WILDCARD.search, start.parts[1:])):
            steps.insert(0, start.name)
            start = start.parent
        return list(dict.fromkeys(self._matching(start, steps))) if steps else None

    def _matching(self, path: Location, steps: list[str]) -> Iterator[Location]:
        if not steps:
            yield path
        elif (folder := self.as_folder(path)) is None:
            return
        elif not _WILDCARD.search(steps[0]):
            if filesystem.exists(folder / steps[0]):
                yield from self._matching(folder / steps[0], steps[1:])
        elif steps[0] == "**":
            for each in self.tree(folder):
                yield from (
                    self._matching(each, steps[1:]) if steps[1:] else self.listing(each).files
                )
        else:
            listing = self.listing(folder)
            folders = set(listing.folders)
            for child in sorted(listing.files + listing.folders, key=lambda each: each.name):
                is_match = child.name == steps[0] or fnmatch(child.name, steps[0])
                if is_match and not (child in folders and self._is_ours(child)):
                    yield from self._matching(child, steps[1:])


def _list(folder: Location) -> FolderListing:
    try:
        files = filesystem.sizes_in(folder)
        paths: list[Location] = list(folder.iterdir())
    except OSError as error:
        raise SearchFailed(f"{folder} cannot be listed ({error}). Check its permissions.") from None
    listing = FolderListing([], [])
    for path in sorted(paths, key=lambda path: path.name):
        if not filesystem.is_litter(path.name) and not _HIDDEN_OR_BACKUP.search(path.name):
            is_folder = path.name not in files and filesystem.is_dir(path)
            (listing.folders if is_folder else listing.files).append(path)
    return listing


def _leads_back(folder: Location) -> bool:
    """Whether this is a link to a folder that it lies in."""
    if not folder.is_symlink():
        return False
    target = folder.resolve()
    return any(filesystem.is_within(parent.resolve(), target) for parent in folder.parents)
