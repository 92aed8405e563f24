"""Labels as people type them into a column: placeholders, and one label in two spellings."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

import pandas as pd

from clonoshare.readers.text.values import is_donor_column, is_placeholder, plain_name, shown
from clonoshare.wording import listed

# Spaces, a full stop, and what a spreadsheet does to a number: 007 becomes 7, and 7 becomes 7.0.
_ACCIDENTS = re.compile(r"^0+(?=\d)|\.0?$|[\s\u200b]")


def as_labels(column: pd.Series, *, of_donor: bool = False) -> tuple[pd.Series, list[str]]:
    """The column as text, "" where it is blank or a placeholder; and what to warn of.

    >>> labels, cautions = as_labels(pd.Series([" case", "NA"], ["a", "b"], name="group"))
    >>> labels.tolist(), cautions
    (['case', ''], ["The column 'group' has 'NA' for b, which is taken to mean no group."])
    """
    name = str(column.name)
    of_donor = of_donor or is_donor_column(name)
    text = column.astype("string").fillna("").str.strip()
    placeholders = [
        value for value in text.unique() if value and is_placeholder(value, of_donor=of_donor)
    ]
    cautions = []
    if placeholders:
        unknown = text.isin(placeholders)
        meaning = "donor" if of_donor else "group" if name == "group" else "value"
        cautions.append(
            f"The column {name!r} has {listed(map(shown, placeholders))} for "
            f"{listed(map(str, text.index[unknown]), 8)}, which is taken to mean no {meaning}."
        )
        text = text.mask(unknown, "")
    if alike := _spelt_two_ways(text.unique()):
        cautions.append(
            f"The column {name!r} has {listed(alike)}, which count as different. If they are the "
            "same, spell them alike."
        )
    return text, cautions


def _spelt_two_ways(labels: Iterable[str]) -> list[str]:
    spellings = defaultdict(list)
    for label in sorted(labels):
        folded = unicodedata.normalize("NFKC", label).casefold()
        spellings[_ACCIDENTS.sub("", folded)].append(shown(label))
    return [" and ".join(forms) for forms in spellings.values() if len(forms) > 1]


def column_named(name: object, columns: Iterable[object]) -> object | None:
    """The column of this name, or else the only one that differs from it in case or spacing.

    >>> column_named("patient_id", ["Patient ID", "group"])
    'Patient ID'
    """
    columns = list(columns)
    if any(type(column) is type(name) and column == name for column in columns):
        return name
    if not isinstance(name, str):
        return None
    alike = [column for column in columns if _loosely(str(column)) == _loosely(name)]
    return alike[0] if len(alike) == 1 else None


def _loosely(name: str) -> str:
    # Signs stay, because CD4+ is not CD4-.
    return plain_name(name) + "".join(re.findall(r"[+-]$", name.strip()))
