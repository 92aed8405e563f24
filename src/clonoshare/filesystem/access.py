"""Looking at files, reading them and deleting them, wherever they are."""

from __future__ import annotations

import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import copy_context
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from clonoshare.filesystem.leases import confirm_leases
from clonoshare.filesystem.locations import Location
from clonoshare.filesystem.remembered import remembered
from clonoshare.filesystem.remote_paths import RemotePath, downloads
from clonoshare.filesystem.services import ServiceError

if TYPE_CHECKING:
    import pyarrow as pa

Answer = TypeVar("Answer")

_REQUESTS_AT_ONCE = 16
_LITTER = {
    "$recycle.bin",
    ".directory",
    ".ds_store",
    ".fseventsd",
    ".localized",
    ".spotlight-v100",
    ".temporaryitems",
    ".trashes",
    "__macosx",
    "desktop.ini",
    "icon\r",
    "lost+found",
    "system volume information",
    "thumbs.db",
}
# macOS's attributes on foreign disks; and the notes of Excel and LibreOffice that a file is open.
_LITTER_PREFIXES = ("._", "~$", ".~lock.")


def is_litter(name: str) -> bool:
    """Whether a system or a file browser left this, in a folder that people would call empty."""
    return name.lower() in _LITTER or name.startswith(_LITTER_PREFIXES)


# os.path answers "no" where pathlib raises: on overlong names, and on names with a null in them.
def exists(path: Location) -> bool:
    """A link exists even if it leads nowhere."""
    return path.exists() if isinstance(path, RemotePath) else os.path.lexists(path)


def is_file(path: Location) -> bool:
    return path.is_file() if isinstance(path, RemotePath) else os.path.isfile(path)  # noqa: PTH113


def is_dir(path: Location) -> bool:
    return path.is_dir() if isinstance(path, RemotePath) else os.path.isdir(path)  # noqa: PTH112


def may_read(path: Location) -> bool:
    """At a URL, only a read can tell."""
    return isinstance(path, RemotePath) or os.access(path, os.R_OK)


def missing_folders(folder: Location) -> list[Path]:
    """Those that making `folder` would bring into being on a disk, innermost first."""
    if isinstance(folder, RemotePath):
        return []
    return [path for path in (folder, *folder.parents) if not exists(path)]


def sizes_in(folder: Location) -> dict[str, int]:
    """The size of each file directly in a folder, by name. At a URL, one listing gives them all."""
    if isinstance(folder, RemotePath):
        listing = remembered().listing(folder)
        return {name: status.st_size for name, status in listing.items() if status}
    sizes = {}
    with suppress(FileNotFoundError), os.scandir(folder) as entries:
        for entry in entries:
            with suppress(FileNotFoundError):
                if entry.is_file():
                    sizes[entry.name] = entry.stat().st_size
    return sizes


def read_range(path: Location, start: int, length: int) -> bytes:
    """Fewer bytes only where the file ends. At a URL this is one request."""
    if isinstance(path, RemotePath):
        return path.service.read(path, range(start, start + length)) if length else b""
    with path.open("rb") as file:
        file.seek(start)
        return file.read(length)


def open_arrow(path: Location) -> pa.NativeFile:
    """For reading, with seeks. At a URL each read is one request, for just those bytes."""
    import pyarrow as pa

    if isinstance(path, RemotePath):
        return pa.PythonFile(path.open("rb", buffering=0), mode="r")
    return pa.OSFile(str(path))


def scratch_folder(near: Location | None = None) -> Path:
    """An existing folder on this machine for temporary files: `near` itself, unless it is a URL."""
    if isinstance(near, Path):
        return near
    if distributed := sys.modules.get("distributed"):
        with suppress(ValueError):  # not in a worker
            return Path(distributed.get_worker().local_directory)
    return Path(tempfile.gettempdir())


@contextmanager
def local_copy(path: Location) -> Iterator[Path]:
    """The file itself if it is on a disk, and otherwise a download that lasts for the block.

    Meanwhile, whatever in this thread opens `path` is given the download too.
    """
    if isinstance(path, Path):
        yield path
        return
    outer = downloads.get() or {}
    if path in outer:
        yield outer[path]
        return
    with tempfile.TemporaryDirectory(prefix="clonoshare-", dir=scratch_folder()) as folder:
        copy = Path(folder, path.name)
        path.service.download(path, copy)
        token = downloads.set({**outer, path: copy})
        try:
            yield copy
        finally:
            downloads.reset(token)


def files_in(folder: Location) -> dict[str, int]:
    """The size of each file and link at any depth, by its path within the folder, in order."""
    if isinstance(folder, RemotePath):
        found = folder.service.files_under(folder)
        return {name: found[name].st_size for name in sorted(found)}
    return {
        path.relative_to(folder).as_posix(): path.lstat().st_size
        for path in sorted(folder.rglob("*"))
        if path.is_symlink() or not path.is_dir()
    }


def remove_tree(folder: Location) -> None:
    """Delete a folder and all in it. What resists is left, without a word."""
    remove_all(folders=[folder])


def remove_all(files: Iterable[Location] = (), folders: Iterable[Location] = ()) -> None:
    """Delete files and whole folders, all on disks or all in one bucket. What resists is left."""
    remote = []
    with suppress(OSError, ServiceError):
        for file in files:
            if isinstance(file, RemotePath):
                remote.append(file)
            else:
                with suppress(OSError):
                    file.unlink()
        for folder in folders:
            if isinstance(folder, RemotePath):
                remote += folder.rglob("*")
            else:
                shutil.rmtree(folder, ignore_errors=True)
        if remote:
            # Only after the listing: if our locks still hold, none of these is a successor's file.
            confirm_leases()
            remote[0].service.delete(remote)


def for_each_file(look: Callable[[Location], Answer], files: Sequence[Location]) -> list[Answer]:
    """At a URL several files are looked at together, since the time goes on waiting."""
    # Not its subclass for members of an archive, which share one stream.
    if not any(type(path) is RemotePath for path in files):
        return [look(path) for path in files]
    context = copy_context()
    with ThreadPoolExecutor(_REQUESTS_AT_ONCE) as pool:
        return list(pool.map(lambda path: context.copy().run(look, path), files))
