"""A file or folder at a URL, with those methods of ``pathlib.Path`` that we use."""

from __future__ import annotations

import io
import posixpath
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path, PurePath, PurePosixPath
from typing import BinaryIO

from clonoshare.errors import ClonoshareError
from clonoshare.filesystem.range_reader import RangeReader
from clonoshare.filesystem.remembered import remembered
from clonoshare.filesystem.services import ObjectStatus, Service, ServiceError
from clonoshare.filesystem.urls import S3, split_url

#: The files that ``local_copy`` holds.
downloads: ContextVar[dict[RemotePath, Path] | None] = ContextVar("downloads", default=None)


@dataclass(frozen=True, order=True, repr=False)
class RemotePath:
    """Its text never holds credentials. It is no ``os.PathLike``, lest it be taken for a file here.

    Object storage has no folders: one exists while some file's name starts with it.
    """

    protocol: str
    #: The bucket or host, and the path within it.
    place: str
    login: str = field(default="", compare=False)
    #: It may be a signature, but it may also be all that tells two files apart.
    query: str = ""

    @classmethod
    def from_url(cls, url: str) -> RemotePath:
        protocol, login, place, query = split_url(url)
        path = cls(protocol, place.strip("/"), login, query)
        if path.has_credentials and protocol in S3:
            raise ClonoshareError(
                f"The URL {path} was given with a login or a query, which S3 does not take. Leave "
                "that out, and set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE."
            )
        if not path.place:
            raise ClonoshareError(f"The URL {path} names no bucket or host. Add one.")
        return path

    def __str__(self) -> str:
        return f"{self.protocol}://{self.place}"

    def __repr__(self) -> str:
        return f"RemotePath({str(self)!r})"

    @property
    def has_credentials(self) -> bool:
        return bool(self.login or self.query)

    @property
    def service(self) -> Service:
        # Imported here, for they are slow to import, and boto3 is optional.
        if self.protocol not in S3:
            from clonoshare.filesystem.fsspec_service import FsspecService

            return FsspecService()
        try:
            from clonoshare.filesystem.s3_service import S3Service
        except ImportError:
            raise ServiceError(
                f"{self} is in S3, which needs an optional package. Install it, here and on every "
                "worker: pip install 'clonoshare[s3]'"
            ) from None
        return S3Service()

    def __truediv__(self, relative: str | PurePath) -> RemotePath:
        steps = relative if isinstance(relative, str) else relative.as_posix()
        bucket, _, key = self.place.partition("/")
        key = posixpath.normpath(f"/{key}/{steps}").strip("/")
        return replace(self, place=f"{bucket}/{key}".rstrip("/"))

    @property
    def parts(self) -> tuple[str, ...]:
        bucket, *steps = self.place.split("/")
        return (f"{self.protocol}://{bucket}", *steps)

    @property
    def name(self) -> str:
        return self.place.rpartition("/")[2]

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix

    @property
    def suffixes(self) -> list[str]:
        return PurePosixPath(self.name).suffixes

    @property
    def stem(self) -> str:
        return PurePosixPath(self.name).stem

    @property
    def parent(self) -> RemotePath:
        return self / ".."

    @property
    def parents(self) -> list[RemotePath]:
        return [self.parent, *self.parent.parents] if "/" in self.place else []

    def with_name(self, name: str) -> RemotePath:
        return self.parent / name

    def with_suffix(self, suffix: str) -> RemotePath:
        return self.with_name(self.stem + suffix)

    def is_relative_to(self, other: object) -> bool:
        return other in (self, *self.parents)

    def relative_to(self, other: object) -> PurePosixPath:
        if not isinstance(other, RemotePath) or not self.is_relative_to(other):
            raise ValueError(f"{self} is not within {other}")
        return PurePosixPath(self.place).relative_to(other.place)

    def as_posix(self) -> str:
        return str(self)

    def absolute(self) -> RemotePath:
        return self

    def resolve(self) -> RemotePath:
        return self

    def is_symlink(self) -> bool:
        return False

    def stat(self) -> ObjectStatus:
        """Of a file. A folder has none, and raises FileNotFoundError."""
        return remembered().status(self)

    def is_file(self) -> bool:
        try:
            self.stat()
        except FileNotFoundError:
            return False
        return True

    def is_dir(self) -> bool:
        return remembered().is_folder(self)

    def exists(self) -> bool:
        return self.is_file() or self.is_dir()

    def iterdir(self) -> Iterator[RemotePath]:
        """A folder that does not exist is empty."""
        return (self / name for name in sorted(remembered().listing(self)))

    def glob(self, pattern: str) -> Iterator[RemotePath]:
        step, _, rest = pattern.partition("/")
        if step == "**":
            yield from self.rglob(rest or "*")
        elif rest and not set(step) & set("*?["):
            yield from (self / step).glob(rest)
        else:
            for path in self.iterdir():
                if fnmatchcase(path.name, step):
                    yield from path.glob(rest) if rest else [path]

    def rglob(self, pattern: str) -> Iterator[RemotePath]:
        """Files only."""
        names = sorted(self.service.files_under(self))
        return (self / name for name in names if PurePosixPath(name).match(pattern))

    def open(self, mode: str = "rb", buffering: int = -1) -> BinaryIO:
        """For reading, with seeks. To write, use ``drafted`` or ``write_whole``."""
        if mode != "rb":
            raise ValueError(f"A file at a URL opens with mode 'rb', not {mode!r}.")
        if download := (downloads.get() or {}).get(self):
            return download.open("rb", buffering)
        if buffering == 0:  # still buffered, so that no read comes back short
            return io.BufferedReader(RangeReader(self, read_ahead=False), 1)
        return io.BufferedReader(RangeReader(self, read_ahead=True))

    def read_bytes(self) -> bytes:
        return self.service.read(self)

    def read_text(self, encoding: str = "utf-8") -> str:
        return self.read_bytes().decode(encoding)

    def write_bytes(self, data: bytes) -> None:
        self.service.write(self, data)

    def write_text(self, text: str, encoding: str = "utf-8") -> None:
        self.write_bytes(text.encode(encoding))

    def mkdir(self, parents: bool = False, exist_ok: bool = False) -> None:
        """A folder comes with its first file."""

    def rmdir(self) -> None:
        """A folder goes with its last file."""

    def unlink(self, missing_ok: bool = False) -> None:
        """Deleting what is not there is never an error."""
        self.service.delete([self])
