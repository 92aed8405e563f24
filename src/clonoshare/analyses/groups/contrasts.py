"""From a column of the sample sheet to the comparisons that it calls for, for any measure."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from clonoshare.analyses.groups import trends
from clonoshare.analyses.groups.permutations import Difference, Inference, holm
from clonoshare.analyses.groups.two_groups import compare_sides
from clonoshare.blocks import Floats
from clonoshare.cohort.core import Cohort, name_some
from clonoshare.cohort.sample_labels import as_labels
from clonoshare.errors import ClonoshareError, silencing_warnings
from clonoshare.execution.tuning import one_blas_thread

#: More groups than this have too many pairs, so each is compared with all the others together.
MAX_PAIRED_OFF = 6
OTHERS = "the others"
COLUMNS = [
    *("measure", "contrast", "difference", "lower", "upper", "p_value", "p_adjusted"),
    *("group_a", "group_b", "mean_a", "mean_b", "donors_a", "donors_b", "design", "note"),
]


def is_trend(cohort: Cohort, column: str) -> bool:
    """Whether ``group_differences`` takes this column for a trend, unless told otherwise."""
    with silencing_warnings():
        text = cohort.column_text(column)
    categories = isinstance(cohort.samples[text.name].dtype, pd.CategoricalDtype)
    return not categories and _is_numeric(text)


def _is_numeric(text: pd.Series) -> bool:
    numbers = numbers_in(text)
    return not _words(text) and len(np.unique(numbers[~np.isnan(numbers)])) > 2


def numbers_in(text: pd.Series) -> Floats:
    """NaN for anything but a finite number."""
    numbers = pd.to_numeric(text.astype(object), errors="coerce").to_numpy(float)
    return np.where(np.isfinite(numbers), numbers, np.nan)


def _words(text: pd.Series) -> list[str]:
    """The values that are neither numbers nor blank."""
    return [value for value in text[np.isnan(numbers_in(text))].unique() if value]


def check_numbers(text: pd.Series, trend: bool | None) -> None:
    """Refuse words in a trend, and ages that one "90+" would turn into dozens of groups."""
    if not isinstance(trend, bool | np.bool_ | None):
        raise ClonoshareError(f"trend is {trend!r}. Give True or False, or leave it unset.")
    words, numbers = _words(text), pd.Series(numbers_in(text)).nunique()
    mostly_numbers = numbers > max(MAX_PAIRED_OFF, 3 * len(words))
    if words and (trend or (trend is None and mostly_numbers)):
        raise ClonoshareError(
            f"A trend takes numbers, and column {text.name!r} also holds {name_some(words)}. Write "
            "those as numbers or leave them blank, or sort the samples into a few named groups."
        )


@one_blas_thread()
def donor_differences(
    measures: Mapping[str, ArrayLike],
    donors: ArrayLike,
    labels: pd.Series,
    *,
    trend: bool | None = None,
    level: float = 0.95,
    permutations: int = 9999,
    seed: int = 0,
) -> pd.DataFrame:
    """The table of ``group_differences``, for any measures.

    ``labels`` is the column, under its name, and ``donors`` says whom each of its rows is from.
    Each measure has a value for each row (NaN for none), or is a matrix over pairs of rows.
    """
    inference = Inference(level, permutations, seed)
    text = as_labels(labels)[0]
    check_numbers(text, trend)
    trend = _is_numeric(text) if trend is None else bool(trend)
    donor_numbers = pd.factorize(np.asarray(donors))[0]
    rows = []
    for measure, given in measures.items():
        values = np.asarray(given, float)
        known = ~np.isnan(values) if values.ndim == 1 else ~np.isnan(values).all(axis=1)
        contrasts = _trend if trend else _group_contrasts
        for about, found in contrasts(values, donor_numbers, text, known, inference):
            rows.append({"measure": measure, **about, **found._asdict()})
    frame = pd.DataFrame(rows, columns=COLUMNS)
    by_measure = frame.groupby("measure")["p_value"]
    frame["p_adjusted"] = by_measure.transform(lambda p: holm(p.to_numpy()))
    noted = frame[frame["note"] != ""]
    notes = [f"{row.contrast}: {row.note}" for row in noted.itertuples()]
    frame.attrs = {
        "column": labels.name,
        "trend": trend,
        "level": level,
        "permutations": inference.permutations,
        "seed": inference.seed,
        "notes": list(dict.fromkeys(notes)),
    }
    return frame


_Contrasts = Iterator[tuple[dict[str, Any], Difference]]


def _trend(
    values: Floats, donors: np.ndarray, text: pd.Series, known: np.ndarray, inference: Inference
) -> _Contrasts:
    numbers = numbers_in(text)
    within = trends.varies_within_donors(numbers, donors)
    x = np.where(known, numbers, np.nan)
    fit = trends.trend_within_donors if within else trends.trend_between_donors
    ends = pd.Series(x if known.any() else numbers)
    about = {
        "contrast": f"per unit of {text.name}",
        "group_a": f"{ends.max():.12g}",
        "group_b": f"{ends.min():.12g}",
        "design": "trend within donors" if within else "trend",
    }
    yield about, fit(values, donors, x, inference)


def _group_contrasts(
    values: Floats, donors: np.ndarray, text: pd.Series, known: np.ndarray, inference: Inference
) -> _Contrasts:
    for name_a, name_b, on_a, on_b in _sides(text):
        donors_a, donors_b = set(donors[on_a & known]), set(donors[on_b & known])
        design = "paired" if donors_a == donors_b else "mixed"
        about = {
            "contrast": f"{name_a} - {name_b}",
            "group_a": name_a,
            "group_b": name_b,
            "design": design if donors_a & donors_b else "unpaired",
        }
        yield about, compare_sides(values, donors, on_a & known, on_b & known, inference)


def _sides(text: pd.Series) -> Iterator[tuple[str, str, np.ndarray, np.ndarray]]:
    """Each later group against each earlier one: as in the sheet, or as numbers if all are."""
    labelled = (text != "").to_numpy(bool)
    names = text[labelled].drop_duplicates()
    if not np.isnan(numbers := numbers_in(names)).any():
        names = names.iloc[np.argsort(numbers)]
    if len(names) < 2:
        raise ClonoshareError(
            f"A comparison takes two groups, and column {text.name!r} gives {len(names)}. Choose a "
            "column that divides the samples."
        )
    members = {name: (text == name).to_numpy(bool) for name in names}
    if len(members) > MAX_PAIRED_OFF:
        for name, inside in members.items():
            yield name, OTHERS, inside, labelled & ~inside
    else:
        for earlier, later in combinations(members, 2):
            yield later, earlier, members[later], members[earlier]
