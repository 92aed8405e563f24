"""A cohort's table of samples, which users may edit but cannot put out of step with its blocks."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from clonoshare.cohort.sample_labels import as_labels, column_named
from clonoshare.errors import ClonoshareError, warn
from clonoshare.wording import listed

_COMPUTED = ["total", "clones"]


class SampleTable:
    """The ids, their order, `total` and `clones` are the blocks'. Other columns are the user's."""

    def __init__(self, samples: pd.DataFrame) -> None:
        self._frame = samples.rename_axis("sample_id")
        self._index = self._frame.index
        self._computed = self._frame[[name for name in _COMPUTED if name in samples]].copy()

    def shown(self) -> pd.DataFrame:
        """The very table that users edit, put back in order if it was sorted in place."""
        index = self._frame.index
        if index is not self._index and not mismatch(as_ids(index), self._ids, "", ""):
            self._hold(self._frame.set_axis(as_ids(index)).loc[self._ids])
        return self._frame

    @property
    def _ids(self) -> list[str]:
        return list(self._computed.index)

    def _hold(self, frame: pd.DataFrame) -> None:
        self._frame = frame.rename_axis("sample_id")
        self._index = self._frame.index

    def checked(self) -> pd.DataFrame:
        """The table, unless its ids or counts were edited in place."""
        return self._aligned(self._frame)

    def assign(self, samples: Any) -> None:
        if not isinstance(samples, pd.DataFrame):
            raise ClonoshareError(
                f"cohort.samples must be a DataFrame, not a {type(samples).__name__}. To keep "
                "some of the samples, use cohort.select."
            )
        if "sample_id" in samples:
            samples = samples.set_index("sample_id")
        self._hold(self._aligned(samples))

    def _aligned(self, samples: pd.DataFrame) -> pd.DataFrame:
        ids = as_ids(samples.index)
        if problem := mismatch(ids, self._ids, "cohort.samples", "the cohort"):
            raise ClonoshareError(
                f"{problem} Its columns may be changed, but not its ids: rename samples in the "
                "sheet, or drop them with select."
            )
        samples = samples.set_axis(ids).loc[self._ids]
        for place, (name, values) in enumerate(self._computed.items()):
            if name not in samples:
                samples.insert(place, name, values)
            elif not np.array_equal(samples[name].to_numpy(), values.to_numpy()):
                raise ClonoshareError(
                    f"The column {name} of cohort.samples is counted from the clones, and cannot "
                    "be changed. Drop that column, or give yours another name."
                )
        return samples

    def column(self, name: Any) -> pd.Series:
        described = [column for column in self._frame if column not in _COMPUTED]
        if (found := column_named(name, described)) is None:
            way_out = (
                f"Choose from {name_some(described)}." if described else "Add it to the sheet."
            )
            raise ClonoshareError(f"The samples have no column {name!r}. {way_out}")
        return self.checked()[found]

    def pooled(self, columns: Sequence[Any]) -> tuple[np.ndarray, pd.DataFrame]:
        """Each sample's pool; and the pools, with the columns that are uniform in every one."""
        if not columns:
            raise ClonoshareError("No column was given to pool by. Name one, such as 'donor'.")
        keys = list(zip(*map(self._labels_to_pool, columns), strict=True))
        numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
        targets = np.array([numbers[key] for key in keys])
        names = ["_".join(key) for key in numbers]
        if len(set(names)) < len(names):  # a_b with c, and a with b_c
            names = [repr(key) for key in numbers]
        groups = self.checked().drop(columns=_COMPUTED).groupby(targets)
        pools = groups.first().loc[:, groups.nunique(dropna=False).max() == 1]
        return targets, pools.set_axis(names)

    def _labels_to_pool(self, column: Any) -> pd.Series:
        labels, cautions = as_labels(self.column(column))
        if blank := list(labels.index[labels == ""]):
            raise ClonoshareError(
                f"Column {column!r} is blank for {name_some(blank)}, or has a placeholder such as "
                "NA. Fill it in, or select the other samples first."
            )
        for caution in cautions:
            warn(caution)
        return labels


def ids_chosen(choice: Any, ids: list[str]) -> list[str]:
    """The ids that were given, or those that a mask marks."""
    if hasattr(choice, "dims") and choice.ndim == 1 and choice.dims[0] in choice.indexes:
        choice = choice.to_series()
    if isinstance(choice, Mapping) and all(map(_is_flag, choice.values())):
        choice = pd.Series(choice)
    if isinstance(choice, str) or not np.iterable(choice):
        return as_ids(choice)
    values = list(_items(choice))
    marked = [value for value in values if not _is_blank(value)]
    if not marked or not all(map(_is_flag, marked)):
        return as_ids(values)
    if isinstance(choice, pd.Series) and not is_unlabelled(choice.index):
        if problem := mismatch(as_ids(choice.index), ids, "The mask", "the cohort"):
            raise ClonoshareError(f"{problem} Make the mask from cohort.samples.")
        values = list(choice.set_axis(as_ids(choice.index)).loc[ids])
    if len(values) != len(ids):
        raise ClonoshareError(
            f"The mask has {len(values):,} values for {len(ids):,} samples. Give one for each."
        )
    if undecided := [name for name, value in zip(ids, values, strict=True) if _is_blank(value)]:
        raise ClonoshareError(
            f"The mask is neither True nor False for {name_some(undecided)}. Use its fillna."
        )
    return [name for name, value in zip(ids, values, strict=True) if value]


def _is_flag(value: Any) -> bool:
    return isinstance(value, bool | np.bool_)


def _is_blank(value: Any) -> bool:
    return pd.api.types.is_scalar(value) and pd.isna(value)


def is_unlabelled(index: pd.Index) -> bool:
    """Whether these are only the row numbers that pandas supplies."""
    return index.dtype.kind in "iu" and np.array_equal(index, np.arange(len(index)))


def mismatch(given: Sequence[Any], wanted: Sequence[Any], giver: str, owner: str) -> str:
    """A sentence on how two sets of labels differ. Empty if they differ only in order."""
    have, need = set(given), set(wanted)
    problems = []
    if missing := [label for label in wanted if label not in have]:
        problems.append(f"lacks {name_some(missing)}, which {owner} has")
    if extra := [label for label in given if label not in need]:
        problems.append(f"has {name_some(extra)}, which {owner} lacks")
    if len(have) < len(given):
        problems.append(f"has {name_some(_repeated(given))} twice")
    return f"{giver} {', and '.join(problems)}." if problems else ""


def name_some(names: Iterable[object], most: int = 8) -> str:
    """The first few names, for a message."""
    return listed((repr(str(name)) for name in names), most)


def as_ids(samples: Any) -> list[str]:
    """One id, or several, as text."""
    if isinstance(samples, str) or not np.iterable(samples):
        return [str(np.asarray(samples))]
    return [str(sample) for sample in _items(samples)]


def _items(several: Any) -> Any:
    """Iterating over a DataArray would give DataArrays."""
    return several.values if hasattr(several, "dims") else several


def refuse_repeats(ids: Sequence[str]) -> None:
    if len(set(ids)) < len(ids):
        raise ClonoshareError(
            f"Sample {name_some(_repeated(ids))} is named twice. Name each one once."
        )


def _repeated(labels: Sequence[Any]) -> pd.Index:
    index = pd.Index(labels)
    return index[index.duplicated()].unique()
