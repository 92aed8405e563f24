"""The classes that matter to a statistic: how many, and how widely shared."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from clonoshare.blocks import Block, BlockSource, Clones, Floats
from clonoshare.cohort.arrays import BLOCK_CLONES, ArraySource
from clonoshare.cohort.census import SMALL
from clonoshare.cohort.core import Cohort, digest


@dataclass(frozen=True, eq=False)
class View:
    cohort: Cohort
    rows: tuple[int, ...]  #: classes in each block
    by_sharing: Floats  #: classes in 0, 1, ... samples
    by_sample: Floats  #: classes in each sample
    held: bool = False  #: the classes are in this process's memory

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
    def look() -> View:
        census = cohort.census()
        rows, few = census.everything
        if few is not None and len(few.values) <= SMALL:
            return _hold(cohort, [few])
        return View(cohort, rows, census.classes_by_sharing, census.classes_by_sample)

    return cohort.remember("everything", look)


def in_every_sample(cohort: Cohort) -> View:
    def narrow() -> View:
        rows, few = cohort.census().in_every_sample
        if few is not None and len(few.values) <= SMALL:
            return _hold(cohort, [few])
        by_sharing = np.zeros(len(cohort) + 1)
        by_sharing[-1] = sum(rows)
        narrowed = cohort.derive(_in_every_sample, cohort.samples)
        return View(narrowed, rows, by_sharing, np.full(len(cohort), by_sharing[-1]))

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


def _hold(cohort: Cohort, blocks: list[Block]) -> View:
    n = len(cohort)
    held = Cohort([ArraySource.of(block) for block in blocks], cohort.samples, kind=cohort.kind)
    return View(
        held,
        tuple(len(block) for block in blocks),
        np.sum([np.bincount(block.sharing, minlength=n + 1) for block in blocks], 0, float),
        np.sum([np.bincount(block.samples, minlength=n) for block in blocks], 0, float),
        held=True,
    )
