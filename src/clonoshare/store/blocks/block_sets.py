"""All the blocks of one key and locus. They are derived, so anyone may build them, with no lock.

A set is built in a folder of a new name, and exists once its index has been published.
"""

from __future__ import annotations

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from clonoshare import filesystem
from clonoshare.execution import run_all
from clonoshare.execution.workers import parallel_tasks
from clonoshare.filesystem import Location
from clonoshare.store import budgets, integrity
from clonoshare.store.blocks import block_files
from clonoshare.store.blocks.block_building import write_blocks, write_files
from clonoshare.store.blocks.block_updates import Earlier, places_among
from clonoshare.store.blocks.build_plans import BuildPlan
from clonoshare.store.blocks.gathering import SampleRows
from clonoshare.store.blocks.stored_block import StoredBlock

# Raise this when the files of a set change: sets of another layout are ignored, and built anew.
LAYOUT = 2
_FILES_CHECKED_BY_A_TASK = 200


@dataclass(frozen=True)
class BlockSet:
    """What an index holds.

    `clones` is by sample. `common` and `blocks` map files to checksums, and `widths` has the bytes
    in each number of a block's classes.
    """

    folder: str
    key: str
    locus: str
    clones: list[int]
    common: dict[str, str]
    blocks: list[dict[str, str]]
    widths: list[int]

    def sources(self, root: Location, home: Location) -> list[StoredBlock]:
        bits = len(self.blocks).bit_length() - 1
        place = root, home / self.folder, self.key, self.locus
        return [
            StoredBlock(*place, index, bits, len(self.clones), width, self.common | checksums)
            for index, (checksums, width) in enumerate(zip(self.blocks, self.widths, strict=True))
        ]

    def faults(self, home: Location) -> list[str]:
        files = [each for checksums in (self.common, *self.blocks) for each in checksums.items()]
        tasks = [
            (home / self.folder, dict(files[start : start + _FILES_CHECKED_BY_A_TASK]))
            for start in range(0, len(files), _FILES_CHECKED_BY_A_TASK)
        ]
        found = run_all(_faults_in, tasks, label="Checking blocks", paths=[home])
        return [fault for faults in found for fault in faults]


def _faults_in(folder: Location, checksums: dict[str, str]) -> list[str]:
    faults = {name: block_files.fault_in(folder, name, each) for name, each in checksums.items()}
    return [f"{folder / name} {fault}." for name, fault in faults.items() if fault]


def index_path(home: Location, key: str, samples: SampleRows) -> Location:
    name = [key, samples.locus, samples.paired]
    return home / f"index-{LAYOUT}-{integrity.digest(name)[:16]}.json"


def indexes_in(home: Location) -> list[Location]:
    return [path for path in _children(home) if path.name.startswith(f"index-{LAYOUT}-")]


def _children(folder: Location) -> list[Location]:
    try:
        return sorted(folder.iterdir(), key=str)
    except OSError:
        return []


def read_index(path: Location) -> BlockSet | None:
    """None if it is missing or damaged: either way the set can be built again."""
    try:
        return BlockSet(**integrity.unseal(json.loads(path.read_bytes())))
    except (OSError, ValueError):
        return None


def discard_if_damaged(home: Location) -> None:
    for path in indexes_in(home):
        found = read_index(path)
        if found is None or found.faults(home):
            path.unlink(missing_ok=True)
            if found:
                filesystem.remove_tree(home / found.folder)


def find_or_build(home: Location, samples: SampleRows, keys: Sequence[str]) -> BlockSet:
    """The set of the first key. Those of the others are built too, in the same pass."""
    sets = {key: read_index(index_path(home, key, samples)) for key in keys}
    if missing := [key for key, found in sets.items() if found is None]:
        sets.update(_update_or_build(home, samples, missing))
    wanted = sets[keys[0]]
    assert wanted is not None
    return wanted


def _update_or_build(home: Location, samples: SampleRows, keys: list[str]) -> dict[str, BlockSet]:
    memory = budgets.held_bytes()
    plan = samples.plan(keys, memory, parallel_tasks())
    if earlier := _find_earlier(home, samples, keys, plan.block_bits):
        with suppress(block_files.UnsoundBlock):  # they may be damaged, or swept away
            return _build(home, samples, keys, plan, memory, earlier)
    return _build(home, samples, keys, plan, memory, None)


def _build(
    home: Location,
    samples: SampleRows,
    keys: list[str],
    plan: BuildPlan,
    memory: int,
    earlier: Earlier | None,
) -> dict[str, BlockSet]:
    folders = {key: home / filesystem.unique_name() for key in keys}
    common = {
        block_files.SAMPLE_LIST: json.dumps(samples.files, default=vars).encode(),
        "classes.zarr/zarr.json": block_files.ZARR_GROUP,
    }
    unpublished = dict(folders)
    sets = {}
    try:
        checksums = {key: write_files(folder, common) for key, folder in folders.items()}
        for key, written in write_blocks(samples, folders, plan, memory, earlier).items():
            about = folders[key].name, key, samples.locus, written.clones.tolist()
            built = BlockSet(*about, checksums[key], written.checksums, written.widths)
            path = index_path(home, key, samples)
            # Were another process to publish at the same moment, either set would serve.
            sets[key] = read_index(path) or built
            if sets[key] is built:
                filesystem.write_whole(path, integrity.seal(vars(built)))
                del unpublished[key]
    finally:
        for key, folder in unpublished.items():
            published = read_index(index_path(home, key, samples))
            if not published or published.folder != folder.name:
                filesystem.remove_tree(folder)
        with suppress(OSError):
            home.rmdir()
    return sets


def _find_earlier(
    home: Location, samples: SampleRows, keys: list[str], bits: int
) -> Earlier | None:
    """The sets of another version, if these can be made from them."""
    found = []
    for other in _children(home.parent):
        read = [read_index(index_path(other, key, samples)) for key in keys]
        sets = [each for each in read if each and len(each.blocks) == 1 << bits]
        if len(sets) < len(keys):
            continue
        with suppress(block_files.UnsoundBlock):
            listed = block_files.read_sample_list(other / sets[0].folder, sets[0].common)
            if (places := places_among(samples, listed)) is not None:
                blocks = {each.key: each.sources(samples.root, other) for each in sets}
                found.append(Earlier(blocks, places))
    return max(found, key=lambda earlier: len(earlier.places), default=None)
