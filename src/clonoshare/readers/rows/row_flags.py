"""Drop the rows that a file itself marks as unproductive, or as no cell."""

import numpy as np

from clonoshare.readers.account import Sieve
from clonoshare.readers.formats.records import Format
from clonoshare.readers.text.text_columns import Batch
from clonoshare.readers.text.values import BLANK, NO, UNCLEAR, YES, read_flag, shown

_ROWS_TO_DOUBT_A_FLAG = 5


class RowFlags:
    """A blank in a column of flags counts against its row only if the column is in use."""

    def __init__(self, bound: Format) -> None:
        self._bound = bound
        self.filled = set(bound.productive if bound.blank_is_unproductive else ())
        self._fillers: list[str] | None = None

    @property
    def cautions(self) -> list[str]:
        return [
            f"The column {shown(name)} marks every row as unproductive, while "
            f"{shown(self._bound.productive[0])} marks every row as productive. It is taken for a "
            "filler, and ignored."
            for name in self._fillers or ()
        ]

    def apply(self, batch: Batch, sieve: Sieve, any_kept_before: bool) -> None:
        bound = self._bound
        for name, reason in bound.filters:
            sieve.drop(_strict_flags(batch, name) == NO, reason)
        for name in bound.productive:
            flags = _strict_flags(batch, name)
            if name not in self.filled and (filled := flags != BLANK).any():
                if any_kept_before:
                    raise batch.error(
                        filled,
                        name,
                        "follows many rows where this column is empty, so the rows cannot be "
                        "judged alike. Fill the column, or remove it.",
                    )
                self.filled.add(name)
            sieve.drop(flags == NO, "not productive")
            if name in self.filled:
                sieve.drop(flags == BLANK, "not marked as productive")
        faulty = {name: batch.columns[name].map(read_flag, np.int8) == NO for name in bound.merits}
        faulty |= {name: batch.columns[name].map(_is_fault, bool) for name in bound.faults}
        if self._fillers is None:
            self._fillers = self._find_fillers(batch, faulty)
        for name, rows in faulty.items():
            if name not in self._fillers:
                sieve.drop(rows, "not productive")
        for name in bound.locus:
            if any(value.lower() == "multi" for value in batch.columns[name].distinct[1]):
                mixed = batch.columns[name].map(lambda value: value.lower() == "multi", bool)
                sieve.drop(mixed, "genes of several loci")
        for name in bound.sample_id if bound.no_sample else ():
            untagged = batch.columns[name].map(bound.no_sample.__contains__, bool)
            sieve.drop(untagged, "no single sample tag")

    def _find_fillers(self, batch: Batch, faulty: dict[str, np.ndarray]) -> list[str]:
        """Some versions of immuneML write T for every flag that they lack, stop_codon included."""
        constant = [name for name, rows in faulty.items() if rows.all()]
        if not constant or not self._bound.productive or batch.size < _ROWS_TO_DOUBT_A_FLAG:
            return []
        return constant if (_strict_flags(batch, self._bound.productive[0]) == YES).all() else []


def _strict_flags(batch: Batch, name: str) -> np.ndarray:
    flags = batch.columns[name].map(read_flag, np.int8)
    if flags.max() == UNCLEAR:
        raise batch.error(flags == UNCLEAR, name, "is neither true nor false. Write T or F.")
    return flags


def _is_fault(value: str) -> bool:
    """A flag that is true, or a number of faults."""
    return read_flag(value) == YES or (value.isdecimal() and bool(value.strip("0")))
