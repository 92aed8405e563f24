"""Blocks made from those of an earlier version, when samples have only been added.

A junction is *touched* if some bits of its hash are those of a junction in an added sample. All
rows of a clone are therefore touched, or none is. Touched rows, old and new, are grouped as in a
full build, and every other clone is carried over. The result is what a full build would give.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from clonoshare.blocks import Block, Clones
from clonoshare.errors import ClonoshareError
from clonoshare.store import arrow_buffers, budgets
from clonoshare.store.arrow_buffers import Indices
from clonoshare.store.blocks import block_files
from clonoshare.store.blocks.clone_grouping import (
    Contents,
    RowFilter,
    SampleRows,
    contents_by_key,
    tallied,
)
from clonoshare.store.blocks.stored_block import StoredBlock
from clonoshare.store.manifest import SampleFile
from clonoshare.store.sample_files import read_range

# With this many marks, about 1% of junctions are touched by chance, which costs only time.
_BYTES_PER_ROW = 8
_MOST_BYTE_BITS = 22


@dataclass(frozen=True)
class Earlier:
    """Blocks by key, and the position of each of their samples among the present ones."""

    blocks: dict[str, list[StoredBlock]]
    places: Indices

    def of(self, wanted: range) -> Earlier:
        blocks = {key: each[wanted.start : wanted.stop] for key, each in self.blocks.items()}
        return Earlier(blocks, self.places)


def places_among(samples: SampleRows, earlier: Sequence[SampleFile]) -> Indices | None:
    """None unless the earlier files are all still there, in order, with few rows added."""
    places: list[int] = []
    added = total = 0
    for place, file in enumerate(samples.files):
        total += file.rows_at(samples.locus)
        if len(places) < len(earlier) and file == earlier[len(places)]:
            places.append(place)
        else:
            added += file.rows_at(samples.locus)
    usable = len(places) == len(earlier) and added <= budgets.ADDED_SHARE * total
    return np.array(places, np.int32) if usable else None


def updated(
    samples: SampleRows, earlier: Earlier, bits: int, wanted: range, scratch: Path, budget: int
) -> Iterator[dict[str, Contents]]:
    """Each wanted block by key. Raises ClonoshareError if the earlier ones cannot be used."""
    n_samples = len(samples.files)
    is_added = np.ones(n_samples, bool)
    is_added[earlier.places] = False
    touched = _touched_by(samples, np.flatnonzero(is_added), bits, wanted)
    ranges = samples.by_range(list(earlier.blocks), bits, wanted, scratch, budget, touched)
    for i, rows in enumerate(ranges):
        yield {
            key: _splice(earlier.blocks[key][i], earlier.places, is_added, touched, regrouped)
            for key, regrouped in contents_by_key(rows, earlier.blocks, n_samples).items()
        }


def _touched_by(
    samples: SampleRows, added: NDArray[np.intp], bits: int, wanted: range
) -> RowFilter:
    files = [samples.files[i] for i in added]
    n_rows = sum(file.rows_at(samples.locus) for file in files) * len(wanted) >> bits
    slots = np.zeros(8 << min(_MOST_BYTE_BITS, (_BYTES_PER_ROW * n_rows).bit_length()), bool)
    for file in files:
        for rows in read_range(samples.root, file, samples.locus, ["junction_aa"], bits, wanted):
            slots[arrow_buffers.hash_ranges(rows, arrow_buffers.ORDER_BITS) & (len(slots) - 1)] = (
                True
            )
    return partial(arrow_buffers.marked_rows, marks=np.packbits(slots, bitorder="little"))


def _splice(
    old: StoredBlock,
    places: Indices,
    is_added: NDArray[np.bool_],
    touched: RowFilter,
    regrouped: Contents,
) -> Contents:
    def renumbered(block: Block) -> Block:
        return replace(block, samples=places.take(block.samples), n_samples=len(is_added))

    data = block_files.read_checked(old.folder, block_files.shared_file(old.index), old.checksums)
    labels, block = block_files.decode_clones(data, old.n_samples)
    labels = _batch(labels)
    stale = touched(labels)

    # Without the added samples, the regrouped clones must be the very ones that they replace.
    staying = np.where(is_added, -1, np.arange(len(is_added)))
    before = regrouped.shared.block.regroup(staying, len(is_added))
    were_shared, were_private = before.sharing > 1, np.flatnonzero(before.sharing == 1)
    agree = np.array_equal(np.sort(before.sharing[were_shared]), np.sort(block.sharing[stale]))

    classes, lost = old.load(), before.take(were_private)
    private = tallied(
        renumbered(classes.take(np.flatnonzero(classes.sharing == 1))),
        regrouped.private.take(np.flatnonzero(is_added[regrouped.private.samples])),
        replace(lost, sizes=-lost.sizes),
    )
    if not agree or (private.sizes < 0).any():
        raise ClonoshareError(f"The blocks in {old.folder} do not match their samples.")

    labels = arrow_buffers.joined([labels, _batch(regrouped.shared.labels)])
    block = Block.concatenate([renumbered(block), regrouped.shared.block])
    is_current = np.ones(len(labels), bool)
    is_current[stale] = False
    order = arrow_buffers.hash_order(labels)
    order = order[is_current[order]]
    return Contents(private, Clones(pa.table(arrow_buffers.take(labels, order)), block.take(order)))


def _batch(labels: pa.Table) -> pa.RecordBatch:
    arrays = [
        column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
        for column in labels.columns
    ]
    return pa.record_batch(arrays, names=labels.column_names)
