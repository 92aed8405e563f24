"""Which sample, and which library, each row of a file belongs to."""

import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np

from clonoshare.errors import ClonoshareError
from clonoshare.readers import input_limits
from clonoshare.readers.formats.records import Format, Names
from clonoshare.readers.formats.sample_words import REPROCESSING, WHOLE_LIBRARIES
from clonoshare.readers.text.decoding import FALLBACK_ENCODING
from clonoshare.readers.text.text_columns import Batch
from clonoshare.readers.text.values import is_missing, is_placeholder, plain_name, shown

NO_SAMPLE = -1
"""The number of a dropped row that names no sample."""

LookAhead = Callable[[list[str]], Iterator[Batch]]
"""Reads these columns of the whole file."""

_UNLABELLED = "unlabelled"
_OF_SEVERAL_CELLS = ("doublet", "multiplet")
_MOST_LIBRARIES = 10_000
_WAY_OUT = "Fill the column, or set the option sample_column to 'none' to read one sample."


class SampleColumns:
    """Numbers a file's samples in order of appearance. With no column there is one, None."""

    def __init__(self, batch: Batch, bound: Format, look_ahead: LookAhead) -> None:
        self._bound = bound
        candidates = (*bound.sample_id, *bound.donor)
        if bound.split_by is None:
            self.columns = _choose_columns(batch, bound, look_ahead)
        else:
            self.columns, candidates = bound.split_by, ()
        # For each other column of samples or donors, the one value that it has in each sample.
        self._others: dict[str, dict[int, str]] = {
            name: {} for name in candidates if name not in self.columns
        }
        self.names: list[str | None] = [] if self.columns else [None]
        self._numbers: dict[Names, int] = {}
        self._taken: set[str] = set()
        self._libraries: dict[Names, int] = {}
        self.note: str | None = None
        #: The samples whose rows may come from anyone, each with what its rows have for a name.
        self.nameless: dict[int, str] = {}

    @property
    def split_by_library(self) -> bool:
        return self._bound.split_by is None and bool(set(self.columns) & set(self._bound.library))

    def read(self, batch: Batch, kept: np.ndarray) -> np.ndarray:
        if not self.columns:
            for name in self._others:
                if (named := kept & ~batch.columns[name].map(_is_no_name, bool)).any():
                    raise batch.error(named, name, f"follows rows that name no sample. {_WAY_OUT}")
            return np.zeros(batch.size, np.int32)
        for name in self.columns:
            may_be_blank = self._bound.split_by is None and name not in self._bound.sample_id
            if not may_be_blank and (blank := kept & (batch.columns[name].lengths == 0)).any():
                raise batch.error(blank, name, f"names no sample, as other rows do. {_WAY_OUT}")
            self.note = self.note or _note_on_encoding(batch, name)
        codes, combinations = batch.combinations(self.columns)
        in_use = np.zeros(len(combinations), bool)
        in_use[codes[kept]] = True
        numbers = np.array(list(map(self._number, combinations, in_use)), np.int32).take(codes)
        for name in self._others:
            self._refuse_pooling(batch, numbers, name)
        if len(self.names) > input_limits.SAMPLES:
            raise ClonoshareError(
                f"{batch.source} has more than the limit of {input_limits.SAMPLES:,} samples in "
                f"its column {shown(self.columns[0])}. If that column does not name samples, set "
                "the option sample_column to 'none'."
            )
        return numbers

    def libraries(self, batch: Batch) -> np.ndarray:
        """A number for each row's library, within which alone a barcode is unique."""
        bound = self._bound
        names = (*bound.sample_id, *bound.donor, *bound.library, *bound.divisions)
        codes, combinations = batch.combinations(n for n in names if plain_name(n) != REPROCESSING)
        numbers = [self._libraries.setdefault(key, len(self._libraries)) for key in combinations]
        return np.array(numbers, np.int32).take(codes)

    def _number(self, values: Names, in_use: bool) -> int:
        if not in_use and any(is_missing(v) or v in self._bound.no_sample for v in values):
            return NO_SAMPLE
        key = tuple(label(value) or _UNLABELLED for value in values)
        if key not in self._numbers:
            name = "_".join(key)
            while name in self._taken:  # "a_b" with "c", and "a" with "b_c"
                name += "_"
            self._taken.add(name)
            self._numbers[key] = len(self.names)
            for column, value in zip(self.columns, values, strict=True):
                if self._names_nobody(column, value):
                    self.nameless[len(self.names)] = value
            self.names.append(name)
        return self._numbers[key]

    def _names_nobody(self, column: str, value: str) -> bool:
        if column in self._bound.donor:
            return is_placeholder(value, of_donor=True)
        is_unknown = bool(value) and (is_placeholder(value) or value.lower() in _OF_SEVERAL_CELLS)
        return is_unknown and (len(self.columns) == 1 or column in self._bound.sample_id)

    def _refuse_pooling(self, batch: Batch, numbers: np.ndarray, other: str) -> None:
        codes, values = batch.columns[other].distinct
        for row in first_of_each_pair(numbers, codes):
            sample, value = int(numbers[row]), values[codes[row]]
            if sample == NO_SAMPLE or _is_no_name(value):
                continue
            if self._others[other].setdefault(sample, value) != value:
                both = ",".join([*self.columns, other])
                raise batch.error(
                    np.arange(batch.size) == row,
                    other,
                    f"begins another sample, while {self.columns[0]} does not. Choose what names "
                    f"the samples with the option sample_column: one column, or {both!r} for both.",
                )


