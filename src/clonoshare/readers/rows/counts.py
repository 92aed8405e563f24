"""Choose what to count, and read counts exactly."""

import re
from dataclasses import dataclass
from decimal import Decimal
from itertools import product

import numpy as np

from clonoshare.errors import ClonoshareError
from clonoshare.readers import input_limits
from clonoshare.readers.formats.records import UNITS, Format
from clonoshare.readers.text.text_columns import Batch
from clonoshare.readers.text.values import BARCODE, TO_ASCII, is_missing, shown
from clonoshare.wording import listed

_MOST_ROWS_PER_CELL = 50
_MISSING = -1
_TEXT, _NEGATIVE, _FRACTION, _AMBIGUOUS, _HUGE = range(-2, -7, -1)
_WAY_OUT = "Correct it, or choose another column with the option count."
_PROBLEMS = {
    _TEXT: f"is not a count. {_WAY_OUT}",
    _NEGATIVE: f"is negative, which a count cannot be. {_WAY_OUT}",
    _FRACTION: "is not a whole number. Counts are needed, not frequencies or normalised values; "
    "choose their column with the option count.",
    _AMBIGUOUS: "is not a plain whole number: its separator may mark thousands or a fraction. "
    "Save the counts without separators.",
    _HUGE: f"is above the limit of {input_limits.TOTAL_COUNT:.0e} for a count. {_WAY_OUT}",
}

NO_COUNTS = "No column holds counts, so each row counts once."

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|\.\d+)(e[+-]?\d{1,4})?", re.I | re.ASCII)
_ONE_SEPARATOR = re.compile(r"[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_GROUPED = re.compile(
    r"[1-9]\d{0,2}([,.'’ \u00a0\u202f])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]0+)?", re.ASCII
)
_THREE_DECIMALS = re.compile(r"\d+\.000", re.ASCII)


def parse_count(value: str) -> int:
    """A count, or a negative code for what is wrong with it."""
    if len(value) < 15 and value.isascii() and value.removesuffix(".0").isdigit():
        return int(value.removesuffix(".0"))
    if is_missing(value):
        return _MISSING
    value = value.translate(TO_ASCII)
    if _ONE_SEPARATOR.fullmatch(value):
        return _AMBIGUOUS
    if grouped := _GROUPED.fullmatch(value):
        value = value.replace(grouped[1], "")
    if not _NUMBER.fullmatch(value):
        return _TEXT
    number = Decimal(value.replace(",", "."))
    if number < 0:
        return _NEGATIVE
    if number > input_limits.TOTAL_COUNT:
        return _HUGE
    return int(number) if number == int(number) else _FRACTION


def _parse_column(batch: Batch, column: str) -> np.ndarray:
    codes, values = batch.columns[column].distinct
    counts = [parse_count(value) for value in values]
    if _AMBIGUOUS in counts and all(_THREE_DECIMALS.fullmatch(v) or is_missing(v) for v in values):
        # Every value has three zeros, 1.000 included, so they are decimals.
        counts = [_MISSING if is_missing(value) else parse_count(value[:-4]) for value in values]
    return np.array(counts, np.int64).take(codes)


@dataclass(frozen=True)
class Counting:
    """Count the numbers in `column`; or the distinct cells in it; or, with no column, rows."""

    unit: str
    column: str | None = None
    by_cell: bool = False
    # Columns passed over for being empty, which must stay so for the choice to hold.
    empty: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def read(self, batch: Batch, kept: np.ndarray) -> np.ndarray:
        for name in self.empty:
            if (filled := kept & ~batch.columns[name].map(_says_nothing, bool)).any():
                raise batch.error(
                    filled,
                    name,
                    "follows many rows where this column is empty, so the rows cannot be counted "
                    "alike. Fill the column, or choose what to count with the option count.",
                )
        if self.column is None or self.by_cell:
            return np.ones(batch.size, np.int64)
        counts = _parse_column(batch, self.column)
        if counts.min() < 0:
            if (wrong := counts < _MISSING).any():
                raise batch.error(wrong, self.column, _PROBLEMS[counts[wrong][0]])
            if (blank := kept & (counts == _MISSING)).any():
                raise batch.error(
                    blank,
                    self.column,
                    "gives no count for a productive row. Fill it in, or use the option count to "
                    "choose another column, or 'rows' to count each row once.",
                )
        return counts


def read_support(batch: Batch, bound: Format, units: tuple[str, ...]) -> np.ndarray:
    """How well each chain is attested, by the first column in these units that says, else 0."""
    support = np.zeros(batch.size)
    for columns, unit in product((bound.counts, bound.support), units):
        for name in (name for name, own_unit in columns if own_unit == unit):
            np.copyto(support, batch.columns[name].map(_amount, float), where=support == 0)
    return support


def _amount(value: str) -> float:
    """Leniently, since it only ranks a cell's chains. TRUST4 divides reads among assemblies."""
    if (count := parse_count(value)) in (_FRACTION, _AMBIGUOUS) and _NUMBER.fullmatch(value):
        return float(value.replace(",", "."))
    return max(count, 0)


