"""The one exception and the one warning that users are meant to catch."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

_T = TypeVar("_T")


class ClonoshareError(Exception):
    """Something that the user can put right. The message names the cause and the way out."""


class InfrastructureError(ClonoshareError):
    """A cluster, a service or a stored file has failed.

    That says nothing about the user's data, so it must never pass for a refusal or for bad input.
    """


class ClonoshareWarning(UserWarning):
    """The result stands, but it may not mean what the user takes it to mean."""


# Context variables, because `warnings.catch_warnings` changes the state of every thread at once.
_collectors: ContextVar[tuple[list[str], ...]] = ContextVar("collectors", default=())
_silenced: ContextVar[bool] = ContextVar("silenced", default=False)
_given: ContextVar[set[str] | None] = ContextVar("given", default=None)
_deferred: ContextVar[bool] = ContextVar("deferred", default=False)
logging.getLogger("clonoshare").addFilter(lambda _: not _silenced.get())


def warn(message: str) -> None:
    if _silenced.get():
        return
    for messages in _collectors.get():
        messages.append(message)
    if _deferred.get():
        return
    if (given := _given.get()) is not None:
        if message in given:
            return
        given.add(message)
    warnings.warn(message, ClonoshareWarning, stacklevel=3)


@contextmanager
def _set_to(variable: ContextVar[_T], value: _T) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """A list that receives the message of each `warn` in this thread, which still warns.

    Work handed to another thread is heard only if it runs in `contextvars.copy_context()`.
    """
    messages: list[str] = []
    with _set_to(_collectors, (*_collectors.get(), messages)):
        yield messages


@contextmanager
def deferring_warnings(messages: list[str]) -> Iterator[None]:
    """Put this thread's warnings in the list, for the caller to `warn` of in their turn."""
    with _set_to(_collectors, (messages,)), _set_to(_deferred, True):
        yield


@contextmanager
def warning_once() -> Iterator[None]:
    """Give each of this thread's warnings once, however many steps raise it. All are collected."""
    with _set_to(_given, set()):
        yield


@contextmanager
def silencing_warnings() -> Iterator[None]:
    """Neither give nor collect this thread's warnings and notes: for work that repeats them."""
    with _set_to(_silenced, True):
        yield
