"""Who will do the work, and whether they can."""

from __future__ import annotations

import logging
import sys
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import dask
from dask.system import CPU_COUNT

from clonoshare.errors import ClonoshareError

if TYPE_CHECKING:
    from distributed import Client

_ONE_THREAD = ("sync", "synchronous", "single-threaded")
_passed: WeakKeyDictionary[Client, set[tuple[Any, ...]]] = WeakKeyDictionary()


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


def _make_probe() -> Callable[[Sequence[str]], tuple[str, list[str]]]:
    # A nested function travels by value, so it runs even where clonoshare is not installed.
    def probe(paths: Sequence[str]) -> tuple[str, list[str]]:
        import hashlib
        import importlib
        import os
        import pathlib

        unseen = [path for path in paths if not os.access(path, os.R_OK)]
        try:
            package = importlib.import_module("clonoshare")
        except ImportError:
            return "no clonoshare", unseen
        # Two installs from git can differ under one version number.
        code = hashlib.sha256()
        for file in sorted(pathlib.Path(package.__path__[0]).rglob("*.py")):
            code.update(file.read_bytes().replace(b"\r\n", b"\n"))
        return f"clonoshare {package.__version__} (code {code.hexdigest()[:8]})", unseen

    return probe


def check_workers(client: Client, paths: Sequence[str] = ()) -> None:
    """Refuse to start on a cluster that runs other code or cannot see our files."""
    probe = _make_probe()
    workers = client.nthreads()
    if not workers:
        logging.getLogger("clonoshare").info("Waiting for a Dask worker to join.")
        client.submit(probe, [], pure=False).result()  # a task, so that adaptive clusters grow
        workers = client.nthreads()
    question = (frozenset(workers), *paths)
    if question in _passed.setdefault(client, set()):
        return

    ours, _ = probe([])
    replies = client.run(probe, list(paths), on_error="ignore")  # a dying worker is no refusal
    answers = {f"Worker {address}": reply for address, reply in sorted(replies.items())}
    answers["The scheduler"] = client.run_on_scheduler(probe, [])
    for who, (theirs, unseen) in answers.items():
        if theirs != ours:
            raise ClonoshareError(
                f"{who} has {theirs}, but this program has {ours}. Install the same version of "
                "clonoshare on the scheduler and on every worker, and restart them."
            )
        if unseen:
            more = f" or {len(unseen) - 1:,} more paths" if len(unseen) > 1 else ""
            raise ClonoshareError(
                f"{who} cannot see {unseen[0]}{more}. Keep the store and the input files on "
                "storage that every worker mounts at the same path, or work without a cluster."
            )
    _passed[client].add(question)
