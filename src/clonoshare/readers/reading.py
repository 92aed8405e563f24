"""Turn batches of text into productive clones, and account for every row."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from clonoshare.errors import ClonoshareError
from clonoshare.readers import input_limits
from clonoshare.readers.account import ROWS_COUNTED, Account, Sieve
from clonoshare.readers.formats.records import Format
from clonoshare.readers.opening import open_table
from clonoshare.readers.read_options import ReadOptions
from clonoshare.readers.rows.calls import choose_species, locus_labels, read_calls, read_loci
from clonoshare.readers.rows.counts import NO_COUNTS, Counting, choose_counting
from clonoshare.readers.rows.junctions import (
    ENOUGH_ROWS,
    Sequences,
    are_trimmed,
    choose_sequences,
    refuse_nucleotides,
    upper_case,
    whole_junctions,
)
from clonoshare.readers.rows.sample_column import SampleColumn
from clonoshare.readers.rows.single_cell import CHAIN, SeenChains, one_chain_per_row
from clonoshare.readers.text.text_columns import Batch, Column
from clonoshare.readers.text.values import BLANK, NO, UNCLEAR, is_missing, read_flag, shown

_LABEL = pa.dictionary(pa.int32(), pa.string())
SCHEMA = pa.schema(
    {
        "locus": _LABEL,
        "v_call": _LABEL,
        "j_call": _LABEL,
        "junction_aa": pa.string(),
        "junction": pa.string(),
        "duplicate_count": pa.int64(),
    }
)


@dataclass(frozen=True)
class Piece:
    """Some clones of a sample. If `paired`, each row is two chains, their values joined by "+"."""

    sample: str | None
    table: pa.Table
    paired: bool = False

    def __iter__(self) -> Iterator[Any]:
        return iter((self.sample, self.table))


class Reading:
    """Iterate for the pieces; `accounts` is then complete, samples with nothing left included."""

    def __init__(self, data: Path | pa.Table, options: ReadOptions, name: str, pairs: bool) -> None:
        self._data, self._options, self._name, self._pairs = data, options, name, pairs
        self.accounts: dict[str | None, Account] = {}

    def __iter__(self) -> Iterator[Piece]:
        with open_table(self._data, self._name, self._options) as (bound, batches):
            cleaner = _Cleaner(bound, self._options)
            for batch in batches:
                yield from cleaner.clean(batch)
        self.accounts = cleaner.accounts()


def read_repertoire(
    data: str | PathLike[str] | pa.Table,
    options: ReadOptions | None = None,
    *,
    name: str | None = None,
    pairs: bool = False,
) -> Reading:
    """Read a file or a table piece by piece. Messages call it `name`, by default its path.

    With `pairs`, single cells also give pieces whose rows are pairs of chains.
    """
    if isinstance(data, pa.Table):
        return Reading(data, options or ReadOptions(), name or "The table", pairs)
    return Reading(Path(data), options or ReadOptions(), name or str(data), pairs)


class _Cleaner:
    """One pass over a file. Each choice is made on the first rows that allow it, and holds."""

    def __init__(self, bound: Format, options: ReadOptions) -> None:
        self.bound = replace(bound, locus=(CHAIN,)) if bound.chain_lists else bound
        self.options = options
        self.species = options.species
        self.filled_flags = set(bound.productive if bound.blank_is_unproductive else ())
        self.samples: SampleColumn | None = None
        self.sequences: Sequences | None = None
        self.counting: Counting | None = None
        self.trimmed: dict[int, bool] = {}
        self.odd_gene: str | None = None
        self.seen = SeenChains()
        self.total = 0.0
        self.notes: list[str] = []
        self.rows_read: Counter[int] = Counter()
        self.merged: Counter[int] = Counter()
        self.partial: Counter[int] = Counter()
        self.dropped: dict[str, Counter[int]] = {}

    def clean(self, batch: Batch) -> Iterator[Piece]:
        bound = self.bound
        if bound.chain_lists:
            batch = one_chain_per_row(batch, bound)
        self.samples = self.samples or SampleColumn(batch, bound.sample_id)
        samples = self.samples.read(batch)
        sieve = Sieve(batch.size)
        self._apply_flags(batch, sieve)
        junctions = self._read_junctions(batch, sieve)
        counts = self._read_counts(batch, sieve)
        self._tally(self.rows_read, samples)
        for reason, rows in sieve.dropped:
            self._tally(self.dropped.setdefault(reason, Counter()), samples[rows])

        rows = np.flatnonzero(sieve.kept)
        if not rows.size or junctions is None or counts is None or self.sequences is None:
            return
        if self.species is None and (choice := choose_species(batch, rows, bound, junctions)):
            self.species = choice[0]
            self.notes += [choice[1]] if choice[1] else []
        names = list(self.samples.names)
        groups = [rows]
        if len(names) > 1:
            rows = rows[np.argsort(samples[rows], kind="stable")]
            groups = np.split(rows, np.flatnonzero(np.diff(samples[rows])) + 1)
        for group in groups:
            sample = int(samples[group[0]])
            if sample not in self.trimmed:
                judged = group if group.size >= ENOUGH_ROWS else rows
                self.trimmed[sample] = are_trimmed(junctions, judged, self.sequences)
            table = self._build(batch, group, sample, junctions.take(group), counts.take(group))
            if len(table):
                yield Piece(names[sample], table)

    def _apply_flags(self, batch: Batch, sieve: Sieve) -> None:
        for name, reason in self.bound.filters:
            sieve.drop(_flags(batch, name) == NO, reason)
        for name in self.bound.productive:
            flags = _flags(batch, name)
            if name not in self.filled_flags and (filled := flags != BLANK).any():
                if self.total:
                    raise batch.error(
                        filled,
                        name,
                        "follows many rows where this column is empty, so the rows cannot be "
                        "judged alike. Fill the column, or remove it.",
                    )
                self.filled_flags.add(name)
            sieve.drop(flags == NO, "not productive")
            if name in self.filled_flags:
                sieve.drop(flags == BLANK, "not marked as productive")
        for name in self.bound.locus:
            if any(value.lower() == "multi" for value in batch.columns[name].distinct[1]):
                mixed = batch.columns[name].map(lambda value: value.lower() == "multi", bool)
                sieve.drop(mixed, "genes of several loci")

    def _read_junctions(self, batch: Batch, sieve: Sieve) -> Column | None:
        self.sequences = self.sequences or choose_sequences(batch, sieve.kept, self.bound)
        if self.sequences is None:
            sieve.drop(sieve.kept, "no junction")
            return None
        return self.sequences.read(batch, sieve)

    def _read_counts(self, batch: Batch, sieve: Sieve) -> np.ndarray | None:
        if self.counting is None:
            if self.sequences is None or not sieve.kept.any():
                return None
            if self.sequences.amino_acids:
                refuse_nucleotides(batch, sieve.kept, self.sequences.amino_acids)
            self.counting = choose_counting(batch, sieve.kept, self.bound, self.options.count)
        counts = self.counting.read(batch, sieve.kept)
        if self.counting.by_cell and self.counting.column:
            sieve.drop(batch.columns[self.counting.column].map(is_missing, bool), "no cell id")
        sieve.drop(counts == 0, "count of zero")
        return counts

    def _build(
        self, batch: Batch, rows: np.ndarray, sample: int, junctions: Column, counts: np.ndarray
    ) -> pa.Table:
        assert self.counting and self.sequences
        self.total += counts.sum(dtype=float)
        if self.total > input_limits.TOTAL_COUNT:
            raise ClonoshareError(
                f"{batch.source}: the counts in {self.counting.column} add up to more than the "
                f"limit of {input_limits.TOTAL_COUNT:.0e}. Choose the right column with the "
                "option count."
            )
        species = self.species or "human"
        v = read_calls(batch, rows, self.bound.v_call, species)
        j = read_calls(batch, rows, self.bound.j_call, species)
        if self.odd_gene is None:
            odd = (call.gene for call in v.calls + j.calls if call.gene and not call.is_imgt)
            self.odd_gene = next(odd, None)
        loci = read_loci(batch, rows, self.bound, v, j, self.options.assume_locus)
        nucleotides = pa.nulls(rows.size, pa.string())
        if self.sequences.nucleotides and not self.trimmed[sample]:
            bases = batch.columns[self.sequences.nucleotides].take(rows)
            nucleotides, partial = whole_junctions(bases, junctions)
            self.partial[sample] += partial
        numbers = pa.Array.from_buffers(pa.int64(), rows.size, [None, pa.py_buffer(counts)])
        columns = [locus_labels(loci), v.genes(), j.genes(), upper_case(junctions), nucleotides]
        table = pa.Table.from_arrays([*columns, numbers], schema=SCHEMA)

        if self.bound.chain_lists:
            cells = [b"%d" % number for number in batch.numbers[rows].tolist()]
        elif self.counting.by_cell and self.counting.column:
            cells = batch.columns[self.counting.column].take(rows).raw()
        else:
            return table
        new = self.seen.are_new(sample, cells, loci, junctions)
        self.merged[sample] += int((~new).sum())
        return table if new.all() else table.filter(new)

    def _tally(self, counter: Counter[int], samples: np.ndarray) -> None:
        if self.samples and len(self.samples.names) > 1:
            counter.update(dict(enumerate(np.bincount(samples).tolist())))
        else:
            counter[0] += samples.size

    def accounts(self) -> dict[str | None, Account]:
        counting = self.counting or Counting("unspecified")
        notes = [*self.bound.notes, *counting.notes, *self.notes]
        if self.samples and self.samples.note:
            notes.append(self.samples.note)
        if self.bound.productive and not self.filled_flags and self.samples:
            notes.append(f"The column {self.bound.productive[0]} is empty, so junctions decide.")
        if self.odd_gene:
            notes.append(
                f"Gene names such as {shown(self.odd_gene)} are not IMGT's or Adaptive's. They are "
                "kept as written, and match only the same spelling."
            )
        accounts = {}
        for name, sample in (self.samples.names if self.samples else {None: 0}).items():
            account = accounts[name] = Account(
                format=self.bound.name,
                count_unit=counting.unit,
                count_column=counting.column,
                rows_read=self.rows_read[sample],
                merged=self.merged[sample],
                dropped={
                    why: rows[sample] for why, rows in sorted(self.dropped.items()) if rows[sample]
                },
                trimmed=self.trimmed.get(sample, False),
                notes=list(notes),
                flags=[ROWS_COUNTED] if NO_COUNTS in notes else [],
            )
            if account.trimmed:
                account.notes.append(
                    "The sequences are trimmed CDR3s, without the junction's conserved ends."
                )
            if self.partial[sample]:
                account.notes.append(
                    f"On {self.partial[sample]:,} rows the nucleotides do not spell out the whole "
                    "junction (the read ends early, or has unknown bases), so they are left out."
                )
        return accounts


def _flags(batch: Batch, name: str) -> np.ndarray:
    flags = batch.columns[name].map(read_flag, np.int8)
    if flags.max() == UNCLEAR:
        raise batch.error(flags == UNCLEAR, name, "is neither true nor false. Write T or F.")
    return flags
