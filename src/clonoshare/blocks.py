"""The unit of work: a sparse block of classes of clones, and where one comes from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from clonoshare.kernels import classes

if TYPE_CHECKING:
    import pyarrow as pa

Floats = NDArray[np.float64]

# glibc hands large arrays back to the system, to be faulted in again by the next task, until it
# has seen one this large freed. The pages are never touched.
np.empty(30_000_000, np.uint8)


@dataclass(frozen=True, eq=False)
class Block:
    """Classes × samples in compressed rows. A class stands for ``sizes[i]`` identical clones.

    Row i has entries ``offsets[i]:offsets[i + 1]``, in ascending order of sample, with positive
    values: counts (exact, being below 2**53) or probabilities. Treat the arrays as immutable.
    """

    offsets: NDArray[np.int64]
    samples: NDArray[np.int32]
    values: Floats
    sizes: Floats
    n_samples: int

    def __post_init__(self) -> None:
        # One layout means one compiled signature; arrays from Arrow or a socket are read-only.
        types = {"offsets": np.int64, "samples": np.int32, "values": float, "sizes": float}
        for name, dtype in types.items():
            object.__setattr__(self, name, np.require(getattr(self, name), dtype, ["C", "W", "A"]))

    def __reduce__(self) -> tuple[type[Block], tuple[object, ...]]:
        return Block, (self.offsets, self.samples, self.values, self.sizes, self.n_samples)

    def __len__(self) -> int:
        return len(self.sizes)

    @classmethod
    def from_dense(cls, values: NDArray[np.generic], sizes: Floats | None = None) -> Block:
        """From samples × clones, one row for each clone."""
        by_clone = np.asarray(values).T
        present = by_clone != 0
        offsets = np.concatenate([[0], np.cumsum(present.sum(axis=1))])
        samples = np.broadcast_to(np.arange(len(values), dtype=np.int32), present.shape)[present]
        sizes = np.ones(len(by_clone)) if sizes is None else sizes
        return cls(offsets, samples, by_clone[present].astype(float), sizes, len(values))

    @classmethod
    def concatenate(cls, blocks: Sequence[Block]) -> Block:
        if len(blocks) == 1:
            return blocks[0]
        starts = accumulate((len(block.values) for block in blocks), initial=0)
        offsets = [block.offsets[1:] + start for block, start in zip(blocks, starts, strict=False)]
        return cls(
            np.concatenate([[0], *offsets]),
            np.concatenate([block.samples for block in blocks]),
            np.concatenate([block.values for block in blocks]),
            np.concatenate([block.sizes for block in blocks]),
            blocks[0].n_samples,
        )

    @property
    def sharing(self) -> NDArray[np.int64]:
        """The number of samples that hold each class."""
        return np.diff(self.offsets)

    @property
    def entry_rows(self) -> NDArray[np.int64]:
        return np.repeat(np.arange(len(self)), self.sharing)

    @property
    def entry_sizes(self) -> Floats:
        return np.repeat(self.sizes, self.sharing)

    def to_dense(self) -> Floats:
        """Samples × classes. For a few chosen rows, never for a cohort."""
        dense = np.zeros((self.n_samples, len(self)))
        dense[self.samples, self.entry_rows] = self.values
        return dense

    def take(self, rows: NDArray[np.integer]) -> Block:
        rows = np.require(rows, np.int64, ["C", "W"])
        taken = classes.take_rows(self.offsets, self.samples, self.values, rows)
        return Block(*taken, self.sizes[rows], self.n_samples)

    def keep_entries(self, kept: NDArray[np.bool_]) -> Block:
        """Only the entries marked. Rows stay, and may be empty."""
        if kept.all():
            return self
        entries = np.flatnonzero(kept)
        offsets = np.searchsorted(entries, self.offsets)
        parts = self.samples[entries], self.values[entries]
        return Block(offsets, *parts, self.sizes, self.n_samples)

    def regroup(self, targets: NDArray[np.int32], n_samples: int) -> Block:
        """Send sample m to ``targets[m]``, summing those that meet; -1 drops it. Rows stay."""
        targets = np.require(targets, np.int32, ["C", "W"])
        moved = classes.regroup(self.offsets, self.samples, self.values, targets, n_samples)
        return Block(*moved, self.sizes, n_samples)

    def classify(self) -> tuple[Block, NDArray[np.int64]]:
        """Merge identical rows. Also gives each row's class, or -1 for an empty row."""
        class_of, first = classes.find_classes(self.offsets, self.samples, self.values)
        if len(first) == len(self):
            return self, class_of
        sizes = np.bincount(class_of + 1, self.sizes, len(first) + 1)[1:].astype(float)
        return replace(self.take(first), sizes=sizes), class_of

    def merged(self) -> Block:
        """Identical rows as one class, and no empty rows."""
        return self.classify()[0]

    def distinct_entries(self) -> tuple[NDArray[np.int64], NDArray[np.int32], Floats]:
        """Each entry's place among the distinct (sample, value) pairs, and those pairs."""
        return self._distinct_entries

    @cached_property
    def _distinct_entries(self) -> tuple[NDArray[np.int64], NDArray[np.int32], Floats]:
        places, first = classes.find_entries(self.samples, self.values)
        return places, self.samples[first], self.values[first]

    def marginal(self) -> Block:
        """Forget who shares what: one class for each distinct (sample, value)."""
        places, samples, values = self.distinct_entries()
        sizes = np.bincount(places, self.entry_sizes, len(values)).astype(float)
        return Block(np.arange(len(values) + 1), samples, values, sizes, self.n_samples)


class Clones(NamedTuple):
    """Named clones: row i of ``labels`` names row i of ``block``."""

    labels: pa.Table
    block: Block

    def take(self, rows: NDArray[np.integer]) -> Clones:
        return Clones(self.labels.take(rows), self.block.take(rows))


class BlockSource(Protocol):
    """A small, picklable recipe for one block. Every clone belongs to exactly one block."""

    @property
    def fingerprint(self) -> str:
        """Equal only for equal contents, in any process."""

    def load(self) -> Block:
        """The block's classes, with no empty rows."""

    def load_clones(self, shared_only: bool) -> Clones:
        """The block clone by clone. ``shared_only`` may leave out those in just one sample."""
