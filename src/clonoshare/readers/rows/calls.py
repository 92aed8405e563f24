"""The genes and the locus of each row of a batch."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from clonoshare.readers.formats.records import Format
from clonoshare.readers.rows.genes import LOCI, UNKNOWN_LOCUS, Call, locus_named, read_call
from clonoshare.readers.rows.species import species_named, species_shown_by
from clonoshare.readers.text.text_columns import Batch, Column

_LOCUS_LABELS = (*LOCI, UNKNOWN_LOCUS)
_LOCUS_CODES = {None: len(LOCI)} | {locus: code for code, locus in enumerate(LOCI)}
_ROWS_JUDGED = 2000


@dataclass(frozen=True)
class Calls:
    """Row r has calls[codes[r]]."""

    codes: np.ndarray
    calls: list[Call]
    written: list[str]

    def genes(self) -> pa.DictionaryArray:
        return _labelled(self.codes, [call.gene for call in self.calls])

    def loci(self) -> np.ndarray:
        return np.array([_LOCUS_CODES[call.locus] for call in self.calls], np.int8).take(self.codes)


def read_calls(
    batch: Batch, rows: np.ndarray, names: tuple[str, ...], species: str, ranked: bool
) -> Calls:
    """Later columns speak only for the rows that earlier ones leave without a gene."""
    if not names:
        return Calls(np.zeros(rows.size, np.int32), [Call(None)], [])

    def read(value: str) -> Call:
        has_scores = "(" in value
        return read_call(value.partition(",")[0] if ranked and not has_scores else value, species)

    codes, written = batch.columns[names[0]].take(rows).distinct
    calls = [read(value) for value in written]
    for name in names[1:]:
        precision = np.array([_precision(call) for call in calls])
        vague = np.flatnonzero((precision < 2)[codes])
        if not vague.size:
            break
        other_codes, values = batch.columns[name].take(rows[vague]).distinct
        others = [read(value) for value in values]
        better = (
            np.array([_precision(call) for call in others])[other_codes] > precision[codes[vague]]
        )
        codes[vague[better]] = other_codes[better] + len(calls)
        calls += others
    return Calls(codes, calls, written)


def _precision(call: Call) -> int:
    return 0 if call.gene is None else 1 if call.is_family else 2


def read_loci(
    batch: Batch, rows: np.ndarray, bound: Format, v: Calls, j: Calls, assumed: str | None
) -> np.ndarray:
    """From the locus column, else J, else V: a delta V joined to an alpha J is an alpha chain."""
    unknown = _LOCUS_CODES[None]
    loci = np.full(rows.size, unknown, np.int8)

    def heed(names: tuple[str, ...]) -> None:
        for name in names:
            named = batch.columns[name].map(lambda value: _LOCUS_CODES[locus_named(value)], np.int8)
            np.copyto(loci, named.take(rows), where=loci == unknown)

    heed(bound.locus)
    for calls in (j, v):
        if not (open_rows := loci == unknown).any():
            return loci
        np.copyto(loci, calls.loci(), where=open_rows)
    heed(bound.default_locus)
    loci[loci == unknown] = _LOCUS_CODES[assumed]
    return loci


def locus_labels(loci: np.ndarray) -> pa.DictionaryArray:
    return _labelled(loci, list(_LOCUS_LABELS))


def _labelled(codes: np.ndarray, labels: list[str | None]) -> pa.DictionaryArray:
    """A dictionary array with each label that is used once, in order, and nulls for None."""
    used = np.zeros(len(labels), bool)
    used[codes] = True
    names = sorted(
        {label for label, is_used in zip(labels, used.tolist(), strict=True) if is_used and label}
    )
    places = {name: place for place, name in enumerate(names)}
    indices = np.array([places.get(label or "", -1) for label in labels], np.int32).take(codes)
    valid = None
    if indices.min() < 0:
        valid = pa.py_buffer(np.packbits(indices >= 0, bitorder="little"))
        np.maximum(indices, 0, out=indices)
    # From buffers, because pa.array imports pandas to see whether it was given a Series.
    dictionary = Column.from_values(names)
    offsets = np.append(np.int32(0), dictionary.ends)
    return pa.DictionaryArray.from_buffers(
        pa.dictionary(pa.int32(), pa.string()),
        indices.size,
        [valid, pa.py_buffer(indices)],
        pa.StringArray.from_buffers(
            len(names), pa.py_buffer(offsets), pa.py_buffer(dictionary.text)
        ),
    )


def choose_species(
    batch: Batch, rows: np.ndarray, bound: Format, junctions: Column
) -> tuple[str, str | None]:
    """The species, and a note unless the file states it or is plainly human."""
    rows = rows[:_ROWS_JUDGED]
    for name in bound.species:
        if species := species_named(batch.columns[name].take(rows[:1]).values()[0]):
            return species, None
    codes, values = batch.columns[bound.v_call[0]].take(rows).distinct
    calls = [values[code] for code in codes.tolist()]
    if species := species_shown_by(calls, junctions.take(rows).values()):
        note = f"Gene names are read as {species}, going by the genes and junctions."
        return species, None if species == "human" else note
    return "human", (
        "The file does not show its species, so gene names are read as human. Set the option "
        "species if it is mouse."
    )
