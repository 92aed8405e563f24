"""Let a job that mostly uses one core, or mostly waits, run beside other work."""

from __future__ import annotations

import contextvars
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from functools import partial
from typing import TypeVar

from clonoshare.errors import deferring_warnings, warn
from clonoshare.execution.workers import active_client, local_threads

Item = TypeVar("Item")
Result = TypeVar("Result")


@contextmanager
def meanwhile(job: Callable[[], Result], *, large: bool = False) -> Iterator[Future[Result]]:
    """Run ``job`` while the body runs. Leaving waits for it, unless the user has interrupted.

    A ``large`` job is run first instead, unless a cluster spares us the body's memory. Either way
    its warnings come after the body's.
    """
    outcome: Future[Result] = Future()
    messages: list[str] = []

    def run() -> None:
        try:
            with deferring_warnings(messages):
                outcome.set_result(job())
        except BaseException as error:
            outcome.set_exception(error)

    if not active_client() and (large or local_threads() == 1):
        run()
        outcome.result()
    else:
        threading.Thread(target=contextvars.copy_context().run, args=(run,), daemon=True).start()
    try:
        yield outcome
    except Exception:
        outcome.exception()
        raise
    outcome.result()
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
