"""One writer at a time. The system frees the lock when its holder dies, however it dies."""

import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from clonoshare.errors import ClonoshareError, warn
from clonoshare.filesystem.locations import Location

_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


@contextmanager
def exclusive(path: Location, *, wait: bool = False) -> Iterator[None]:
    """Hold the lock file at `path` (``.lock`` inside it, for a folder), or refuse, or `wait`."""
    path = Path(path) / ".lock" if Path(path).is_dir() else Path(path)
    with path.open("ab") as file:
        while not _acquire(file.fileno(), path):
            if not wait:
                raise ClonoshareError(
                    f"Another clonoshare run is already writing to {path.parent}. Wait for it to "
                    "finish and try again; a run that has died holds no lock."
                )
            time.sleep(0.05)
        try:
            # The last holder may have removed the file between our opening and locking it.
            if not os.path.samestat(os.fstat(file.fileno()), path.stat()):
                raise FileNotFoundError(errno.ENOENT, "another run has replaced the lock", path)
            yield
        finally:
            _release(file.fileno())


if sys.platform == "win32":
    import msvcrt

    def _acquire(descriptor: int, path: Path) -> bool:
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        except PermissionError:
            return False
        return True

    def _release(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_UNLCK, 1)

else:
    import fcntl

    def _acquire(descriptor: int, path: Path) -> bool:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise
            warn(f"{path.parent} is on a file system without locks: start one run at a time.")
        return True

    def _release(descriptor: int) -> None:
        # Closing is not enough where a forked child still has the descriptor.
        try:
            fcntl.flock(descriptor, fcntl.LOCK_UN)
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise
