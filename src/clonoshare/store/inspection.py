"""What a store holds, and whether it is sound."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from clonoshare.execution import run_all
from clonoshare.keys import KEYS
from clonoshare.store import integrity
from clonoshare.store.blocks import block_sets
from clonoshare.store.ingest.fingerprints import read_last_ingest
from clonoshare.store.manifest import DamagedManifest, Manifest, Sample, read_latest
from clonoshare.store.selection import abundance, main_locus
from clonoshare.store.store_folder import BLOCKS, StorePath, store_root


@dataclass(frozen=True, eq=False, repr=False)
class StoreInfo:
    """One version of a store, as ``inspect`` describes it.

    ``samples`` has a row for each sample, in which ``rows_read`` = ``rows_kept`` +
    ``rows_merged`` + ``rows_dropped``. ``dropped`` divides the last by reason, a column to each.
    ``loci`` has the rows, total and possible keys of each sample at each locus. ``skipped`` says
    why a sample is not there, and ``notes`` what the reader noticed in each one that is.
    ``changes`` lists the samples that the last ingest ``added``, ``changed`` and ``removed``, and
    the files that it ``parsed``.
    """

    path: Path
    format_version: str
    version: int
    samples: pd.DataFrame
    dropped: pd.DataFrame
    loci: pd.DataFrame
    skipped: dict[str, str]
    notes: dict[str, list[str]]
    changes: dict[str, list[str]]

    def __repr__(self) -> str:
        shown = self.samples.drop(columns=["file", "count_column", "trimmed", "checksum"])
        lines = [f"Store {self.path}, version {self.version} (format {self.format_version})"]
        lines += [
            shown.to_string(max_rows=60),
            *(f"Skipped {name}: {why}" for name, why in self.skipped.items()),
        ]
        return "\n".join(lines)


def inspect(store: StorePath) -> StoreInfo:
    """Account for every row that went into a store. Reads the manifest alone.

    >>> import tempfile, pandas as pd, clonoshare as cs
    >>> rows = pd.DataFrame({"junction_aa": ["CASSF", "CASSF", "CAS*F"], "v_call": "TRBV9"})
    >>> with tempfile.TemporaryDirectory() as store:
    ...     cohort = cs.ingest({"a": rows}, store, count="rows")
    ...     cs.inspect(store).samples.filter(like="rows_")
               rows_read  rows_kept  rows_merged  rows_dropped
    sample_id
    a                  3          1            1             1
    """
    root = store_root(store)
    manifest = read_latest(root)
    index = pd.Index([sample.id for sample in manifest.samples], name="sample_id")
    accounts = {sample.id: manifest.account_of(sample) for sample in manifest.samples}
    reasons = sorted({reason for account in accounts.values() for reason in account["dropped"]})
    dropped = {r: [each["dropped"].get(r, 0) for each in accounts.values()] for r in reasons}
    loci = [
        (
            sample.id,
            locus,
            file.rows_at(locus),
            file.total_at(locus),
            _keys(manifest, sample, locus),
        )
        for sample in manifest.samples
        for file in [manifest.file_of(sample)]
        for locus in file.loci
    ]
    last = read_last_ingest(root)
    return StoreInfo(
        path=root,
        format_version=manifest.format_version,
        version=manifest.version,
        samples=pd.DataFrame([_describe(manifest, sample) for sample in manifest.samples], index),
        dropped=pd.DataFrame(dropped, index, dtype="int64"),
        loci=pd.DataFrame(loci, columns=["sample_id", "locus", "rows", "total", "keys"]),
        skipped=manifest.skipped,
        notes={name: account["notes"] for name, account in accounts.items() if account["notes"]},
        changes=last.changes if last.version == manifest.version else manifest.changes,
    )


def _keys(manifest: Manifest, sample: Sample, locus: str) -> str:
    return ", ".join(key for key in KEYS if manifest.file_of(sample).supplies(locus, key))


def _describe(manifest: Manifest, sample: Sample) -> dict[str, Any]:
    account, file = manifest.account_of(sample), manifest.file_of(sample)
    return {
        "file": manifest.sources[sample.source].name,
        **{name: account[name] for name in ("format", "count_unit", "count_column", "rows_read")},
        "rows_kept": file.rows,
        "rows_merged": account["merged"],
        "rows_dropped": sum(account["dropped"].values()),
        "loci": ", ".join(locus for locus, _ in abundance([file]).most_common()),
        "keys": _keys(manifest, sample, main_locus([file])),
        "trimmed": account["trimmed"],
        "checksum": file.checksum,
    }


def verify(store: StorePath) -> list[str]:
    """Check every file of a store against its checksum. Gives the problems, or an empty list.

    >>> import tempfile, pandas as pd, clonoshare as cs
    >>> rows = pd.DataFrame({"junction_aa": ["CASSF"], "v_call": "TRBV9"})
    >>> with tempfile.TemporaryDirectory() as store:
    ...     cohort = cs.ingest({"a": rows}, store, count="rows")
    ...     cs.verify(store)
    []
    """
    root = store_root(store)
    try:
        while True:
            manifest = read_latest(root)
            problems = _sample_problems(root, manifest) + _block_problems(root, manifest)
            if not problems or read_latest(root).version == manifest.version:
                return problems
    except DamagedManifest as error:
        return [str(error)]


def _sample_problems(root: Path, manifest: Manifest) -> list[str]:
    owners = {manifest.file_of(sample).path: sample.id for sample in manifest.samples}
    tasks = list({(root / file.path, file.checksum): None for file in manifest.files})
    faults = run_all(integrity.fault_in, tasks, label="Verifying samples", paths=[root])
    return [
        f"{path}, which holds sample {owners.get(path.relative_to(root).as_posix(), '(unused)')}, "
        f"{fault}. Delete it if it is there, and run the ingest again."
        for (path, _), fault in zip(tasks, faults, strict=True)
        if fault
    ]


def _block_problems(root: Path, manifest: Manifest) -> list[str]:
    home = root / BLOCKS / manifest.contents
    faults = []
    for path in block_sets.indexes_in(home):
        found = block_sets.read_index(path)
        faults += list(found.faults(home)) if found else [f"{path} has been altered."]
    return [f"{fault} Run the ingest again to rebuild it." for fault in faults]
