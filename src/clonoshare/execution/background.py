"""Let a job that mostly uses one core, or mostly waits, run beside other work."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import partial
from typing import TypeVar

from clonoshare.errors import deferring_warnings, warn
from clonoshare.execution.workers import active_client, local_threads

Item = TypeVar("Item")
Result = TypeVar("Result")

# One for each job that this thread is part of. It is set once nobody wants that job's result.
_abandoned: ContextVar[tuple[threading.Event, ...]] = ContextVar("abandoned", default=())


def stop_if_abandoned() -> None:
    if any(event.is_set() for event in _abandoned.get()):
        raise CancelledError


def in_background(job: Callable[[], Result]) -> Future[Result]:
    """On a thread that never keeps the program from ending."""
    outcome: Future[Result] = Future()
    threading.Thread(target=copy_context().run, args=(_settle, outcome, job), daemon=True).start()
    return outcome


def _settle(outcome: Future[Result], job: Callable[[], Result]) -> None:
    try:
        outcome.set_result(job())
    except BaseException as error:
        outcome.set_exception(error)


@contextmanager
def meanwhile(job: Callable[[], Result], *, large: bool = False) -> Iterator[Future[Result]]:
    """Run ``job`` while the body runs. Leaving waits for it; failing stops its graphs.

    A ``large`` job is run first instead, unless a cluster spares us the body's memory. Either way
    its warnings come after the body's.
    """
    messages: list[str] = []
    abandoned = threading.Event()

    def run() -> Result:
        _abandoned.set((*_abandoned.get(), abandoned))
        with deferring_warnings(messages):
            return job()

    if not active_client() and (large or local_threads() == 1):
        outcome: Future[Result] = Future()
        outcome.set_result(copy_context().run(run))
    else:
        outcome = in_background(run)
    try:
        yield outcome
        outcome.result()
    except BaseException as error:
        abandoned.set()
        if isinstance(error, Exception):  # a user who interrupts is not kept waiting
            outcome.exception()
        raise
    for message in messages:
        warn(message)


def one_ahead(job: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """``map(job, items)``, where a cluster works on the next while we use the last."""
    if not active_client():
        yield from map(job, items)
        return
    ready: list[Result] = []
    for item in items:
        with meanwhile(partial(job, item)) as coming:
            if ready:
                yield ready.pop()
        ready.append(coming.result())
    yield from ready
