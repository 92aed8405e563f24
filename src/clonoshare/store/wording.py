"""Lists in messages."""

from collections.abc import Iterable

_MOST_NAMES = 20


def listed(names: Iterable[str]) -> str:
    """Names joined by commas, cut short where they would swamp the message."""
    names = list(names)
    more = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + (f" and {more:,} more" if more > 0 else "")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
