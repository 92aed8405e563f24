"""Notice when a cluster has nobody left to work, say why, and give up after a time."""

from __future__ import annotations

import logging
import math
import threading
import time
from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from contextvars import copy_context
from typing import TYPE_CHECKING, Any

import dask
from dask.utils import format_bytes, parse_timedelta

from clonoshare.errors import ClonoshareError
from clonoshare.execution.background import stop_if_abandoned
from clonoshare.execution.tuning import release_memory
from clonoshare.execution.worker_checks import check_workers
from clonoshare.execution.workers import worker_states

if TYPE_CHECKING:
    from distributed import Client, Future

    from clonoshare.filesystem import PathLike

DEFAULT_SECONDS = 60
# A cluster that this program has asked of a queue or a cloud can take long to bring a worker.
QUEUED_SECONDS = 3600
_SECONDS_BETWEEN_LOOKS = 1
_WAIT_LONGER = "To wait longer, raise --wait, or in Python Dask's setting clonoshare.wait."

log = logging.getLogger("clonoshare")


class StalledError(ClonoshareError):
    """No worker could take a task for as long as the user would wait."""


@contextmanager
def watching(
    client: Client, futures: Collection[Future], paths: Sequence[PathLike] = ()
) -> Iterator[None]:
    """Wait for ``futures`` inside this block. Any failure cancels those that are left."""
    watch = _Watch(client, futures, paths, _patience(client))
    threading.Thread(target=copy_context().run, args=(watch.run,), daemon=True).start()
    try:
        yield
    except BaseException as error:
        watch.cancel()
        if watch.failure and isinstance(error, CancelledError):
            raise watch.failure from None
        raise
    finally:
        watch.over.set()


def _patience(client: Client) -> float:
    from distributed import LocalCluster

    queued = client.cluster is not None and not isinstance(client.cluster, LocalCluster)
    setting = dask.config.get("clonoshare.wait", QUEUED_SECONDS if queued else DEFAULT_SECONDS)
    with suppress(ValueError, TypeError, KeyError, IndexError):
        seconds = math.inf if setting in (math.inf, "inf") else parse_timedelta(setting)
        if seconds > 0:
            return seconds
    raise ClonoshareError(
        f"Dask's setting clonoshare.wait is {setting!r}. Give a number of seconds above 0, or a "
        "time such as '10 minutes'."
    )


class _Watch:
    def __init__(
        self,
        client: Client,
        futures: Collection[Future],
        paths: Sequence[PathLike],
        patience: float,
    ) -> None:
        self.client, self.futures, self.paths, self.patience = client, futures, paths, patience
        self.over = threading.Event()
        self.failure: ClonoshareError | None = None
        self._workers: set[str] = set()
        self._idle_since: float | None = None
        self._stalled_looks = 0

    def run(self) -> None:
        while not self.over.wait(_SECONDS_BETWEEN_LOOKS):
            try:
                stop_if_abandoned()
            except CancelledError:
                self.cancel()
                return
            try:
                self._look()
            except ClonoshareError as error:
                self.failure = error
                self.cancel()
                return
            except (OSError, RuntimeError, CancelledError):
                continue  # if the scheduler is lost, the futures will say so

    def cancel(self) -> None:
        if self.client.status == "running":
            with suppress(OSError):
                self.client.cancel(list(self.futures))

    def _look(self) -> None:
        workers = worker_states(self.client)
        if workers.keys() - self._workers:
            check_workers(self.client, self.paths)
            self._workers |= workers.keys()
        if any(worker["status"] == "running" for worker in workers.values()):
            self._idle_since, self._stalled_looks = None, 0
            return

        paused = [worker for worker in workers.values() if worker["status"] == "paused"]
        # A paused worker finishes the tasks that it has begun, which may free its memory.
        busy = any(each["metrics"].get("task_counts", {}).get("executing") for each in paused)
        if busy or self._idle_since is None:
            self._idle_since = time.monotonic()
        if paused and not busy:
            self.client.run(release_memory, on_error="ignore")
        self._stalled_looks += 1
        if self._stalled_looks == 3:  # a restart or a brief pause deserves no word
            log.warning("%s Waiting up to %g s.", _cause(paused), self.patience)
        if time.monotonic() - self._idle_since >= self.patience:
            raise StalledError(
                f"Gave up after {self.patience:g} s in which no task could run. {_cause(paused)} "
                + _WAIT_LONGER
            )


def _cause(paused: list[dict[str, Any]]) -> str:
    if not paused:
        return (
            "The Dask scheduler has no workers: they have stopped, or none has joined yet. Start "
            "one; the logs of any that stopped say why."
        )
    used, limit = paused[0]["metrics"].get("memory", 0), paused[0]["memory_limit"] or 0
    return (
        f"Every Dask worker is paused for want of memory (one holds {format_bytes(used)}, and its "
        f"limit is {format_bytes(limit)}). Start workers with a --memory-limit of at least 1 GiB "
        "for each thread, or fewer workers on each machine."
    )
