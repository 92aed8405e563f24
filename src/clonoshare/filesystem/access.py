"""Looking at files, reading them and deleting them, wherever they are."""

from __future__ import annotations

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from clonoshare.filesystem.locations import Location
from clonoshare.filesystem.remote_paths import RemotePath

if TYPE_CHECKING:
    import pyarrow as pa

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
_COPY_BYTES = 8 << 20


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


def sizes_in(folder: Location) -> dict[str, int]:
    """The size of each file directly in a folder, by name. At a URL, one listing gives them all."""
    if isinstance(folder, RemotePath):
        listing = folder.service.listing(folder)
        return {name: status.st_size for name, status in listing.items() if status}
    sizes = {}
    with suppress(FileNotFoundError), os.scandir(folder) as entries:
        for entry in entries:
            with suppress(FileNotFoundError):
                if entry.is_file():
                    sizes[entry.name] = entry.stat().st_size
    return sizes


def stamp_of(path: Location) -> list[int]:
    """Size, time of writing, and a mark of change. Empty if the file cannot be looked at."""
    try:
        if isinstance(path, RemotePath):
            return [*path.stat()[:2], 0]
        status = path.stat()
    except OSError:
        return []
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def read_range(path: Location, start: int, length: int) -> bytes:
    """Fewer bytes only where the file ends. At a URL this is one request."""
    if isinstance(path, RemotePath):
        return path.service.read(path, start, start + length) if length else b""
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
    """The file itself if it is on a disk. Otherwise a download, of the same name, for the block."""
    if isinstance(path, Path):
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="clonoshare-", dir=scratch_folder()) as folder:
        copy = Path(folder, path.name)
        with path.open("rb") as source, copy.open("wb") as target:
            shutil.copyfileobj(source, target, _COPY_BYTES)
        yield copy


def remove_tree(folder: Location) -> None:
    """Delete a folder and all in it. What resists is left, without a word."""
    if isinstance(folder, RemotePath):
        with suppress(OSError):
            folder.service.delete(list(folder.rglob("*")))
    else:
        shutil.rmtree(folder, ignore_errors=True)
