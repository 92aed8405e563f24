"""Files that appear whole or not at all."""

import errno
import os
import re
import secrets
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from clonoshare.errors import ClonoshareError
from clonoshare.filesystem.access import local_copy, scratch_folder
from clonoshare.filesystem.leases import confirm_leases
from clonoshare.filesystem.locations import Location
from clonoshare.filesystem.remote_paths import RemotePath

_WINDOWS = sys.platform == "win32"


class FileInUse(ClonoshareError, PermissionError):
    """Windows lets nobody replace a file that a program has open."""


def unique_name() -> str:
    return secrets.token_hex(8)


def is_draft(name: str) -> bool:
    """Whether this is the name of an unfinished file, as a killed run may leave."""
    return re.fullmatch(r"[0-9a-f]{16}\.draft", name) is not None


def flush(path: Location) -> None:
    """Wait until a file, or a folder's list of names, is on the disk."""
    if isinstance(path, RemotePath):  # a service has stored what it has acknowledged
        return
    try:
        descriptor = os.open(path, os.O_RDWR if _WINDOWS else os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError:
        if not path.is_dir():  # Windows and some network file systems cannot flush a folder
            raise


@contextmanager
def drafted(path: Location) -> Iterator[Path]:
    """The name of a file to write on this machine. If the block succeeds, it replaces `path`."""
    draft = scratch_folder(path.parent) / f"{unique_name()}.draft"
    try:
        yield draft
        move_file(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def move_file(file: Path, path: Location) -> None:
    """In one step, over whatever file is there. On a disk, the two share a file system."""
    if isinstance(path, RemotePath):
        path.service.upload(file, path)
        file.unlink()
    else:
        with _naming_open_file(path):
            file.replace(path)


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


def publish(path: Location, data: bytes, *, overwrite: bool = False) -> None:
    """Whole and on the disk. Without `overwrite`, raises FileExistsError if `path` is taken."""
    confirm_leases()
    if isinstance(path, RemotePath):
        if overwrite:
            path.write_bytes(data)
        elif path.service.write_if(path, data, None) is None:
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), str(path))
        return
    draft = path.with_name(f"{unique_name()}.draft")
    try:
        draft.write_bytes(data)
        flush(draft)
        if overwrite:
            move_file(draft, path)
        else:
            _link(draft, path)
        flush(path.parent)
    finally:
        draft.unlink(missing_ok=True)


def _link(draft: Path, path: Path) -> None:
    try:
        os.link(draft, path)
    except OSError:
        if path.exists():
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), str(path)) from None
        draft.replace(path)  # a file system without hard links


def publish_folder(draft: Path, folder: Location, last: Iterable[str]) -> None:
    """Move a folder to a new name. At a URL that takes a step for each file, with `last` last."""
    if isinstance(folder, RemotePath):
        final = [draft / name for name in last]
        for file in [*sorted(set(draft.rglob("*")) - set(final)), *final]:
            if file.is_file():
                copy_file(file, folder / file.relative_to(draft))
        return
    for path in [*draft.rglob("*"), draft]:
        flush(path)
    draft.rename(folder)
    flush(folder.parent)


def withdraw_folder(folder: Path, new_name: Path) -> None:
    """Take a folder out of sight in one step, so that nobody sees it half deleted."""
    folder.rename(new_name)


def point_link(link: Location, target: str, drafts: Location) -> bool:
    """Turn a link to a folder beside it, in one step. False where there are no such links."""
    if isinstance(link, RemotePath) or isinstance(drafts, RemotePath) or _WINDOWS:
        return False
    draft = drafts / link.name
    draft.unlink(missing_ok=True)
    try:
        draft.symlink_to(target, target_is_directory=True)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EIO):
            raise
        return False
    draft.replace(link)
    flush(link.parent)
    return True


@contextmanager
def cleared(paths: Iterable[Location], holding: Path) -> Iterator[None]:
    """Take files away, in order. On a disk they wait in `holding`, and if one cannot be moved or
    the block fails, all come back."""
    confirm_leases()
    moved: dict[Path, Path] = {}
    try:
        for path in paths:
            if isinstance(path, RemotePath):
                path.unlink()
            elif path.is_file():
                kept = holding / f"{unique_name()}.draft"
                with _naming_open_file(path):
                    moved[path] = path.replace(kept)
        yield
    except BaseException:
        with suppress(OSError):
            for path, kept in reversed(moved.items()):
                kept.replace(path)
        raise


@contextmanager
def _naming_open_file(path: Path) -> Iterator[None]:
    try:
        yield
    except PermissionError as error:
        if not path.is_file():
            raise
        raise FileInUse(
            f"{path} cannot be replaced: it is open in another program, such as Excel, or is not "
            "yours to change. Close it, and run again."
        ) from error
