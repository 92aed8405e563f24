"""What we say on stderr: one line of plain text for each message."""

import logging
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from clonoshare.errors import ClonoshareWarning

log = logging.getLogger("clonoshare")

# Control characters, line separators, marks that reorder text, and undecodable bytes.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_PREFIXES = {logging.WARNING: "Warning: ", logging.ERROR: "Error: "}


def printable(text: str) -> str:
    r"""Spell out whatever a terminal would obey instead of showing.

    >>> print(printable("a\x1b[2Jb"))
    a\x1b[2Jb
    """
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def say(level: int, message: str) -> None:
    paragraph = re.sub(r"\s*\n\s*", " ", message.strip())
    # A message that nobody can receive is no reason to give up the work.
    with suppress(OSError):
        if sys.stderr:
            print(_PREFIXES.get(level, "") + printable(paragraph), file=sys.stderr, flush=True)


class _Speaker(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        # A report computes many statistics, and each may raise the same warning.
        if (message := record.getMessage()) not in self._said:
            self._said.add(message)
            say(record.levelno, message)


_speaker = _Speaker()


def hush() -> None:
    """Leave only warnings and errors."""
    _speaker.setLevel(logging.WARNING)


@contextmanager
def speaking() -> Iterator[None]:
    """Send the library's notes, and all warnings, to stderr."""
    global _speaker
    _speaker = _Speaker()
    level, propagate = log.level, log.propagate
    log.setLevel(logging.INFO)
    log.propagate = False
    log.addHandler(_speaker)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", ClonoshareWarning)
            warnings.showwarning = lambda message, *_, **__: log.warning("%s", message)
            yield
    finally:
        log.removeHandler(_speaker)
        log.setLevel(level)
        log.propagate = propagate
