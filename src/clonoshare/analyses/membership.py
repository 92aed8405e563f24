"""Which donor and which group each sample belongs to, from the columns that describe samples."""

from __future__ import annotations

import numpy as np
import pandas as pd

from clonoshare.cohort.core import Cohort, name_some
from clonoshare.errors import ClonoshareError
from clonoshare.wording import counted


def donors_of(cohort: Cohort, column: str | None) -> tuple[np.ndarray, list[str]]:
    """Each sample's donor as a number and a name. A sample with no name is its own donor."""
    if column is None or (column == "donor" and column not in cohort.samples):
        return np.arange(len(cohort)), [""] * len(cohort)
    names = cohort.column_text(column).tolist()
    numbers: dict[str | int, int] = {}
    donors = [numbers.setdefault(name or i, len(numbers)) for i, name in enumerate(names)]
    return np.array(donors), names


def groups_of(cohort: Cohort, column: str) -> tuple[np.ndarray, list[str], list[str]]:
    """Each sample's group (-1 if blank), the groups in order of appearance, and any notes."""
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
    return groups, list(names), notes
