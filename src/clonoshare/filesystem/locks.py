"""One writer at a time. On a disk, the system frees the lock however its holder dies."""

import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from clonoshare.errors import ClonoshareError, warn
from clonoshare.filesystem.leases import Lease
from clonoshare.filesystem.locations import Location
from clonoshare.filesystem.remote_paths import RemotePath

_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


@dataclass
class HeldLock:
    #: Set this to have the lock file deleted as it is released. Never delete it yourself.
    remove: bool = False


def exclusive(path: Location, *, wait: bool = False) -> AbstractContextManager[HeldLock]:
    """Hold the lock file at `path`, making it if need be. If it is held: refuse, or `wait`."""
    return _leased(path, wait) if isinstance(path, RemotePath) else _locked(path, wait)


def _refusal(path: Location) -> ClonoshareError:
    return ClonoshareError(
        f"Another clonoshare run is already writing to {path.parent}. Wait for it to finish and "
        "try again; a run that has died holds no lock."
    )


@contextmanager
def _leased(path: RemotePath, wait: bool) -> Iterator[HeldLock]:
    lease, held = Lease(path), HeldLock()
    while not lease.acquire():
        if not wait:
            raise _refusal(path)
    try:
        if not lease.is_safe():
            warn(f"{path.parent} does not take conditional writes: start one run at a time.")
        with lease.kept_alive():
            yield held
    finally:
        lease.release(held.remove)


@contextmanager
def _locked(path: Path, wait: bool) -> Iterator[HeldLock]:
    held = HeldLock()
    try:
        with path.open("ab") as file:
            while not _acquire(file.fileno(), path):
                if not wait:
                    raise _refusal(path)
                time.sleep(0.05)
            try:
                # The last holder may have removed the file between our opening and locking it.
                if not path.exists() or not os.path.samestat(os.fstat(file.fileno()), path.stat()):
                    raise _refusal(path)
                yield held
            finally:
                # Once released, it could be a rival's lock that we deleted.
                if held.remove and _deleted(path):
                    held.remove = False
                _release(file.fileno())
    finally:
        # Windows deletes no file that anyone has open: neither ours above, nor a rival's here.
        if held.remove:
            _deleted(path)


def _deleted(path: Path) -> bool:
    with suppress(OSError):
        path.unlink(missing_ok=True)
        return True
    return False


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
