"""Notice when a cluster has nobody left to work, say why, and give up after a time."""

from __future__ import annotations

import logging
import math
import threading
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import CancelledError, wait
from contextlib import contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import dask
from dask.utils import format_bytes, parse_timedelta

from clonoshare.errors import ClonoshareError, InfrastructureError
from clonoshare.execution.background import in_background, stop_if_abandoned
from clonoshare.execution.tuning import release_memory
from clonoshare.execution.worker_checks import check_workers
from clonoshare.execution.workers import worker_states
from clonoshare.wording import counted, listed

if TYPE_CHECKING:
    from distributed import Client, Future

    from clonoshare.filesystem import PathLike

Result = TypeVar("Result")

DEFAULT_SECONDS = 60
# A cluster that this program has asked of a queue or a cloud can take long to bring a worker.
QUEUED_SECONDS = 3600
_SECONDS_BETWEEN_LOOKS = 1
# A sound worker is heard from every 0.5 to 2 seconds, and every 6 among a thousand.
_SILENT_SECONDS = 10
_WAIT_LONGER = "To wait longer, raise --wait, or in Python Dask's setting clonoshare.wait."

log = logging.getLogger("clonoshare")


class StalledError(InfrastructureError):
    """No worker could take a task for as long as the user would wait."""


@contextmanager
def watching(client: Client, paths: Sequence[PathLike] = ()) -> Iterator[Watch]:
    """Wait for the cluster inside this block. Any failure cancels the futures that it follows."""
    watch = Watch(client, paths, _patience(client))
    in_background(watch.run)
    try:
        yield watch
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


class Watch:
    """Its own thread never waits for a worker, for one that is frozen would never answer."""

    def __init__(self, client: Client, paths: Sequence[PathLike], patience: float) -> None:
        self.client, self.paths, self.patience = client, paths, patience
        self.over = threading.Event()
        self.failure: ClonoshareError | None = None
        self._futures: Collection[Future] = ()
        #: For each worker, its last heartbeat by the scheduler's clock, and when we learnt of it.
        self._heard: dict[str, tuple[float, float]] = {}
        self._idle_since: float | None = None
        self._stalled_looks = 0

    def follow(self, futures: Collection[Future]) -> None:
        self._futures = futures
        self._stop_if_given_up()

    def call(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """Make a call that waits for workers, in such a way that we can give it up."""
        outcome = in_background(partial(function, *arguments))
        while not wait([outcome], _SECONDS_BETWEEN_LOOKS).done:
            self._stop_if_given_up()
        return outcome.result()

    def _stop_if_given_up(self) -> None:
        stop_if_abandoned()
        if self.failure:
            raise self.failure

    def run(self) -> None:
        while not self.over.wait(_SECONDS_BETWEEN_LOOKS):
            try:
                stop_if_abandoned()
            except CancelledError:
                self.cancel()
                return
            self._try(self._look)
            if self.failure:
                return

    def cancel(self) -> None:
        if self.client.status == "running":
            with suppress(OSError):
                self.client.cancel(list(self._futures))

    def _try(self, step: Callable[..., None], *arguments: Any) -> None:
        try:
            step(*arguments)
        except ClonoshareError as error:
            self.failure = error
            self.cancel()
        except (OSError, RuntimeError, CancelledError):
            pass  # if the scheduler is lost, the futures will say so

    def _look(self) -> None:
        workers = worker_states(self.client)
        if workers.keys() - self._heard.keys():
            in_background(partial(self._try, check_workers, self.client, self.paths))
        silent = self._silent_among(workers)
        answering = [worker for address, worker in workers.items() if address not in silent]
        running = [worker for worker in answering if worker["status"] == "running"]
        # Dask leaves a silent worker its tasks, so the others may have nothing to do.
        if any(map(_is_busy, running)) or (running and not silent):
            self._idle_since, self._stalled_looks = None, 0
            return

        paused = [worker for worker in answering if worker["status"] == "paused"]
        # A paused worker finishes the tasks that it has begun, which may free its memory.
        busy = any(map(_is_busy, paused))
        if busy or self._idle_since is None:
            self._idle_since = time.monotonic()
        if paused and not busy and not silent:
            in_background(partial(self.client.run, release_memory, on_error="ignore"))
        self._stalled_looks += 1
        if self._stalled_looks == 3:  # a restart or a brief pause deserves no word
            log.warning("%s Waiting up to %g s.", _cause(paused, silent), self.patience)
        if time.monotonic() - self._idle_since >= self.patience:
            raise StalledError(
                f"Gave up after {self.patience:g} s in which no task could run. "
                f"{_cause(paused, silent)} {_WAIT_LONGER}"
            )

    def _silent_among(self, workers: dict[str, dict[str, Any]]) -> list[str]:
        now = time.monotonic()
        for address, worker in workers.items():
            if address not in self._heard or self._heard[address][0] != worker["last_seen"]:
                self._heard[address] = worker["last_seen"], now
        return [address for address in workers if now - self._heard[address][1] > _SILENT_SECONDS]


def _is_busy(worker: dict[str, Any]) -> bool:
    return bool(worker["metrics"].get("task_counts", {}).get("executing"))


def _cause(paused: list[dict[str, Any]], silent: list[str]) -> str:
    if silent:
        return (
            f"{counted(len(silent), 'Dask worker')} stopped answering ({listed(silent, 3)}). If a "
            "job is suspended, resume it; if a machine is frozen, end its workers or start others."
        )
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
