"""Blocks made from those of an earlier version, when samples have only been added.

A junction is *touched* if some bits of its hash are those of a junction in an added sample. All
rows of a clone are therefore touched, or none is. Touched rows, old and new, are grouped as in a
full build, and every other clone is carried over. The result is what a full build would give.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from clonoshare.blocks import Block
from clonoshare.store import arrow_buffers, budgets
from clonoshare.store.arrow_buffers import Indices
from clonoshare.store.blocks.block_files import UnsoundBlock
from clonoshare.store.blocks.clone_grouping import CodedClones, Contents, tallied
from clonoshare.store.blocks.gathering import SampleRows
from clonoshare.store.blocks.stored_block import StoredBlock
from clonoshare.store.coded_rows import NameCodes
from clonoshare.store.manifest import SampleFile
from clonoshare.store.sample_files import read_range

# With this many bytes of bits, about 1% of junctions are touched by chance, which costs only time.
_BYTES_PER_ROW = 8
_MOST_BYTE_BITS = 25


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


def touched_by_added(samples: SampleRows, places: Indices) -> NDArray[np.uint8]:
    """A bit for each range of the hash, set if a sample that is not at `places` has a row there."""
    files = [samples.files[i] for i in np.delete(np.arange(len(samples.files)), places)]
    n_bytes = _BYTES_PER_ROW * sum(file.rows for file in files)
    touched = np.zeros(1 << min(_MOST_BYTE_BITS, n_bytes.bit_length()), np.uint8)
    for file in files:
        for rows in read_range(samples.root, file, ["junction_aa"], 0, range(1), NameCodes()):
            arrow_buffers.touch(rows, touched)
    return touched


def spliced(
    old: StoredBlock,
    places: Indices,
    touched: NDArray[np.uint8],
    regrouped: Contents,
    codes: NameCodes,
) -> Contents:
    """The earlier block, with the `regrouped` clones in place of those that were touched."""
    n_samples = regrouped.private.n_samples
    is_added = np.ones(n_samples, bool)
    is_added[places] = False

    def renumbered(block: Block) -> Block:
        return replace(block, samples=places.take(block.samples), n_samples=n_samples)

    labels, block = old.shared_clones(codes)
    stale = arrow_buffers.touched_rows(labels, touched)

    # Without the added samples, the regrouped clones must be the very ones that they replace.
    before = regrouped.shared.block.regroup(np.where(is_added, -1, np.arange(n_samples)), n_samples)
    were_shared, were_private = before.sharing > 1, np.flatnonzero(before.sharing == 1)
    agree = np.array_equal(np.sort(before.sharing[were_shared]), np.sort(block.sharing[stale]))

    classes, lost = old.load(), before.take(were_private)
    private = tallied(
        renumbered(classes.take(np.flatnonzero(classes.sharing == 1))),
        regrouped.private.take(np.flatnonzero(is_added[regrouped.private.samples])),
        replace(lost, sizes=-lost.sizes),
    )
    if not agree or (private.sizes < 0).any():
        raise UnsoundBlock(f"The blocks in {old.folder} do not match their samples.")

    both = CodedClones(
        arrow_buffers.joined([labels, regrouped.shared.labels]),
        Block.concatenate([renumbered(block), regrouped.shared.block]),
    )
    is_current = np.ones(len(both.labels), bool)
    is_current[stale] = False
    return Contents(private, both.take(arrow_buffers.hash_order(both.labels, among=is_current)))
