"""Which rows have a usable junction, and its amino acids and nucleotides."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from clonoshare.kernels.text.sequences import copy_upper, find_coding, mark_letters, translate
from clonoshare.kernels.text.tokenize import PADDING
from clonoshare.readers.account import Sieve
from clonoshare.readers.formats.records import Format
from clonoshare.readers.text.text_columns import Batch, Column
from clonoshare.readers.text.values import is_missing

_NOT_BASE, _NONCODING, _AMBIGUOUS, _FOREIGN = 1, 2, 4, 8
_ROWS_JUDGED = 1000
ENOUGH_ROWS = 5
"""To tell trimmed sequences from a few odd junctions."""
# How V genes go on after the conserved C.
_TRIMMED = re.compile(r"(A[STWVLMGRKI]|S[AV])\w{4,}", re.I)
# Notes that happen to be spelt in amino acids, all of one length. TRUST4 writes the first.
_WORDS = ("partial", "missing")


def _by_letter(default: int, values: dict[str, int]) -> np.ndarray:
    table = np.full(256, default, np.uint8)
    for letters, value in values.items():
        table[list((letters + letters.lower()).encode())] = value
    return table


_MARKS = _by_letter(
    _FOREIGN | _NOT_BASE,
    {
        "ACGT": 0,
        "DEFHIKLMNPQRSVWY": _NOT_BASE,
        "*_~#": _NONCODING | _NOT_BASE,
        "X?": _AMBIGUOUS | _NOT_BASE,
    },
)
# Letters that no code for uncertain bases has.
_ONLY_AMINO_ACIDS = _by_letter(0, {"EFILPQ": 1})
_BASES = _by_letter(4, {"T": 0, "C": 1, "A": 2, "G": 3})
_CODE = np.full((5, 5, 5), ord("X"), np.uint8)
_CODE[:4, :4, :4] = np.frombuffer(
    b"FFLLSSSSYY**CC*WLLLLPPPPHHQQRRRRIIIMTTTTNNKKSSRRVVVVAAAADDEEGGGG", np.uint8
).reshape(4, 4, 4)


@dataclass(frozen=True)
class Sequences:
    """The columns that a file's sequences come from."""

    amino_acids: str | None
    nucleotides: str | None
    translates: bool
    from_cdr3: bool = False

    def read(self, batch: Batch, sieve: Sieve) -> Column:
        """The amino acids of every row. Rows that have none to use are dropped."""
        if self.amino_acids:
            column = batch.columns[self.amino_acids]
        else:
            column = Column(np.zeros(PADDING, np.uint8), *np.zeros((2, batch.size), np.int32))
        marks = _mark(column)
        absent = _absent(column, marks, sieve.kept)
        if self.translates and self.nucleotides and absent.any():
            bases = batch.columns[self.nucleotides]
            coded = absent & ~_absent(bases, _mark(bases), absent)
            sieve.drop(coded & (bases.lengths % 3 > 0), "stop codon or frameshift")
            if (rows := np.flatnonzero(coded & sieve.kept)).size:
                column = _with_translations(column, bases, rows)
                marks = _mark(column)
            absent &= ~coded
        if (rows := np.flatnonzero(column.lengths == len(_WORDS[0]))).size:
            absent[rows] |= column.take(rows).map(lambda value: value.lower() in _WORDS, bool)
        sieve.drop(absent, "no junction")
        if marks.max() > _NOT_BASE:
            sieve.drop(marks & _NONCODING > 0, "stop codon or frameshift")
            sieve.drop(marks & _FOREIGN > 0, "junction is not amino acids")
            sieve.drop(marks & _AMBIGUOUS > 0, "ambiguous amino acid")
        return column


def choose_sequences(batch: Batch, kept: np.ndarray, bound: Format) -> Sequences | None:
    """The best columns that are really filled, or None if these rows fill none."""

    def first_filled(names: tuple[str, ...]) -> str | None:
        rows = np.flatnonzero(kept)
        for name in names:
            for part in (rows[:64], rows[64:]):
                column = batch.columns[name].take(part)
                if not _absent(column, _mark(column), np.ones(part.size, bool)).all():
                    return name
        return None

    amino_acids, nucleotides = first_filled(bound.junction_aa), first_filled(bound.junction)
    if nucleotides and not amino_acids and _holds_amino_acids(batch.columns[nucleotides], kept):
        return Sequences(nucleotides, None, translates=False)
    translates = not bound.whole_reads and not (bound.name == "table" and bound.junction_aa)
    if amino_acids or (nucleotides and translates):
        return Sequences(
            amino_acids or next(iter(bound.junction_aa), None),
            nucleotides or next(iter(bound.junction), None),
            translates,
        )
    if cdr3 := first_filled(bound.cdr3_aa):
        return Sequences(cdr3, next(iter(bound.cdr3), None), translates=False, from_cdr3=True)
    return None


def _holds_amino_acids(column: Column, kept: np.ndarray) -> bool:
    """IMGT, and people, write amino acids under the name junction too."""
    judged = column.take(np.flatnonzero(kept)[:_ROWS_JUDGED])
    marks = _mark(judged, _ONLY_AMINO_ACIDS)[~judged.missing() & (judged.lengths > 3)]
    return 2 * np.count_nonzero(marks) > marks.size


