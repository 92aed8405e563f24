"""Cohorts that live in a store."""

from __future__ import annotations

import atexit
import errno
import logging
import shutil
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from clonoshare.cohort.core import Cohort
from clonoshare.cohort.donors import Described, describe_samples
from clonoshare.docstrings import documented
from clonoshare.errors import warn
from clonoshare.execution.compiling import compiling_ahead
from clonoshare.filesystem import Location, is_within
from clonoshare.keys import check_key
from clonoshare.readers import ReadOptions, resolve_source
from clonoshare.store.blocks import block_sets
from clonoshare.store.blocks.gathering import SampleRows
from clonoshare.store.ingest.next_version import DONOR_CHOICE
from clonoshare.store.ingest.update import update
from clonoshare.store.manifest import Manifest, read_latest
from clonoshare.store.selection import PARTNERS, Selection, abundance, select
from clonoshare.store.store_folder import BLOCKS, StorePath, store_root, write_errors_explained

_READ_ONLY = (errno.EACCES, errno.EPERM, errno.EROFS)

_documented = documented(
    stored="""
        Cohort
            Its ``samples`` has ``total``, ``clones``, ``donor`` if donors are known, and the other
            columns of the sheet and the files. Its ``attrs`` has ``key``, ``locus``,
            ``count_unit``, ``store``, and ``donor_column`` if donors are known.
        """,
)


@_documented
def ingest(
    source: Any,
    store: StorePath,
    key: str = "aa",
    locus: str | None = None,
    *,
    keep_going: bool = False,
    format: str | None = None,
    columns: Mapping[str, str] | None = None,
    count: str | None = None,
    encoding: str | None = None,
    sample_column: str | None = None,
    species: str | None = None,
    assume_locus: str | None = None,
    extra_keys: Sequence[str] = (),
    paired: bool = False,
    donor: str | None = None,
) -> Cohort:
    """Read repertoires into a store, and open it as ``open_cohort`` does.

    The store is made to mirror the source. Only new and changed files are parsed, and samples that
    have left the source leave the store, with a warning. After an error the store is as it was.

    Parameters
    ----------
    source : path, URL, table, AnnData, MuData, list or mapping
        A sample sheet, a folder, a zip or tar archive, a file, or a pattern such as
        ``"runs/*.tsv"``; a pandas or Arrow table; scirpy's AnnData or MuData; a list of these; or
        a mapping from sample id to file or table.
    {store}
    {key}
    {locus}
    keep_going : bool, default False
        Skip samples that cannot be read, with a warning, where otherwise they are an error.
    format : str, optional
        The files' format, such as ``"airr"``. By default each file's is recognised.
    columns : mapping, optional
        For a table of no known format, its column for each field, as in
        ``{"junction_aa": "CDR3", "duplicate_count": "n"}``.
    count : str, optional
        What to count: ``"cells"``, ``"templates"``, ``"umis"``, ``"reads"``, ``"rows"``, or a
        column's name. By default, whatever the file has that is nearest to cells.
    encoding : str, optional
        The encoding of text that is not UTF-8 and does not mark its own, such as ``"cp1251"``.
    sample_column : str, optional
        The column that divides a file into samples, which may be any column of an AnnData's
        ``obs``; or ``"none"`` to read each file as one sample. By default it is recognised.
    species : str, optional
        Whose gene names Adaptive's are translated to: ``"human"`` or ``"mouse"``.
    assume_locus : str, optional
        The locus of rows that name neither a locus nor a gene.
    extra_keys : list of str, optional
        Keys to prepare in the same pass, which makes opening them later quicker.
    {paired}
    donor : str, optional
        The column, in the sheet or in the files, that names the donors; or ``"none"`` to take each
        sample for a different person. The store remembers it. By default a column with a name such
        as donor, patient, subject or mouse is used.

    Returns
    -------
    {stored}

    Examples
    --------
    >>> import tempfile, pandas as pd, clonoshare as cs
    >>> a = pd.DataFrame({"junction_aa": ["CASSF", "CATTF"], "duplicate_count": [3, 1]})
    >>> b = pd.DataFrame({"junction_aa": ["CASSF"], "duplicate_count": [2]})
    >>> with tempfile.TemporaryDirectory() as store:
    ...     cs.ingest({"a": a.assign(v_call="TRBV9"), "b": b.assign(v_call="TRBV2")}, store).samples
               total  clones
    sample_id
    a              4       2
    b              2       1
    """
    root = store_root(store)
    extra_keys = [extra_keys] if isinstance(extra_keys, str) else extra_keys
    for each in (key, *extra_keys):
        check_key(each)
    options = ReadOptions(
        format=format,
        columns=columns,
        count=count,
        encoding=encoding,
        sample_column=sample_column,
        species=species,
        assume_locus=assume_locus,
        donor=donor,
    )
    entries = resolve_source(source, options, keep_going=keep_going)

    def prepare(manifest: Manifest) -> tuple[Selection, Described, Cohort]:
        selection = select(manifest, key, locus, paired=paired)
        described = _describe(manifest, donor)
        possible = [k for k in extra_keys if len(selection.lacking(k)) < len(selection.chosen)]
        home = root / BLOCKS / manifest.contents
        block_sets.discard_if_damaged(home)
        return selection, described, _open(root, home, selection, described, possible)

    with compiling_ahead("ingest"):
        selection, described, cohort = update(root, entries, options, keep_going, prepare)
    _announce(selection, locus)
    described.announce()
    return cohort


