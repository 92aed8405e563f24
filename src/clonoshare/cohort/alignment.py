"""Match a table of counts to its samples and clones by their labels, wherever both have some."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from clonoshare.cohort.sample_table import (
    as_ids,
    is_unlabelled,
    mismatch,
    name_some,
    refuse_repeats,
)
from clonoshare.errors import ClonoshareError, warn
from clonoshare.readers.text.values import is_donor_column, plain_name

_SAMPLE_AXIS = re.compile(r"(sample|repertoire|library|libraries)s?(id|name)?")
_CLONE_AXIS = re.compile(r"(clone|clonotype|junction|cdr3|sequence|receptor|tcr|bcr)s?(id|aa|nt)?")
_JUNCTION = re.compile(r"C[ACDEFGHIKLMNPQRSTVWY]{3,}[FW]|[ACGT]{15,}")
#: Unlabelled counts look transposed from this many rows, if there are ten for each column.
_MANY_ROWS = 50
_TRANSPOSE = "Samples go in rows and clones in columns: if yours do not, transpose the table."


@dataclass(frozen=True)
class Labelled:
    """Samples × clones, with whatever labels they came with."""

    values: Any
    rows: pd.Index | None = None
    columns: pd.Index | None = None
    #: What an xarray.DataArray's coordinates say of each row.
    row_coordinates: pd.DataFrame | None = None


def labelled(values: Any) -> Labelled:
    if isinstance(values, pd.DataFrame):
        return _of_frame(values)
    if hasattr(values, "dims") and values.ndim == 2:
        return _of_data_array(values)
    if isinstance(values, Mapping):
        if not any(map(np.iterable, values.values())):
            return _joined([values], None)
        return replace(labelled(list(values.values())), rows=pd.Index(list(values)))
    if isinstance(values, list | tuple) and any(map(_has_labels, values)):
        names = [getattr(row, "name", None) for row in values]
        are_ids = None not in names and len(set(names)) == len(names) > 1
        return _joined(list(values), pd.Index(names) if are_ids else None)
    if isinstance(values, pd.Series) and values.index.nlevels > 1:
        # Such as the sizes from grouping a long table by sample and clone.
        levels = [name for name in values.index.names if _names_samples(name)]
        if 0 < len(levels) < values.index.nlevels:
            by = levels if len(levels) > 1 else levels[0]  # pandas 2 warns of a list of one
            groups = values.groupby(level=by, sort=False, observed=True, dropna=False)
            samples = {"_".join(as_ids(ids)): own.droplevel(levels) for ids, own in groups}
            return _joined(list(samples.values()), pd.Index(list(samples)))
    if _has_labels(values) and _as_series(values).index.dtype.kind not in "iu":
        return _joined([values], None)
    return Labelled(values)


def _as_series(values: Any) -> pd.Series:
    return values.to_series() if hasattr(values, "dims") else pd.Series(values)


def _has_labels(row: Any) -> bool:
    if isinstance(row, Mapping):
        return True
    is_flat = isinstance(row, pd.Series) or (hasattr(row, "dims") and row.ndim == 1)
    return is_flat and not is_unlabelled(_as_series(row).index)


def _names_samples(axis: object) -> bool:
    return bool(_SAMPLE_AXIS.fullmatch(plain_name(str(axis)))) or is_donor_column(str(axis))


def _samples_come_second(first: object, second: object) -> bool:
    """Judged by the names of the two axes."""

    def side(name: object) -> int:
        if _names_samples(name):
            return 1
        return -1 if _CLONE_AXIS.fullmatch(plain_name(str(name))) else 0

    return side(first) < side(second)


def _of_frame(frame: pd.DataFrame) -> Labelled:
    # A table straight from a file has its ids in a column, which may be of numbers.
    ids = [name for name in frame.columns if plain_name(str(name)) in ("sample", "sampleid")]
    if len(ids) == 1 and is_unlabelled(frame.index):
        frame = frame.set_index(ids[0])
    if _samples_come_second(frame.index.names[0], frame.columns.names[0]):
        warn(
            "The table looks transposed, going by the names of its axes, so its columns are taken "
            "for the samples and its rows for the clones. Transpose it to say so."
        )
        frame = frame.T
    return Labelled(frame, frame.index, frame.columns)


def _of_data_array(array: Any) -> Labelled:
    if _samples_come_second(*array.dims):
        array = array.T
    rows, columns = array.dims
    coordinates = {
        name: coordinate.values
        for name, coordinate in array.coords.items()
        if coordinate.dims == (rows,) and name not in (rows, "total", "clones")
    }
    described = pd.DataFrame(coordinates) if coordinates else None
    return Labelled(array, array.indexes.get(rows), array.indexes.get(columns), described)


def _joined(rows: list[Any], ids: pd.Index | None) -> Labelled:
    """One sparse table of all the clones that any of the rows names."""
    from scipy import sparse

    if not all(isinstance(row, Mapping | pd.Series) or hasattr(row, "dims") for row in rows):
        raise ClonoshareError(
            "Some samples name their clones and some do not, so they cannot be matched. Give each "
            "as a Series indexed by clone."
        )
    series = [_as_series(row) for row in rows]
    for number, row in enumerate(series):
        if row.index.has_duplicates:
            raise ClonoshareError(
                f"Sample {name_some([number if ids is None else ids[number]])} lists clone "
                f"{name_some(row.index[row.index.duplicated()].unique())} several times. Sum them."
            )
    filled = [row.index for row in series if len(row)] or [series[0].index]
    if len({(index.nlevels, index.dtype.kind in "iuf") for index in filled}) > 1:
        raise ClonoshareError(
            "The samples name their clones in different ways, so they cannot be matched. Index "
            "every Series alike, such as by junction."
        )
    columns, names = filled[0].append(filled[1:]).factorize(use_na_sentinel=False)
    try:
        values = np.concatenate([row.to_numpy(float, na_value=np.nan) for row in series])
    except (TypeError, ValueError) as error:
        raise ClonoshareError(
            f"The samples hold more than numbers ({error}). Give each clone's count, indexed by "
            "the clone."
        ) from None
    owners = np.repeat(np.arange(len(series)), [len(row) for row in series])
    table = sparse.csc_array((values, (owners, columns)), shape=(len(series), len(names)))
    return Labelled(table, ids, names)


def sample_table(table: Labelled, samples: Any, n_rows: int) -> pd.DataFrame:
    """The ids and columns of the samples, in the order of the table's rows."""
    own = None if table.rows is None else as_ids(table.rows)
    if isinstance(samples, pd.DataFrame):
        sheet = _indexed_like(samples, own).drop(columns=["total", "clones"], errors="ignore")
        sheet = sheet.set_axis(as_ids(sheet.index))
    elif samples is None:
        sheet = pd.DataFrame(index=own or as_ids(range(n_rows)))
    else:
        sheet = pd.DataFrame(index=as_ids(samples))
    ids = list(sheet.index)
    refuse_repeats(ids)

    if own is not None:
        problem = mismatch(ids, own, "samples", "the table")
        if not problem:
            sheet = sheet.loc[own]
        elif table.columns is not None and set(ids) == set(as_ids(table.columns)):
            raise ClonoshareError(f"The sample ids are those of the table's columns. {_TRANSPOSE}")
        elif not is_unlabelled(table.rows):
            raise ClonoshareError(
                f"The table's rows are labelled, and {problem} Use the same ids in both; to match "
                "by position, pass a plain array."
            )
    if len(sheet) != n_rows:
        raise ClonoshareError(
            f"There are {len(sheet):,} sample ids for {n_rows:,} rows. Give one id for each row; "
            "if samples are in columns, transpose the table."
        )
    if table.row_coordinates is not None:
        further = table.row_coordinates.drop(columns=sheet.columns, errors="ignore")
        sheet = sheet.join(further.set_axis(sheet.index))
    return sheet


