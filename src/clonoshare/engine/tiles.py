"""The tile engine: the sum over all pairs of clones, cut into pairs of blocks."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import dask
import numpy as np
from dask.task_spec import TaskRef

from clonoshare.blocks import Block, BlockSource, Floats
from clonoshare.cohort.core import digest
from clonoshare.engine import series
from clonoshare.engine.journal import Journal, default_folder
from clonoshare.engine.measures.base import Measure, Terms, sampled
from clonoshare.engine.measures.products import Richness
from clonoshare.engine.survey import View
from clonoshare.execution import Graph
from clonoshare.filesystem import local_path
from clonoshare.kernels.variance.product_tiles import TERMS
from clonoshare.sampling import Draw
from clonoshare.version import __version__

#: CPU seconds in a tile, as long as that takes no more strips than this (45,150 tiles).
TILE_SECONDS, MOST_STRIPS = 0.15, 300
STRIP_ENTRIES = 2**21
#: Runs that are expected to take longer keep their finished tiles, asked to or not.
JOURNAL_SECONDS = 60.0


class Span(NamedTuple):
    block: int
    start: int
    stop: int


Strip = tuple[Span, ...]


def cut_strips(rows: Sequence[int], n_strips: int) -> list[Strip]:
    """Cut blocks of these lengths, laid end to end, into even strips."""
    edges = np.concatenate([[0], np.cumsum(rows)]).tolist()
    n_strips = min(n_strips, edges[-1])
    strips = []
    for i in range(n_strips):
        start, stop = i * edges[-1] // n_strips, (i + 1) * edges[-1] // n_strips
        blocks = range(np.searchsorted(edges, start, "right") - 1, np.searchsorted(edges, stop))
        pieces = (
            Span(b, max(start, edges[b]) - edges[b], min(stop, edges[b + 1]) - edges[b])
            for b in blocks
        )
        strips.append(tuple(piece for piece in pieces if piece.stop > piece.start))
    return strips


def plan_tiles(view: View, measure: Measure) -> list[tuple[Strip, Strip]]:
    """The upper triangle, with the half-size tiles of the diagonal last to even out the end."""
    if classes := dask.config.get("clonoshare.tile-classes", None):
        n_strips = math.ceil(view.classes / classes)
    else:
        by_time = math.sqrt(2 * measure.tile_cost(view) / TILE_SECONDS)
        n_strips = min(MOST_STRIPS, math.ceil(max(by_time, view.entries / STRIP_ENTRIES)))
    strips = cut_strips(view.rows, n_strips)
    above = [(left, right) for i, left in enumerate(strips) for right in strips[i + 1 :]]
    return above + [(strip, strip) for strip in strips]


def count_terms(view: View, draw: Draw, tolerance: float) -> int:
    """How many factors u_k make the sum of all covariances right to within a tolerance.

    Cutting one sample's covariances after k terms costs at most term k + 1 of its richness.
    """
    each = Richness(len(view.cohort))
    for order in (2 * TERMS + 1, 8 * TERMS + 1, 32 * TERMS + 1):
        step = partial(series.block_step, each, draw, order)
        (terms,) = series.sum_blocks(view, step, each.terms, each.bands(order), 0, "Planning tiles")
        errors = np.abs(terms[TERMS::TERMS]).sum(axis=1)
        if errors.min() <= tolerance:
            return TERMS * (1 + int(np.argmax(errors <= tolerance)))
    # Any clone that needs more is so common that it is never missed, and has no factors.
    return order - 1


def add_tiles(
    graph: Graph,
    view: View,
    measure: Measure,
    draw: Draw,
    n_terms: int,
    tiles: Sequence[tuple[Strip, Strip]],
) -> list[TaskRef]:
    nodes, job = view.cohort.nodes(graph), graph.data((measure, draw, n_terms))
    return [
        graph.task(_tile, job, left, right, *(nodes[piece.block] for piece in left + right))
        for left, right in tiles
    ]


def _tile(
    job: tuple[Measure, Draw, int], left: Strip, right: Strip, *sources: BlockSource
) -> Floats:
    measure, draw, n_terms = job
    rows = sampled(_load(left, sources[: len(left)]), draw, n_terms)
    columns = rows if left == right else sampled(_load(right, sources[len(left) :]), draw, n_terms)
    return measure.tile(rows, columns, left == right)


def _load(strip: Strip, sources: Sequence[BlockSource]) -> Block:
    pieces = zip(strip, sources, strict=True)
    return Block.concatenate([s.load().take(np.arange(p.start, p.stop)) for p, s in pieces])


def run_tiles(
    view: View, measure: Measure, draw: Draw, checkpoint: str | Path | bool | None
) -> Terms:
    terms = series.run_series(view, measure, draw, order=0)
    if not terms.independent.any():
        return terms
    n_terms = count_terms(view, draw, max(1e-14 * terms.independent.min(), 1e-17))
    tiles = plan_tiles(view, measure)

    if checkpoint is None:
        checkpoint = measure.tile_cost(view) > JOURNAL_SECONDS
    journal = Journal(None, len(terms.expected))
    if checkpoint:
        job = __version__, view.cohort.fingerprint, measure, n_terms, tiles
        name = digest(*job, draw.depths, draw.totals, draw.replace)
        folder = default_folder() if checkpoint is True else local_path(checkpoint, "checkpoint")
        journal = Journal(folder / f"{name}.tiles", len(terms.expected))

    with journal:
        left = [i for i in range(len(tiles)) if i not in journal]
        graph = Graph(f"Tiles of {measure.name.replace('_', ' ')}", view.cohort.paths)
        outputs = add_tiles(graph, view, measure, draw, n_terms, [tiles[i] for i in left])
        graph.each(outputs, lambda position, value: journal.add(left[position], value))
    covariance = journal.total()
    return terms._replace(covariance=covariance, magnitude=terms.magnitude + np.abs(covariance))
