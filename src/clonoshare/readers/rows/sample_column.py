"""Which sample each row of a file belongs to."""

import unicodedata

import numpy as np

from clonoshare.errors import ClonoshareError
from clonoshare.readers import input_limits
from clonoshare.readers.text.decoding import FALLBACK_ENCODING
from clonoshare.readers.text.text_columns import Batch
from clonoshare.readers.text.values import is_missing, shown


class SampleColumn:
    """Numbers a file's samples in order of appearance. With no column there is one, None."""

    def __init__(self, batch: Batch, candidates: tuple[str, ...]) -> None:
        named = {
            name: sum(not is_missing(value) for value in _values(batch, name))
            for name in candidates
        }
        # Of several such columns, the one that tells most rows apart pools nothing by mistake.
        self.column = max(filter(named.get, named), key=named.__getitem__, default=None)
        # For each other column, the one value that it has in each sample.
        self._others: dict[str, dict[int, str]] = {
            name: {} for name in candidates if name != self.column
        }
        self.names: dict[str | None, int] = {} if self.column else {None: 0}
        self.note: str | None = None

    def read(self, batch: Batch) -> np.ndarray:
        if self.column is None:
            for name in self._others:
                if (named := ~batch.columns[name].map(is_missing, bool)).any():
                    raise batch.error(named, name, f"follows rows that name no sample. {_WAY_OUT}")
            return np.zeros(batch.size, np.int32)
        column = batch.columns[self.column]
        if not all(_values(batch, self.column)):
            blank = ~column.map(bool, bool)
            raise batch.error(blank, self.column, f"names no sample, as other rows do. {_WAY_OUT}")
        numbers = column.map(self._number, np.int32)
        for name in self._others:
            self._refuse_pooling(batch, numbers, name)
        if len(self.names) > input_limits.SAMPLES:
            raise ClonoshareError(
                f"{batch.source} has more than the limit of {input_limits.SAMPLES:,} samples "
                "in its "
                f"column {shown(self.column)}. If that column does not name samples, set the "
                "option sample_column to 'none'."
            )
        for code, value in enumerate(_values(batch, self.column)):
            if not value.isascii() and not self.note:
                (raw,) = column.take(np.flatnonzero(column.distinct[0] == code)[:1]).raw()
                if value.encode() not in raw:
                    self.note = (
                        f"The file is not UTF-8, and was read as {FALLBACK_ENCODING}. If the name "
                        f"{shown(value)} is wrong, set the option encoding."
                    )
        return numbers

    def _refuse_pooling(self, batch: Batch, numbers: np.ndarray, other: str) -> None:
        codes, values = batch.columns[other].distinct
        if len(self.names) == len(values) == 1:
            rows = np.zeros(1, int)
        else:
            pairs = numbers.astype(np.int64) * len(values) + codes
            changes = np.flatnonzero(np.diff(pairs, prepend=-1))
            rows = np.sort(changes[np.unique(pairs[changes], return_index=True)[1]])
        for row in rows.tolist():
            value = values[codes[row]]
            if not is_missing(value) and (
                self._others[other].setdefault(int(numbers[row]), value) != value
            ):
                raise batch.error(
                    np.arange(batch.size) == row,
                    other,
                    f"begins another sample, while {self.column} does not. Choose the column that "
                    "names the samples with the option sample_column, or add one that joins both.",
                )

    def _number(self, value: str) -> int:
        name = unicodedata.normalize("NFC", value.replace('""', '"'))
        return self.names.setdefault(name, len(self.names))


_WAY_OUT = "Fill the column, or set the option sample_column to 'none' to read one sample."


def _values(batch: Batch, name: str) -> list[str]:
    return batch.columns[name].distinct[1]
