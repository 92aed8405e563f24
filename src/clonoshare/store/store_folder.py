"""Which folders are ours, and which names in them. Nothing else is ever written or deleted."""

import errno
import os
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress

from clonoshare import filesystem
from clonoshare.errors import ClonoshareError
from clonoshare.filesystem import Location, RemotePath

StorePath = filesystem.PathLike

# Made first, so that even a run killed at once leaves a folder known as ours. Also the lock.
MARKER = "clonoshare-store"
MANIFESTS, SAMPLES, BLOCKS, REMOVED = "manifests", "samples", "blocks", "removed"
LAST_INGEST = "last-ingest.json"

_OUR_NAME = re.compile(r"[0-9a-f]{16}(\.parquet|\.rows|\.draft)?|[0-9a-f]{32}|\d{8}\.json")


def is_store(path: object) -> bool:
    """Whether `path` is a folder that an ingest has made."""
    if not filesystem.is_location(path):
        return False
    root = filesystem.locate(path)
    if isinstance(root, RemotePath) and root.has_credentials:
        return False
    return filesystem.is_file(root / MARKER)


def store_root(path: StorePath) -> Location:
    if not filesystem.is_location(path):
        raise ClonoshareError(f"A store is a folder, not a {type(path).__name__}. Give its path.")
    root = filesystem.locate(path)
    if isinstance(root, RemotePath) and root.has_credentials:
        # Its URL is kept in cohorts and shown in messages.
        raise ClonoshareError(
            f"The store {root} was given with a login or a query. Leave that out, and put the "
            "credentials in the environment or in fsspec's config."
        )
    return root.resolve()


@contextmanager
def claimed(root: Location) -> Iterator[None]:
    """Hold the store for writing, making it if need be. A store that gets no version is undone."""
    if root.exists() and not is_store(root):
        if not root.is_dir():
            raise ClonoshareError(f"{root} is a file, not a store. Name a new or empty folder.")
        if names := _names_in(root):
            raise ClonoshareError(
                f"{root} is not a clonoshare store and is not empty (it holds {min(names)}), so "
                "it has been left alone. Name a new or empty folder for the store."
            )
    made = filesystem.missing_folders(root)
    root.mkdir(parents=True, exist_ok=True)
    try:
        with filesystem.exclusive(root / MARKER) as lock:
            try:
                yield
            except BaseException:
                lock.remove = _is_empty_once_tidied(root)
                raise
    except BaseException:
        for folder in made:
            with suppress(OSError):
                folder.rmdir()
        raise


def remove_store(root: Location) -> None:
    """Delete a whole store, unless another run is writing to it."""
    with suppress(ClonoshareError, OSError), filesystem.exclusive(root / MARKER) as lock:
        _remove(root, _names_in(root))
        lock.remove = not _names_in(root)
    with suppress(OSError):
        root.rmdir()


def _names_in(root: Location) -> set[str]:
    names = {path.name for path in root.iterdir() if not filesystem.is_litter(path.name)}
    return names - {MARKER, ".lock"}


def _is_empty_once_tidied(root: Location) -> bool:
    for name in (MANIFESTS, SAMPLES, BLOCKS):
        with suppress(OSError):
            (root / name).rmdir()
    try:
        return not _names_in(root)
    except (OSError, filesystem.ServiceError):
        return False


def sweep(folder: Location, keep: Collection[str] = ()) -> None:
    """Delete what we once wrote in `folder`, but for `keep`. What resists waits for next time."""
    with suppress(OSError):
        ours = [path for path in folder.iterdir() if _OUR_NAME.fullmatch(path.name)]
        _remove(folder, {p.name for p in ours if p.name not in keep and not p.is_symlink()})


def _remove(folder: Location, names: set[str]) -> None:
    files = names & filesystem.sizes_in(folder).keys() if names else set()
    filesystem.remove_all(
        [folder / name for name in files], [folder / name for name in names - files]
    )


@contextmanager
def write_errors_explained(root: Location) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        if isinstance(root, RemotePath) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise ClonoshareError(
                f"There is no room for temporary files: {cause}. The store {root} is safe. Set "
                "TMPDIR, or a worker's --local-directory, to a folder with room, then run again."
            ) from error
        raise ClonoshareError(
            f"Could not write to the store {root}: {cause}. What it held is safe. Free some "
            "space or choose a folder that you can write to, then run again."
        ) from error
