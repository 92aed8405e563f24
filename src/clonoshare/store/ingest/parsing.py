"""The task that turns one source into sample files."""

from __future__ import annotations

import json
from contextlib import nullcontext
from dataclasses import asdict
from typing import NamedTuple

import pyarrow as pa

from clonoshare import filesystem
from clonoshare.errors import ClonoshareError
from clonoshare.filesystem import Location
from clonoshare.readers import ReadOptions, read_repertoire
from clonoshare.store.ingest.fingerprints import Fingerprint, take_fingerprint
from clonoshare.store.ingest.merging import Merger
from clonoshare.store.manifest import Part, SampleFile
from clonoshare.store.sample_files import SUFFIX, write_segments
from clonoshare.store.spill import Spill
from clonoshare.store.store_folder import SAMPLES


class Outcome(NamedTuple):
    """`parts` is None where the file was not parsed: it is known already, or it has an `error`."""

    fingerprint: Fingerprint | None = None
    parts: list[Part] | None = None
    error: str | None = None


def read_source(
    root: Location,
    data: Location | pa.Table,
    name: str,
    options: ReadOptions,
    known: frozenset[str],
    keep_going: bool,
    budget: int,
) -> Outcome:
    """Parse a source unless its checksum is `known`. Safe to run twice: every name is new."""
    try:
        if isinstance(data, pa.Table):
            return Outcome(parts=_parse(root, data, name, options, budget))
        before = filesystem.stamp_of(data)
        # One download serves both the checksum and the parsing.
        is_there = bool(before) and isinstance(data, Location) and data.is_file()
        with filesystem.local_copy(data) if is_there else nullcontext():
            fingerprint = take_fingerprint(data)
            is_known = fingerprint.checksum in known
            parts = None if is_known else _parse(root, data, name, options, budget)
        if filesystem.stamp_of(data)[:2] != before[:2]:
            raise ClonoshareError(
                f"{data} changed while it was being read. Run again once it has been written."
            )
        return Outcome(fingerprint, parts)
    except filesystem.ServiceError:
        raise
    except ClonoshareError as error:
        if not keep_going:
            raise
        return Outcome(error=str(error))


def _parse(
    root: Location, data: Location | pa.Table, name: str, options: ReadOptions, budget: int
) -> list[Part]:
    reading = read_repertoire(data, options, name=name, pairs=True)
    with Spill(filesystem.scratch_folder(root / SAMPLES), budget) as spill:
        merger = Merger(spill)
        for piece in reading:
            merger.add((piece.sample, piece.paired), piece.table)

        def write(value: str | None, paired: bool) -> SampleFile | None:
            if not merger.rows[value, paired]:
                return None
            path = f"{SAMPLES}/{filesystem.unique_name()}{SUFFIX}"
            return write_segments(root, path, merger.segments((value, paired)), merger.codes)

        parts = []
        for value, read in reading.accounts.items():
            account = json.loads(json.dumps(asdict(read)))
            if chains := write(value, paired=False):
                account["merged"] += merger.rows[value, False] - chains.rows
            parts.append(Part(value, account, chains, write(value, paired=True)))
    return parts
