"""A path inside an archive, which any process can open by itself."""

from __future__ import annotations

import errno
import io
import os
import shutil
import threading
import time
from collections import defaultdict
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import Any, BinaryIO

from clonoshare import filesystem
from clonoshare.errors import ClonoshareError
from clonoshare.filesystem import Location, RemotePath
from clonoshare.filesystem.remote_paths import downloads
from clonoshare.filesystem.services import ObjectStatus
from clonoshare.readers.archives.unpacking import OpenArchive

# Stands where a URL has its bucket, so that ".." cannot lead out of the archive.
_ROOT = "archive"
_IDLE_SECONDS = 60
_FULL = (errno.ENOSPC, errno.EDQUOT)


@dataclass(frozen=True, repr=False, kw_only=True)
class Member(RemotePath):
    """Like a file in object storage, it is no path on the disk, and a service reaches it."""

    archive: Location
    #: Names the archive's contents, for what each process remembers of them.
    version: str = field(compare=False)
    #: Whether a later run that finds the same version may trust that nothing has changed.
    is_settled: bool = field(compare=False)

    @classmethod
    def root_of(cls, archive: Location) -> Member:
        if isinstance(archive, Member) and isinstance(archive.archive, Member):
            raise ClonoshareError(
                f"{archive} is an archive in an archive in an archive. Unpack the outermost, and "
                "give the folder."
            )
        stamp = filesystem.stamp_of(archive)
        is_settled = filesystem.is_settled(archive, stamp)
        version = "-".join(map(str, stamp)) if is_settled else filesystem.unique_name()
        return cls(_ROOT, _ROOT, archive=archive, version=version, is_settled=is_settled)

    @property
    def within(self) -> str:
        return self.place.partition("/")[2]

    @property
    def container(self) -> Location:
        """The file on a disk or at a URL that holds this."""
        return self.archive.container if isinstance(self.archive, Member) else self.archive

    def __str__(self) -> str:
        return f"{self.archive}/{self.within}".removesuffix("/")

    def __repr__(self) -> str:
        return f"Member({str(self)!r})"

    @property
    def parts(self) -> tuple[str, ...]:
        return (*self.archive.parts, *PurePosixPath(self.within).parts)

    @property
    def name(self) -> str:
        return self.parts[-1]

    @property
    def service(self) -> Any:
        return _contents(self.archive, self.version, self.is_settled)

    def stat(self) -> ObjectStatus:
        return self.service.status(self)

    def open(self, mode: str = "rb", buffering: int = -1) -> BinaryIO:
        if copy := (downloads.get() or {}).get(self):
            return copy.open("rb", buffering)
        self.stat()
        return io.BufferedReader(_archives.get(self.archive, self.version).stream(self.within))


class _OpenArchives:
    """The few last used. They are let go once idle, for they may hold much scratch space."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._open = lru_cache(maxsize=4)(self._open_anew)
        self._last_use: float | None = None

    def get(self, archive: Location, version: str) -> OpenArchive:
        with self._lock:
            if self._last_use is None:
                threading.Thread(target=self._close_when_idle, daemon=True).start()
            self._last_use = time.monotonic()
            opened = self._open(archive, version)
            self._last_use = time.monotonic()
            return opened

    @staticmethod
    def _open_anew(archive: Location, version: str) -> OpenArchive:
        return OpenArchive(archive, is_nested=isinstance(archive, Member))

    def _close_when_idle(self) -> None:
        while True:
            time.sleep(_IDLE_SECONDS)
            with self._lock:
                if time.monotonic() - (self._last_use or 0) >= _IDLE_SECONDS:
                    self._open.cache_clear()
                    self._last_use = None
                    return


_archives = _OpenArchives()


class _Contents:
    """The reading half of a storage service, for one archive."""

    def __init__(self, sizes: dict[str, int], tag: str) -> None:
        self._files = {name: ObjectStatus(size, tag) for name, size in sizes.items()}
        self._folders: dict[str, dict[str, ObjectStatus | None]] = defaultdict(dict, {"": {}})
        for path, status in self._files.items():
            folder, _, name = path.rpartition("/")
            self._folders[folder][name] = status
            while folder:
                folder, _, name = folder.rpartition("/")
                self._folders[folder].setdefault(name, None)

    def status(self, path: Member) -> ObjectStatus:
        if path.within not in self._files:
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
        return self._files[path.within]

    def is_folder(self, path: Member) -> bool:
        return path.within in self._folders

    def listing(self, folder: Member) -> dict[str, ObjectStatus | None]:
        return self._folders.get(folder.within, {})

    def read(self, path: Member, span: range | None = None) -> bytes:
        with path.open() as stream:
            if span is None:
                return stream.read()
            stream.seek(span.start)
            return stream.read(len(span))

    def download(self, path: Member, file: Path) -> None:
        try:
            with path.open() as source, file.open("wb") as target:
                shutil.copyfileobj(source, target)
        except OSError as error:
            way_out = (
                "Set TMPDIR to a folder with room" if error.errno in _FULL else "Fetch it again"
            )
            raise ClonoshareError(
                f"{path} cannot be unpacked: {error.strerror or error}. {way_out}, or unpack the "
                "archive yourself and give the folder."
            ) from None


@lru_cache(maxsize=1024)
def _contents(archive: Location, version: str, is_settled: bool) -> _Contents:
    files = _archives.get(archive, version).files
    sizes = {name: packed.size for name, packed in files.items()}
    return _Contents(sizes, version if is_settled else "")
