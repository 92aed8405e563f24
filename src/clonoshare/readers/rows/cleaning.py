"""Turn batches of text into productive clones, and account for every row."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack

import numpy as np
import pyarrow as pa

from clonoshare.errors import ClonoshareError
from clonoshare.readers import input_limits
from clonoshare.readers.account import CELLS_NOT_COUNTED, ROWS_COUNTED, Account, Sieve
from clonoshare.readers.formats.records import LIGHT, Format
from clonoshare.readers.pieces import SCHEMA, Piece
from clonoshare.readers.read_options import ReadOptions
from clonoshare.readers.rows import single_cell
from clonoshare.readers.rows.calls import Calls, choose_species, locus_labels, read_calls, read_loci
from clonoshare.readers.rows.counts import NO_COUNTS, Counting, choose_counting, read_support
from clonoshare.readers.rows.junctions import (
    ENOUGH_ROWS,
    Sequences,
    are_trimmed,
    choose_sequences,
    refuse_nucleotides,
    upper_case,
    whole_junctions,
)
from clonoshare.readers.rows.row_flags import RowFlags
from clonoshare.readers.rows.row_tally import RowTally
from clonoshare.readers.rows.sample_annotations import SampleAnnotations
from clonoshare.readers.rows.sample_column import NO_SAMPLE, LookAhead, SampleColumns
from clonoshare.readers.rows.species import depends_on_species
from clonoshare.readers.rows.wide_rows import CHAIN_COUNTS, Spreader
from clonoshare.readers.text.text_columns import Batch, Column
from clonoshare.readers.text.values import shown
from clonoshare.wording import counted, listed


class Cleaner:
    """One pass over a file. Each choice is made on the first rows that allow it, and holds."""

    def __init__(self, bound: Format, options: ReadOptions, look_ahead: LookAhead) -> None:
        self.options, self.look_ahead = options, look_ahead
        self.spreader = Spreader(bound)
        self.flags = RowFlags(self.bound)
        self.samples: SampleColumns | None = None
        self.annotations = SampleAnnotations(bound, ())
        self.sequences: Sequences | None = None
        self.counting: Counting | None = None
        self.species = options.species
        self.trimmed: dict[int, bool] = {}
        self.odd_gene: str | None = None
        self.total = 0.0
        self.notes: list[str] = []
        self.tally = RowTally()
        self.partial: Counter[int] = Counter()
        self.cells = single_cell.CellCounter()

    @property
    def bound(self) -> Format:
        return self.spreader.bound

    def clean(self, batches: Iterable[Batch]) -> Iterator[Piece]:
        with ExitStack() as closing:
            held = single_cell.HeldChains(closing)
            for batch in batches:
                yield from self._clean(self.spreader.spread(batch), held)
            for chains in held.parts():
                yield from self._pieces_of_cells(chains)

    def _clean(self, batch: Batch, held: single_cell.HeldChains) -> Iterator[Piece]:
        if self.samples is None:
            self.samples = SampleColumns(batch, self.bound, self.look_ahead)
            self.annotations = SampleAnnotations(self.bound, self.samples.columns)
        sieve = Sieve(batch.size)
        self.flags.apply(batch, sieve, any_kept_before=self.total > 0)
        junctions = self._read_junctions(batch, sieve)
        counts = self._read_counts(batch, sieve)
        samples = self.samples.read(batch, sieve.kept)
        self.tally.add(samples, sieve)

        rows = np.flatnonzero(sieve.kept)
        if not rows.size or junctions is None or counts is None:
            return
        assert self.sequences and self.counting
        self.annotations.add(batch, rows, samples[rows])
        barcodes = self.counting.column if self.counting.by_cell else None
        # Counts that belong to one chain, such as its reads, cannot be a pair's.
        by_row = self.spreader.rows_hold_pairs and self.counting.column not in CHAIN_COUNTS
        if barcodes or by_row:
            libraries = self.samples.libraries(batch)
            umis = read_support(batch, self.bound, ("umis", "templates", "unspecified"))
            reads = read_support(batch, self.bound, ("reads",))
            lights = self._light_chains(batch)

        for sample, places in single_cell.rows_by_value(samples[rows]):
            own = rows[places]
            if sample not in self.trimmed:
                judged = own if own.size >= ENOUGH_ROWS else rows
                self.trimmed[sample] = are_trimmed(junctions, judged, self.sequences)
            v, j = self._read_genes(batch, own, rows, junctions)
            loci = read_loci(batch, own, self.bound, v, j, self.options.assume_locus)
            columns = [
                *(locus_labels(loci), v.genes(), j.genes()),
                *self._sequence_columns(batch, own, sample, junctions.take(own)),
                self._count_column(batch, counts.take(own)),
            ]
            table = pa.Table.from_arrays(columns, schema=SCHEMA)
            if not (barcodes or by_row):
                yield Piece(self.samples.names[sample], table)
                continue
            if barcodes:
                ids = batch.columns[barcodes].take(own)
                self.annotations.add_barcodes(sample, ids, libraries[own])
            cells = ids.to_arrow() if barcodes else single_cell.as_array(batch.numbers[own])
            roles = single_cell.roles_of(loci, lights[own])
            chains = single_cell.with_cells(
                table, sample, libraries[own], cells, roles, umis[own], reads[own]
            )
            if barcodes:
                held.add(chains)
            else:
                yield from self._pieces_of_cells(chains)

    def _pieces_of_cells(self, chains: pa.Table) -> Iterator[Piece]:
        assert self.samples
        for sample, clones, paired in self.cells.clones(chains):
            yield Piece(self.samples.names[sample], clones, paired)

    def _light_chains(self, batch: Batch) -> np.ndarray:
        for name in self.bound.default_locus:
            return batch.columns[name].map(LIGHT.__eq__, bool)
        return np.zeros(batch.size, bool)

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
            sieve.drop(batch.columns[self.counting.column].missing(), "no cell id")
        sieve.drop(counts == 0, "count of zero")
        return counts

    def _read_genes(
        self, batch: Batch, rows: np.ndarray, all_rows: np.ndarray, junctions: Column
    ) -> tuple[Calls, Calls]:
        def read(names: tuple[str, ...]) -> Calls:
            return read_calls(batch, rows, names, self.species or "human", self.bound.ranked_genes)

        v = read(self.bound.v_call)
        if self.species is None and depends_on_species(v.written):
            self.species, note = choose_species(batch, all_rows, self.bound, junctions)
            self.notes += [note] if note else []
            v = read(self.bound.v_call)
        j = read(self.bound.j_call)
        if self.odd_gene is None:
            odd = (call.gene for call in v.calls + j.calls if call.gene and not call.is_imgt)
            self.odd_gene = next(odd, None)
        return v, j

    def _sequence_columns(
        self, batch: Batch, rows: np.ndarray, sample: int, junctions: Column
    ) -> tuple[pa.Array, pa.Array]:
        assert self.sequences
        nucleotides = pa.nulls(rows.size, pa.string())
        name = self.sequences.nucleotides
        if name and (self.sequences.from_cdr3 or not self.trimmed[sample]):
            nucleotides, partial = whole_junctions(batch.columns[name].take(rows), junctions)
            self.partial[sample] += partial
        return upper_case(junctions), nucleotides

    def _count_column(self, batch: Batch, counts: np.ndarray) -> pa.Array:
        assert self.counting
        self.total += counts.sum(dtype=float)
        if self.total > input_limits.TOTAL_COUNT:
            raise ClonoshareError(
                f"{batch.source}: the counts in {self.counting.column} add up to more than the "
                f"limit of {input_limits.TOTAL_COUNT:.0e}. Choose the right column with the "
                "option count."
            )
        return single_cell.as_array(counts)

    def accounts(self) -> dict[str | None, Account]:
        names = (self.samples.names if self.samples else None) or [None]
        samples = list(range(len(names)))
        # A table of cells may well have libraries without receptors, which the user never listed.
        empty = []
        if self.samples and self.samples.split_by_library and self.total:
            empty = [sample for sample in samples if self.tally.is_empty(sample)]
        notes = self._notes_on_file()
        accounts = {
            names[sample]: self._account(sample, notes) for sample in samples if sample not in empty
        }
        first = next(iter(accounts.values()))
        for sample in (NO_SAMPLE, *empty):
            self.tally.add_to(first, sample)
        if rows := self.tally.rows[NO_SAMPLE]:
            first.notes.append(
                f"This account includes {counted(rows, 'dropped row')} of no sample in the file."
            )
        if empty:
            first.cautions.append(
                f"The same file has no usable row for {listed(str(names[s]) for s in empty)}, so "
                "those libraries are left out, and their rows are in this sample's account."
            )
        return accounts

    def _notes_on_file(self) -> list[str]:
        notes = [*self.bound.notes, *(self.counting.notes if self.counting else ()), *self.notes]
        if self.samples and self.samples.note:
            notes.append(self.samples.note)
        if self.samples and self.samples.split_by_library:
            notes.append(f"The file is split into samples by {listed(self.samples.columns)}.")
        if self.bound.productive and not self.flags.filled and self.samples:
            notes.append(f"The column {self.bound.productive[0]} is empty, so junctions decide.")
        if (joined := self.spreader.joined) and joined.sides and not self.bound.locus:
            notes.append(
                f"Joined chains whose genes do not tell are taken for {' and '.join(joined.sides)},"
                " in that order, going by their junctions."
            )
        if self.odd_gene:
            notes.append(
                f"Gene names such as {shown(self.odd_gene)} are not IMGT's or Adaptive's. They are "
                "kept as written, and match only the same spelling."
            )
        return notes

    def _account(self, sample: int, notes: list[str]) -> Account:
        counting = self.counting or Counting("unspecified")
        # Most cells of an expression table may have no receptor.
        expected = ("no junction",) if self.bound.row_is_cell else ()
        account = Account(
            format=self.bound.name,
            count_unit=counting.unit,
            count_column=counting.column,
            rows_read=self.tally.rows[sample],
            merged=self.cells.merged[sample],
            dropped=self.tally.dropped(sample),
            trimmed=self.trimmed.get(sample, False),
            notes=list(notes),
            flags=[ROWS_COUNTED] if NO_COUNTS in counting.notes else [],
            cautions=self.tally.suspicions(sample, expected),
            annotations=self.annotations.of(sample),
            cells=self.cells.cells.get(sample, {}),
        )
        has_cells = self.bound.cell_id or self.bound.row_is_cell
        if has_cells and self.options.count and counting.unit != "cells" and not account.cells:
            account.flags.append(CELLS_NOT_COUNTED)
        asked_to_pool = self.bound.split_by == ()
        (account.notes if asked_to_pool else account.cautions).extend(
            self.annotations.pooling(sample)
        )
        account.cautions += self.flags.cautions
        if self.samples and len(self.samples.names) > 1 and sample in self.samples.nameless:
            name = self.samples.nameless[sample]
            account.cautions.append(
                f"Its rows have {shown(name) if name else 'nothing'} where the file names samples "
                "or donors, so they may come from anyone, and their clones may seem shared. Label "
                "or remove them."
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
        return account
