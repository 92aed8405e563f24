"""A file at a URL as a stream that can seek."""

from __future__ import annotations

import errno
import io
import os
from typing import TYPE_CHECKING

from clonoshare.filesystem.remembered import remembered

if TYPE_CHECKING:
    from clonoshare.filesystem.remote_paths import RemotePath

_LEAST_AHEAD_BYTES, _MOST_AHEAD_BYTES = 128 << 10, 8 << 20


class RangeReader(io.RawIOBase):
    """Asks for ranges of bytes, and fails if the file is replaced meanwhile.

    With `read_ahead`, the ranges grow while reading goes straight on: a look at a header is then
    cheap, and a whole file takes few requests.
    """

    def __init__(self, path: RemotePath, *, read_ahead: bool) -> None:
        self._path, self._read_ahead = path, read_ahead
        self._size, self._tag = path.stat()
        self._position = 0
        self._held, self._held_start = b"", 0
        self.name = str(path)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origin = {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: self._size}[whence]
        if origin + offset < 0:
            raise OSError(errno.EINVAL, os.strerror(errno.EINVAL))
        self._position = origin + offset
        return self._position

    def readall(self) -> bytes:
        return b"".join(iter(lambda: self._next(self._size), b""))

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        data = self._next(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def _next(self, length: int) -> bytes:
        """At most `length` bytes, and none only at the end."""
        if not length or self._position >= self._size:
            return b""
        if not 0 <= self._position - self._held_start < len(self._held):
            self._fetch(length)
        start = self._position - self._held_start
        data = self._held[start : start + length]
        self._position += len(data)
        return data

    def _fetch(self, length: int) -> None:
        if self._read_ahead:
            goes_on = self._position == self._held_start + len(self._held)
            ahead = min(4 * len(self._held), _MOST_AHEAD_BYTES) if goes_on else 0
            length = max(length, ahead, _LEAST_AHEAD_BYTES)
        span = range(self._position, min(self._size, self._position + length))
        self._held = remembered().read(self._path, span, self._tag)
        self._held_start = span.start
        if len(self._held) != len(span):  # or a file that has shrunk would pass for a whole one
            raise OSError(errno.EIO, "it changed while it was being read", self.name)
