"""From what a user gave to a place where files are."""

import os
from pathlib import Path
from typing import TypeAlias, TypeGuard

from clonoshare.filesystem.remote_paths import RemotePath
from clonoshare.filesystem.urls import is_url, split_url

Location: TypeAlias = Path | RemotePath
#: What `locate` takes.
PathLike: TypeAlias = str | os.PathLike[str] | RemotePath


def is_location(value: object) -> TypeGuard[PathLike]:
    return isinstance(value, str | os.PathLike | RemotePath)


def locate(value: PathLike, folder: Location | None = None) -> Location:
    """Expand ``~``, and take a relative path to be in `folder`. Nothing is asked of the disk."""
    if isinstance(value, RemotePath):
        return value
    if isinstance(value, str) and is_url(value):
        if split_url(value)[0] != "file":
            return RemotePath.from_url(value)
        from urllib.request import url2pathname  # slow to import

        return Path(url2pathname(value[len("file://") :].removeprefix("localhost")))
    path = Path(os.path.expanduser(value))  # noqa: PTH111 - Path raises on ~unknown
    return path if folder is None or path.is_absolute() else folder / path