def refuse_nucleotides(batch: Batch, kept: np.ndarray, name: str) -> None:
    """A, C, G and T are amino acids too, so a column given for the wrong field would be read."""
    judged = batch.columns[name].take(np.flatnonzero(kept)[:_ROWS_JUDGED])
    if np.mean((_mark(judged) == 0) & (judged.lengths >= 18)) > 0.9:
        raise batch.error(
            kept,
            name,
            "is nucleotides, where amino acids should be. With the option columns, give this "
            "column as junction.",
        )


def are_trimmed(column: Column, rows: np.ndarray, sequences: Sequences) -> bool:
    """Whether the sequences lack their conserved ends, whatever their column is called."""
    judged = column.take(rows[:_ROWS_JUDGED])
    anchored = np.mean(judged.text[judged.starts] & 0xDF == ord("C"))
    if sequences.from_cdr3:
        return bool(anchored < 0.75)
    if rows.size >= ENOUGH_ROWS:
        return bool(anchored < 0.25)
    values = judged.values()
    return all(map(_TRIMMED.fullmatch, values)) and any(value[-1] not in "FWfw" for value in values)


def whole_junctions(bases: Column, amino_acids: Column) -> tuple[pa.StringArray, int]:
    """The nucleotide junctions, cut out of longer reads; and how many rows have only a part."""
    lengths, wanted = bases.lengths, 3 * amino_acids.lengths
    if (lengths == wanted).all():
        junctions, only_bases = _copy(bases)
        if only_bases:
            return junctions, 0
    marks = _mark(bases)
    whole = (lengths == wanted) & (marks == 0)
    starts = bases.starts.copy()
    if (rows := np.flatnonzero(lengths > wanted)).size:
        reads, coded = bases.take(rows), amino_acids.take(rows)
        found = np.empty(rows.size, np.int32)
        find_coding(
            reads.text,
            reads.starts,
            reads.ends,
            coded.text,
            coded.starts,
            coded.ends,
            _BASES,
            _CODE,
            np.empty(coded.lengths.max() + 1, np.int32),
            found,
        )
        starts[rows], whole[rows] = np.maximum(found, 0), found >= 0
    partial = ~whole & ~_absent(bases, marks, ~whole)
    return upper_case(Column(bases.text, starts, starts + wanted * whole), whole), int(
        partial.sum()
    )


def upper_case(column: Column, valid: np.ndarray | None = None) -> pa.StringArray:
    return _copy(column, valid)[0]


def _copy(column: Column, valid: np.ndarray | None = None) -> tuple[pa.StringArray, bool]:
    rows, size = column.starts.size, int(column.lengths.sum())
    offsets, data = np.empty(rows + 1, np.int32), np.empty(size + PADDING, np.uint8)
    only_bases = copy_upper(column.text, column.starts, column.ends, offsets, data)
    nulls = None if valid is None else pa.py_buffer(np.packbits(valid, bitorder="little"))
    buffers = pa.py_buffer(offsets), pa.py_buffer(data[:size]), nulls
    return pa.StringArray.from_buffers(rows, *buffers), only_bases


def translation(bases: str) -> str:
    codons = _BASES[np.frombuffer(bases.encode(errors="replace"), np.uint8)]
    return _CODE[tuple(codons[: codons.size // 3 * 3].reshape(-1, 3).T)].tobytes().decode()


def _offsets(lengths: np.ndarray) -> np.ndarray:
    offsets = np.zeros(lengths.size + 1, np.int32)
    np.cumsum(lengths, out=offsets[1:])
    return offsets


def has_any(column: Column, characters: str) -> np.ndarray:
    return _mark(column, _by_letter(0, {characters: 1})) > 0


def _mark(column: Column, table: np.ndarray = _MARKS) -> np.ndarray:
    marks = np.empty(column.starts.size, np.uint8)
    mark_letters(column.text, column.starts, column.ends, table, marks)
    return marks


def _absent(column: Column, marks: np.ndarray, among: np.ndarray) -> np.ndarray:
    """Which rows, of those in `among`, hold no sequence. NA and NaN are valid amino acids too."""
    rows = np.flatnonzero(among & ((column.lengths <= 3) | (marks >= _FOREIGN)))
    absent = np.zeros(among.size, bool)
    if rows.size:
        absent[rows] = column.take(rows).map(is_missing, bool)
    return absent


def _with_translations(column: Column, bases: Column, rows: np.ndarray) -> Column:
    used = int(column.ends.max())
    offsets = _offsets(bases.lengths[rows] // 3) + np.int32(used)
    text = np.zeros(offsets[-1] + PADDING, np.uint8)
    text[:used] = column.text[:used]
    translate(bases.text, bases.starts[rows], offsets, _BASES, _CODE, text)
    starts, ends = column.starts.copy(), column.ends.copy()
    starts[rows], ends[rows] = offsets[:-1], offsets[1:]
    return Column(text, starts, ends)
