"""What a store holds, and whether it is sound."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from clonoshare.docstrings import documented
from clonoshare.execution import run_all
from clonoshare.filesystem import Location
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

    Attributes
    ----------
    path : pathlib.Path or URL
        The store's folder.
    format_version : str
        The format in which this version was written, such as "2.0".
    version : int
        1 after the first ingest, and one more after each ingest that changed something.
    samples : DataFrame
        A row for each sample: its ``file``, ``format``, ``count_unit`` and ``count_column``;
        ``rows_read``, which is ``rows_kept`` + ``rows_merged`` + ``rows_dropped``; its ``loci``,
        the most abundant first; the ``keys`` that it can supply there; whether its sequences are
        ``trimmed`` CDR3s; and the ``checksum`` of its stored rows.
    dropped : DataFrame
        ``rows_dropped`` divided by reason, with a column for each reason.
    loci : DataFrame
        A row for each ``sample_id`` and ``locus``, with its ``rows``, ``total`` count and ``keys``.
    skipped : dict
        Why each sample that is missing from the store was skipped.
    notes : dict
        What the reader noticed or warned of in each sample.
    changes : dict
        The samples that the last ingest ``added``, ``changed`` and ``removed``, and the files that
        it ``parsed``.
    cells : DataFrame
        Of single-cell samples, a row for each ``sample_id`` and ``locus`` of a pair's first chain:
        the cells that are ``paired``, having both chains, and those ``unpaired``, which lack one.
    """

    path: Location
    format_version: str
    version: int
    samples: pd.DataFrame
    dropped: pd.DataFrame
    loci: pd.DataFrame
    skipped: dict[str, str]
    notes: dict[str, list[str]]
    changes: dict[str, list[str]]
    cells: pd.DataFrame = field(default_factory=lambda: _cells({}))

    def __repr__(self) -> str:
        shown = self.samples.drop(columns=["file", "count_column", "trimmed", "checksum"])
        lines = [f"Store {self.path}, version {self.version} (format {self.format_version})"]
        lines.append(shown.to_string(max_rows=60))
        if len(self.cells):
            lines += ["Cells:", self.cells.to_string(max_rows=60, index=False)]
        lines += [f"Skipped {name}: {why}" for name, why in self.skipped.items()]
        return "\n".join(lines)


@documented()
def inspect(store: StorePath) -> StoreInfo:
    """Account for every row that went into a store. This is quick, for it reads no sample.

    Parameters
    ----------
    {store}

    Returns
    -------
    StoreInfo
        The tables ``samples``, ``dropped``, ``loci`` and ``cells``; the dictionaries ``skipped``,
        ``notes`` and ``changes``; and the store's ``path``, ``version`` and ``format_version``.

    Examples
    --------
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
    notes = {
        name: list(dict.fromkeys(account["notes"] + account["cautions"]))
        for name, account in accounts.items()
    }
    last = read_last_ingest(root)
    return StoreInfo(
        path=root,
        format_version=manifest.format_version,
        version=manifest.version,
        samples=pd.DataFrame([_describe(manifest, sample) for sample in manifest.samples], index),
        dropped=pd.DataFrame(dropped, index, dtype="int64"),
        loci=pd.DataFrame(loci, columns=["sample_id", "locus", "rows", "total", "keys"]),
        skipped=manifest.skipped,
        notes={name: sentences for name, sentences in notes.items() if sentences},
        changes=last.changes if last.version == manifest.version else manifest.changes,
        cells=_cells(accounts),
    )


def _cells(accounts: dict[str, dict[str, Any]]) -> pd.DataFrame:
    rows = [
        (name, locus, cells["paired"], cells["unpaired"])
        for name, account in accounts.items()
        for locus, cells in (account["cells"] or {}).items()
    ]
    table = pd.DataFrame(rows, columns=["sample_id", "locus", "paired", "unpaired"])
    return table.astype({"paired": "int64", "unpaired": "int64"})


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


@documented()
def verify(store: StorePath) -> list[str]:
    """Read every file of a store's present version, and check it against its checksum.

    Parameters
    ----------
    {store}

    Returns
    -------
    list of str
        A sentence for each damaged or missing file, with its remedy. Empty if the store is sound.

    Examples
    --------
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


def _sample_problems(root: Location, manifest: Manifest) -> list[str]:
    owners = {root / f.path: s.id for s in manifest.samples for f in manifest.part_of(s).files}
    tasks = list({(root / file.path, file.checksum): None for file in manifest.files})
    faults = run_all(integrity.fault_in, tasks, label="Verifying samples", paths=[root])
    return [
        f"{path}, which holds sample {owners.get(path, '(unused)')}, "
        f"{fault}. Delete it if it is there, and run the ingest again."
        for (path, _), fault in zip(tasks, faults, strict=True)
        if fault
    ]


def _block_problems(root: Location, manifest: Manifest) -> list[str]:
    home = root / BLOCKS / manifest.contents
    faults = []
    for path in block_sets.indexes_in(home):
        found = block_sets.read_index(path)
        faults += list(found.faults(home)) if found else [f"{path} has been altered."]
    return [f"{fault} Run the ingest again to rebuild it." for fault in faults]