@_documented
def open_cohort(
    store: StorePath,
    key: str = "aa",
    locus: str | None = None,
    *,
    samples: Iterable[str] | None = None,
    paired: bool = False,
    donor: str | None = None,
) -> Cohort:
    """The present version of a store, under one key and at one locus.

    Parameters
    ----------
    {store}
    {key}
    {locus}
    samples : list of str, optional
        Open only these samples, in this order.
    {paired}
    donor : str, optional
        The column that names the donors, or ``"none"``. By default the one given to ``ingest``,
        or else one with a name such as donor, patient, subject or mouse.

    Returns
    -------
    {stored}

    Examples
    --------
    >>> import tempfile, pandas as pd, clonoshare as cs
    >>> rows = pd.DataFrame({"junction_aa": ["CASSF", "CASSF"], "v_call": ["TRBV9", "TRBV2"]})
    >>> with tempfile.TemporaryDirectory() as store:
    ...     cohort = cs.ingest({"a": rows}, store, count="rows")
    ...     [int(cs.open_cohort(store, key).samples["clones"]["a"]) for key in ("aa", "aa+v")]
    [1, 2]
    """
    root = store_root(store)
    manifest = read_latest(root)
    selection = select(manifest, key, locus, samples, paired=paired)
    described = _describe(manifest, donor)
    with write_errors_explained(root):
        try:
            cohort = _open(root, root / BLOCKS / manifest.contents, selection, described)
        except OSError as error:
            if error.errno not in _READ_ONLY:
                raise
            cohort = _open(root, _scratch() / manifest.contents, selection, described)
    _announce(selection, locus)
    described.announce()
    return cohort


@cache
def _scratch() -> Path:
    """Where the blocks of stores that cannot be written to last until the program ends."""
    folder = tempfile.mkdtemp(prefix="clonoshare-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def _describe(manifest: Manifest, donor: str | None) -> Described:
    samples = manifest.samples
    sheet = pd.DataFrame([sample.metadata for sample in samples], [sample.id for sample in samples])
    annotations = [manifest.account_of(sample)["annotations"] for sample in samples]
    donor = donor or manifest.sources[0].settings.get(DONOR_CHOICE)
    return describe_samples(sheet.fillna(""), annotations, donor)


def _open(
    root: Location,
    home: Location,
    selection: Selection,
    described: Described,
    extra_keys: Sequence[str] = (),
) -> Cohort:
    manifest, key, locus = selection.manifest, selection.key, selection.locus
    samples = selection.at_locus
    rows = SampleRows(root, locus, tuple(map(manifest.file_of, samples)), selection.paired)
    blocks = block_sets.find_or_build(home, rows, [key, *extra_keys])

    ids = [sample.id for sample in samples]
    totals = [file.total_at(locus, key) for file in rows.files]
    table = pd.DataFrame({"total": totals, "clones": blocks.clones}, ids)
    attrs: dict[str, Any] = {
        "key": key,
        "locus": locus,
        "count_unit": selection.count_unit,
        "store": str(root),
        **described.attrs,
    }
    if selection.paired:
        attrs |= {"paired": 1, "partner": PARTNERS[locus]}
    if selection.left_out:
        attrs["left_out"] = selection.left_out
    if gaps := selection.rows_without_key:
        attrs["rows_without_key"] = sum(gaps.values())
    cohort = Cohort(
        blocks.sources(root, home),
        pd.concat([table, described.table.loc[ids]], axis=1),
        kind="counts",
        attrs=attrs,
        paths=[root] if is_within(home, root) else [root, home],
    )
    return cohort if list(selection.files) == ids else cohort.select(selection.files)


def _announce(selection: Selection, asked_locus: str | None) -> None:
    if asked_locus is None:
        totals = abundance(map(selection.manifest.file_of, selection.wanted))
        shares = ", ".join(f"{name} {n / totals.total():.1%}" for name, n in totals.most_common())
        why = f"the most abundant ({shares})" if len(totals) > 1 else "the only one"
        logging.getLogger("clonoshare").info("Using locus %s, %s.", selection.locus, why)
    for caution in selection.cautions():
        warn(caution)
