"""The next version of a store, from the last one and whatever has changed in the source."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

from clonoshare import filesystem
from clonoshare.errors import ClonoshareError
from clonoshare.execution import run_all
from clonoshare.filesystem import Location
from clonoshare.readers import REVISION, Member, ReadOptions, SourceEntry
from clonoshare.readers.text.values import plain_name
from clonoshare.store import budgets, integrity
from clonoshare.store.ingest.fingerprints import Fingerprint, LastIngest, path_token
from clonoshare.store.ingest.parsing import Outcome, read_source
from clonoshare.store.ingest.sample_ids import Found, name_samples, why_empty
from clonoshare.store.manifest import Manifest, Part, Sample, SampleFile, Source
from clonoshare.wording import counted, listed

#: Among a source's settings, the column that the user chose for donors.
DONOR_CHOICE = "donor_choice"
_MOST_REASONS = 5


class Intake(NamedTuple):
    manifest: Manifest
    parsed: list[str]
    fingerprints: dict[str, Fingerprint]
    cautions: list[str]


def take_in(
    root: Location,
    entries: Sequence[SourceEntry],
    options: ReadOptions,
    keep_going: bool,
    earlier: Sequence[Manifest],
    last: LastIngest,
) -> Intake:
    """Anything that the `earlier` versions hold, newest first, is used again."""
    donor_choice, options = options.donor, _for_the_files(options, entries)
    settings = json.loads(json.dumps({**asdict(options), "revision": REVISION}))
    # A sheet may list one file several times, once for each sample in it.
    distinct = {_identity(entry): entry for entry in entries}
    names = _display_names(distinct)
    with filesystem.listings_remembered():
        known = _reusable(root, earlier, settings)
        recalled = {path: last.recall(path) for path in distinct if isinstance(path, Location)}
    outcomes = _read(root, distinct, options, keep_going, known, recalled)

    sources: list[Source] = []
    noted = settings | {DONOR_CHOICE: donor_choice}
    position, fingerprints, parsed = {}, {}, []
    for identity, (fingerprint, parts, error) in outcomes.items():
        if error:
            continue
        checksum = fingerprint and fingerprint.checksum
        if parts is not None:
            parsed.append(names[identity])
        if isinstance(identity, Location) and fingerprint:
            fingerprints[path_token(identity)] = fingerprint
            parts = known[identity.name][fingerprint.checksum] if parts is None else parts
        position[identity] = len(sources)
        sources.append(Source(names[identity], checksum or None, noted, parts or []))

    skipped, found = {}, []
    for entry in entries:
        if error := outcomes[_identity(entry)].error:
            skipped[entry.sample_id or entry.name] = error
        else:
            found.append(Found(entry, position[_identity(entry)]))
    named = name_samples(found, sources, options.sample_column is not None)
    empty = {
        sample.id: why_empty(sample, sources[sample.source])
        for sample in named
        if sources[sample.source].parts[sample.part].file is None
    }
    if empty and not keep_going:
        raise ClonoshareError(
            f"{_reasons(empty)} Check the file, leave it out, or skip it with --keep-going."
        )
    skipped |= empty
    samples = [sample for sample in named if sample.id not in empty]
    if not samples:
        raise ClonoshareError(f"Every sample was skipped, so nothing is left. {_reasons(skipped)}")
    new = _keep_equal_files(root, earlier, Manifest(sources, samples, skipped))
    return Intake(new, parsed, fingerprints, list(_cautions(new, named)))


def _for_the_files(options: ReadOptions, entries: Sequence[SourceEntry]) -> ReadOptions:
    """Donors that the sheet names make no difference to the files, so none is parsed again."""
    wanted = plain_name(options.donor or "")
    if all(wanted in map(plain_name, entry.metadata) for entry in entries):
        return replace(options, donor=None)
    return options


def _identity(entry: SourceEntry) -> Location | int:
    return entry.data if isinstance(entry.data, Location) else id(entry.data)


def _display_names(distinct: dict[Location | int, SourceEntry]) -> dict[Location | int, str]:
    """Files are named from the folder that they have in common."""
    names = filesystem.short_names([path for path in distinct if isinstance(path, Location)])
    return {
        identity: names[identity]
        if isinstance(identity, Location)
        else f"table {entry.sample_id or entry.name}"
        for identity, entry in distinct.items()
    }


def _is_there(root: Location, file: SampleFile) -> bool:
    path = root / file.path
    return path.is_file() and path.stat().st_size == integrity.size_in(file.checksum)


def _reusable(
    root: Location, earlier: Sequence[Manifest], settings: dict[str, Any]
) -> dict[str, dict[str, list[Part]]]:
    """What need not be parsed again, by file name and checksum; so a source may move."""
    known: dict[str, dict[str, list[Part]]] = defaultdict(dict)
    for source in (source for old in reversed(earlier) for source in old.sources):
        intact = all(_is_there(root, file) for part in source.parts for file in part.files)
        read_with = {name: each for name, each in source.settings.items() if name != DONOR_CHOICE}
        if source.checksum and read_with == settings and intact:
            known[Path(source.name).name][source.checksum] = source.parts
    return known


def _read(
    root: Location,
    distinct: dict[Location | int, SourceEntry],
    options: ReadOptions,
    keep_going: bool,
    known: dict[str, dict[str, list[Part]]],
    recalled: dict[Location, Fingerprint | None],
) -> dict[Location | int, Outcome]:
    outcomes: dict[Location | int, Outcome] = {}
    tasks, memory = {}, budgets.held_bytes()
    checksums = {name: frozenset(each) for name, each in known.items()}
    for identity, entry in distinct.items():
        name, seen = f"table {entry.sample_id or entry.name}", frozenset[str]()
        if isinstance(identity, Location):
            name, seen = str(identity), checksums.get(identity.name, seen)
            if (fingerprint := recalled[identity]) and fingerprint.checksum in seen:
                outcomes[identity] = Outcome(fingerprint)
                continue
        tasks[identity] = (root, entry.data, name, options, seen, keep_going, memory)
    files = dict.fromkeys(path.container if isinstance(path, Member) else path for path in tasks)
    paths = [path for path in files if isinstance(path, Location) and filesystem.may_read(path)]
    done = run_all(read_source, list(tasks.values()), label="Reading files", paths=[root, *paths])
    outcomes.update(zip(tasks, done, strict=True))
    return {identity: outcomes[identity] for identity in distinct}


def _keep_equal_files(root: Location, earlier: Sequence[Manifest], new: Manifest) -> Manifest:
    """Where parsing again gave the same rows, keep the old file, and with it the blocks."""
    held = {(file.checksum, file.rows): file for old in reversed(earlier) for file in old.files}

    def oldest(file: SampleFile | None) -> SampleFile | None:
        twin = file and held.get((file.checksum, file.rows))
        if not file or not twin or twin.path == file.path:
            return file
        return twin if integrity.same_bytes(root / twin.path, root / file.path) else file

    def settle(part: Part) -> Part:
        return replace(part, file=oldest(part.file), pairs=oldest(part.pairs))

    sources = [replace(source, parts=list(map(settle, source.parts))) for source in new.sources]
    return replace(new, sources=sources)


def _reasons(why: dict[str, str]) -> str:
    sentences = list(why.values())[:_MOST_REASONS]
    if rest := list(why)[_MOST_REASONS:]:
        sentences.append(f"Also {listed(rest)}.")
    return " ".join(sentences)


def _cautions(new: Manifest, named: list[Sample]) -> Iterator[str]:
    if new.skipped:
        yield (
            f"Skipped {counted(len(new.skipped), 'sample')}: {listed(new.skipped)}. "
            f"{_reasons(dict(list(new.skipped.items())[:_MOST_REASONS]))}"
        )
    used = {(sample.source, sample.part) for sample in named}
    for i, source in enumerate(new.sources):
        if unused := [str(p.value) for j, p in enumerate(source.parts) if (i, j) not in used]:
            yield (
                f"{source.name} also holds samples that the sheet does not name, which are left "
                f"out: {listed(unused)}. Give each a row of the sheet to use it."
            )
