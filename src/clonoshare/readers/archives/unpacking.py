"""An open archive: the files in it, and a stream of any one, for any number of threads."""

from __future__ import annotations

import errno
import io
import lzma
import os
import posixpath
import stat
import tarfile
import tempfile
import threading
import weakref
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

from clonoshare import filesystem
from clonoshare.errors import ClonoshareError
from clonoshare.filesystem import Location
from clonoshare.readers import input_limits
from clonoshare.readers.text.decoding import damaged, first_bytes, open_text
from clonoshare.readers.text.values import shown

_ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")
# Office documents are zip files too.
_IN_DOCUMENTS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}
_ZIP_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, EOFError, ValueError)
_STEP = 1 << 20


class Packed(NamedTuple):
    size: int
    #: Where its bytes are: a zip's record, or an offset in a tar. None if it is only a link.
    place: zipfile.ZipInfo | int | None


def is_archive(path: Location) -> bool:
    """By its content. A zip that is cut off counts, unless it is named as a workbook."""
    try:
        if first_bytes(path).startswith(_ZIP_MARKS):
            try:
                with path.open("rb") as file, zipfile.ZipFile(file) as archive:
                    return _IN_DOCUMENTS.isdisjoint(archive.namelist())
            except (*_DAMAGE, NotImplementedError):
                return path.suffix.lower() == ".zip"
        with open_text(path, None) as stream:
            return _begins_a_tar(stream)
    except filesystem.ServiceError:
        raise
    except (ClonoshareError, OSError):
        return False


def _begins_a_tar(stream: IO[bytes]) -> bool:
    return stream.read(tarfile.BLOCKSIZE)[257:262] == b"ustar"


