"""The words that files use for nothing, yes and no."""

_MISSING = frozenset(
    ("", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "no data", "unknown", "unresolved")
) | {".", "-", "\\n", "(undefined)", "ambiguous", "region_not_covered"}

# Spreadsheets write TRUE and FALSE in their user's language.
_YES = ("t", "true", "yes", "y", "1", "1.0", "in", "productive")
_YES_ABROAD = ("wahr", "vrai", "verdadero", "vero", "verdadeiro", "waar", "sant")
_NO = ("f", "false", "no", "n", "0", "0.0", "out", "stop", "unproductive", "nonproductive")
_NO_ABROAD = ("falsch", "faux", "falso", "onwaar", "falskt")

TO_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | dict.fromkeys(
    map(ord, "‐‑‒–—−"), 45
)
"""For str.translate: full-width letters and digits, and typographic dashes."""

NO, YES, BLANK, UNCLEAR = range(4)
_FLAGS = (
    dict.fromkeys(_YES + _YES_ABROAD, YES)
    | dict.fromkeys(_NO + _NO_ABROAD, NO)
    | dict.fromkeys(_MISSING, BLANK)
    | {"non-productive": NO}
)


def is_missing(value: str) -> bool:
    return value.lower() in _MISSING


def read_flag(value: str) -> int:
    return _FLAGS.get(value.translate(TO_ASCII).lower(), UNCLEAR)


def shown(value: str, width: int = 60) -> str:
    """A value as a message quotes it: on one line, and not too long."""
    return repr(value if len(value) <= width else value[:width] + "…")
