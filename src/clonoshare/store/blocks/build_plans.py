"""How the work of building blocks is divided. A pure function of the samples' sizes.

Each matching task takes one range of the hash from every sample. Were it to open every sample, the
opens would grow as samples × tasks, and a segment wider than the range would be read many times.
So only samples with segments that narrow are read directly. The others are first sorted, in
batches, into *runs*, which have one segment for each task.

The number of tasks is the one that costs least. With as many runs as tasks, and the root of the
rows of each, the opens are proportional to the rows; so the best choice is never worse than that.
No choice changes the blocks.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from clonoshare.store import budgets
from clonoshare.store.sample_files import segment_bits

# Bytes of a typical row, with 15 amino acids: in a file and in memory, and what nucleotides add.
_STORED, _STORED_BASES = 20.5, 13.0
_HELD, _HELD_BASES = 39.5, 16.0
_RUN_SAMPLE_NUMBER, _BLOCKS = 1.0, 3.0
# What other work costs, in rows read from a file.
_OPEN_COST, _RUN_COST, _SPILL_COST = 10_000, 3, 2
_FEWEST_TASKS = 16
_FILES_OF_A_BLOCK = 3


class Stage(NamedTuple):
    """An estimate. Bytes that are spilled are written to a temporary file, and read back once."""

    name: str
    tasks: int
    opens: int
    bytes_read: int
    bytes_written: int
    bytes_spilled: int


@dataclass(frozen=True)
class BuildPlan:
    """Bits of hash that name a block, and the fewer that name a task; the samples of each run."""

    block_bits: int
    task_bits: int
    runs: list[range]
    stages: list[Stage]


def plan_build(
    rows: Sequence[int],
    memory: int,
    *,
    workers: int = 1,
    nucleotides: bool = False,
    file_bits: Sequence[int] | None = None,
) -> BuildPlan:
    """For samples of so many `rows`, and tasks that hold `memory` bytes of rows before they spill.

    `workers` is how many tasks run at once. Each file has two to the power `file_bits` segments,
    by default as many as its rows give it.
    """
    sizes = np.asarray(rows, np.int64)
    cuts = np.asarray(list(map(segment_bits, rows)) if file_bits is None else file_bits)
    block_bits = ((int(sizes.sum()) - 1) // budgets.BLOCK_ROWS).bit_length()
    fewest = min(block_bits, (max(_FEWEST_TASKS, workers) - 1).bit_length())
    plans = [
        _plan(sizes, cuts, block_bits, task_bits, memory, nucleotides)
        for task_bits in range(fewest, block_bits + 1)
    ]
    return min(plans, key=lambda plan: sum(_cost(stage, nucleotides) for stage in plan.stages))


def parsing_stage(rows: Sequence[int], source_bytes: float, memory: int) -> Stage:
    """What comes before: each source, of `source_bytes` a row, is checksummed and parsed."""
    total = sum(rows)
    spilled = _spilled(np.asarray(rows) * (_HELD + _HELD_BASES), memory)
    read, written = 2 * total * source_bytes, total * (_STORED + _STORED_BASES)
    return Stage("parsing", len(rows), 3 * len(rows), int(read), int(written), spilled)


def _plan(
    sizes: NDArray[np.int64],
    cuts: NDArray[np.int64],
    block_bits: int,
    task_bits: int,
    memory: int,
    nucleotides: bool,
) -> BuildPlan:
    n_tasks, total = 1 << task_bits, int(sizes.sum())
    held = _HELD + nucleotides * _HELD_BASES
    # A segment twice as wide as a task's range is read twice, which costs less than a run.
    direct = cuts + 1 >= task_bits
    runs = _batches(sizes, ~direct, total / n_tasks)
    before = np.append(0, np.cumsum(sizes))
    run_sizes = before[[run.stop for run in runs]] - before[[run.start for run in runs]]

    def reading(pieces: NDArray, times: int, extra: float = 0) -> tuple[int, int]:
        """The opens and bytes of reading pieces of so many rows, each so many times."""
        widths = [_STORED + extra, _STORED_BASES] if nucleotides else [_STORED + extra]
        sections = np.outer(pieces, np.array(widths))
        return times * int(np.ceil(sections / budgets.READ_BYTES).sum()), times * int(
            sections.sum()
        )

    opens, read = reading(sizes[~direct], 1)
    run_opens, run_bytes = reading(run_sizes / n_tasks, n_tasks, _RUN_SAMPLE_NUMBER)
    spilled = _spilled(run_sizes * held, memory)
    sorting = Stage("sorting", len(runs), opens + len(runs), read, run_bytes, spilled)

    opens, read = reading(sizes[direct] / 2.0 ** np.minimum(cuts[direct], task_bits), n_tasks)
    opens += run_opens + (_FILES_OF_A_BLOCK << block_bits)
    spilled = n_tasks * _spilled(total * held / n_tasks, memory)
    matching = Stage("matching", n_tasks, opens, read + run_bytes, int(total * _BLOCKS), spilled)
    return BuildPlan(block_bits, task_bits, runs, [sorting, matching] if runs else [matching])


def _batches(sizes: NDArray[np.int64], chosen: NDArray[np.bool_], most: float) -> list[range]:
    """Neighbouring chosen samples, about `most` rows together. A block needs samples in order."""
    batch = np.where(chosen, (np.cumsum(sizes) - sizes / 2) // most, -1)
    bounds = [0, *(np.flatnonzero(np.diff(batch)) + 1).tolist(), len(sizes)]
    return [range(start, end) for start, end in pairwise(bounds) if chosen[start]]


def _spilled(held: ArrayLike, memory: int) -> int:
    """A task writes out all that it holds, each time that its memory is full."""
    return int(np.sum(np.floor_divide(held, memory)) * memory)


def _cost(stage: Stage, nucleotides: bool) -> float:
    stored, held = _STORED + nucleotides * _STORED_BASES, _HELD + nucleotides * _HELD_BASES
    moved = stage.bytes_read + (_RUN_COST - 1) * stage.bytes_written
    return _OPEN_COST * stage.opens + moved / stored + _SPILL_COST * stage.bytes_spilled / held
