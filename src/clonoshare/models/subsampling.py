"""A seeded draw of cells from a cohort, as a cohort that is made again block by block."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from clonoshare.analyses.clones.clone_labels import plain_labels
from clonoshare.blocks import Block, BlockSource, Clones, Floats
from clonoshare.cohort.core import MAX_TOTAL, Cohort, digest
from clonoshare.docstrings import documented
from clonoshare.errors import ClonoshareError
from clonoshare.models.draws import (
    MOST_MEMBERS,
    Integers,
    Members,
    changes,
    draw_members,
    every_member,
    share_out,
)
from clonoshare.sampling import Draw, draw_for
from clonoshare.statistics.arguments import whole_number
from clonoshare.statistics.sharing import Depth

#: A block that would yield more (clone, sample) entries than this is drawn in parts.
PART_ENTRIES = 2**20
MOST_PARTS = 10_000


@documented()
def subsample(cohort: Cohort, depth: Depth, *, seed: int, replace: bool | None = None) -> Cohort:
    """Draw cells at random from each sample, and give the counts as a cohort.

    Statistics at a depth need no subsample: they are exact, and quicker.

    Parameters
    ----------
    {cohort}
    {one_depth}
    seed : int
        The same cohort and seed give the same draw.
    {replace}

    Returns
    -------
    Cohort
        Counts, with the same labels and sample columns. Where probabilities sum to less than 1,
        cells of the unlisted clones are lost, and the ``total`` falls short of the depth.

    Examples
    --------
    >>> import clonoshare as cs
    >>> subsample(cs.from_counts([[50, 30, 20], [1, 1, 98]]), 10, seed=0).samples["total"].tolist()
    [10, 10]
    """
    draw = draw_for(cohort, depth, replace)
    drawn = draw_cohort(cohort, draw, cohort.samples.loc[cohort.ids], seed, "subsample")
    drawn.attrs["subsample_seed"] = int(seed)
    return drawn


def draw_cohort(
    cohort: Cohort, draw: Draw, samples: pd.DataFrame, seed: int, purpose: str
) -> Cohort:
    """The blocks may have a second column for each sample: counts that are added to the draw."""
    # A draw from a draw must be independent of it, even if the user gives both one seed.
    seed = int(digest(whole_number("seed", seed), purpose, draw.depths, draw.totals), 16)
    if draw.depths.max() >= MAX_TOTAL:
        raise ClonoshareError(
            f"{draw.depths.max():.3g} cells are more than can be counted exactly "
            f"({MAX_TOTAL:.3g}). Draw fewer."
        )
    weighed = cohort.map_blocks(_weigh_parts, draw, label="Weighing blocks")
    parents = [source for source, parts in zip(cohort.sources, weighed, strict=True) for _ in parts]
    parts = [BlockDraw(index, len(each)) for each in weighed for index in range(len(each))]
    depths = _depths_of_parts(np.random.default_rng([seed, 0]), draw, np.concatenate(weighed))

    split = Cohort(parents, samples, kind="counts", attrs=cohort.attrs, paths=cohort.paths)
    drawn = split.derive(partial(_drawn, parts, depths, draw.replace, seed), samples)
    drawn.recount(totals=True)
    return drawn


class BlockDraw(NamedTuple):
    """One of ``out_of`` even slices of every class of a block."""

    position: int
    out_of: int

    def bounds(self, sizes: Floats) -> tuple[Floats, Floats]:
        first, last = (
            np.floor(sizes * (at / self.out_of)) for at in (self.position, self.position + 1)
        )
        return first, last


def _weigh_parts(source: BlockSource, draw: Draw) -> Floats:
    """Parts × samples: the cells, or the probability, in each."""
    block = source.load()
    n_samples = len(draw.depths)
    sampled = block.samples < n_samples
    samples, values = block.samples[sampled], block.values[sampled]
    sizes = block.entry_sizes[sampled]
    entries = sizes @ np.minimum(1, values * draw.depths[samples] / draw.totals[samples])
    count = max(1, math.ceil(entries / PART_ENTRIES))
    if count > MOST_PARTS:
        raise ClonoshareError(
            f"This draw would hold about {entries:.2g} clones, too many to list. Draw fewer "
            "cells; the statistics themselves take any depth without a draw."
        )
    bounds = (BlockDraw(position, count).bounds(sizes) for position in range(count))
    return np.array([np.bincount(samples, values * (b - a), n_samples) for a, b in bounds])


def _depths_of_parts(random: np.random.Generator, draw: Draw, masses: Floats) -> Integers:
    unlisted = np.maximum(draw.totals - masses.sum(axis=0), 0)
    unlisted[unlisted < 1e-12] = 0  # rounding
    columns = np.vstack([masses, unlisted]).T
    shares = [
        share_out(random, int(depth), column, draw.replace)[:-1]
        for depth, column in zip(draw.depths, columns, strict=True)
    ]
    return np.ascontiguousarray(np.transpose(shares))


def _drawn(
    parts: list[BlockDraw],
    depths: Integers,
    replace: bool,
    seed: int,
    source: BlockSource,
    index: int,
) -> Drawn:
    return Drawn(source, parts[index], depths[index], replace, (seed, 1 + index))


@dataclass(frozen=True, eq=False)
class Drawn:
    """The cells drawn from one part of another source."""

    source: BlockSource
    part: BlockDraw
    depths: Integers
    with_replacement: bool
    seed: tuple[int, int]

    @property
    def fingerprint(self) -> str:
        settings = self.part, self.depths, self.with_replacement, self.seed
        return digest("drawn", self.source.fingerprint, *settings)

    def load(self) -> Block:
        return self._members(self.source.load()).block.merged()

    def load_clones(self, shared_only: bool) -> Clones:
        parent = self.source.load()
        # A clone of one sample cannot become shared, so the parent's short list will do.
        labels, named = self.source.load_clones(shared_only)
        classes, members, block = self._members(parent)
        kept = np.flatnonzero(block.sharing > shared_only)
        rows = _named_rows(parent, Clones(labels, named), classes[kept], members[kept])
        return Clones(labels.take(rows), block.take(kept))

    def _members(self, parent: Block) -> Members:
        first, last = self.part.bounds(parent.sizes)
        sliced = replace(parent, sizes=last - first)
        random = np.random.default_rng(self.seed)
        drawn = draw_members(random, sliced, self.depths, self.with_replacement)
        if parent.n_samples > len(self.depths):
            drawn = _add_known_cells(drawn, sliced, len(self.depths))
        start = np.minimum(first, MOST_MEMBERS - 1).astype(np.int64)
        return drawn._replace(members=drawn.members + start[drawn.classes])


def _add_known_cells(drawn: Members, parent: Block, n_samples: int) -> Members:
    """Add column ``n_samples + m`` of the parent to column m of each of its members."""
    columns = np.arange(parent.n_samples, dtype=np.int32)
    known = parent.regroup(np.maximum(columns - n_samples, -1), n_samples)
    lengths = np.where(known.sharing > 0, parent.sizes, 0).astype(np.int64)
    classes, members = every_member(np.arange(len(parent)), lengths)
    both = Block.concatenate([replace(drawn.block, n_samples=n_samples), known.take(classes)])
    classes, members = np.append(drawn.classes, classes), np.append(drawn.members, members)

    order = np.lexsort((members, classes))
    classes, members, both = classes[order], members[order], both.take(order)
    clones = np.flatnonzero(changes(classes) | changes(members))
    offsets = both.offsets[np.append(clones, len(both))]
    joined = Block(offsets, both.samples, both.values, np.ones(len(clones)), n_samples)
    return Members(classes[clones], members[clones], joined.regroup(columns[:n_samples], n_samples))


def _named_rows(parent: Block, named: Clones, classes: Integers, members: Integers) -> Integers:
    """The row of ``named`` for each member of a class. Members are numbered in order of label."""
    class_of = Block.concatenate([parent, named.block]).classify()[1]
    wanted, held = class_of[classes], class_of[len(parent) :]
    labels = plain_labels(named.labels)
    order = pc.sort_indices(labels, [(name, "ascending") for name in labels.column_names])
    order = order.to_numpy().astype(np.int64)
    order = order[np.argsort(held[order], kind="stable")]
    held, sizes = held[order], named.block.sizes[order]

    first, end = np.searchsorted(held, wanted), np.searchsorted(held, wanted, side="right")
    # A class with one label needs no counting, and may be too large for it.
    alone = np.bincount(held)[held] == 1
    starts = np.cumsum(np.where(alone, 1, sizes)) - np.where(alone, 1, sizes)
    rows = np.searchsorted(starts, starts[first] + members, side="right") - 1
    return order[np.minimum(rows, end - 1)]
