"""The rows of one hash range, from every sample, grouped into clones under a key."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from clonoshare.blocks import Block, Clones
from clonoshare.kernels.text import group_sums
from clonoshare.keys import KEYS
from clonoshare.store import arrow_buffers, budgets
from clonoshare.store.arrow_buffers import Groups, Indices
from clonoshare.store.manifest import SampleFile
from clonoshare.store.sample_files import SCHEMA, no_rows, range_bits, read_range
from clonoshare.store.spill import Spill

# Below this many rows to a slice, Arrow's cost per call outweighs its cost per row.
_SLICE_ROWS = 1000

# Gives the positions of the rows to keep.
RowFilter = Callable[[pa.RecordBatch], Indices]


@dataclass(frozen=True)
class SampleRows:
    """The sample files that have rows at a locus, in the order of the blocks' samples."""

    root: Path
    locus: str
    files: tuple[SampleFile, ...]
    paired: bool = False

    def plan(self) -> tuple[int, int]:
        """Bits of hash that name a block, and the fewer that name a task.

        A task takes about one row group from each file and divides it among its blocks, so that
        the number of reads grows with the samples and not with samples × blocks.
        """
        rows = sum(file.rows_at(self.locus) for file in self.files)
        block_bits = ((rows - 1) // budgets.BLOCK_ROWS).bit_length()
        fewest = ((rows - 1) // budgets.TASK_ROWS).bit_length()
        sizes = np.sort([file.rows for file in self.files])
        typical = int(sizes[np.searchsorted(np.cumsum(sizes), sizes.sum() / 2)])
        return block_bits, min(block_bits, max(range_bits(typical), fewest))

    def by_range(
        self,
        keys: Sequence[str],
        bits: int,
        wanted: range,
        folder: Path | None,
        budget: int,
        keep: RowFilter | None = None,
    ) -> Iterator[pa.RecordBatch]:
        """The rows of each wanted range, in order of sample. Each file is opened once."""
        names = ["v_call", "j_call", "junction_aa", "duplicate_count"]
        names += ["junction"] if any("junction" in KEYS[key].fields for key in keys) else []
        schema = pa.schema([*map(SCHEMA.field, names), ("sample", pa.int32())])
        with Spill(folder, budget) as spill:
            for run in self._runs(names, bits, wanted, keep):
                spill.put_slices(wanted, arrow_buffers.split_into_ranges(run, bits, wanted), run)
            for i in wanted:
                yield arrow_buffers.joined(list(spill.take(i)) or [no_rows(schema)])

    def _runs(
        self, names: list[str], bits: int, wanted: range, keep: RowFilter | None
    ) -> Iterator[pa.RecordBatch]:
        waiting: list[pa.RecordBatch] = []
        n_rows = 0
        for sample, file in enumerate(self.files):
            for rows in read_range(self.root, file, self.locus, names, bits, wanted):
                if keep:
                    rows = rows.take(arrow_buffers.as_arrow(keep(rows)))
                owner = arrow_buffers.as_arrow(np.full(len(rows), sample, np.int32))
                waiting.append(rows.append_column("sample", owner))
                n_rows += len(rows)
                if n_rows >= _SLICE_ROWS * len(wanted):
                    yield arrow_buffers.joined(waiting)
                    waiting, n_rows = [], 0
        if n_rows:
            yield arrow_buffers.joined(waiting)


class Contents(NamedTuple):
    """What a block saves. Both parts have an order that an update can reproduce."""

    private: Block
    shared: Clones


def tallied(*parts: Block) -> Block:
    """Classes of one sample each, merged, in order of sample and count. Sizes may cancel."""
    block = Block.concatenate(parts).merged()
    order = np.lexsort((block.values, block.samples))
    return block.take(order[block.sizes[order] != 0])


def contents_by_key(
    rows: pa.RecordBatch, keys: Iterable[str], n_samples: int
) -> dict[str, Contents]:
    by_amino_acids = arrow_buffers.group_by_amino_acids(rows)
    return {key: Grouping(rows, by_amino_acids, key, n_samples).contents() for key in keys}


class Grouping:
    """Rows grouped under one key. Rows that lack a field of the key belong to no clone."""

    def __init__(self, rows: pa.RecordBatch, by_amino_acids: Groups, key: str, n_samples: int):
        self._rows, self._key, self._n_samples = rows, key, n_samples
        self._groups = arrow_buffers.split_by(
            by_amino_acids, rows, KEYS[key].fields, keep_nulls=False
        )
        self._samples = arrow_buffers.numbers(rows["sample"], np.int32)
        self._counts = arrow_buffers.numbers(rows["duplicate_count"], np.int64)
        self._carriers = group_sums.count_carriers(
            self._groups.of_row, len(self._groups.first), self._samples
        )

    def contents(self) -> Contents:
        return Contents(self._private_classes(), self.clones(shared_only=True))

    def clones(self, shared_only: bool) -> Clones:
        of_row, first = self._groups
        if shared_only:
            shared = np.flatnonzero(self._carriers > 1)
            junctions = self._rows.select(["junction_aa"]).take(
                arrow_buffers.as_arrow(first[shared])
            )
            shared = shared[arrow_buffers.hash_order(junctions)]
            renumbered = np.full(len(first) + 1, -1, np.int32)
            renumbered[shared] = np.arange(len(shared))
            of_row, first = renumbered.take(of_row), first[shared]
        order, bounds = group_sums.sort_by_group(of_row, len(first))
        entries = group_sums.sum_by_sample(order, bounds, self._samples, self._counts)
        sequences = ["junction_aa", *{"junction"}.intersection(KEYS[self._key].fields)]
        labels = {name: self._rows[name].take(arrow_buffers.as_arrow(first)) for name in sequences}
        for name in ("v_call", "j_call"):
            labels[name] = self._commonest(self._rows[name], order, bounds)
        return Clones(pa.table(labels), Block(*entries, np.ones(len(first)), self._n_samples))

    def _private_classes(self) -> Block:
        """Most clones are in one sample, and go straight to a class without being listed."""
        samples, values, sizes = group_sums.tally_private(
            *self._groups, self._carriers, self._samples, self._counts, self._n_samples
        )
        return tallied(Block(np.arange(len(samples) + 1), samples, values, sizes, self._n_samples))

    def _commonest(self, genes: pa.DictionaryArray, order: Indices, bounds: np.ndarray) -> pa.Array:
        ranks = np.argsort(np.argsort(genes.dictionary.to_pylist()))
        winners = group_sums.commonest(
            order, bounds, self._samples, arrow_buffers.codes(genes), ranks
        )
        indices = arrow_buffers.as_arrow(np.maximum(winners, 0), winners >= 0)
        return pa.DictionaryArray.from_arrays(indices, genes.dictionary, safe=False)
