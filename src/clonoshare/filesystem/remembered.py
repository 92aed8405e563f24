"""Answers about many files at a URL from few requests."""

from __future__ import annotations

import errno
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

from clonoshare.filesystem.services import ObjectStatus
from clonoshare.filesystem.urls import WEB

if TYPE_CHECKING:
    from clonoshare.filesystem.remote_paths import RemotePath

# A folder may be huge, or not ours to list, so the first few of its files are asked for by name.
_QUESTIONS_BEFORE_LISTING = 3


class Remembered:
    def __init__(self) -> None:
        self._listings: dict[RemotePath, dict[str, ObjectStatus | None]] = {}
        self._statuses: dict[RemotePath, ObjectStatus] = {}
        self._asked: dict[RemotePath, set[str]] = {}
        # By thread, since each looks at a file of its own.
        self._last_read: dict[int, dict[tuple[RemotePath, range], bytes]] = {}

    def read(self, path: RemotePath, span: range, tag: str) -> bytes:
        """Telling what a file holds takes several looks at its beginning."""
        thread = threading.get_ident()
        if (path, span) not in self._last_read.get(thread, {}):
            self._last_read[thread] = {(path, span): path.service.read(path, span, tag)}
        return self._last_read[thread][path, span]

    def listing(self, folder: RemotePath) -> dict[str, ObjectStatus | None]:
        if folder not in self._listings:
            self._listings[folder] = folder.service.listing(folder)
        return self._listings[folder]

    def status(self, path: RemotePath) -> ObjectStatus:
        if path not in self._statuses:
            siblings = self._siblings(path)
            status = path.service.status(path) if siblings is None else siblings.get(path.name)
            if status is None:
                raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
            self._statuses[path] = status
        return self._statuses[path]

    def is_folder(self, path: RemotePath) -> bool:
        if (siblings := self._siblings(path)) is None:
            return path.service.is_folder(path)
        return path.name in siblings and siblings[path.name] is None

    def _siblings(self, path: RemotePath) -> dict[str, ObjectStatus | None] | None:
        """The listing of the folder that holds `path`, if it is worth having."""
        if path.protocol in WEB or "/" not in path.place:
            return None
        folder = path.parent
        names = self._asked.setdefault(folder, set())
        names.add(path.name)
        if folder in self._listings or len(names) > _QUESTIONS_BEFORE_LISTING:
            return self.listing(folder)
        return None


_remembered: ContextVar[Remembered | None] = ContextVar("remembered", default=None)


def remembered() -> Remembered:
    """Outside ``listings_remembered``, one that knows nothing yet."""
    return _remembered.get() or Remembered()


@contextmanager
def listings_remembered() -> Iterator[None]:
    """For looking at many files: at a URL, one listing of a folder answers for all of them."""
    token = _remembered.set(Remembered())
    try:
        yield
    finally:
        _remembered.reset(token)
