"""Runs of neighbouring blocks, and their division among tasks.

The blocks of a run are added up in turn, and runs in a tree of halves. Both depend on the data
alone, so that rounding does too. A task takes a whole branch of that tree, so there can be as many
tasks as suit the workers, and no bit of the result changes.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, TypeVar

from clonoshare.blocks import BlockSource
from clonoshare.cohort.census import JOINED

Result = TypeVar("Result")

#: A pass over the blocks has at most this many runs.
MOST_RUNS = 512
#: Enough for no thread to wait long for the last task. Each costs a cluster some milliseconds.
_TASKS_FOR_A_THREAD = 4
#: A task is the least that can be shown as progress, interrupted or lost.
_MOST_RUNS_IN_A_TASK = 8
#: Blocks in a task, and tasks in a graph, whose results all wait in memory.
_MOST_BLOCKS_STREAMED, _MOST_TASKS_STREAMED = 4, 64


def run_length(n_blocks: int, most_runs: int = MOST_RUNS) -> int:
    return max(1, math.ceil(n_blocks / most_runs))


def census_run_length(n_blocks: int) -> int:
    """Long enough for blocks to be joined, where that leaves tasks for every core."""
    return max(run_length(n_blocks), min(JOINED, n_blocks // 16 + 1))


def divide(n_blocks: int, length: int, threads: int) -> list[range]:
    """The blocks of each task, for runs of this length.

    >>> divide(21, 2, threads=1)
    [range(0, 4), range(4, 10), range(10, 16), range(16, 21)]
    """
    branches = [range(0, n_blocks, length)]
    wanted = max(_TASKS_FOR_A_THREAD * threads, len(branches[0]) / _MOST_RUNS_IN_A_TASK)
    for _ in range(math.ceil(math.log2(wanted))):
        branches = [half for starts in branches for half in _halves(starts) if half]
    return [range(starts[0], min(starts[-1] + length, n_blocks)) for starts in branches]


def divide_for_streaming(n_blocks: int, threads: int) -> list[list[range]]:
    """The tasks of each graph. Only one graph's results are held at a time."""
    tasks_at_once = min(2 * threads, _MOST_TASKS_STREAMED)
    length = min(math.ceil(n_blocks / tasks_at_once), _MOST_BLOCKS_STREAMED)
    tasks = [range(start, min(start + length, n_blocks)) for start in range(0, n_blocks, length)]
    return [tasks[start : start + tasks_at_once] for start in range(0, len(tasks), tasks_at_once)]


def _halves(starts: range) -> tuple[range, range]:
    """As ``Graph.reduce`` divides its parts."""
    return starts[: len(starts) // 2], starts[len(starts) // 2 :]


def reduce_branch(
    function: Callable[..., Result],
    combine: Callable[[Result, Result], Result],
    length: int,
    sources: Sequence[BlockSource],
    *args: Any,
) -> Result:
    """``function(run, *args)`` for each run of these blocks, combined in a tree of halves."""
    if len(sources) <= length:
        return function(sources, *args)
    middle = length * (math.ceil(len(sources) / length) // 2)
    left = reduce_branch(function, combine, length, sources[:middle], *args)
    return combine(left, reduce_branch(function, combine, length, sources[middle:], *args))


def together(*sources: BlockSource) -> tuple[BlockSource, ...]:
    return sources


def map_run(run: Sequence[BlockSource], function: Callable[..., Any], *args: Any) -> list[Any]:
    return [function(source, *args) for source in run]


def reduce_run(
    run: Sequence[BlockSource],
    function: Callable[..., Result],
    combine: Callable[[Result, Result], Result],
    *args: Any,
) -> Result:
    return reduce(combine, (function(source, *args) for source in run))
