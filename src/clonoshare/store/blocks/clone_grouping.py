"""The rows of one hash range, from every sample, grouped into clones under a key."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from clonoshare.blocks import Block
from clonoshare.kernels.text import group_by, group_sums
from clonoshare.keys import KEYS
from clonoshare.store import arrow_buffers, coded_rows
from clonoshare.store.arrow_buffers import Groups, Indices
from clonoshare.store.coded_rows import NameCodes

# Private clones with counts below this are tallied in a dense table.
_SMALL_COUNT = 32


class CodedClones(NamedTuple):
    """Row i of `labels`, whose genes are codes, names row i of `block`."""

    labels: pa.RecordBatch
    block: Block

    def take(self, rows: Indices) -> CodedClones:
        return CodedClones(arrow_buffers.take(self.labels, rows), self.block.take(rows))


class Contents(NamedTuple):
    """What a block saves. Both parts have an order that an update can reproduce."""

    private: Block
    shared: CodedClones


def contents_by_key(
    rows: pa.RecordBatch, keys: Iterable[str], n_samples: int, codes: NameCodes
) -> dict[str, Contents]:
    """Most junctions occur once. Their hashes show it, and their text is never compared."""
    places = group_by.repeated_rows(arrow_buffers.hash_ranges(rows, arrow_buffers.LOW_BITS))
    suspects = arrow_buffers.take(rows, places)
    by_amino_acids = arrow_buffers.group_by_amino_acids(suspects)
    samples = arrow_buffers.numbers(rows["sample"], np.int32)
    contents = {}
    for key in keys:
        groups = _under_key(suspects, by_amino_acids, key)
        clones = _clones(suspects, groups, key, n_samples, codes)
        is_shared = clones.block.sharing > 1

        # Each private clone's count stands at its first row, and every other row has 0.
        counts = arrow_buffers.numbers(rows["duplicate_count"], np.int64).copy()
        if KEYS[key].fields:
            counts *= coded_rows.has(rows, KEYS[key].fields)
        counts[places] = 0
        sums = clones.block.values[clones.block.offsets[:-1]]
        counts[places[groups.first]] = np.where(is_shared, 0, sums)

        order = arrow_buffers.hash_order(clones.labels, among=is_shared)
        contents[key] = Contents(_private_classes(samples, counts, n_samples), clones.take(order))
    return contents


def all_clones(rows: pa.RecordBatch, key: str, n_samples: int, codes: NameCodes) -> CodedClones:
    groups = _under_key(rows, arrow_buffers.group_by_amino_acids(rows), key)
    return _clones(rows, groups, key, n_samples, codes)


def tallied(*parts: Block) -> Block:
    """Classes of one sample each, merged, in order of sample and count. Sizes may cancel."""
    block = Block.concatenate(parts).merged()
    order = np.lexsort((block.values, block.samples))
    return block.take(order[block.sizes[order] != 0])


def _under_key(rows: pa.RecordBatch, by_amino_acids: Groups, key: str) -> Groups:
    """Rows that lack a field of the key belong to no clone."""
    fields = KEYS[key].fields
    return arrow_buffers.split_by(by_amino_acids, rows, fields, coded_rows.has(rows, fields))


def _clones(
    rows: pa.RecordBatch, groups: Groups, key: str, n_samples: int, codes: NameCodes
) -> CodedClones:
    samples = arrow_buffers.numbers(rows["sample"], np.int32)
    counts = arrow_buffers.numbers(rows["duplicate_count"], np.int64)
    order, bounds = group_sums.sort_by_group(groups.of_row, len(groups.first))
    entries = group_sums.sum_by_sample(order, bounds, samples, counts)
    sequences = ["junction_aa", "junction"] if "junction" in KEYS[key].fields else ["junction_aa"]
    labels = arrow_buffers.take(rows.select(sequences), groups.first)
    ranks = codes.ranks()
    for name in ("v_call", "j_call"):
        genes = arrow_buffers.numbers(rows[name], np.int32)
        winners = group_sums.commonest(order, bounds, samples, genes, ranks)
        labels = labels.append_column(name, arrow_buffers.as_arrow(winners))
    return CodedClones(labels, Block(*entries, np.ones(len(groups.first)), n_samples))


def _private_classes(samples: Indices, counts: NDArray[np.int64], n_samples: int) -> Block:
    """Clones in one sample go straight to a class, without being listed. Counts of 0 are none."""
    large = np.flatnonzero(counts >= _SMALL_COUNT)
    large_counts = counts[large]
    counts[large] = 0
    counts += samples * _SMALL_COUNT
    table = np.bincount(counts, minlength=n_samples * _SMALL_COUNT).reshape(n_samples, -1)
    table[:, 0] = 0
    holders, values = np.nonzero(table)
    untallied = Block(
        offsets=np.arange(len(holders) + len(large) + 1),
        samples=np.concatenate([holders, samples[large]]).astype(np.int32),
        values=np.concatenate([values, large_counts]).astype(float),
        sizes=np.concatenate([table[holders, values], np.ones(len(large))]).astype(float),
        n_samples=n_samples,
    )
    return tallied(untallied)
