"""Requests to a storage service, through fsspec."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from clonoshare.filesystem.remote_paths import RemotePath


class ObjectStatus(NamedTuple):
    st_size: int
    st_mtime_ns: int
    #: Differs after each change of the contents. Empty if the service has no such thing.
    tag: str


def service_for(path: RemotePath) -> Service:
    import fsspec

    return Service(fsspec.filesystem(path.protocol, use_listings_cache=False))


class Service:
    def __init__(self, system: Any) -> None:
        self._system = system

    def status(self, path: RemotePath) -> ObjectStatus:
        info = self._system.info(str(path))
        if info["type"] != "file":
            raise FileNotFoundError(str(path))
        return _status_from(info)

    def is_folder(self, path: RemotePath) -> bool:
        return bool(self._system.isdir(str(path)))

    def listing(self, folder: RemotePath) -> dict[str, ObjectStatus | None]:
        """By name. A folder within has no status."""
        try:
            found = self._system.ls(str(folder), detail=True)
        except FileNotFoundError:
            return {}
        return {
            info["name"].rstrip("/").rpartition("/")[2]: (
                _status_from(info) if info["type"] == "file" else None
            )
            for info in found
        }

    def files_under(self, folder: RemotePath) -> dict[str, ObjectStatus]:
        """By path within the folder, at any depth."""
        found = self._system.find(str(folder), detail=True)
        start = len(folder.place) + 1
        return {name.lstrip("/")[start:]: _status_from(info) for name, info in found.items()}

    def read(self, path: RemotePath, start: int | None = None, end: int | None = None) -> bytes:
        return self._system.cat_file(str(path), start=start, end=end)

    def write(self, path: RemotePath, data: bytes) -> None:
        self._system.pipe_file(str(path), data)

    def create(self, path: RemotePath, data: bytes) -> None:
        self._system.pipe_file(str(path), data, mode="create")

    def upload(self, file: Path, path: RemotePath) -> None:
        self._system.put_file(str(file), str(path))

    def delete(self, paths: Sequence[RemotePath]) -> None:
        for path in paths:
            if self._system.exists(str(path)):
                self._system.rm_file(str(path))


def _status_from(info: dict[str, Any]) -> ObjectStatus:
    return ObjectStatus(info["size"], 0, info.get("ETag", ""))
