"""Bring a store into line with a source: read what is new, and commit one new version."""

from __future__ import annotations

import logging
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from clonoshare import filesystem
from clonoshare.errors import ClonoshareError, warn
from clonoshare.filesystem import Location
from clonoshare.readers import ReadOptions, SourceEntry
from clonoshare.store import integrity, manifest, sample_files, store_folder
from clonoshare.store.ingest.fingerprints import LastIngest, read_last_ingest, write_last_ingest
from clonoshare.store.ingest.next_version import take_in
from clonoshare.store.manifest import Manifest, Sample, SampleFile
from clonoshare.store.store_folder import BLOCKS, MANIFESTS, REMOVED, SAMPLES
from clonoshare.wording import counted, listed

Result = TypeVar("Result")

# The version before the present one stays, for whoever still has it open.
_VERSIONS_KEPT = 2
# Where `update` notes its commits, so that no other writer's is ever reverted.
_commits: ContextVar[list[tuple[Location, int]] | None] = ContextVar("commits", default=None)


def update(
    root: Location,
    entries: Sequence[SourceEntry],
    options: ReadOptions,
    keep_going: bool,
    prepare: Callable[[Manifest], Result],
) -> Result:
    """`prepare` sees the new version before it is committed; if it fails, nothing has changed."""
    with store_folder.write_errors_explained(root), store_folder.claimed(root):
        old = manifest.read_latest(root) if manifest.versions_in(root) else Manifest()
        manifest.check_writable(root, old)
        spared = _possibly_wanted(root)
        try:
            kept = _tidy(root, spared)  # what a killed run left may be what filled the disk
            for name in (MANIFESTS, SAMPLES, BLOCKS):
                (root / name).mkdir(exist_ok=True)
            new, parsed, fingerprints, cautions = take_in(
                root, entries, options, keep_going, kept, read_last_ingest(root)
            )
            changes = {**_compare(old, new), "parsed": parsed}
            new = old if new == old else replace(new, version=old.version + 1, changes=changes)
            with ThreadPoolExecutor(1) as background:
                flushed = background.submit(_flush_new_files, root, old, new)
                result = prepare(new)
                flushed.result()
            if new is not old:
                cautions += _see_off(root, old, new, changes["removed"])
                # A commit that seems to fail may still be on its way.
                spared = _possibly_wanted(root)
                _commit(root, new)
                spared = set()
                if (commits := _commits.get()) is not None:
                    commits.append((root, new.version))
                filesystem.confirm_leases()  # or later versions may have buried ours
            write_last_ingest(root, LastIngest(new.version, changes, fingerprints))
        finally:
            with suppress(filesystem.ServiceError):
                _tidy(root, spared)
    logging.getLogger("clonoshare").info(
        "Read %s; the store has %s (%d added, %d changed, %d removed).",
        counted(len(parsed), "file"),
        counted(len(new.samples), "sample"),
        *(len(changes[kind]) for kind in ("added", "changed", "removed")),
    )
    for caution in cautions:
        warn(caution)
    return result


@contextmanager
def reverted_on_error(store: store_folder.StorePath) -> Iterator[None]:
    """If the block fails after its ingest, commit the version before that again."""
    root = store_folder.store_root(store)
    commits: list[tuple[Location, int]] = []
    token = _commits.set(commits)
    try:
        yield
    except BaseException as error:
        ours = [version for where, version in commits if where == root]
        if ours and ours[0] > 1:
            try:
                _revert(root, ours[0] - 1, ours[-1])
            except (ClonoshareError, OSError) as why:
                error.add_note(f"The store {root} keeps what this run put in it: {why}")
        raise
    finally:
        _commits.reset(token)


def _revert(root: Location, good: int, failed: int) -> None:
    with store_folder.claimed(root):
        latest = manifest.read_latest(root)
        if latest.version != failed:
            raise ClonoshareError("another run has updated it since.")
        earlier = manifest.read_version(root, good)
        changes = {**_compare(latest, earlier), "parsed": []}
        _commit(root, replace(earlier, version=failed + 1, changes=changes))
    logging.getLogger("clonoshare").info("The store was put back as it was before this run.")


def _commit(root: Location, new: Manifest) -> None:
    try:
        manifest.commit(root, new)
    except FileExistsError:
        raise ClonoshareError(
            f"Another clonoshare run has updated the store {root} meanwhile, so this one has "
            "changed nothing. Run it again."
        ) from None


