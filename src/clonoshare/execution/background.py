"""Let a job that mostly uses one core run beside other work."""

from __future__ import annotations

import contextvars
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import TypeVar

from clonoshare.execution.workers import local_threads

Result = TypeVar("Result")


@contextmanager
def meanwhile(job: Callable[[], Result]) -> Iterator[Future[Result]]:
    """Run ``job`` while the body runs. Leaving waits for it, unless the user has interrupted."""
    outcome: Future[Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(job())
        except BaseException as error:
            outcome.set_exception(error)

    if local_threads() == 1:
        outcome.set_result(job())
        yield outcome
        return
    thread = threading.Thread(target=contextvars.copy_context().run, args=(run,), daemon=True)
    thread.start()
    try:
        yield outcome
    except Exception:
        thread.join()
        raise
    thread.join()
