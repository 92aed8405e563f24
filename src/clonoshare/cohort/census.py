"""All that one look at the blocks can tell, so that no statistic needs a first pass of its own."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from clonoshare.blocks import Block, BlockSource, Floats

#: Classes with no more entries than this are merged across blocks, and kept in memory.
SMALL = 400_000
#: Blocks that are joined before their entries are counted.
JOINED = 8


class Classes(NamedTuple):
    """Some of a cohort's classes."""

    rows: tuple[int, ...]  #: how many there are in each block
    block: Block | None  #: the classes themselves, if they are few


class Census(NamedTuple):
    everything: Classes
    in_every_sample: Classes
    classes_by_sharing: Floats  #: classes in 0, 1, ... samples
    clones_by_sharing: Floats
    classes_by_sample: Floats
    marginal: Block | None  #: a class for each distinct (sample, count); None for probabilities


def take_census(sources: Sequence[BlockSource], n_blocks: int, of_counts: bool) -> Census:
    """The census of these blocks, out of a cohort's ``n_blocks``."""
    # Blocks that are well over their share of the limit are not worth merging.
    share = min(SMALL, 2 * SMALL // n_blocks)
    batches = (sources[start : start + JOINED] for start in range(0, len(sources), JOINED))
    return reduce(add_censuses, (_count(batch, share, of_counts) for batch in batches))


def _count(sources: Sequence[BlockSource], share: int, of_counts: bool) -> Census:
    blocks = [source.load() for source in sources]
    joined = Block.concatenate(blocks)
    n, sharing = joined.n_samples, joined.sharing
    everywhere = tuple(int(np.count_nonzero(block.sharing == n)) for block in blocks)

    def if_few(rows: np.ndarray) -> Block | None:
        if sharing[rows].sum() > min(SMALL, share * len(blocks)):
            return None
        return joined.take(rows).merged() if len(blocks) > 1 else joined.take(rows)

    return Census(
        Classes(tuple(map(len, blocks)), if_few(np.arange(len(joined)))),
        Classes(everywhere, if_few(np.flatnonzero(sharing == n))),
        np.bincount(sharing, minlength=n + 1).astype(float),
        np.bincount(sharing, joined.sizes, n + 1).astype(float),
        np.bincount(joined.samples, minlength=n).astype(float),
        joined.marginal() if of_counts else None,
    )


def add_censuses(left: Census, right: Census) -> Census:
    marginal = None
    if left.marginal is not None and right.marginal is not None:
        marginal = Block.concatenate([left.marginal, right.marginal]).merged()
    return Census(
        _add_classes(left.everything, right.everything),
        _add_classes(left.in_every_sample, right.in_every_sample),
        left.classes_by_sharing + right.classes_by_sharing,
        left.clones_by_sharing + right.clones_by_sharing,
        left.classes_by_sample + right.classes_by_sample,
        marginal,
    )


def _add_classes(left: Classes, right: Classes) -> Classes:
    both = [block for block in (left.block, right.block) if block is not None]
    few = len(both) == 2 and sum(len(block.values) for block in both) <= SMALL
    return Classes(left.rows + right.rows, Block.concatenate(both).merged() if few else None)
