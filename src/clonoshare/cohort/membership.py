"""Which donor and which group each sample belongs to, from the columns that describe samples."""

from __future__ import annotations

import numpy as np
import pandas as pd

from clonoshare.cohort.core import Cohort, name_some
from clonoshare.cohort.donors import DONOR, describe_samples
from clonoshare.cohort.sample_labels import as_labels
from clonoshare.errors import ClonoshareError
from clonoshare.wording import counted


def donors_of(cohort: Cohort, column: str | None) -> tuple[np.ndarray, list[str]]:
    """Each sample's donor as a number and a name. A sample with no name is its own donor."""
    names = _donor_names(cohort, column)
    numbers: dict[str | int, int] = {}
    donors = [numbers.setdefault(name or i, len(numbers)) for i, name in enumerate(names)]
    return np.array(donors), names


def _donor_names(cohort: Cohort, column: str | None) -> list[str]:
    if column is not None and (column != DONOR or DONOR in cohort.samples):
        return cohort.column_text(column, of_donor=True).tolist()
    if column is not None and "donors_ignored" not in cohort.attrs:
        # A column such as Patient may have been added since the cohort was made.
        described = describe_samples(cohort.samples)
        if DONOR in described.table:
            described.announce()
            return described.table.loc[cohort.ids, DONOR].tolist()
    return [""] * len(cohort)


def groups_of(cohort: Cohort, column: str) -> tuple[np.ndarray, list[str], list[str]]:
    """Each sample's group (-1 if it has none), the groups in order of appearance, and any notes."""
    text = cohort.column_text(column)
    groups, names = pd.factorize(text.mask(text == ""))
    if not len(names):
        raise ClonoshareError(
            f"Column {column!r} is blank for every sample. Fill it in, or choose another column."
        )
    notes = []
    if blank := list(text.index[groups < 0]):
        notes.append(
            f"Left out {counted(len(blank), 'sample')} with no value for {column!r}: "
            f"{name_some(blank)}."
        )
    kind = cohort.samples[text.name].dtype
    if isinstance(kind, pd.CategoricalDtype):
        listed = as_labels(pd.Series(kind.categories, name=text.name))[0]
        if empty := [name for name in listed if name and name not in names]:
            notes.append(f"Left out {name_some(empty)} of {column!r}: no sample is in that group.")
    return groups, list(names), notes