def _indexed_like(sheet: pd.DataFrame, labels: Any) -> pd.DataFrame:
    """A sheet straight from a file has its ids in a column, and row numbers for an index."""
    if labels is None or not is_unlabelled(sheet.index):
        return sheet
    wanted = set(as_ids(labels))
    if wanted == set(as_ids(sheet.index)):
        return sheet
    holders = [name for name, values in sheet.items() if set(as_ids(values)) == wanted]
    holders.sort(key=lambda name: not _SAMPLE_AXIS.fullmatch(plain_name(str(name))))
    if not holders:
        return sheet
    return sheet.set_index(holders[0], drop=holders[0] == "sample_id")


def by_clone(given: Any, table: Labelled, name: str) -> Any:
    """What was given for each clone, in the order of the table's columns."""
    if isinstance(given, Mapping) or (hasattr(given, "dims") and given.ndim == 1):
        given = _as_series(given)
    columns = table.columns
    if not isinstance(given, pd.Series | pd.DataFrame) or columns is None:
        return given
    if isinstance(given, pd.DataFrame):
        given = _indexed_like(given, columns)
    if is_unlabelled(given.index) or given.index.equals(columns):
        return given
    problem = mismatch(list(given.index), list(columns), name, "the table")
    if problem and is_unlabelled(columns):
        return given
    if problem:
        raise ClonoshareError(
            f"The table's columns are labelled, and {problem} Use the same labels in both; to "
            "match by position, pass a list."
        )
    return given.loc[columns]


def clone_names(labels: Any, table: Labelled) -> Any:
    if labels is None:
        if table.columns is not None and table.columns.has_duplicates:
            repeated = table.columns[table.columns.duplicated()].unique()
            raise ClonoshareError(
                f"Clone {name_some(repeated)} has several columns. Sum them, or pass a plain "
                "array if they are different clones."
            )
        return table.columns
    is_flat = isinstance(labels, list | tuple) or getattr(labels, "ndim", 0) == 1
    if (
        is_flat
        and table.columns is not None
        and sorted(as_ids(labels)) == sorted(as_ids(table.columns))
    ):
        return table.columns  # the table's own names in another order do not rename its columns
    return by_clone(labels, table, "labels")


def warn_if_transposed(table: Labelled, matrix: Any, kind: str, is_described: bool) -> None:
    n_rows, n_columns = matrix.shape
    if _are_junctions(table.rows) and not _are_junctions(table.columns):
        sign = "its rows are labelled with junctions"
    elif is_described or n_rows <= n_columns or _are_junctions(table.columns):
        return
    elif kind == "counts" and n_rows >= max(_MANY_ROWS, 10 * n_columns):
        sign = f"it would have {n_rows:,} samples and only {n_columns:,} clones"
    elif kind == "probabilities" and _columns_sum_to_one(matrix):
        sign = "each of its columns sums to 1"
    else:
        return
    warn(f"The table looks transposed: {sign}. {_TRANSPOSE}")


def _are_junctions(labels: pd.Index | None) -> bool:
    if labels is None:
        return False
    first = as_ids(labels[:100])
    return 2 * sum(bool(_JUNCTION.search(label)) for label in first) > len(first)


def _columns_sum_to_one(matrix: Any) -> bool:
    is_lazy = hasattr(matrix, "to_delayed")
    return not is_lazy and matrix.shape[1] > 0 and np.allclose(matrix.sum(axis=0), 1)
