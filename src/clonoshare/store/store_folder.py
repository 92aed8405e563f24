"""Which folders are ours, and which names in them. Nothing else is ever written or deleted."""

import os
import re
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from clonoshare.errors import ClonoshareError
from clonoshare.filesystem.locks import exclusive

StorePath = str | os.PathLike[str]

# Made first, so that even a run killed at once leaves a folder known as ours. Also the lock.
MARKER = "clonoshare-store"
MANIFESTS, SAMPLES, BLOCKS, REMOVED = "manifests", "samples", "blocks", "removed"
LAST_INGEST = "last-ingest.json"

_LITTER = {".DS_Store", "Thumbs.db", "lost+found", ".lock"}
_OUR_NAME = re.compile(r"[0-9a-f]{16}(\.parquet|\.draft)?|[0-9a-f]{32}|\d{8}\.json")


def is_store(path: object) -> bool:
    """Whether `path` is a folder that an ingest has made."""
    try:
        return isinstance(path, str | os.PathLike) and (store_root(path) / MARKER).is_file()
    except OSError:
        return False


def store_root(path: StorePath) -> Path:
    if not isinstance(path, str | os.PathLike) or "://" in str(path):
        given = repr(path) if isinstance(path, str) else f"a {type(path).__name__}"
        raise ClonoshareError(f"A store is a local or mounted folder, not {given}. Give its path.")
    return Path(os.path.expanduser(path)).resolve()  # noqa: PTH111 - Path raises on ~unknown


@contextmanager
def claimed(root: Path) -> Iterator[None]:
    """Hold the store for writing, making it if need be. A store that gets no version is undone."""
    if root.exists() and not is_store(root):
        if not root.is_dir():
            raise ClonoshareError(f"{root} is a file, not a store. Name a new or empty folder.")
        if strangers := sorted({path.name for path in root.iterdir()} - _LITTER - {MARKER}):
            raise ClonoshareError(
                f"{root} is not a clonoshare store and is not empty (it holds {strangers[0]}), so "
                "it has been left alone. Name a new or empty folder for the store."
            )
    made = [folder for folder in (root, *root.parents) if not folder.exists()]
    root.mkdir(parents=True, exist_ok=True)
    try:
        with exclusive(root / MARKER):
            try:
                yield
            except BaseException:
                _undo_if_empty(root)
                raise
    except BaseException:
        for folder in made:
            with suppress(OSError):
                folder.rmdir()
        raise


def _undo_if_empty(root: Path) -> None:
    for name in (MANIFESTS, SAMPLES, BLOCKS):
        with suppress(OSError):
            (root / name).rmdir()
    with suppress(OSError):
        if {path.name for path in root.iterdir()} <= _LITTER | {MARKER}:
            (root / MARKER).unlink()


def sweep(folder: Path, keep: Collection[str] = ()) -> None:
    """Delete what we once wrote in `folder`, but for `keep`. What resists waits for next time."""
    with suppress(OSError):
        for path in list(folder.iterdir()):
            if path.name in keep or not _OUR_NAME.fullmatch(path.name) or path.is_symlink():
                continue
            if path.is_dir():
                shutil.rmtree(path, ignore_errors=True)
            else:
                with suppress(OSError):
                    path.unlink()


@contextmanager
def write_errors_explained(root: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise ClonoshareError(
            f"Could not write to the store {root}: {cause}. What it held is safe. Free some "
            "space or choose a folder that you can write to, then run again."
        ) from error
