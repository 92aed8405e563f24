"""All the blocks of one key and locus. They are derived, so anyone may build them, with no lock.

A set is built in a folder of a new name, and exists once its index has been published.
"""

from __future__ import annotations

import json
import shutil
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from clonoshare.blocks import Block
from clonoshare.errors import ClonoshareError
from clonoshare.execution import run_all
from clonoshare.filesystem import publishing
from clonoshare.store import budgets, integrity
from clonoshare.store.blocks import block_files
from clonoshare.store.blocks.block_updates import Earlier, places_among, updated
from clonoshare.store.blocks.clone_grouping import Contents, SampleRows, contents_by_key
from clonoshare.store.blocks.stored_block import StoredBlock

# Raise this when the files of a set change: sets of another layout are ignored, and built anew.
LAYOUT = 1


@dataclass(frozen=True)
class BlockSet:
    """What an index holds. `clones` is by sample; `common` and `blocks` map files to checksums."""

    folder: str
    key: str
    locus: str
    clones: list[int]
    common: dict[str, str]
    blocks: list[dict[str, str]]

    def sources(self, root: Path, home: Path) -> list[StoredBlock]:
        bits = len(self.blocks).bit_length() - 1
        place = root, home / self.folder, self.key, self.locus
        return [
            StoredBlock(*place, index, bits, len(self.clones), self.common | checksums)
            for index, checksums in enumerate(self.blocks)
        ]

    def faults(self, home: Path) -> Iterator[str]:
        for checksums in (self.common, *self.blocks):
            for name, expected in checksums.items():
                if fault := block_files.fault_in(home / self.folder, name, expected):
                    yield f"{home / self.folder / name} {fault}."


def index_path(home: Path, key: str, samples: SampleRows) -> Path:
    name = [key, samples.locus, "paired"] if samples.paired else [key, samples.locus]
    return home / f"index-{LAYOUT}-{integrity.digest(name)[:16]}.json"


def indexes_in(home: Path) -> list[Path]:
    return sorted(home.glob(f"index-{LAYOUT}-*.json"))


def read_index(path: Path) -> BlockSet | None:
    """None if it is missing or damaged: either way the set can be built again."""
    try:
        return BlockSet(**integrity.unseal(json.loads(path.read_bytes())))
    except (OSError, ValueError):
        return None


def discard_if_damaged(home: Path) -> None:
    for path in indexes_in(home):
        found = read_index(path)
        if found is None or any(found.faults(home)):
            path.unlink(missing_ok=True)
            if found:
                shutil.rmtree(home / found.folder, ignore_errors=True)


def find_or_build(home: Path, samples: SampleRows, keys: Sequence[str]) -> BlockSet:
    """The set of the first key. Those of the others are built too, in the same pass."""
    sets = {key: read_index(index_path(home, key, samples)) for key in keys}
    if missing := [key for key, found in sets.items() if found is None]:
        sets.update(_build(home, samples, missing))
    wanted = sets[keys[0]]
    assert wanted is not None
    return wanted


def _build(home: Path, samples: SampleRows, keys: list[str]) -> dict[str, BlockSet]:
    folders = {key: home / publishing.unique_name() for key in keys}
    common = {
        block_files.SAMPLE_LIST: json.dumps(samples.files, default=vars).encode(),
        "classes.zarr/zarr.json": block_files.ZARR_GROUP,
    }
    bits, task_bits = samples.plan()
    if earlier := _find_earlier(home, samples, keys, bits):
        # An update holds few of the rows that it reads, so opening the files is its larger cost.
        task_bits = max(task_bits - 2, min(task_bits, 2))
    step = 1 << (bits - task_bits)
    tasks = [
        (samples, earlier and earlier.of(wanted), folders, bits, wanted, budgets.MEMORY_BYTES)
        for wanted in (range(start, start + step) for start in range(0, 1 << bits, step))
    ]
    unpublished = dict(folders)
    sets = {}
    try:
        checksums = {key: _write(folder, common) for key, folder in folders.items()}
        results = run_all(_build_blocks, tasks, label="Matching clones", paths=[samples.root, home])
        for key, folder in folders.items():
            clones = np.sum([result[key][0] for result in results], axis=0).tolist()
            blocks = [block for result in results for block in result[key][1]]
            built = BlockSet(folder.name, key, samples.locus, clones, checksums[key], blocks)
            path = index_path(home, key, samples)
            # Were another process to publish at the same moment, either set would serve.
            sets[key] = read_index(path) or built
            if sets[key] is built:
                publishing.write_whole(path, integrity.seal(vars(built)))
                del unpublished[key]
    finally:
        for key, folder in unpublished.items():
            published = read_index(index_path(home, key, samples))
            if not published or published.folder != folder.name:
                shutil.rmtree(folder, ignore_errors=True)
        with suppress(OSError):
            home.rmdir()
    return sets


def _find_earlier(home: Path, samples: SampleRows, keys: list[str], bits: int) -> Earlier | None:
    """The sets of another version, if these can be made from them."""
    found = []
    for path in sorted(home.parent.glob(f"*/{index_path(home, keys[0], samples).name}")):
        other = path.parent
        read = [read_index(index_path(other, key, samples)) for key in keys]
        sets = [each for each in read if each and len(each.blocks) == 1 << bits]
        if len(sets) < len(keys):
            continue
        with suppress(ClonoshareError):
            listed = block_files.read_sample_list(other / sets[0].folder, sets[0].common)
            if (places := places_among(samples, listed)) is not None:
                blocks = {each.key: each.sources(samples.root, other) for each in sets}
                found.append(Earlier(blocks, places))
    return max(found, key=lambda earlier: len(earlier.places), default=None)


def _build_blocks(
    samples: SampleRows,
    earlier: Earlier | None,
    folders: dict[str, Path],
    bits: int,
    wanted: range,
    budget: int,
) -> dict[str, Any]:
    """For each key: the clones of each sample, and each block's checksums."""
    n_samples, work = len(samples.files), (bits, wanted, next(iter(folders.values())), budget)
    if earlier:
        # Earlier blocks may be damaged, or swept away. A damaged sample is found again below.
        with suppress(ClonoshareError):
            return _save(updated(samples, earlier, *work), folders, wanted, n_samples)
    ranges = samples.by_range(list(folders), *work)
    blocks = (contents_by_key(rows, folders, n_samples) for rows in ranges)
    return _save(blocks, folders, wanted, n_samples)


def _save(
    blocks: Iterator[dict[str, Contents]], folders: dict[str, Path], wanted: range, n_samples: int
) -> dict[str, Any]:
    built: dict[str, Any] = {key: [np.zeros(n_samples, np.int64), []] for key in folders}
    for index, by_key in zip(wanted, blocks, strict=True):
        for key, (private, shared) in by_key.items():
            classes = Block.concatenate([private, shared.block.merged()])
            built[key][0] += np.bincount(shared.block.samples, minlength=n_samples)
            built[key][0] += np.bincount(private.samples, private.sizes, n_samples).astype(np.int64)
            built[key][1].append(_write(folders[key], block_files.encode(index, classes, shared)))
    return built


def _write(folder: Path, contents: dict[str, bytes]) -> dict[str, str]:
    # Not flushed: checksums catch what a power cut loses, and the next ingest rebuilds it.
    for name, data in contents.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        publishing.write_whole(path, data)
    return {name: block_files.checksum(name, data) for name, data in contents.items()}
