"""The series engine: one map over blocks and one reduce."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from clonoshare.blocks import Block, BlockSource, Floats
from clonoshare.cohort.runs import MOST_RUNS, reduce_branch, run_length
from clonoshare.engine.measures.base import BAND_FLOATS, Measure, Sums, Terms
from clonoshare.engine.survey import View
from clonoshare.execution import Graph
from clonoshare.execution.workers import parallel_tasks
from clonoshare.sampling import Draw

_ORDERS = (1, 2, 3, 4, 6, 9, 14, 20, 30, 45, 70, 100)
#: CPU seconds that nobody notices, and that a higher order may always take.
_FREE, _AFFORDABLE = 0.02, 30.0
_BATCH_ENTRIES = 250_000
#: Runs, and so at most the tasks that read blocks, over all the bands of one graph.
_MOST_TASKS = 4096
#: Entries and sums, together, of work that is done sooner than a cluster is asked for it.
_SLIGHT = 100_000
#: Every band reads all the blocks, so bands grow with the cohort, up to this many times.
_WIDEST = 4

BandSums = Callable[[Block, range], Sums]


class Rider(Protocol):
    """Further sums for a measure's components, made while its blocks are in hand."""

    def sums(self, block: Block, draw: Draw, band: range) -> Sums: ...

    def finish(self, sums: Sums, draw: Draw, band: range) -> Floats:
        """Rows of values, with a column for each component of the band."""


class Pass(NamedTuple):
    """How the blocks are read. It depends on the data alone, so that rounding does too."""

    batch: int  #: blocks that are joined, so that tables of factors and sums are made less often
    run: int  #: blocks that are added up in turn


def plan_pass(n_blocks: int, entries: float, n_samples: int, floats: float, n_bands: int) -> Pass:
    """For sums of ``floats`` numbers in each of ``n_bands`` bands."""
    wanted = max(_BATCH_ENTRIES, min(max(floats, 1000 * n_samples), BAND_FLOATS) / 2)
    batch = int(np.clip(wanted * n_blocks / max(1.0, entries), 1, 32))
    most_runs = int(np.clip(_MOST_TASKS // n_bands, 1, MOST_RUNS))
    return Pass(batch, batch * run_length(math.ceil(n_blocks / batch), most_runs))


def widen(bands: Sequence[range], entries: float) -> list[range]:
    """Join neighbouring bands where reading the blocks again would cost more than the memory."""
    step = int(np.clip(entries / (4 * BAND_FLOATS), 1, _WIDEST))
    joined = (bands[start : start + step] for start in range(0, len(bands), step))
    return [range(part[0].start, part[-1].stop) for part in joined]


def sum_blocks(
    view: View,
    step: BandSums,
    finish: Callable[[Sums], Any],
    bands: Sequence[range],
    floats: float,
    label: str,
) -> list[Any]:
    """For each band, ``finish`` of the sum of ``step`` over the blocks."""
    return sum_bands(view, step, partial(_ignoring_band, finish), bands, floats, label)


def sum_bands(
    view: View,
    step: BandSums,
    finish: Callable[[Sums, range], Any],
    bands: Sequence[range],
    floats: float,
    label: str,
) -> list[Any]:
    """As ``sum_blocks``, with a ``finish`` that is told its band."""
    cohort = view.cohort
    plan = plan_pass(len(view.rows), view.entries, len(cohort), floats / len(bands), len(bands))
    slight = view.held and view.entries + floats <= _SLIGHT
    graph = Graph(label, cohort.paths, here=slight)
    tasks = cohort.plan_tasks(plan.run, 1 if slight else parallel_tasks())
    shares, shared_step = cohort.shares(graph, tasks, reused=len(bands) > 1), graph.data(step)
    outputs = []
    for band in bands:
        parts = [
            graph.task(
                reduce_branch, _sum_run, _add, plan.run, share, shared_step, band, plan.batch
            )
            for share in shares
        ]
        outputs.append(graph.task(finish, graph.reduce(_add, parts), band, step=False))
    return graph.compute(outputs)


def _ignoring_band(finish: Callable[[Sums], Any], sums: Sums, _: range) -> Any:
    return finish(sums)


def _sum_run(run: Sequence[BlockSource], step: BandSums, band: range, batch: int) -> Sums:
    total: Sums = ()
    for start in range(0, len(run), batch):
        block = Block.concatenate([source.load() for source in run[start : start + batch]])
        total = _add(total, step(block, band)) if total else step(block, band)
    return total


def _add(left: Sums, right: Sums) -> Sums:
    return tuple(a + b for a, b in zip(left, right, strict=True))


def label_of(measure: Measure) -> str:
    return measure.name.replace("_", " ").capitalize()


def sum_terms(
    view: View,
    step: BandSums,
    finish: Callable[[Sums, range], Terms],
    bands: Sequence[range],
    floats: float,
    label: str,
    draw: Draw,
    rider: Rider | None,
) -> Terms:
    """One pass that gives the terms of every band, and the rider's values with them."""
    if rider is not None:
        step = partial(_step_with_rider, step, rider, draw)
        finish = partial(_finish_with_rider, finish, rider, draw)
    parts = sum_bands(view, step, finish, widen(bands, view.entries), floats, label)
    *columns, ridden = zip(*parts, strict=True)
    joined = Terms(*map(np.concatenate, columns))
    return joined if rider is None else joined._replace(rider=np.concatenate(ridden, axis=-1))


class _SumsWithRider(NamedTuple):
    own: Sums
    riders: Sums

    def __add__(self, other: Any) -> Any:
        return _SumsWithRider(_add(self.own, other.own), _add(self.riders, other.riders))


def _step_with_rider(step: BandSums, rider: Rider, draw: Draw, block: Block, band: range) -> Any:
    return (_SumsWithRider(step(block, band), rider.sums(block, draw, band)),)


def _finish_with_rider(
    finish: Callable[[Sums, range], Terms], rider: Rider, draw: Draw, sums: Any, band: range
) -> Terms:
    ((own, riders),) = sums
    return finish(own, band)._replace(rider=rider.finish(riders, draw, band))


def block_step(measure: Measure, draw: Draw, order: int, block: Block, band: range) -> Sums:
    return measure.sums(block, draw, order, band)


def run_series(
    view: View, measure: Measure, draw: Draw, order: int, rider: Rider | None = None
) -> Terms:
    """The series to one order. Order 0 gives all but the covariance."""
    step = partial(block_step, measure, draw, order)
    finish = partial(_ignoring_band, partial(measure.finish, order=order))
    bands, floats = measure.bands(order), measure.floats(order)
    return sum_terms(view, step, finish, bands, floats, label_of(measure), draw, rider)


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
