"""Split values that join a cell's chains, such as "CAVF_CASSF" and "TRA:CAVF;TRB:CASSF"."""

import re
from dataclasses import dataclass

import numpy as np

from clonoshare.readers.formats.records import LIGHT, Format, Names
from clonoshare.readers.rows.junctions import has_any, translation
from clonoshare.readers.text.text_columns import Batch, Column
from clonoshare.readers.text.values import is_missing

DEFAULT_LOCUS = "locus of a chain"
"""A column that is added, for chains whose genes do not tell their locus."""

_ROWS_JUDGED = 1000
_MARKS = ";|+"
_MARK = re.compile(f"[{_MARKS}]")
_LABELLED = r"(?:TR[ABGD]|IG[HKL]|Multi):"
_CHAIN = rf"(?:{_LABELLED})?[A-Z*~]*+"
_LISTED = re.compile(rf"{_CHAIN}(?: ?[;|+_] ?{_CHAIN})+|{_LABELLED}.*", re.I)
# A frameshift is an underscore too, but seldom has the end of one junction and the start of
# another on its two sides.
_TWO_SIDES = re.compile(r"(?:[^_]*(?:[FWVC]|NA|None))?_(?:(?:C|NA|None)[^_]*)?", re.I)
_ANY_TWO_SIDES = re.compile(r"[^_]*_[^_]*")
_BETA = re.compile(r"C?(AS[STRGN]|S[AV]|AW|A[TI]S)", re.I)
_HEAVY = re.compile(r"C(A[RK]|T[RT]|VR).*W$", re.I)
# Within a gene's name an underscore may be part of it, as in IGLC3_IGLC7.
_GENE_BREAK = r"_(?=(?:TR[ABGD]|IG[HKL])[VJ]|NA|None|\.|$)"


@dataclass(frozen=True)
class JoinedChains:
    amino_acids: str
    nucleotides: Names
    genes: Names
    # Columns whose value holds for every chain, unless it is a list too.
    shared: Names
    underscores: bool
    two_sides: re.Pattern[str]
    # The loci of the chains before and after the separator, if their junctions show them.
    sides: tuple[str, str] | None

    def split(self, batch: Batch) -> Batch:
        marks = f"[{_MARKS}_]" if self.underscores else f"[{_MARKS}]"
        between = re.compile(marks)
        between_genes = re.compile(f"[;|]|{_GENE_BREAK}" if self.underscores else "[;|]", re.I)
        values = batch.columns[self.amino_acids].values()
        lists = [[part for side in self._sides(value) for part in side] for value in values]
        sizes = np.array([len(parts) for parts in lists])
        labels, _, proteins = zip(
            *(part.strip().rpartition(":") for parts in lists for part in parts), strict=True
        )
        rows = np.repeat(np.arange(batch.size), sizes)
        chains = batch.take(rows)
        chains.columns[self.amino_acids] = Column.from_values(list(proteins))

        for name in self.genes:
            chains.columns[name] = _parts(batch.columns[name], sizes, between_genes, shared=False)
        for name in self.shared:
            chains.columns[name] = _parts(batch.columns[name], sizes, between, shared=True)
        for name in self.nucleotides:
            rows_of_bases = zip(lists, batch.columns[name].values(), strict=True)
            chains.columns[name] = Column.from_values(
                [part for parts, bases in rows_of_bases for part in _coding(parts, bases, between)]
            )
        defaults = chains.columns.get(DEFAULT_LOCUS)
        known = defaults.values() if defaults else [""] * rows.size
        by_side = [locus for value in values for locus in self._loci_by_side(value)]
        chains.columns[DEFAULT_LOCUS] = Column.from_values(
            [a or b or c for a, b, c in zip(labels, known, by_side, strict=True)]
        )

        present = ~chains.columns[self.amino_acids].missing()
        # A row with no chain stays, to be dropped and accounted for.
        first_parts = np.cumsum(sizes) - sizes
        present[first_parts] |= ~np.logical_or.reduceat(present, first_parts)
        return chains.take(np.flatnonzero(present))

    def _sides(self, value: str) -> list[list[str]]:
        """A value with a frameshift in it stays whole, to be dropped."""
        if self.underscores and "_" in value and not self.two_sides.fullmatch(value):
            return [[value]]
        return _sides_of(value, self.underscores)

    def _loci_by_side(self, value: str) -> list[str]:
        sides = self._sides(value)
        loci = self.sides if self.sides and len(sides) == 2 else [""] * len(sides)
        return [locus for locus, side in zip(loci, sides, strict=True) for _ in side]


