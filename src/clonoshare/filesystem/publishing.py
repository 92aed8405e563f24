"""Files that appear whole or not at all."""

import os
import secrets
import sys
from pathlib import Path


def unique_name() -> str:
    return secrets.token_hex(8)


def flush(path: Path) -> None:
    """Wait until a file, or a folder's list of names, is on the disk."""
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


def write_whole(path: Path, data: bytes) -> None:
    """Unflushed, for derived files. A worker taken for dead may be writing the same one."""
    draft = path.with_name(f"{unique_name()}.draft")
    try:
        draft.write_bytes(data)
        draft.replace(path)
    except BaseException:
        draft.unlink(missing_ok=True)
        raise


def publish(path: Path, data: bytes) -> None:
    """Whole and on the disk. Raises FileExistsError if `path` is taken."""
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