def _is_no_name(value: str) -> bool:
    return is_missing(value) or is_placeholder(value)


def label(value: str) -> str:
    return unicodedata.normalize("NFC", value.replace('""', '"'))


def first_of_each_pair(samples: np.ndarray, codes: np.ndarray) -> list[int]:
    """The first row of each pair of a sample and a code. Rows that are alike usually adjoin."""
    changed = (samples[1:] != samples[:-1]) | (codes[1:] != codes[:-1])
    rows = np.append(0, np.flatnonzero(changed) + 1)
    pairs = samples[rows].astype(np.int64) * (int(codes.max()) + 1) + codes[rows]
    return np.sort(rows[np.unique(pairs, return_index=True)[1]]).tolist()


def _choose_columns(batch: Batch, bound: Format, look_ahead: LookAhead) -> Names:
    """A column of samples as it stands; else the donors, and what tells their libraries apart."""
    named = {
        name: sum(not _is_no_name(value) for value in batch.columns[name].distinct[1])
        for name in (*bound.sample_id, *bound.donor)
    }
    # Of several such columns, the one that tells most rows apart pools nothing by mistake.
    best = max(filter(named.get, named), key=named.__getitem__, default=None)
    chosen = [best] if best else []
    if best in bound.sample_id or not bound.library:
        return tuple(chosen)

    # A second library may begin anywhere, and the samples' names must be settled before the first.
    names = [*chosen, *bound.library]
    libraries: set[Names] = set()
    for rows in look_ahead(names):
        libraries.update(rows.combinations(names)[1])
        if len(libraries) > _MOST_LIBRARIES:
            return tuple(chosen)

    def divides(name: str, columns: list[str]) -> bool:
        values = defaultdict(set)
        for library in libraries:
            row = dict(zip(names, library, strict=True))
            if not any(is_missing(row[column]) for column in (name, *columns)):
                values[tuple(row[column] for column in columns)].add(row[name])
        return any(len(own) > 1 for own in values.values())

    for name in bound.library:
        is_whole = plain_name(name) in WHOLE_LIBRARIES and divides(name, chosen)
        if is_whole and not any(divides(other, [name]) for other in names):
            return (name,)
    for name in bound.library:
        if divides(name, chosen):
            chosen.append(name)
    return tuple(chosen)


def _note_on_encoding(batch: Batch, name: str) -> str | None:
    column = batch.columns[name]
    codes, values = column.distinct
    for code, value in enumerate(values):
        if not value.isascii():
            (raw,) = column.take(np.flatnonzero(codes == code)[:1]).raw()
            if value.encode() not in raw:
                return (
                    f"The file is not UTF-8, and was read as {FALLBACK_ENCODING}. If the name "
                    f"{shown(value)} is wrong, set the option encoding."
                )
    return None
