"""Files that appear whole or not at all."""

import os
import re
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from clonoshare.filesystem.access import local_copy, scratch_folder
from clonoshare.filesystem.locations import Location
from clonoshare.filesystem.remote_paths import RemotePath


def unique_name() -> str:
    return secrets.token_hex(8)


def is_draft(name: str) -> bool:
    """Whether this is the name of an unfinished file, as a killed run may leave."""
    return re.fullmatch(r"[0-9a-f]{16}\.draft", name) is not None


def flush(path: Location) -> None:
    """Wait until a file, or a folder's list of names, is on the disk."""
    if isinstance(path, RemotePath):  # a service has stored what it has acknowledged
        return
    if sys.platform == "win32" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDWR if sys.platform == "win32" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError:
        if not path.is_dir():  # some network file systems cannot flush a folder
            raise
    finally:
        os.close(descriptor)


@contextmanager
def drafted(path: Location) -> Iterator[Path]:
    """The name of a file to write on this machine. If the block succeeds, it replaces `path`."""
    draft = scratch_folder(path.parent) / f"{unique_name()}.draft"
    try:
        yield draft
        if isinstance(path, RemotePath):
            path.service.upload(draft, path)
        else:
            draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_whole(path: Location, data: bytes) -> None:
    """Unflushed, for derived files. A worker taken for dead may be writing the same one."""
    if isinstance(path, RemotePath):
        path.write_bytes(data)
        return
    with drafted(path) as draft:
        draft.write_bytes(data)


def copy_file(source: Location, path: Location) -> None:
    """Whole, but unflushed."""
    with local_copy(source) as file:
        if isinstance(path, RemotePath):
            path.service.upload(file, path)
        else:
            with drafted(path) as draft:
                shutil.copyfile(file, draft)


def publish(path: Location, data: bytes) -> None:
    """Whole and on the disk. Raises FileExistsError if `path` is taken."""
    if isinstance(path, RemotePath):
        path.service.create(path, data)
        return
    draft = path.with_name(f"{unique_name()}.draft")
    try:
        draft.write_bytes(data)
        flush(draft)
        _link(draft, path)
        flush(path.parent)
    finally:
        draft.unlink(missing_ok=True)


def _link(draft: Path, path: Path) -> None:
    try:
        os.link(draft, path)
    except OSError:
        if path.exists():
            raise FileExistsError(path) from None
        draft.replace(path)  # a file system without hard links
