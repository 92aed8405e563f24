"""From a file's rows as they come, of any number of samples, to each sample's segments."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from clonoshare.kernels.text import group_by, group_sums
from clonoshare.store import arrow_buffers, coded_rows
from clonoshare.store.arrow_buffers import HASH_BITS
from clonoshare.store.coded_rows import FIELDS, NameCodes
from clonoshare.store.sample_files import MOST_SEGMENT_BITS, Segments, segment_bits
from clonoshare.store.spill import Spill

_RANGES = range(1 << MOST_SEGMENT_BITS)


class Merger:
    """A small sample is merged whole; a large one is divided lot by lot, and merged by range."""

    def __init__(self, spill: Spill) -> None:
        self.rows: Counter[Hashable] = Counter()
        self.codes = NameCodes()
        self._spill = spill
        self._waiting_bytes: Counter[Hashable] = Counter()
        self._large: set[Hashable] = set()

    def add(self, sample: Hashable, table: pa.Table) -> None:
        for batch in table.select(FIELDS).to_batches():
            rows = coded_rows.coded(batch, self.codes)
            self.rows[sample] += len(rows)
            self._waiting_bytes[sample] += self._spill.put(sample, rows)
            # Dividing a lot takes up to three copies of it, so lots are small.
            if self._waiting_bytes[sample] > self._spill.budget // 6:
                self._divide(sample)

    def segments(self, sample: Hashable) -> Iterator[Segments]:
        """The same rows in the same order, whether or not they were divided."""
        bits = segment_bits(self.rows[sample])
        # Ranges of about a thousand rows are in order, so that blocks can be sliced out of them.
        sort_bits = min(16, max(MOST_SEGMENT_BITS, (self.rows[sample] >> 11).bit_length()))
        if sample not in self._large:
            rows, bounds = _merge(self._take(sample), sort_bits)
            yield Segments(rows, bounds[:: 1 << (sort_bits - bits)].tolist())
            return
        self._divide(sample)
        step = len(_RANGES) >> bits
        for start in _RANGES[::step]:
            rows = self._take(*((sample, i) for i in _RANGES[start:][:step]))
            yield Segments.one(_merge(rows, sort_bits)[0])

    def _divide(self, sample: Hashable) -> None:
        self._large.add(sample)
        self._waiting_bytes[sample] = 0
        # Merged already, for a row repeated without end would make its range too large.
        lot, bounds = _merge(self._take(sample), MOST_SEGMENT_BITS)
        slices = arrow_buffers.slices(lot, bounds, _RANGES)
        self._spill.put_slices([((sample, i), rows) for i, rows in slices], lot)

    def _take(self, *bins: Hashable) -> pa.RecordBatch:
        batches = [rows for name in bins for rows in self._spill.take(name)]
        return arrow_buffers.joined(batches or [coded_rows.no_rows(FIELDS)])


def _merge(rows: pa.RecordBatch, sort_bits: int) -> tuple[pa.RecordBatch, NDArray[np.int64]]:
    """Equal rows as one, in stable order of hash range; and where each range starts."""
    hashes = arrow_buffers.hash_ranges(rows, HASH_BITS)
    ranges = hashes >> (HASH_BITS - sort_bits)
    places = group_by.repeated_rows(hashes)
    suspects = arrow_buffers.take(rows, places)
    groups = arrow_buffers.split_by(
        arrow_buffers.group_by_amino_acids(suspects),
        suspects,
        ["locus", "v_call", "j_call", "junction"],
    )
    if len(groups.first) < len(suspects):
        counts = arrow_buffers.numbers(rows["duplicate_count"], np.int64).copy()
        # Exact as doubles, because the readers refuse a file whose total comes near 2**53.
        counts[places[groups.first]] = np.bincount(groups.of_row, counts[places])
        ranges[np.delete(places, groups.first)] = -1
        column = FIELDS.index("duplicate_count")
        rows = rows.set_column(column, "duplicate_count", arrow_buffers.as_arrow(counts))
    order, bounds = group_sums.sort_by_group(ranges, 1 << sort_bits)
    return arrow_buffers.take(rows, order), bounds
