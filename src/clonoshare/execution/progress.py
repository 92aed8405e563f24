"""A progress bar for a terminal or a notebook, shown only once work has proved long."""

from __future__ import annotations

import html
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import dask

_showing: ContextVar[bool] = ContextVar("showing", default=False)


class Bar:
    def __init__(self, label: str, total: int) -> None:
        self.label, self.total, self.done = label, total, 0
        self.delay = float(dask.config.get("clonoshare.progress-delay", 1.0))

    def advance(self) -> None:
        raise NotImplementedError

    def close(self) -> None:
        raise NotImplementedError


class TerminalBar(Bar):
    def __init__(self, label: str, total: int) -> None:
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        super().__init__(label, total)
        self._display = Progress(
            console=Console(stderr=True), transient=True, redirect_stdout=False
        )
        self._task = self._display.add_task(escape(label), total=total)
        self._timer = threading.Timer(self.delay, self._display.start)
        self._timer.start()

    def advance(self) -> None:
        self._display.advance(self._task)

    def close(self) -> None:
        self._timer.cancel()
        self._timer.join()
        if self._display.live.is_started:
            self._display.stop()


class NotebookBar(Bar):
    """Plain HTML, which needs no widget extension."""

    def __init__(self, label: str, total: int) -> None:
        super().__init__(label, total)
        self._next_draw = time.monotonic() + self.delay
        self._handle: Any = None

    def advance(self) -> None:
        from IPython.display import HTML, display

        self.done += 1
        if time.monotonic() < self._next_draw:
            return
        self._next_draw = time.monotonic() + 0.25
        picture = HTML(
            f'{html.escape(self.label)} <progress value="{self.done}" max="{self.total}">'
            f"</progress> {self.done:,} of {self.total:,}"
        )
        if self._handle is None:
            self._handle = display(picture, display_id=True)
        else:
            self._handle.update(picture)

    def close(self) -> None:
        if self._handle is not None:
            self._handle.update({"text/plain": ""}, raw=True)


def _bar_type() -> type[Bar] | None:
    if _showing.get() or not dask.config.get("clonoshare.progress", True):
        return None
    if threading.current_thread() is not threading.main_thread():
        return None
    if "ipykernel" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel"):
        return NotebookBar
    return TerminalBar if sys.stderr and sys.stderr.isatty() else None


@contextmanager
def progress_bar(label: str, total: int) -> Iterator[Bar | None]:
    """A bar, or None where nobody is watching or an outer bar is already showing."""
    bar_type = _bar_type()
    if bar_type is None:
        yield None
        return
    bar = bar_type(label, total)
    _showing.set(True)
    try:
        yield bar
    finally:
        _showing.set(False)
        bar.close()
