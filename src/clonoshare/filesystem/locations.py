"""From what a user gave to a place where files are."""

import os
import re
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path
from typing import TypeAlias, TypeGuard

from clonoshare.errors import ClonoshareError
from clonoshare.filesystem.remote_paths import RemotePath
from clonoshare.filesystem.urls import is_url, split_url

Location: TypeAlias = Path | RemotePath
#: What `locate` takes.
PathLike: TypeAlias = str | os.PathLike[str] | RemotePath


def is_location(value: object) -> TypeGuard[PathLike]:
    return isinstance(value, str | os.PathLike | RemotePath)


def is_within(path: Location, folder: Location) -> bool:
    """By their names alone. A folder is within itself."""
    return folder in (path, *path.parents)


def short_names(files: Sequence[Location]) -> dict[Location, str]:
    """Each file's path from the folder that they have in common, if they have one."""
    levels = zip(*(file.parent.parts for file in files), strict=False)
    depth = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
    return {file: "/".join(file.parts[depth:]) if depth else file.as_posix() for file in files}


def local_path(value: PathLike, what: str) -> Path:
    """For the few things that cannot be at a URL."""
    path = locate(value)
    if isinstance(path, RemotePath):
        raise ClonoshareError(f"{what} cannot be at a URL, as {path} is. Give a path on a disk.")
    return path


def locate(value: PathLike, folder: Location | None = None) -> Location:
    """Expand ``~``, and take a relative path to be in `folder`. Nothing is asked of the disk."""
    if isinstance(value, RemotePath):
        return value
    if isinstance(value, str) and is_url(value):
        if split_url(value)[0] != "file":
            return RemotePath.from_url(value)
        from urllib.request import url2pathname  # slow to import

        return Path(url2pathname(value[len("file://") :].removeprefix("localhost")))
    if mangled := re.match(r"(s3a?|gs|https?):[/\\]|\w+::\w+://", os.fspath(value)):
        raise ClonoshareError(
            f"The path that starts with {mangled[0]} is not a plain URL. Give one as text, such as "
            "s3://bucket/folder, and never as a pathlib.Path, which drops a slash."
        )
    path = Path(os.path.expanduser(value))  # noqa: PTH111 - Path raises on ~unknown
    return path if folder is None or path.is_absolute() else folder / path
