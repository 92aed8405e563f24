"""Whether a file has changed, without reading it."""

import os
import sys
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

from clonoshare.filesystem.locations import Location
from clonoshare.filesystem.remote_paths import RemotePath

# A file's times may not move if it is written again this soon: some clocks tick in two seconds.
_TICK_NS = 2_000_000_000
_FINEST_FAT_TICK_NS = 10_000_000
_WITHOUT_CHANGE_TIMES = ("exfat", "fuse", "msdos", "vfat")
_WINDOWS = sys.platform == "win32"


def stamp_of(path: Location) -> list[int]:
    """The size, a mark of the last write, and the time of the last change, or 0 if none is kept.

    The change time is there because copying tools restore the time of writing. Empty if the file
    cannot be looked at.
    """
    try:
        if isinstance(path, RemotePath):
            size, tag = path.stat()
            return [size, int.from_bytes(tag.encode()), 0]
        status = path.stat()
    except OSError:
        return []
    changed = status.st_ctime_ns if _keeps_change_times(status) else 0
    return [status.st_size, status.st_mtime_ns, changed]


def is_settled(path: Location, stamp: list[int]) -> bool:
    """Whether any change to the file from now on is sure to give it another stamp."""
    if not stamp:
        return False
    _, written, changed = stamp
    if isinstance(path, RemotePath):
        return written != 0
    return changed != 0 and max(written, changed) < time.time_ns() - _TICK_NS


def _keeps_change_times(status: os.stat_result) -> bool:
    """On Windows, st_ctime is when the file was made. FAT and exFAT have no true one anywhere."""
    if _WINDOWS or status.st_ctime_ns < status.st_mtime_ns:
        return False
    if status.st_ctime_ns % _FINEST_FAT_TICK_NS:
        return True
    kind = _kind_of_file_system(status.st_dev)  # Lustre's times are as coarse, but true
    return kind is not None and not kind.startswith(_WITHOUT_CHANGE_TIMES)


@cache
def _kind_of_file_system(device: int) -> str | None:
    """Known on Linux only."""
    with suppress(OSError):
        for mount in Path("/proc/self/mountinfo").read_text(errors="replace").splitlines():
            if mount.split()[2] == f"{os.major(device)}:{os.minor(device)}":
                return mount.partition(" - ")[2].split()[0]
    return None
