"""Checksums, and small files that appear whole or not at all."""

import filecmp
import hashlib
import json
import os
import secrets
import sys
from pathlib import Path
from typing import Any

import google_crc32c

_READ_BYTES = 1 << 20


def unique_name() -> str:
    return secrets.token_hex(8)


def checksum(data: bytes) -> str:
    """Length and CRC-32C: against accidents, and several times as fast as reading."""
    return f"{len(data)}-{google_crc32c.value(data):08x}"


def file_checksum(path: Path) -> str:
    size = crc = 0
    with path.open("rb", buffering=0) as file:
        while data := file.read(_READ_BYTES):
            size += len(data)
            crc = google_crc32c.extend(crc, data)
    return f"{size}-{crc:08x}"


def size_in(checksum: str) -> int:
    return int(checksum.partition("-")[0])


def fault_in(path: Path, expected: str) -> str | None:
    """What is wrong with a file, if anything."""
    try:
        return None if file_checksum(path) == expected else "has been altered"
    except FileNotFoundError:
        return "is missing"
    except OSError as error:
        return f"cannot be read ({error.strerror})"


def digest(value: object) -> str:
    """Names a JSON value."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:32]


def seal(document: dict[str, Any]) -> bytes:
    return json.dumps({**document, "checksum": digest(document)}).encode()


def unseal(document: Any) -> dict[str, Any]:
    """The parsed document without its checksum. Raises ValueError if it has been altered."""
    if not isinstance(document, dict) or document.pop("checksum", None) != digest(document):
        raise ValueError("its checksum does not match")
    return document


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


def same_bytes(one: Path, other: Path) -> bool:
    try:
        return filecmp.cmp(one, other, shallow=False)
    except FileNotFoundError:
        return False