def find_joined_chains(batch: Batch, bound: Format) -> JoinedChains | None:
    """How this table joins its chains, if most values with a separator look like whole chains."""
    for name in (*bound.junction_aa, *bound.cdr3_aa):
        column = batch.columns[name]

        def judged(marks: str, column: Column = column) -> list[str]:
            return column.take(np.flatnonzero(has_any(column, marks))[:_ROWS_JUDGED]).values()

        underscored = [] if bound.underscore_is_fault else judged("_")
        # scRepertoire always joins so. Elsewhere, a few such values are a few frameshifts.
        always = bound.dotted_genes and len(bound.chains) == 1
        filled = int(np.count_nonzero(column.lengths > 4))
        common = 4 * len(underscored) >= min(filled, _ROWS_JUDGED)
        underscores = always or (common and _mostly(_TWO_SIDES, underscored))
        listed = judged(_MARKS + ":")
        if not underscores and not _mostly(_LISTED, listed):
            continue
        of_cells = bound.cell_id or bound.row_is_cell
        amounts = (*bound.counts, *bound.support)
        support = [name for name, unit in amounts if of_cells and unit != "cells"]
        return JoinedChains(
            amino_acids=name,
            nucleotides=(*bound.junction, *bound.cdr3),
            genes=(*bound.v_call, *bound.j_call),
            shared=(*bound.locus, *bound.productive, *bound.merits, *bound.faults, *support),
            underscores=underscores,
            two_sides=_ANY_TWO_SIDES if always else _TWO_SIDES,
            sides=_judge_sides(underscored if underscores else listed, underscores),
        )
    return None


def _mostly(pattern: re.Pattern[str], values: list[str]) -> bool:
    return 2 * sum(bool(pattern.fullmatch(value)) for value in values) > len(values)


def _sides_of(value: str, underscores: bool) -> list[list[str]]:
    """With underscores between the kinds of chain, the other marks list chains of one kind."""
    if underscores:
        return [_MARK.split(side) for side in value.split("_")]
    return [[part] for part in _MARK.split(value)]


def _judge_sides(values: list[str], underscores: bool) -> tuple[str, str] | None:
    pairs = [sides for value in values if len(sides := _sides_of(value, underscores)) == 2]

    def looks(pattern: re.Pattern[str], side: int) -> bool:
        chains = [pair[side][0].strip() for pair in pairs if not is_missing(pair[side][0])]
        return 2 * sum(bool(pattern.match(chain)) for chain in chains) > len(chains)

    for pattern, loci in ((_BETA, ("TRB", "TRA")), (_HEAVY, ("IGH", LIGHT))):
        if looks(pattern, 0) != looks(pattern, 1):
            return loci if looks(pattern, 0) else (loci[1], loci[0])
    return None


def _parts(column: Column, sizes: np.ndarray, between: re.Pattern[str], shared: bool) -> Column:
    """A list that does not match the chains one for one says nothing about any of them."""
    codes, values = column.distinct
    lists = [[part.strip() for part in between.split(value)] for value in values]
    parts: list[str] = []
    for code, size in zip(codes.tolist(), sizes.tolist(), strict=True):
        if size == 1:
            parts.append(values[code])
        elif len(lists[code]) == size:
            parts += lists[code]
        else:
            parts += [values[code] if shared and len(lists[code]) == 1 else ""] * size
    return Column.from_values(parts)


def _coding(proteins: list[str], listed: str, between: re.Pattern[str]) -> list[str]:
    """Each chain's nucleotides. Cell Ranger sorts its two lists apart, so order proves nothing."""
    junctions = [part.strip().upper().rpartition(":")[::2] for part in between.split(listed)]
    found = []
    for place, part in enumerate(proteins):
        label, _, protein = part.strip().upper().rpartition(":")
        fitting = [
            bases
            for own, bases in junctions[place:] + junctions[:place]
            if own in (label, "") and len(bases) == 3 * len(protein)
        ]
        in_place = len(junctions) == len(proteins) and fitting == [junctions[place][1]]
        coding = (bases for bases in fitting if in_place or translation(bases) == protein)
        found.append(next(coding, ""))
    return found
