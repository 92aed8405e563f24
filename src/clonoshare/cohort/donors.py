"""Who is who: the columns that describe the samples, and which of them names the donors."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from clonoshare.cohort.sample_labels import as_labels, column_named
from clonoshare.errors import ClonoshareError, warn
from clonoshare.readers.text.values import (
    DONOR_WORDS,
    UNCLEAR,
    is_donor_column,
    plain_name,
    read_flag,
    shown,
)
from clonoshare.wording import counted, listed

DONOR = "donor"
#: Given in place of a column, to take each sample for a different person.
NO_DONORS = "none"
_COMPUTED = ("total", "clones")


@dataclass(frozen=True)
class Described:
    """The samples' columns, with the donors as `donor`; and what the user must be told."""

    table: pd.DataFrame
    attrs: dict[str, Any]
    statement: str
    cautions: list[str]

    def announce(self) -> None:
        logging.getLogger("clonoshare").info(self.statement)
        for caution in self.cautions:
            warn(caution)


def describe_samples(
    sheet: pd.DataFrame,
    annotations: Sequence[Mapping[str, str]] = (),
    donor: str | None = None,
) -> Described:
    """Join a sheet to the columns inside each sample's file, and find the donors.

    >>> sheet = pd.DataFrame({"Patient ID": ["P1", "P1", "?"]}, ["a", "b", "c"])
    >>> found = describe_samples(sheet)
    >>> found.table["donor"].tolist(), found.attrs
    (['P1', 'P1', ''], {'donor_column': 'Patient ID'})
    """
    table = _with_annotations(sheet, annotations)
    cautions: list[str] = []
    if donor is None:
        chosen = _recognise(table, sheet, cautions)
    elif (column := column_named(donor, table)) is not None:
        chosen = [column]
    elif str(donor).lower() == NO_DONORS:
        statement = "Each sample is taken for a different person, as asked."
        return Described(_set_aside(table, sheet), {"donors_ignored": 1}, statement, [])
    else:
        choices = listed(shown(str(column)) for column in table)
        raise ClonoshareError(
            f"The samples have no column {donor!r} to name their donors. "
            + (f"Choose from {choices}." if choices else "Add it to a sample sheet.")
            + " A column inside a file serves only if it has one value in each sample."
        )

    donors = pd.Series("", table.index, "string")
    for column in chosen:
        labels, slips = as_labels(table[column], of_donor=True)
        donors = donors.mask(donors == "", labels)
        cautions += slips
    if "group" in table:
        cautions += as_labels(table["group"])[1]
    if chosen and chosen[0] != DONOR:
        table = _set_aside(table, sheet)
    if (donors == "").all():
        statement = "No donors are named, so each sample is taken for a different person."
        if donor is not None:
            cautions.append(f"The column {donor!r} is blank for every sample, so names no donor.")
        blanked = table.assign(**{DONOR: ""}) if DONOR in table else table
        return Described(blanked, {}, statement, cautions)

    table = table.assign(**{DONOR: donors.tolist()})
    names = " or ".join(map(str, chosen))
    statement = (
        f"Donors are named by the column {names} of the "
        f"{'sheet' if chosen[0] in sheet else 'files'}: "
        f"{counted(donors[donors != ''].nunique(), 'donor')} for {counted(len(table), 'sample')}."
    )
    if unnamed := int((donors == "").sum()):
        statement += f" A sample with no donor ({unnamed:,} here) counts as a person apart."
    return Described(table, {"donor_column": str(chosen[0])}, statement, cautions)


def _with_annotations(
    sheet: pd.DataFrame, annotations: Sequence[Mapping[str, str]]
) -> pd.DataFrame:
    """A column that the sheet has is the sheet's. The files only fill in its blanks."""
    if not any(annotations):
        return sheet
    columns = dict(sheet.items())
    for written, values in pd.DataFrame(list(annotations), sheet.index).fillna("").items():
        name: Any = plain_name(written) if plain_name(written) in (DONOR, "group") else written
        name = f"file_{name}" if name in (*_COMPUTED, "sample_id") else name
        if (held := column_named(name, columns)) is None:
            columns[name] = values
        else:
            columns[held] = columns[held].mask(columns[held] == "", values)
    return pd.DataFrame(columns, sheet.index)


def _set_aside(table: pd.DataFrame, sheet: pd.DataFrame) -> pd.DataFrame:
    """Keep a column that is called donor but does not name them, under another name."""
    return table.rename(columns={DONOR: "sheet_donor" if DONOR in sheet else "file_donor"})


def _recognise(table: pd.DataFrame, sheet: pd.DataFrame, cautions: list[str]) -> list[Any]:
    """The column that names the donors. Then any that names them in files of another format."""
    labels = {
        column: as_labels(table[column], of_donor=True)[0]
        for column in table
        if is_donor_column(str(column))
    }
    for column in [each for each in labels if each != DONOR and _says_yes_or_no(labels[each])]:
        del labels[column]
        cautions.append(
            f"The column {column!r} says only yes or no, so it is not taken to name the donors."
        )

    def rank(column: Any) -> tuple[Any, ...]:
        named = labels[column][labels[column] != ""]
        word = next(i for i, word in enumerate(DONOR_WORDS) if word in plain_name(str(column)))
        # One value throughout is more likely a species or a study than everybody's name.
        is_uniform = column != DONOR and named.nunique() == 1
        return named.empty, column not in sheet, is_uniform, column != DONOR, -len(named), word

    chosen, *others = sorted(labels, key=rank) or [None]
    if chosen is None:
        return []
    used, rivals = [chosen], []
    for column in others:
        both = (labels[chosen] != "") & (labels[column] != "")
        if not both.any() and (labels[column] != "").any():
            used.append(column)
        elif (labels[column] != "").any() and not _same_division(labels[chosen], labels[column]):
            rivals.append(column)
    if rivals:
        sizes = (
            f"{column!r} ({counted(labels[column].replace('', None).nunique(), 'name')})"
            for column in [chosen, *rivals]
        )
        cautions.append(
            f"Several columns could name the donors, and they disagree: {listed(sizes)}. "
            f"{chosen!r} is used. To decide, ingest with the option donor."
        )
    return used


def _says_yes_or_no(labels: pd.Series) -> bool:
    """Digits and single letters may well be names."""
    words = set(labels) - {""}
    return bool(words) and all(
        len(word) > 1 and word.isalpha() and read_flag(word) != UNCLEAR for word in words
    )


def _same_division(first: pd.Series, second: pd.Series) -> bool:
    """Whether the second column, where it is filled, sorts the samples as the first does."""
    filled = second != ""
    pairs = set(zip(first[filled], second[filled], strict=True))
    return len(pairs) == first[filled].nunique() == second[filled].nunique()
