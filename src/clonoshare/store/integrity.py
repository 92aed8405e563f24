"""Checksums of files and of JSON documents."""

import hashlib
import json
from typing import Any

import google_crc32c

from clonoshare.filesystem import Location

_READ_BYTES = 1 << 20


def checksum(data: bytes) -> str:
    """Length and CRC-32C: against accidents, and several times as fast as reading."""
    return f"{len(data)}-{google_crc32c.value(data):08x}"


def file_checksum(path: Location) -> str:
    size = crc = 0
    with path.open("rb", buffering=0) as file:
        while data := file.read(_READ_BYTES):
            size += len(data)
            crc = google_crc32c.extend(crc, data)
    return f"{size}-{crc:08x}"


def size_in(checksum: str) -> int:
    return int(checksum.partition("-")[0])


def fault_in(path: Location, expected: str) -> str | None:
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


def same_bytes(one: Location, other: Location) -> bool:
    try:
        with one.open("rb") as first, other.open("rb") as second:
            while data := first.read(_READ_BYTES):
                if data != second.read(_READ_BYTES):
                    return False
            return not second.read(1)
    except FileNotFoundError:
        return False
