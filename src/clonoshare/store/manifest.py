"""The manifest: the one file that says what a version of the store holds."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass, field, replace
from typing import Any

from clonoshare import filesystem
from clonoshare.errors import ClonoshareError
from clonoshare.filesystem import Location
from clonoshare.readers.account import ROWS_COUNTED
from clonoshare.readers.rows.genes import UNKNOWN_LOCUS
from clonoshare.store import integrity
from clonoshare.store.store_folder import MANIFESTS, is_store
from clonoshare.version import __version__

# A new minor version only adds fields, so any 2.x can be read; none newer is written to.
FORMAT = (2, 0)
FORMAT_VERSION = "{}.{}".format(*FORMAT)
# Format 1.0 has no codes, and says this instead.
_ROWS_COUNTED_IN_1_0 = "No column holds counts, so each row counts once."


class DamagedManifest(ClonoshareError):
    """A finding for ``verify``, and an error for everything else."""


@dataclass(frozen=True)
class SampleFile:
    """One immutable file. ``loci[locus][key]`` is the [rows, total] that have the key.

    Its `marks` say where its frames end. One of format 1.0 has the checksum of a `footer` instead.
    """

    path: str
    checksum: str
    rows: int
    loci: dict[str, dict[str, list[int]]]
    marks: str = ""
    footer: str = ""

    @property
    def is_parquet(self) -> bool:
        return bool(self.footer)

    def rows_at(self, locus: str, key: str = "aa") -> int:
        return self._at(locus, key)[0]

    def total_at(self, locus: str, key: str = "aa") -> int:
        return self._at(locus, key)[1]

    @property
    def names_no_locus(self) -> bool:
        """Such a sample, a bare list of junctions, is taken to be of whichever locus is in use."""
        return list(self.loci) == [UNKNOWN_LOCUS]

    def _at(self, locus: str, key: str) -> list[int]:
        return self.loci.get(UNKNOWN_LOCUS if self.names_no_locus else locus, {}).get(key, [0, 0])

    def supplies(self, locus: str, key: str) -> bool:
        """A minority of the rows would not stand for the sample."""
        return 2 * self.rows_at(locus, key) > self.rows_at(locus)


@dataclass(frozen=True)
class Part:
    """The rows of a source with one value in its sample column.

    `file` holds their chains, and is None if no row is left. `pairs` holds the cells that have both
    chains, and is None if there is none.
    """

    value: str | None
    account: dict[str, Any]
    file: SampleFile | None
    pairs: SampleFile | None = None

    @property
    def files(self) -> list[SampleFile]:
        return [file for file in (self.file, self.pairs) if file]

    def of_pairs(self) -> Part:
        no_rows = SampleFile(path="", checksum="", rows=0, loci={})
        account = self.account | {"count_unit": "cells", "flags": []}
        return Part(self.value, account, self.pairs or no_rows)


@dataclass(frozen=True)
class Source:
    """A file as it was read. A table given in memory has no checksum."""

    name: str
    checksum: str | None
    settings: dict[str, Any]
    parts: list[Part]


@dataclass(frozen=True)
class Sample:
    id: str
    source: int
    part: int
    metadata: dict[str, str]


@dataclass(frozen=True)
class Manifest:
    sources: list[Source] = field(default_factory=list)
    samples: list[Sample] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)
    version: int = field(default=0, compare=False)
    format_version: str = field(default=FORMAT_VERSION, compare=False)
    changes: dict[str, list[str]] = field(default_factory=dict, compare=False)

    def part_of(self, sample: Sample) -> Part:
        return self.sources[sample.source].parts[sample.part]

    def account_of(self, sample: Sample) -> dict[str, Any]:
        return self.part_of(sample).account

    def file_of(self, sample: Sample) -> SampleFile:
        file = self.part_of(sample).file
        assert file is not None
        return file

    @property
    def files(self) -> list[SampleFile]:
        return [file for source in self.sources for part in source.parts for file in part.files]

    @property
    def contents(self) -> str:
        """Names the data, in order. Renaming a sample or editing the sheet leaves it as it is."""
        files = (file for sample in self.samples for file in self.part_of(sample).files)
        return integrity.digest([(file.path, file.checksum) for file in files])

    def of_pairs(self) -> Manifest:
        """A view in which each sample's file is that of its pairs. It is never committed."""
        sources = [
            replace(source, parts=[part.of_pairs() for part in source.parts])
            for source in self.sources
        ]
        return replace(self, sources=sources)


