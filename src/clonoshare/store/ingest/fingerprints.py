"""Has a file changed? Its checksum decides; its size and times spare us reading it."""

from __future__ import annotations

import json
from contextlib import suppress
from dataclasses import dataclass, field

from clonoshare import filesystem
from clonoshare.errors import ClonoshareError
from clonoshare.filesystem import Location, stamp_of
from clonoshare.store import integrity
from clonoshare.store.store_folder import LAST_INGEST


@dataclass(frozen=True)
class Fingerprint:
    checksum: str
    stamp: list[int]
    settled: bool


@dataclass(frozen=True)
class LastIngest:
    """Notes that spare the next ingest some reading. Losing them costs only time."""

    version: int = 0
    changes: dict[str, list[str]] = field(default_factory=dict)
    fingerprints: dict[str, Fingerprint] = field(default_factory=dict)

    def recall(self, path: Location) -> Fingerprint | None:
        """The file's fingerprint, if it can be trusted without reading the file."""
        found = self.fingerprints.get(path_token(path))
        return found if found and found.settled and found.stamp == stamp_of(path) else None


def path_token(path: Location) -> str:
    """Stores are passed around, so they keep no path of the machine that made them."""
    return integrity.digest(str(path))


def take_fingerprint(path: Location) -> Fingerprint:
    stamp = stamp_of(path)
    settled = filesystem.is_settled(path, stamp)
    if stamp and not path.is_file():
        raise ClonoshareError(f"{path} is not an ordinary file. Save the table as one first.")
    try:
        checksum = integrity.file_checksum(path)
    except FileNotFoundError:
        raise ClonoshareError(
            f"{path} does not exist. Correct its name, or leave it out."
        ) from None
    except OSError as error:
        raise ClonoshareError(
            f"{path} cannot be read: {error.strerror}. Put that right, or leave the file out."
        ) from error
    return Fingerprint(checksum, stamp, settled)


def read_last_ingest(root: Location) -> LastIngest:
    try:
        notes = integrity.unseal(json.loads((root / LAST_INGEST).read_bytes()))
        found = {token: Fingerprint(**each) for token, each in notes["fingerprints"].items()}
        return LastIngest(notes["version"], notes["changes"], found)
    except (OSError, ValueError, KeyError, TypeError):
        return LastIngest()


def write_last_ingest(root: Location, notes: LastIngest) -> None:
    # The version is committed, so the ingest has not failed.
    with suppress(OSError, filesystem.ServiceError):
        document = json.loads(json.dumps(notes, default=vars))
        filesystem.write_whole(root / LAST_INGEST, integrity.seal(document))
