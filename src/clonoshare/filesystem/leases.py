"""A lock at a URL, where no system notices that its holder has died.

The holder rewrites the lock file every few seconds, each time on condition that nobody else has.
A rival who sees it change is refused. One who sees it stand still for a whole lease takes it over.
A holder who was only asleep finds that out before it commits or deletes anything.
"""

from __future__ import annotations

import json
import logging
import math
import os
import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

from clonoshare.errors import ClonoshareError
from clonoshare.filesystem.remote_paths import RemotePath
from clonoshare.filesystem.services import ServiceError, ServiceOutage, Tagged

_SETTING, _DEFAULT_SECONDS = "CLONOSHARE_LEASE_SECONDS", 30.0
_RENEWALS_PER_LEASE = 10
_FREE = b""
_held: ContextVar[tuple[Lease, ...]] = ContextVar("leases", default=())


class Lease:
    def __init__(self, path: RemotePath) -> None:
        self.path = path
        self.seconds = _lease_seconds()
        self._holder = secrets.token_hex(8)
        self._renewals = 0
        self._tag: str | None = None
        self._one_request = threading.Lock()

    def acquire(self) -> bool:
        """False if a living run holds it."""
        found = self._read()
        if found and found.data != _FREE:
            later = self._watch(found)
            if later and later.data != _FREE and later.tag != found.tag:
                return False
            found = later
        self._tag = self.path.service.write_if(
            self.path, self._record(), found.tag if found else None
        )
        return self._tag is not None

    def is_safe(self) -> bool:
        """Whether the service truly keeps rivals out. Ask before the lease is kept alive."""
        return self.path.service.keeps_conditions(self.path, self._record())

    def renew(self) -> bool:
        """False if another run has taken it over. If true, none can for a whole lease."""
        with self._one_request:
            self._renewals += 1
            return self._write(self._record())

    def release(self, remove: bool) -> None:
        """If the service cannot be told, the lease runs out by itself."""
        with suppress(OSError, ServiceError):
            if not remove:
                self._write(_FREE)
            elif self.renew():
                self.path.unlink()

    @contextmanager
    def kept_alive(self) -> Iterator[None]:
        done = threading.Event()

        def keep_renewing() -> None:
            while not done.wait(self.seconds / _RENEWALS_PER_LEASE):
                with suppress(OSError, ServiceError):
                    self.renew()

        thread = threading.Thread(target=keep_renewing, name="clonoshare-lease", daemon=True)
        thread.start()
        token = _held.set((*_held.get(), self))
        try:
            yield
        finally:
            _held.reset(token)
            done.set()
            thread.join()

    def _record(self) -> bytes:
        record = {"holder": self._holder, "renewals": self._renewals, "seconds": self.seconds}
        return json.dumps(record).encode()

    def _read(self) -> Tagged | None:
        try:
            return self.path.service.read_tagged(self.path)
        except FileNotFoundError:
            return None

    def _write(self, data: bytes) -> bool:
        while self._tag is not None:
            if tag := self.path.service.write_if(self.path, data, self._tag):
                self._tag = tag
                return True
            # An earlier renewal, which seemed to fail, may have arrived after all.
            found = self._read()
            ours = found and self._holder.encode() in found.data and found.tag != self._tag
            self._tag = found.tag if found and ours else None
        return False

    def _watch(self, found: Tagged) -> Tagged | None:
        """The lock file once it has changed, or once its lease has run out."""
        try:
            seconds = float(json.loads(found.data)["seconds"])
        except (ValueError, KeyError, TypeError):
            seconds = self.seconds
        deadline = time.monotonic() + seconds - found.age
        if found.age < seconds:
            logging.getLogger("clonoshare").info(
                "Another run has locked %s. Waiting up to %d s to see whether it is alive.",
                self.path.parent,
                math.ceil(seconds - found.age),
            )
        while time.monotonic() < deadline:
            time.sleep(seconds / _RENEWALS_PER_LEASE / 2)
            later = self._read()
            if later is None or later.tag != found.tag:
                return later
        return found


def confirm_leases() -> None:
    """Raise unless every lock that this thread took at a URL is still its own."""
    for lease in _held.get():
        if not lease.renew():
            raise ServiceOutage(
                f"Another clonoshare run has taken over {lease.path.parent}, because this one was "
                f"silent for over {lease.seconds:g} s. Wait for that run to finish, and try again."
            )


def _lease_seconds() -> float:
    written = os.environ.get(_SETTING) or _DEFAULT_SECONDS
    with suppress(ValueError):
        if 0 < float(written) < math.inf:
            return float(written)
    raise ClonoshareError(f"{_SETTING} is {written!r}. Set it to a number of seconds above 0.")