def manifest_path(root: Location, version: int) -> Location:
    return root / MANIFESTS / f"{version:08d}.json"


def versions_in(root: Location) -> list[int]:
    # Not a glob, which hides errors: a store taken for empty would have its samples swept away.
    try:
        names = [path.name for path in (root / MANIFESTS).iterdir()]
    except FileNotFoundError:
        return []
    except OSError as error:
        raise ClonoshareError(
            f"{root / MANIFESTS} cannot be read: {error.strerror}. Put that right, and run again."
        ) from error
    return sorted(int(name[:8]) for name in names if re.fullmatch(r"[0-9]{8}\.json", name))


def commit(root: Location, manifest: Manifest) -> None:
    document = json.loads(json.dumps(manifest, default=vars))
    document["written_by"] = f"clonoshare {__version__}"
    filesystem.publish(manifest_path(root, manifest.version), integrity.seal(document))


def read_latest(root: Location) -> Manifest:
    if not is_store(root):
        state = "is not a clonoshare store" if filesystem.exists(root) else "does not exist"
        raise ClonoshareError(
            f"{root} {state}. Give the folder of a store, or make one with `clonoshare ingest`."
        )
    versions = versions_in(root)
    while versions:
        try:
            return read_version(root, versions[-1])
        except FileNotFoundError:  # later ingests have swept it away since we listed it
            gone = versions[-1]
            versions = [version for version in versions_in(root) if version > gone]
    raise ClonoshareError(
        f"The store {root} has no manifest: its first ingest has not finished. Wait for it, or "
        "run the ingest again."
    )


def read_version(root: Location, version: int) -> Manifest:
    path = manifest_path(root, version)
    try:
        document = json.loads(path.read_bytes())
        if _numbers(document["format_version"])[0] > FORMAT[0]:
            raise _too_new(root, document["format_version"])
        return _decode(integrity.unseal(document))
    except PermissionError as error:
        raise ClonoshareError(f"You may not read {path}. Ask its owner for access.") from error
    except (ValueError, KeyError, TypeError) as error:
        raise DamagedManifest(
            f"The manifest {path} is damaged ({error}). Restore it from a backup, or delete that "
            "file and run the ingest again."
        ) from error


def check_writable(root: Location, manifest: Manifest) -> None:
    if _numbers(manifest.format_version) > FORMAT:
        raise _too_new(root, manifest.format_version)


def _numbers(format_version: object) -> tuple[int, ...]:
    return tuple(map(int, str(format_version).split(".")))


def _too_new(root: Location, found: str) -> ClonoshareError:
    return ClonoshareError(
        f"The store {root} has format {found}, newer than the {FORMAT_VERSION} of clonoshare "
        f"{__version__}. Upgrade clonoshare, or ingest the source files into a new folder."
    )


def _completed(account: dict[str, Any]) -> dict[str, Any]:
    """An account with the fields that format 1.0 lacks. Its `cells` are unknown, so None."""
    if "flags" in account:
        return account
    flags = [ROWS_COUNTED] if _ROWS_COUNTED_IN_1_0 in account["notes"] else []
    return account | {"flags": flags, "cautions": [], "annotations": {}, "cells": None}


def _decode(document: dict[str, Any]) -> Manifest:
    def build(kind: Any, fields: dict[str, Any], **decoded: object) -> Any:
        """Fields of a later minor version are ignored; those that 1.0 lacks have defaults."""
        known = {name: fields[name] for name in kind.__dataclass_fields__ if name in fields}
        return kind(**known | decoded)

    def part(fields: dict[str, Any]) -> Part:
        names = [name for name in ("file", "pairs") if fields.get(name)]
        files = {name: build(SampleFile, fields[name]) for name in names}
        return build(Part, fields, account=_completed(fields["account"]), **files)

    sources = [build(Source, s, parts=list(map(part, s["parts"]))) for s in document["sources"]]
    samples = [build(Sample, sample) for sample in document["samples"]]
    return build(Manifest, document, sources=sources, samples=samples)
