"""Small pieces of the sentences in errors, warnings and notes."""

from collections.abc import Iterable


def counted(number: float, noun: str) -> str:
    """A number with its noun.

    >>> counted(1, "donor"), counted(1200, "clone")
    ('1 donor', '1,200 clones')
    """
    return f"{number:,.0f} {noun}{'' if number == 1 else 's'}"


def listed(names: Iterable[str], most: int = 20) -> str:
    """Names joined by commas, cut short where they would swamp the message.

    >>> listed(["a", "b", "c"], most=2)
    'a, b and 1 more'
    """
    names = list(names)
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