def choose_counting(batch: Batch, kept: np.ndarray, bound: Format, wish: str | None) -> Counting:
    """The best column that is really filled on the kept rows, in the unit wished for if any."""
    unit = wish.lower() if wish and wish.lower() in UNITS else None
    if unit == "rows":
        return Counting("rows")
    if unit in (None, "cells") and (bound.row_is_cell or _rows_are_barcoded(batch, bound)):
        return Counting("cells")
    cell_columns = bound.cell_id if unit in (None, "cells") else ()
    for name in cell_columns:
        named = kept & ~batch.columns[name].missing()
        if unit is None and 0 < 2 * named.sum() < kept.sum():
            raise batch.error(
                kept & ~named,
                name,
                f"names no cell, like {(kept & ~named).sum():,} of {kept.sum():,} productive rows. "
                "Set the option count to the column of counts, or to 'cells' to leave those "
                "rows out.",
            )
        if named.any():
            cells = len(batch.columns[name].take(np.flatnonzero(named)).to_arrow().unique())
            if unit is None and named.sum() > _MOST_ROWS_PER_CELL * cells:
                raise batch.error(
                    named,
                    name,
                    f"does not look like a cell's id: {named.sum():,} productive rows have "
                    f"{cells:,} between them. Set the option count to the column of counts, or "
                    "to 'cells' if these are cells.",
                )
            return Counting("cells", name, by_cell=True)

    candidates = []
    for name, own_unit in bound.counts:
        values = _parse_column(batch, name)[kept]
        blanks = int((values == _MISSING).sum())
        if blanks < values.size:
            if own_unit == "reads" and bound.bulk_mark and not _is_bulk(batch, *bound.bulk_mark):
                own_unit = "cells"
            candidates.append((name, own_unit, blanks > 0 or _is_unset(batch, name, values)))
    written = (value for name, *_ in candidates for value in batch.columns[name].distinct[1])
    # One -1 is a wrong count; -1 throughout is a way of having none.
    if len(candidates) * batch.size > 1 and all(map(_says_nothing, written)):
        candidates = []
    notes = []
    if unit:
        candidates = _in_unit(candidates, unit, batch.source)
        if candidates[0][1] != unit:
            notes.append(f"The column {candidates[0][0]} is taken to count {unit}, as asked.")
    if candidates:
        name, own_unit, _ = min(candidates, key=lambda candidate: candidate[2])
        if name != candidates[0][0]:
            notes.append(
                f"The column {candidates[0][0]} is not fully filled, so {name} is counted."
            )
        return Counting(unit or own_unit, name, empty=cell_columns, notes=tuple(notes))
    names = tuple(dict(bound.counts))
    hints = [name for name in bound.count_hints if _holds_amounts(batch, kept, name)]
    if hints or not bound.may_count_rows:
        hints = hints or list(bound.count_hints)
        state = f"nothing in {listed(list(map(shown, names)))}" if names else "no column of counts"
        if hints:
            state += f"{'' if names else ' that its format knows'}, but has "
            state += listed(list(map(shown, hints)))
        raise ClonoshareError(
            f"{batch.source} has {state}. Use the option count to name the column that holds its "
            "counts, or 'rows' to count each row once."
        )
    return Counting("rows", empty=cell_columns + names, notes=() if bound.layout else (NO_COUNTS,))


def _rows_are_barcoded(batch: Batch, bound: Format) -> bool:
    """Seurat and scanpy name each row after its cell, and repeat a clone's size on every one."""
    first_rows = np.arange(min(batch.size, 100))
    return any(
        all(map(BARCODE.fullmatch, batch.columns[name].take(first_rows).values()))
        for name in bound.row_names
    )


def _says_nothing(value: str) -> bool:
    """Adaptive and immuneML write -1 where they have no count."""
    return value in ("-1", "-1.0") or is_missing(value)


def _is_unset(batch: Batch, column: str, counts: np.ndarray) -> bool:
    """Whether the column holds only zeros, or says nothing."""
    if counts.max() == _NEGATIVE:
        return all(map(_says_nothing, batch.columns[column].distinct[1]))
    return not counts.any()


def _holds_amounts(batch: Batch, kept: np.ndarray, column: str) -> bool:
    """Whether counting each row once would contradict the column."""
    return not np.isin(_parse_column(batch, column)[kept], (1, _MISSING, _TEXT, _NEGATIVE)).all()


def _is_bulk(batch: Batch, column: str, prefix: str) -> bool:
    values = batch.columns[column].take(np.arange(min(batch.size, 100))).values()
    barcode = re.compile(r"[ACGT]{8}", re.I)
    return any(value.lower().startswith(prefix) or not barcode.search(value) for value in values)


def _in_unit(
    candidates: list[tuple[str, str, bool]], unit: str, source: str
) -> list[tuple[str, str, bool]]:
    molecules = {"templates", "umis"}
    for units in ({unit}, molecules if unit in molecules else (), {"unspecified"}):
        if found := [candidate for candidate in candidates if candidate[1] in units]:
            return found
    held = listed([f"{name} ({own_unit})" for name, own_unit, _ in candidates]) or "none"
    raise ClonoshareError(
        f"{source} has no filled column that counts {unit}. Its counts: {held}. Choose one of "
        "those with the option count, or leave the option out."
    )
