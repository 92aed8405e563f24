"""The traces that flagged samples have left in others, clone by clone."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from clonoshare.blocks import Block, Floats

#: A clone is large enough to leak from this count.
MIN_COUNT = 20
#: A trace is at least this many times rarer in its sample than the clone is in the source.
DILUTION = 20

_KIN, _STRANGER, _RECIPIENT = range(3)


@dataclass(frozen=True, eq=False)
class LeakRoutes:
    """Which samples leak, and what every other sample is to each of them."""

    leak_of: np.ndarray  #: by sample: its row of ``roles``, or -1
    roles: np.ndarray  #: leaks × samples
    totals: Floats

    @classmethod
    def of(
        cls, leaks: Sequence[Mapping[str, Any]], ids: Sequence[str], totals: Floats
    ) -> LeakRoutes:
        """``leaks`` is ``attrs["leaks"]`` of the checks. Samples not in ``ids`` play no part."""
        position = {sample: i for i, sample in enumerate(ids)}
        leak_of = np.full(len(ids), -1)
        roles = np.full((len(leaks), len(ids)), _STRANGER, np.int8)
        for row, leak in enumerate(leaks):
            if leak["source"] in position:
                leak_of[position[leak["source"]]] = row
            for name, role in (("recipients", _RECIPIENT), ("kin", _KIN)):
                roles[row, [position[each] for each in leak[name] if each in position]] = role
        return cls(leak_of, roles, np.maximum(totals, 1))

    def traces(self, block: Block) -> tuple[np.ndarray, np.ndarray]:
        """The entries that are traces, and the leak of each. Replicate sources repeat an entry."""
        large = np.flatnonzero((block.values >= MIN_COUNT) & (self.leak_of[block.samples] >= 0))
        rows = np.searchsorted(block.offsets, large, side="right") - 1
        leaks = self.leak_of[block.samples[large]]
        shares = block.values / self.totals[block.samples]
        # Only the sample in which a clone is commonest, or its kin, can be the source.
        possible = self.roles[leaks, _commonest_in(block, shares, rows)] == _KIN
        large, rows, leaks = large[possible], rows[possible], leaks[possible]

        held = block.take(rows)
        owner = held.entry_rows
        entries = np.arange(len(owner)) + (block.offsets[rows] - held.offsets[:-1])[owner]
        roles = self.roles[leaks[owner], held.samples]
        faint = shares[entries] * DILUTION <= shares[large][owner]
        # A clone that is sizeable in another donor too is public, or leaks from there.
        public = np.bincount(owner, ~faint & (roles != _KIN), len(rows)) > 0
        found = (roles == _RECIPIENT) & ~public[owner]
        return entries[found], leaks[owner[found]]

    def removed(self, block: Block) -> Floats:
        """For each entry, its count if it is a trace, and otherwise 0."""
        removed = np.zeros(len(block.values))
        entries = self.traces(block)[0]
        removed[entries] = block.values[entries]
        return removed


def _commonest_in(block: Block, shares: Floats, rows: np.ndarray) -> np.ndarray:
    distinct, places = np.unique(rows, return_inverse=True)
    held = replace(block, values=shares).take(distinct)
    order = np.lexsort((-held.values, held.entry_rows))
    return held.samples[order[held.offsets[:-1]]][places]


def rows_with(block: Block, marks: np.ndarray) -> np.ndarray:
    """The rows that have an entry whose mark is not 0."""
    return np.unique(np.searchsorted(block.offsets, np.flatnonzero(marks), side="right") - 1)


def subtract(block: Block, removed: Floats) -> Block:
    """The same rows, less these counts. Entries that reach 0 are dropped."""
    values = block.values - removed
    kept = values > 0
    offsets = np.concatenate([[0], np.cumsum(kept)])[block.offsets]
    return Block(offsets, block.samples[kept], values[kept], block.sizes, block.n_samples)


def shared_clones_lost(before: Block, after: Block) -> sparse.csr_array:
    """Samples × samples: how many of these rows each pair no longer shares."""

    def shared(block: Block) -> sparse.csr_array:
        layout, shape = (block.samples, block.offsets), (len(block), block.n_samples)
        weighted = sparse.csr_array((block.entry_sizes, *layout), shape)
        return weighted.T @ sparse.csr_array((np.ones(len(block.values)), *layout), shape)

    return sparse.csr_array(shared(before) - shared(after))


def median_pair(shared: Floats, lost: sparse.csr_array, unrelated: np.ndarray) -> dict[str, float]:
    """What the median pair of unrelated samples shares, with the traces and without them."""
    pairs = np.triu(unrelated, 1)
    with_traces = float(np.median(shared[pairs], overwrite_input=True))
    without = lost.toarray()
    np.subtract(shared, without, out=without)
    return {"with": with_traces, "without": float(np.median(without[pairs], overwrite_input=True))}