class OpenArchive:
    """A compressed tar cannot be entered midway, so it is unpacked to a nameless scratch file."""

    def __init__(self, path: Location, *, is_nested: bool) -> None:
        self._path = path
        self._lock = threading.Lock()
        self._zip: zipfile.ZipFile | None = None
        try:
            self._file = self._closed_with_this(path.open("rb"))
            allowance = input_limits.ARCHIVE_RATIO * path.stat().st_size
            floor = 0 if is_nested else input_limits.ARCHIVE_BYTES_AT_ANY_RATIO
            self._most_bytes = min(max(allowance, floor), input_limits.ARCHIVE_BYTES)
            is_zip = first_bytes(path).startswith(_ZIP_MARKS)
            self.files = self._index(self._zip_files() if is_zip else self._tar_files())
        except (*_DAMAGE, OSError, NotImplementedError) as error:
            raise damaged(str(path), error) from None

    def _closed_with_this(self, file: IO[bytes]) -> IO[bytes]:
        weakref.finalize(self, file.close)
        return file

    def _zip_files(self) -> Iterator[tuple[str, Packed | None]]:
        self._zip = zipfile.ZipFile(self._file)
        for info in self._zip.infolist():
            if info.flag_bits & 1 or info.compress_type not in _ZIP_METHODS:
                why = "has a password" if info.flag_bits & 1 else "is packed by an unusual method"
                raise ClonoshareError(f"{self._path} {why}. Unpack it, and give the folder.")
            is_link = stat.S_ISLNK(info.external_attr >> 16)
            is_folder = info.filename.endswith(("/", "\\"))
            packed = Packed(info.file_size, None if is_link else info)
            yield info.filename, None if is_folder else packed

    def _tar_files(self) -> Iterator[tuple[str, Packed | None]]:
        if not _begins_a_tar(self._file):
            self._file = self._unpacked()
        self._file.seek(0)
        ordinary: dict[str, Packed] = {}
        with tarfile.open(fileobj=self._file, mode="r:") as archive:
            for info in archive:
                if info.isreg() and not info.issparse():
                    ordinary[info.name] = Packed(info.size, info.offset_data)
                    yield info.name, ordinary[info.name]
                elif info.islnk() and info.linkname in ordinary:
                    yield info.name, ordinary[info.linkname]
                else:
                    yield info.name, None if info.isdir() else Packed(0, None)
            # tarfile takes a missing or garbled header for the end, which would lose samples.
            self._file.seek(archive.offset)
            if self._file.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
                raise EOFError("the mark that ends a tar archive is missing")

    def _unpacked(self) -> IO[bytes]:
        folder = filesystem.scratch_folder()
        scratch = self._closed_with_this(tempfile.TemporaryFile(dir=folder, buffering=0))  # noqa: SIM115
        with open_text(self._path, None) as stream:
            while data := stream.read(_STEP):
                self._check_size(scratch.tell() + len(data))
                try:
                    while data:
                        data = data[scratch.write(data) :]
                except OSError as error:
                    raise ClonoshareError(
                        f"{self._path} cannot be unpacked in {folder}: {error.strerror}. Set "
                        "TMPDIR to a folder with room, or unpack it yourself and give the folder."
                    ) from None
        return scratch

    def _check_size(self, size: int) -> None:
        if size > self._most_bytes:
            raise ClonoshareError(
                f"{self._path} unpacks to more than {self._most_bytes / 2**20:,.0f} MiB, the limit "
                "for an archive of its size. If you trust it, unpack it yourself and give the "
                "folder."
            )

    def _index(self, entries: Iterator[tuple[str, Packed | None]]) -> dict[str, Packed]:
        files: dict[str, Packed] = {}
        spellings: dict[str, str] = {}
        size = 0
        for number, (written, packed) in enumerate(entries, 1):
            if number > input_limits.FILES_SEARCHED:
                raise ClonoshareError(
                    f"{self._path} holds more than the limit of {input_limits.FILES_SEARCHED:,} "
                    "files. Unpack the repertoires, and give their folder."
                )
            name = posixpath.normpath("/" + written.replace("\\", "/")).strip("/")
            if packed is None or not name:
                continue
            # A tar is updated by adding the same name again, and then the last is meant.
            is_update = self._zip is None and spellings.get(name) == written
            if name in files and not is_update:
                raise ClonoshareError(
                    f"{self._path} holds two files named {shown(name)}. Unpack the one that you "
                    "mean, and give the folder."
                )
            files[name], spellings[name] = packed, written
            size += packed.size
            self._check_size(size)
        return files

    def stream(self, name: str) -> io.RawIOBase:
        size, place = self.files[name]
        if place is None:
            raise OSError(
                errno.EIO, "it is a link or a special file, which is not followed in an archive"
            )
        if isinstance(place, int):
            return _TarStream(self, place, size)
        assert self._zip is not None
        try:
            with self._lock:
                return _ZipStream(self, self._zip.open(place))
        except (*_DAMAGE, NotImplementedError) as error:
            raise OSError(errno.EIO, str(error)) from None

    def read_at(self, offset: int, length: int) -> bytes:
        with self._lock:
            self._file.seek(offset)
            return self._file.read(length)


class _PackedStream(io.RawIOBase):
    """It keeps its archive open for as long as it lives."""

    def __init__(self, archive: OpenArchive) -> None:
        self._archive = archive

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True


class _TarStream(_PackedStream):
    def __init__(self, archive: OpenArchive, start: int, size: int) -> None:
        super().__init__(archive)
        self._start, self._size, self._position = start, size, 0

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = max(0, offset + (0, self._position, self._size)[whence])
        return self._position

    def readinto(self, buffer: Any) -> int:
        length = max(0, min(len(buffer), self._size - self._position))
        data = self._archive.read_at(self._start + self._position, length)
        if length and not data:
            raise OSError(errno.EIO, "the archive ends too soon")
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)


class _ZipStream(_PackedStream):
    """Damage becomes an OSError, as it is for any other file."""

    def __init__(self, archive: OpenArchive, stream: IO[bytes]) -> None:
        super().__init__(archive)
        self._stream = stream

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        try:
            return self._stream.seek(offset, whence)
        except _DAMAGE as error:
            raise OSError(errno.EIO, str(error)) from None

    def readinto(self, buffer: Any) -> int:
        try:
            data = self._stream.read(len(buffer))
        except _DAMAGE as error:
            raise OSError(errno.EIO, str(error)) from None
        buffer[: len(data)] = data
        return len(data)
