"""The tasks that write the blocks of a set, in the one or two stages of a plan."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clonoshare import filesystem
from clonoshare.blocks import Block
from clonoshare.execution import Graph
from clonoshare.filesystem import Location
from clonoshare.store.blocks import block_files, block_updates
from clonoshare.store.blocks.block_updates import Earlier
from clonoshare.store.blocks.build_plans import BuildPlan
from clonoshare.store.blocks.clone_grouping import Contents, contents_by_key
from clonoshare.store.blocks.gathering import Gathering, SampleRows, Supply, fields_for
from clonoshare.store.coded_rows import NameCodes


class Written(NamedTuple):
    """The clones of each sample; and for each block its checksums and the width of its numbers."""

    clones: NDArray[np.int64]
    checksums: list[dict[str, str]]
    widths: list[int]


@dataclass(frozen=True)
class _Matching:
    """What all matching tasks have in common. It travels to each worker once."""

    gathering: Gathering
    supplies: list[Supply]
    folders: dict[str, Location]
    bits: int
    n_samples: int


def write_blocks(
    samples: SampleRows,
    folders: dict[str, Location],
    plan: BuildPlan,
    memory: int,
    earlier: Earlier | None = None,
) -> dict[str, Written]:
    """Fill the folder of each key. With `earlier`, raises UnsoundBlock if those are unsound."""
    folder = next(iter(folders.values()))
    paths = [samples.root, folder.parent]
    gathering = Gathering(samples.locus, fields_for(folders), folder, memory)
    if earlier:
        touched = block_updates.touched_by_added(samples, earlier.places)
        gathering = replace(gathering, touched=touched)
    try:
        supplies = _sorted_into_runs(samples, gathering, plan, folder / "runs", paths)
        graph = Graph("Matching clones", paths)
        job = graph.data(
            _Matching(gathering, supplies, folders, plan.block_bits, len(samples.files))
        )
        step = 1 << (plan.block_bits - plan.task_bits)
        ranges = [range(start, start + step) for start in range(0, 1 << plan.block_bits, step)]
        tasks = [graph.task(_match, job, each, earlier and earlier.of(each)) for each in ranges]
        results = graph.compute(tasks)
    finally:
        if plan.runs:
            filesystem.remove_tree(folder / "runs")
    return {key: _together([result[key] for result in results]) for key in folders}


def write_files(folder: Location, contents: dict[str, bytes]) -> dict[str, str]:
    """Gives their checksums. Unflushed: the next ingest rebuilds what a power cut loses."""
    for name, data in contents.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        filesystem.write_whole(path, data)
    return {name: block_files.checksum(name, data) for name, data in contents.items()}


def _sorted_into_runs(
    samples: SampleRows,
    gathering: Gathering,
    plan: BuildPlan,
    folder: Location,
    paths: list[Location],
) -> list[Supply]:
    """The samples in order, with a run in the place of each batch."""
    supplies = samples.supplies()
    if not plan.runs:
        return supplies
    folder.mkdir(exist_ok=True)
    graph = Graph("Sorting samples", paths)
    common = graph.data(gathering)
    batches = [supplies[batch.start : batch.stop] for batch in plan.runs]
    tasks = [graph.task(Gathering.write_run, common, b, folder, plan.task_bits) for b in batches]
    for batch, run in reversed(list(zip(plan.runs, graph.compute(tasks), strict=True))):
        supplies[batch.start : batch.stop] = [run]
    return supplies


def _match(job: _Matching, wanted: range, earlier: Earlier | None) -> dict[str, Written]:
    codes, touched = NameCodes(), job.gathering.touched
    written = {key: Written(np.zeros(job.n_samples, np.int64), [], []) for key in job.folders}
    for i, rows in enumerate(job.gathering.by_range(job.supplies, job.bits, wanted, codes)):
        for key, contents in contents_by_key(rows, job.folders, job.n_samples, codes).items():
            if earlier and touched is not None:
                old = earlier.blocks[key][i]
                contents = block_updates.spliced(old, earlier.places, touched, contents, codes)
            block = _write_block(job.folders[key], wanted[i], contents, codes)
            written[key] = _together([written[key], block])
    return written


def _write_block(folder: Location, index: int, contents: Contents, codes: NameCodes) -> Written:
    private, shared = contents
    classes = Block.concatenate([private, shared.block.merged()])
    files, width = block_files.encode_classes(index, classes)
    files[block_files.shared_file(index)] = block_files.encode_clones(shared, codes)
    clones = np.bincount(classes.samples, classes.entry_sizes, classes.n_samples)
    return Written(clones.astype(np.int64), [write_files(folder, files)], [width])


def _together(parts: list[Written]) -> Written:
    return Written(
        sum((part.clones for part in parts[1:]), parts[0].clones),
        [checksums for part in parts for checksums in part.checksums],
        [width for part in parts for width in part.widths],
    )
