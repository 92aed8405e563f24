"""A first look at the classes that matter to a statistic: how many, and how widely shared."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from clonoshare.blocks import Block, BlockSource, Clones, Floats
from clonoshare.cohort.arrays import BLOCK_CLONES, ArraySource
from clonoshare.cohort.core import Cohort, digest

#: Classes with no more entries than this are merged across blocks, and kept in memory.
SMALL = 400_000


@dataclass(frozen=True, eq=False)
class View:
    cohort: Cohort
    rows: tuple[int, ...]  #: classes in each block
    by_sharing: Floats  #: classes in 0, 1, ... samples
    by_sample: Floats  #: classes in each sample

    @property
    def classes(self) -> int:
        return sum(self.rows)

    @property
    def entries(self) -> float:
        return float(self.by_sample.sum())

    def total(self, cost: Callable[[int], float]) -> float:
        """The sum over classes of a cost that depends on how many samples hold them."""
        present = np.flatnonzero(self.by_sharing).tolist()
        return float(sum(self.by_sharing[sharing] * cost(sharing) for sharing in present))


def everything(cohort: Cohort) -> View:
    return cohort.remember("everything", partial(_survey, cohort))


def in_every_sample(cohort: Cohort) -> View:
    def narrow() -> View:
        return _survey(cohort.derive(_in_every_sample, cohort.samples))

    return cohort.remember("in every sample", narrow)


def sample_by_sample(cohort: Cohort) -> View:
    """Classes for statistics of one sample at a time, of which counts have very few."""
    if cohort.kind != "counts":
        return everything(cohort)

    def split() -> View:
        marginal = cohort.marginal()
        rows = np.lexsort((marginal.values, marginal.samples))
        parts = np.array_split(rows, len(rows) // BLOCK_CLONES + 1)
        return _hold(cohort, [marginal.take(part) for part in parts])

    return cohort.remember("sample by sample", split)


@dataclass(frozen=True, eq=False)
class InEverySample:
    source: BlockSource

    @property
    def fingerprint(self) -> str:
        return digest("in every sample", self.source.fingerprint)

    def load(self) -> Block:
        block = self.source.load()
        rows = np.flatnonzero(block.sharing == block.n_samples)
        return block if len(rows) == len(block) else block.take(rows)

    def load_clones(self, shared_only: bool) -> Clones:
        clones = self.source.load_clones(shared_only)
        return clones.take(np.flatnonzero(clones.block.sharing == clones.block.n_samples))


def _in_every_sample(source: BlockSource, _: int) -> BlockSource:
    return InEverySample(source)


class Tally(NamedTuple):
    rows: tuple[int, ...]
    by_sharing: Floats
    by_sample: Floats
    small: Block | None


def _tally(block: Block, small: int = 0) -> Tally:
    return Tally(
        (len(block),),
        np.bincount(block.sharing, minlength=block.n_samples + 1).astype(float),
        np.bincount(block.samples, minlength=block.n_samples).astype(float),
        block if len(block.values) <= small else None,
    )


def _survey_block(source: BlockSource, small: int) -> Tally:
    return _tally(source.load(), small)


def _add_tallies(limit: int, left: Tally, right: Tally) -> Tally:
    small = None
    both = [block for block in (left.small, right.small) if block is not None]
    if len(both) == 2 and sum(len(block.values) for block in both) <= limit:
        small = Block.concatenate(both).merged()
    sums = left.by_sharing + right.by_sharing, left.by_sample + right.by_sample
    return Tally(left.rows + right.rows, *sums, small)


def _survey(cohort: Cohort) -> View:
    add = partial(_add_tallies, SMALL)
    # Blocks that are well over their share of the limit are not worth merging.
    share = min(SMALL, 2 * SMALL // len(cohort.sources))
    tally = cohort.map_reduce(_survey_block, add, share, label="Surveying classes")
    if tally.small is not None:
        return _hold(cohort, [tally.small])
    return View(cohort, tally.rows, tally.by_sharing, tally.by_sample)


def _hold(cohort: Cohort, blocks: list[Block]) -> View:
    tallies = [_tally(block) for block in blocks]
    held = Cohort([ArraySource.of(block) for block in blocks], cohort.samples, kind=cohort.kind)
    return View(
        held,
        tuple(len(block) for block in blocks),
        np.sum([tally.by_sharing for tally in tallies], axis=0),
        np.sum([tally.by_sample for tally in tallies], axis=0),
    )
