"""Who will do the work, and how much they can take."""

from __future__ import annotations

import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import dask
from dask.system import CPU_COUNT

if TYPE_CHECKING:
    from distributed import Client

_ONE_THREAD = ("sync", "synchronous", "single-threaded")

# Dask pauses a worker at 80% of its limit, and the libraries take their part before any task does.
_USABLE_SHARE = 0.7
_LIBRARY_BYTES = 300 << 20
_LEAST_TASK_BYTES = 16 << 20
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def active_client() -> Client | None:
    # Nobody has a client without importing distributed, and importing it is slow.
    if "distributed" not in sys.modules:
        return None
    from distributed import Client
    from distributed.worker import thread_state

    if getattr(thread_state, "key", None):  # a task that waits for tasks can starve the cluster
        return None
    if dask.config.get("scheduler", None) in ("threads", "threading", *_ONE_THREAD):
        return None
    try:
        return Client.current()
    except ValueError:
        return None


def local_threads() -> int:
    if dask.config.get("scheduler", None) in _ONE_THREAD:
        return 1
    return int(dask.config.get("num_workers", None) or CPU_COUNT)


def parallel_tasks() -> int:
    """How many tasks can run at once."""
    client = active_client()
    return max(1, sum(client.nthreads().values())) if client else local_threads()


def worker_states(client: Client) -> dict[str, dict[str, Any]]:
    """What the scheduler knows of each worker, by address. Raises OSError if it is gone."""
    if client.scheduler is None:
        raise ConnectionError("The Dask client is closed.")
    return client.sync(client.scheduler.identity, n_workers=-1)["workers"]


def task_memory() -> int:
    """The bytes that one task may hold at its peak, on the worker that has least for each thread.

    It differs between machines, so it may decide when to spill or how much to read at once, but
    nothing that changes a result. On a cluster each call asks the scheduler.
    """
    client = active_client()
    workers = worker_states(client).values() if client else []
    sizes = [(worker["memory_limit"], worker["nthreads"]) for worker in workers]
    if distributed := sys.modules.get("distributed"):
        with suppress(ValueError):  # raised unless a task is asking, about its own worker
            own = distributed.get_worker()
            sizes = [(own.memory_manager.memory_limit, own.state.nthreads)]
    usable = min(
        (_USABLE_SHARE * (limit or _machine_memory()) - _LIBRARY_BYTES) / threads
        for limit, threads in sizes or [(None, local_threads())]
    )
    return max(_LEAST_TASK_BYTES, int(usable))


@cache
def _machine_memory() -> int:
    import psutil

    limits = [psutil.virtual_memory().total]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):  # no container, or one whose limit reads "max"
            limits.append(int(Path(path).read_text()))
    return min(limits)
