"""The task that turns one source into sample files."""

from __future__ import annotations

import json
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

from clonoshare.errors import ClonoshareError
from clonoshare.filesystem import publishing
from clonoshare.readers import ReadOptions, read_repertoire
from clonoshare.store.ingest.fingerprints import Fingerprint, stamp_of, take_fingerprint
from clonoshare.store.ingest.merging import Merger
from clonoshare.store.manifest import Part, SampleFile
from clonoshare.store.sample_files import write_sample
from clonoshare.store.spill import Spill
from clonoshare.store.store_folder import SAMPLES


class Outcome(NamedTuple):
    """`parts` is None where the file was not parsed: it is known already, or it has an `error`."""

    fingerprint: Fingerprint | None = None
    parts: list[Part] | None = None
    error: str | None = None


def read_source(
    root: Path,
    data: Path | pa.Table,
    name: str,
    options: ReadOptions,
    known: frozenset[str],
    keep_going: bool,
    budget: int,
) -> Outcome:
    """Parse a source unless its checksum is `known`. Safe to run twice: every name is new."""
    try:
        fingerprint = take_fingerprint(data) if isinstance(data, Path) else None
        if fingerprint and fingerprint.checksum in known:
            return Outcome(fingerprint)
        parts = _parse(root, data, name, options, budget)
        if fingerprint and stamp_of(Path(data))[:2] != fingerprint.stamp[:2]:
            raise ClonoshareError(
                f"{data} changed while it was being read. Run again once it has been written."
            )
        return Outcome(fingerprint, parts)
    except ClonoshareError as error:
        if not keep_going:
            raise
        return Outcome(error=str(error))


def _parse(
    root: Path, data: Path | pa.Table, name: str, options: ReadOptions, budget: int
) -> list[Part]:
    reading = read_repertoire(data, options, name=name, pairs=True)
    with Spill(root / SAMPLES, budget) as spill:
        merger = Merger(spill)
        for piece in reading:
            merger.add((piece.sample, piece.paired), piece.table)

        def write(value: str | None, paired: bool) -> SampleFile | None:
            if not merger.rows[value, paired]:
                return None
            path = f"{SAMPLES}/{publishing.unique_name()}.parquet"
            return write_sample(root, path, merger.row_groups((value, paired)))

        parts = []
        for value, read in reading.accounts.items():
            account = json.loads(json.dumps(asdict(read)))
            if chains := write(value, paired=False):
                account["merged"] += merger.rows[value, False] - chains.rows
            parts.append(Part(value, account, chains, write(value, paired=True)))
    return parts
