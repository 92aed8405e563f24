"""The series engine: one map over blocks and one reduce."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from clonoshare.blocks import Block, BlockSource
from clonoshare.engine.measures.base import BAND_FLOATS, Measure, Sums, Terms
from clonoshare.engine.survey import View
from clonoshare.execution import Graph
from clonoshare.sampling import Draw

_ORDERS = (1, 2, 3, 4, 6, 9, 14, 20, 30, 45, 70, 100)
#: CPU seconds that nobody notices, and that a higher order may always take.
_FREE, _AFFORDABLE = 0.02, 30.0
_TASK_ENTRIES = 250_000

BandSums = Callable[[Block, range], Sums]


def blocks_per_task(entries: float, floats: float, n_samples: int) -> int:
    """Small blocks are joined, so that tables of factors and of sums are made less often."""
    wanted = max(_TASK_ENTRIES, floats / 2, min(500 * n_samples, BAND_FLOATS / 2))
    return int(np.clip(wanted / max(1.0, entries), 1, 32))


def sum_blocks(
    view: View,
    step: BandSums,
    finish: Callable[[Sums], Any],
    bands: Sequence[range],
    floats: float,
    label: str,
) -> list[Any]:
    """For each band, ``finish`` of the sum of ``step`` over the blocks."""
    batch = blocks_per_task(view.entries / len(view.rows), floats / len(bands), len(view.cohort))
    graph = Graph(label, view.cohort.paths)
    nodes, shared_step = view.cohort.nodes(graph), graph.data(step)
    outputs = []
    for band in bands:
        parts = [
            graph.task(_sum_sources, shared_step, band, *nodes[start : start + batch])
            for start in range(0, len(nodes), batch)
        ]
        outputs.append(graph.task(finish, graph.reduce(_add, parts), step=False))
    return graph.compute(outputs)


def _sum_sources(step: BandSums, band: range, *sources: BlockSource) -> Sums:
    return step(Block.concatenate([source.load() for source in sources]), band)


def _add(left: Sums, right: Sums) -> Sums:
    return tuple(a + b for a, b in zip(left, right, strict=True))


def block_step(measure: Measure, draw: Draw, order: int, block: Block, band: range) -> Sums:
    return measure.sums(block, draw, order, band)


def run_series(view: View, measure: Measure, draw: Draw, order: int) -> Terms:
    """The series to one order. Order 0 gives all but the covariance."""
    parts = sum_blocks(
        view,
        partial(block_step, measure, draw, order),
        partial(measure.finish, order=order),
        measure.bands(order),
        measure.floats(order),
        measure.name.replace("_", " ").capitalize(),
    )
    return Terms(*(np.concatenate(each) for each in zip(*parts, strict=True)))


def series_cost(view: View, measure: Measure, order: int) -> float:
    """Rough CPU seconds, counting the sums that every block makes and the passes over bands."""
    floats = measure.floats(order)
    passes = 3e-8 * view.entries * (floats // BAND_FLOATS)
    return measure.series_cost(view, order) + 3e-9 * floats * len(view.rows) + passes


def orders_to_try(view: View, measure: Measure) -> Iterator[int]:
    """Rising orders: from the highest that costs next to nothing more, to the last affordable."""
    orders = [order for order in _ORDERS if order >= measure.first_order]
    cheapest = series_cost(view, measure, orders[0])
    while orders[1] <= 3 and series_cost(view, measure, orders[1]) <= max(_FREE, 1.3 * cheapest):
        del orders[0]
    yield orders[0]
    for order in orders[1:]:
        if measure.floats(order) > 64 * BAND_FLOATS:
            return
        fits = measure.floats(order) / len(measure.bands(order)) <= 4 * BAND_FLOATS
        if not fits or series_cost(view, measure, order) > max(_AFFORDABLE, 30 * cheapest):
            return
        yield order
