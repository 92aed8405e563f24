"""From a file's rows as they come, of any number of samples, to each sample's row groups."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator

import numpy as np
import pyarrow as pa

from clonoshare.kernels.text import group_sums
from clonoshare.store import arrow_buffers
from clonoshare.store.sample_files import SCHEMA, SORT_BITS, no_rows, range_bits
from clonoshare.store.spill import Spill

_RANGES = range(1 << SORT_BITS)


class Merger:
    """A small sample is merged whole; a large one is divided lot by lot, and merged by range."""

    def __init__(self, spill: Spill) -> None:
        self.rows: Counter[Hashable] = Counter()
        self._spill = spill
        self._waiting_bytes: Counter[Hashable] = Counter()
        self._large: set[Hashable] = set()

    def add(self, sample: Hashable, table: pa.Table) -> None:
        for rows in _conform(table):
            self.rows[sample] += len(rows)
            self._waiting_bytes[sample] += self._spill.put(sample, rows)
            # Dividing a lot takes up to three copies of it, so lots are small.
            if self._waiting_bytes[sample] > self._spill.budget // 10:
                self._divide(sample)

    def row_groups(self, sample: Hashable) -> Iterator[pa.RecordBatch]:
        bits = range_bits(self.rows[sample])
        # Deeper samples go into narrower blocks.
        sort_bits = max(SORT_BITS, 2 * bits)
        if sample not in self._large:
            rows = _merge(self._take(sample), sort_bits)
            yield from arrow_buffers.split_into_ranges(rows, bits, range(1 << bits))
            return
        self._divide(sample)
        step = len(_RANGES) >> bits
        for start in _RANGES[::step]:
            yield _merge(self._take(*((sample, i) for i in range(start, start + step))), sort_bits)

    def _divide(self, sample: Hashable) -> None:
        self._large.add(sample)
        self._waiting_bytes[sample] = 0
        lot = self._take(sample)
        # A row repeated without end would make its range too large to merge later.
        if (
            np.bincount(arrow_buffers.hash_ranges(lot, SORT_BITS), minlength=1).max()
            > len(lot) / 64
        ):
            lot = _merge(lot, SORT_BITS)
        self._spill.put_slices(
            ((sample, i) for i in _RANGES),
            arrow_buffers.split_into_ranges(lot, SORT_BITS, _RANGES),
            lot,
        )

    def _take(self, *bins: Hashable) -> pa.RecordBatch:
        batches = [rows for name in bins for rows in self._spill.take(name)]
        return arrow_buffers.joined(batches or [no_rows(SCHEMA)])


def _conform(table: pa.Table) -> Iterator[pa.RecordBatch]:
    """A reader's rows with no text left under a null junction, where merging would compare it."""
    for batch in table.to_batches():
        arrays = {name: batch[name] for name in SCHEMA.names}
        junctions = arrays["junction"]
        if junctions.null_count and np.diff(
            arrow_buffers.text(junctions)[0]
        ) @ ~arrow_buffers.present(junctions):
            arrays["junction"] = junctions.take(arrow_buffers.as_arrow(np.arange(len(junctions))))
        yield pa.record_batch(list(arrays.values()), schema=SCHEMA)


def _merge(rows: pa.RecordBatch, sort_bits: int) -> pa.RecordBatch:
    """Equal rows as one, in order of hash."""
    others = ["locus", "v_call", "j_call", "junction"]
    groups = arrow_buffers.split_by(
        arrow_buffers.group_by_amino_acids(rows), rows, others, keep_nulls=True
    )
    if len(groups.first) < len(rows):
        counts = arrow_buffers.numbers(rows["duplicate_count"], np.int64)
        # Exact as doubles, because the readers refuse a file whose total comes near 2**53.
        sums = np.bincount(groups.of_row, counts).astype(np.int64)[groups.of_row]
        rows = pa.record_batch([*rows.columns[:-1], arrow_buffers.as_arrow(sums)], schema=SCHEMA)
    ranges = arrow_buffers.hash_ranges(rows, sort_bits)[groups.first]
    order, _ = group_sums.sort_by_group(ranges, 1 << sort_bits)
    return arrow_buffers.take(rows, groups.first[order])
