"""Runs of neighbouring blocks. A task loops over one, which keeps a large cohort's graphs small."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, TypeVar

from clonoshare.blocks import BlockSource
from clonoshare.cohort.census import JOINED

Result = TypeVar("Result")

#: A pass over the blocks has at most this many tasks that read them.
MOST_RUNS = 512


def run_length(n_blocks: int, most_runs: int = MOST_RUNS) -> int:
    """Blocks to a task. It depends on the data alone, so that rounding does too."""
    return max(1, math.ceil(n_blocks / most_runs))


def stream_run_length(n_blocks: int) -> int:
    """Short, because a whole run's results wait in memory."""
    return min(run_length(n_blocks), 4)


def census_run_length(n_blocks: int) -> int:
    """Long enough for blocks to be joined, where that leaves tasks for every core."""
    return max(run_length(n_blocks), min(JOINED, n_blocks // 16 + 1))


def as_run(*sources: BlockSource) -> tuple[BlockSource, ...]:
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
