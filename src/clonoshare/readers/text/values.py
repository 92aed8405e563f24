"""The words that files use for nothing, yes and no, and for the people in them."""

import re
from functools import lru_cache

MISSING = frozenset(
    ("", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "no data", "unknown", "unresolved")
) | {".", "-", "\\n", "(undefined)", "ambiguous", "region_not_covered"}

# Not "none" or "-", which are real labels in a column of treatments or of test results.
_PLACEHOLDERS = frozenset(
    ("", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "n.d.", "tbd", ".", "\\n")
) | {"unknown", "unk", "missing", "not available", "not known", "no data", "unassigned"}
_NOBODY = frozenset(("none", "-", "--", "not applicable", "doublet", "multiplet", "negative"))

DONOR_WORDS = (
    *("donor", "patient", "subject", "participant", "individual"),
    *("volunteer", "person", "mouse", "mice", "animal"),
)
"""What people call a column of donors, the plainest first."""
# AIRR's flattened metadata says "subject.subject_id".
_DONOR_COLUMN = re.compile(
    rf"(id|study|subject(?=subject))?({'|'.join(DONOR_WORDS)})"
    r"(id|identifier|no|nr|num|number|name|code)?s?"
)

# Spreadsheets write TRUE and FALSE in their user's language.
_YES = ("t", "true", "yes", "y", "1", "1.0", "in", "productive")
_YES_ABROAD = ("wahr", "vrai", "verdadero", "vero", "verdadeiro", "waar", "sant")
_NO = ("f", "false", "no", "n", "0", "0.0", "out", "stop", "unproductive", "nonproductive")
_NO_FROM_IMGT = ("out-of-frame", "no results", "no rearrangement found", "rearranged sequence")
_NO_ABROAD = ("falsch", "faux", "falso", "onwaar", "falskt")

TO_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | dict.fromkeys(
    map(ord, "‐‑‒–—−"), 45
)
"""For str.translate: full-width letters and digits, and typographic dashes."""

BARCODE = re.compile(r"(.*?)(?<![ACGT])[ACGT]{14,18}(?![ACGT])(.*)")
"""A droplet's barcode, with whatever was put before and after it."""

NO, YES, BLANK, UNCLEAR = range(4)
_FLAGS = (
    dict.fromkeys(_YES + _YES_ABROAD, YES)
    | dict.fromkeys(_NO + _NO_ABROAD + _NO_FROM_IMGT, NO)
    | dict.fromkeys(MISSING, BLANK)
    | {"non-productive": NO, "in-frame": YES}
)


def is_missing(value: str) -> bool:
    return value.lower() in MISSING


def is_placeholder(value: str, *, of_donor: bool = False) -> bool:
    """Whether a label stands for "not known". More words do so in a column of donors.

    >>> is_placeholder("N/A"), is_placeholder("none"), is_placeholder("none", of_donor=True)
    (True, False, True)
    """
    word = value.translate(TO_ASCII).strip().lower()
    return word in _PLACEHOLDERS or not word.strip("?") or (of_donor and word in _NOBODY)


def is_donor_column(name: str) -> bool:
    """Whether a column's name says that it names people or animals, however it is spelt.

    >>> [is_donor_column(name) for name in ("Patient ID", "mouse", "donor_age")]
    [True, True, False]
    """
    return bool(_DONOR_COLUMN.fullmatch(plain_name(name)))


@lru_cache(maxsize=1 << 12)
def plain_name(column: str) -> str:
    """A column's name without what people and R change: `X.count` and `#Count ` are `count`."""
    return re.sub(r"^x\.|[\W_]", "", column.strip().casefold())


def read_flag(value: str) -> int:
    word = value.translate(TO_ASCII).lower()
    # IMGT adds remarks, as in "productive (see comment)".
    return _FLAGS.get(word.partition(" (")[0], UNCLEAR)


def shown(value: str, width: int = 60) -> str:
    """A value as a message quotes it: on one line, and not too long."""
    return repr(value if len(value) <= width else value[:width] + "…")
