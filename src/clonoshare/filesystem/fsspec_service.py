"""Any protocol that fsspec knows, other than S3."""

from __future__ import annotations

import errno
import hashlib
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import fsspec

from clonoshare.filesystem.services import (
    ObjectStatus,
    Service,
    ServiceError,
    ServiceOutage,
    Tagged,
)
from clonoshare.filesystem.urls import WEB

if TYPE_CHECKING:
    from clonoshare.filesystem.remote_paths import RemotePath


class FsspecService(Service):
    def status(self, path: RemotePath) -> ObjectStatus:
        with _reaching(path) as (system, name):
            info = system.info(name)
            if info["type"] != "file":
                raise FileNotFoundError
        if info["size"] is None:
            raise ServiceError(f"The server does not say how long {path} is. Download it first.")
        return _status_from(info, path)

    def is_folder(self, path: RemotePath) -> bool:
        if path.protocol in WEB:  # the links on a page need not be all of a folder's files
            return False
        with _reaching(path) as (system, name):
            return bool(system.isdir(name))

    def listing(self, folder: RemotePath) -> dict[str, ObjectStatus | None]:
        if not self.is_folder(folder):
            return {}
        with _reaching(folder) as (system, name):
            found = {info["name"].rstrip("/"): info for info in system.ls(name, detail=True)}
        found.pop(name.rstrip("/"), None)
        return {
            inner.rpartition("/")[2]: _status_from(info, folder) if info["type"] == "file" else None
            for inner, info in found.items()
        }

    def files_under(self, folder: RemotePath) -> dict[str, ObjectStatus]:
        if not self.is_folder(folder):
            return {}
        with _reaching(folder) as (system, name):
            found = system.find(name, detail=True)
        return {
            inner.removeprefix(name).lstrip("/"): _status_from(info, folder)
            for inner, info in found.items()
        }

    def read(self, path: RemotePath, span: range | None = None, tag: str = "") -> bytes:
        with _reaching(path) as (system, name):
            if span is None:
                return system.cat_file(name)
            data = system.cat_file(name, start=span.start, end=span.stop)
        # A web server may ignore the range, and send the whole file.
        if path.protocol in WEB and len(data) != len(span) and len(data) == path.stat().st_size:
            return data[span.start : span.stop]
        return data

    def read_tagged(self, path: RemotePath) -> Tagged:
        data = self.read(path)
        return Tagged(data, _tag_of(data), age=0)

    def download(self, path: RemotePath, file: Path) -> None:
        with _reaching(path) as (system, name):
            system.get_file(name, str(file))

    def write(self, path: RemotePath, data: bytes) -> None:
        with _reaching(path, writing=True) as (system, name):
            system.pipe_file(name, data)

    def write_if(self, path: RemotePath, data: bytes, tag: str | None) -> str | None:
        with suppress(FileExistsError, FileNotFoundError):
            if tag is None or self.read_tagged(path).tag == tag:
                with _reaching(path, writing=True) as (system, name):
                    system.pipe_file(name, data, mode="create" if tag is None else "overwrite")
                return _tag_of(data)
        return None

    def keeps_conditions(self, path: RemotePath, data: bytes) -> bool:
        """fsspec has no one request that compares and writes."""
        return False

    def upload(self, file: Path, path: RemotePath) -> None:
        with _reaching(path, writing=True) as (system, name):
            system.put_file(str(file), name)

    def delete(self, paths: Sequence[RemotePath]) -> None:
        for path in paths:
            with suppress(FileNotFoundError), _reaching(path) as (system, name):
                system.rm_file(name)


@contextmanager
def _reaching(path: RemotePath, writing: bool = False) -> Iterator[tuple[Any, str]]:
    """The file system, and its name for the path. Its errors quote whole URLs, so none gets out."""
    if writing and path.protocol in WEB:
        raise ServiceError(f"{path} is on a web server. Write to a folder or to an s3:// URL.")
    _check_protocol(path)
    try:
        url = f"{path.protocol}://{path.login}{path.place}{path.query}"
        system, name = fsspec.url_to_fs(url, use_listings_cache=False)
        if writing:
            system.makedirs(system._parent(name), exist_ok=True)
        yield system, name
    except Exception as error:
        raise _explained(error, path) from None


def _check_protocol(path: RemotePath) -> None:
    try:
        fsspec.get_filesystem_class(path.protocol)
    except ValueError:
        raise ServiceError(
            f"{path} is a kind of URL that is not known. Give a path, or an s3:// URL."
        ) from None
    except ImportError as error:
        way_out = "pip install aiohttp" if path.protocol in WEB else str(error).rstrip(".")
        raise ServiceError(f"{path} needs a package that is not installed: {way_out}") from None


def _explained(error: Exception, path: RemotePath) -> Exception:
    # For the web, fsspec turns every failure into FileNotFoundError, with the true one as cause.
    cause = error.__cause__ if path.protocol in WEB and error.__cause__ else error
    status = getattr(cause, "status", None)
    if isinstance(cause, FileNotFoundError) or status in (404, 410):
        return OSError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
    if isinstance(cause, OSError) and cause.errno in (errno.EACCES, errno.ENOSPC):
        return OSError(cause.errno, os.strerror(cause.errno), str(path))
    if isinstance(cause, FileExistsError):
        return OSError(errno.EEXIST, os.strerror(errno.EEXIST), str(path))
    what = f"status {status}" if isinstance(status, int) else type(cause).__name__
    kind = ServiceError if status in (400, 401, 403) else ServiceOutage
    return kind(
        f"A request for {path} failed ({what}). Check the URL, your credentials and the network, "
        "then run again."
    )


def _status_from(info: dict[str, Any], path: RemotePath) -> ObjectStatus:
    # A web server's tag is often made of the size and the time alone.
    tag = "" if path.protocol in WEB else info.get("etag") or ""
    return ObjectStatus(info["size"], str(tag))


def _tag_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
