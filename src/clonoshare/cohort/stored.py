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
from clonoshare.errors import warn
from clonoshare.keys import check_key
from clonoshare.readers import ReadOptions, resolve_source
from clonoshare.store.blocks import block_sets
from clonoshare.store.blocks.clone_grouping import SampleRows
from clonoshare.store.ingest.update import update
from clonoshare.store.manifest import Manifest, read_latest
from clonoshare.store.selection import PARTNERS, Selection, abundance, select
from clonoshare.store.store_folder import BLOCKS, StorePath, store_root, write_errors_explained

_READ_ONLY = (errno.EACCES, errno.EPERM, errno.EROFS)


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
) -> Cohort:
    """Make a store mirror a source, and open it as ``open_cohort`` does.

    ``source`` is a sample sheet, a folder, a file, a list of files, a pandas or Arrow table, or a
    mapping from sample id to file or table. Only new and changed files are parsed. Samples that
    have left the source leave the store, with a warning. After an error the store is as it was.

    ``keep_going`` skips samples that cannot be read. ``format``, ``columns``, ``count``,
    ``encoding``, ``sample_column``, ``species`` and ``assume_locus`` say how to read the files,
    where their content does not. ``extra_keys`` are prepared in the same pass, which makes opening
    them later quicker. ``paired`` is as in ``open_cohort``.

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
    )
    entries = resolve_source(source, options, keep_going=keep_going)

    def prepare(manifest: Manifest) -> tuple[Selection, Cohort]:
        selection = select(manifest, key, locus, paired=paired)
        possible = [k for k in extra_keys if len(selection.lacking(k)) < len(selection.chosen)]
        home = root / BLOCKS / manifest.contents
        block_sets.discard_if_damaged(home)
        return selection, _open(root, home, selection, possible)

    selection, cohort = update(root, entries, options, keep_going, prepare)
    _announce(selection, locus)
    return cohort


def open_cohort(
    store: StorePath,
    key: str = "aa",
    locus: str | None = None,
    *,
    samples: Iterable[str] | None = None,
    paired: bool = False,
) -> Cohort:
    """The present version of a store, under one key and at one locus.

    ``key`` says what makes a clone: ``aa``, ``aa+v``, ``aa+vj``, ``nt`` or ``nt+vj``. ``locus`` is
    by default the most abundant. ``samples`` opens only those, in that order. With ``paired`` a
    clone is the two chains of a cell, and ``locus`` names the first: TRB, TRD or IGH.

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
    with write_errors_explained(root):
        try:
            cohort = _open(root, root / BLOCKS / manifest.contents, selection)
        except OSError as error:
            if error.errno not in _READ_ONLY:
                raise
            cohort = _open(root, _scratch() / manifest.contents, selection)
    _announce(selection, locus)
    return cohort


@cache
def _scratch() -> Path:
    """Where the blocks of stores that cannot be written to last until the program ends."""
    folder = tempfile.mkdtemp(prefix="clonoshare-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def _open(root: Path, home: Path, selection: Selection, extra_keys: Sequence[str] = ()) -> Cohort:
    manifest, key, locus = selection.manifest, selection.key, selection.locus
    samples = selection.at_locus
    rows = SampleRows(root, locus, tuple(map(manifest.file_of, samples)), selection.paired)
    blocks = block_sets.find_or_build(home, rows, [key, *extra_keys])

    ids = [sample.id for sample in samples]
    totals = [file.total_at(locus, key) for file in rows.files]
    table = pd.DataFrame({"total": totals, "clones": blocks.clones}, ids)
    sheet = pd.DataFrame([sample.metadata for sample in samples], ids).fillna("")
    attrs: dict[str, Any] = {
        "key": key,
        "locus": locus,
        "count_unit": selection.count_unit,
        "store": str(root),
    }
    if selection.paired:
        attrs |= {"paired": 1, "partner": PARTNERS[locus]}
    if selection.left_out:
        attrs["left_out"] = selection.left_out
    if gaps := selection.rows_without_key:
        attrs["rows_without_key"] = sum(gaps.values())
    cohort = Cohort(
        blocks.sources(root, home),
        pd.concat([table, sheet], axis=1),
        kind="counts",
        attrs=attrs,
        paths=[root] if home.is_relative_to(root) else [root, home],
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