def _possibly_wanted(root: Location) -> set[str]:
    """Sample files that must not be deleted until we have committed a version ourselves.

    At a URL, a run that was taken for dead may wake and commit the next version, with its files.
    """
    return set() if isinstance(root, Path) else set(filesystem.sizes_in(root / SAMPLES))


def _compare(old: Manifest, new: Manifest) -> dict[str, list[str]]:
    before, after = ({sample.id: sample for sample in each.samples} for each in (old, new))
    in_both = [name for name in after if name in before]
    return {
        "added": [name for name in after if name not in before],
        "changed": [name for name in in_both if not _is_same(old, before[name], new, after[name])],
        "removed": [name for name in before if name not in after],
    }


def _is_same(old: Manifest, before: Sample, new: Manifest, after: Sample) -> bool:
    one, other = old.file_of(before), new.file_of(after)
    if one.is_parquet == other.is_parquet:
        files = old.part_of(before).files, new.part_of(after).files
        return [file.checksum for file in files[0]] == [file.checksum for file in files[1]]
    # The same rows have other bytes in another format, so the source and the tallies must decide.
    source = old.sources[before.source].checksum
    return bool(source) and (source, one.loci) == (new.sources[after.source].checksum, other.loci)


def _flush_new_files(root: Location, old: Manifest, new: Manifest) -> None:
    if paths := {file.path for file in new.files} - {file.path for file in old.files}:
        for path in (*paths, SAMPLES, "."):
            filesystem.flush(root / path)


def _see_off(root: Location, old: Manifest, new: Manifest, removed: list[str]) -> list[str]:
    """Name the samples that leave, and keep the rows of those that no file could bring back."""
    cautions = []
    if removed:
        cautions.append(
            f"Removed {counted(len(removed), 'sample')} from the store {root}, as the source no "
            f"longer supplies them: {', '.join(removed)}. A store mirrors one source; to add to "
            "it, list the old files with the new."
        )
    staying = {file.checksum for sample in new.samples for file in new.part_of(sample).files}
    rescued = [
        f"{label} as {_rescue(root, label, file).name}"
        for sample in old.samples
        if old.sources[sample.source].checksum is None
        for label, file in zip(
            (sample.id, f"{sample.id} (pairs)"), old.part_of(sample).files, strict=False
        )
        if file.checksum not in staying and (root / file.path).exists()
    ]
    if rescued:
        cautions.append(
            "Samples that came from tables in memory have been removed or replaced. Their rows "
            f"are kept in {root / REMOVED} until you delete them: {listed(rescued)}."
        )
    return cautions


def _rescue(root: Location, label: str, file: SampleFile) -> Location:
    stored = root / file.path
    name = re.sub(r"[^A-Za-z0-9+-]", "_", label)[:80]
    path = root / REMOVED / f"{name}-{stored.stem}.parquet"
    path.parent.mkdir(exist_ok=True)
    if not file.is_parquet and not integrity.fault_in(stored, file.checksum):
        sample_files.export(root, file, path)
    else:  # what is damaged is kept as it is
        path = path.with_suffix(stored.suffix)
        filesystem.copy_file(stored, path)
    filesystem.flush(path)
    filesystem.flush(path.parent)
    return path


def _tidy(root: Location, spared: Collection[str]) -> list[Manifest]:
    """Delete what no kept version names. The disk is asked, for a commit may have half failed."""
    versions = manifest.versions_in(root)[-_VERSIONS_KEPT:]
    kept = [manifest.read_version(root, version) for version in versions[-1:]]
    for version in versions[:-1]:
        try:
            kept.append(manifest.read_version(root, version))
        except filesystem.ServiceError:
            raise
        except ClonoshareError:  # damaged, so of no use to anyone
            continue
    store_folder.sweep(
        root / MANIFESTS, {manifest.manifest_path(root, m.version).name for m in kept}
    )
    store_folder.sweep(root / BLOCKS, {each.contents for each in kept})
    named = {Path(file.path).name for each in kept for file in each.files}
    store_folder.sweep(root / SAMPLES, {*named, *spared})
    filesystem.remove_all([path for path in root.iterdir() if filesystem.is_draft(path.name)])
    return kept
