"""A cohort without the traces that leaked between its samples. The store is only read."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from clonoshare.analyses.checks import traces
from clonoshare.analyses.checks.sample_checks import check_samples
from clonoshare.analyses.checks.traces import LeakRoutes
from clonoshare.analyses.clones.clone_labels import identifying_labels, plain, plain_labels
from clonoshare.blocks import Block, BlockSource, Clones, Floats
from clonoshare.cohort.core import Cohort, check_cohort, digest, name_some
from clonoshare.cohort.membership import donors_of
from clonoshare.cohort.stored import open_cohort
from clonoshare.docstrings import documented
from clonoshare.errors import ClonoshareError, silencing_warnings, warn
from clonoshare.store.manifest import read_latest
from clonoshare.store.selection import select
from clonoshare.store.store_folder import store_root


@documented()
def remove_leaks(
    cohort: Cohort, *, donor: str | None = "donor", checks: pd.DataFrame | None = None
) -> Cohort:
    """The cohort without the traces that ``check_samples`` finds to have leaked between samples.

    A trace is a clone with a count of 20 or more in a flagged sample, found at a twentieth of
    that frequency or less in a sample that it leaks into. Traces are found by nucleotides,
    whatever the cohort's key. Nothing in the store changes.

    Parameters
    ----------
    {cohort}
    {donor}
    checks : pandas.DataFrame, optional
        The result of ``check_samples`` on these samples under a nucleotide key, if you have it.

    Returns
    -------
    Cohort
        The same samples, with ``total`` and ``clones`` corrected. ``attrs["leaks_removed"]``
        gives the ``sources``, the number of ``traces``, their summed ``counts``, and the counts
        taken from each of the ``recipients``.

    Examples
    --------
    >>> import clonoshare as cs, numpy as np
    >>> counts = np.kron(np.eye(3, dtype=int), np.ones(1000, int))
    >>> counts[0, :5], counts[1, :5] = 100, 1
    >>> cleaned = cs.remove_leaks(cs.from_counts(counts, ["a", "b", "c"]))
    >>> cleaned.attrs["leaks_removed"]
    {'sources': ['a'], 'traces': 5, 'counts': 5, 'recipients': {'b': 5}}
    >>> cleaned.samples["total"].tolist()
    [1495, 1000, 1000]
    """
    check_cohort(cohort, "counts")
    if "leaks_removed" in cohort.attrs:
        return cohort
    if checks is None:
        checks = _check(cohort, donor)
    leaks = _leaks_in(cohort, checks)
    if reason := checks.attrs["not_checked"].get("leak"):
        warn(f"No leaks were removed, because none could be looked for: {reason}.")
    corrections = _corrections(cohort, leaks)

    totals, clones = np.zeros((2, len(cohort)))
    n_traces = 0.0
    for correction in filter(None, corrections):
        block, removed = correction.clones.block, correction.removed
        totals += np.bincount(block.samples, block.entry_sizes * removed, len(cohort))
        gone = removed == block.values
        clones += np.bincount(block.samples, block.entry_sizes * gone, len(cohort))
        n_traces += block.entry_sizes[removed > 0].sum()
    samples = cohort.select(cohort.ids).samples.copy()
    samples["total"] = (cohort.totals - totals).astype(np.int64)
    samples["clones"] -= clones.astype(np.int64)

    cleaned = cohort.derive(partial(_corrected, corrections), samples)
    cleaned.unselected = cohort.unselected
    cleaned.attrs["leaks_removed"] = {
        "sources": [leak["source"] for leak in leaks],
        "traces": round(n_traces),
        "counts": round(totals.sum()),
        "recipients": {cohort.ids[i]: round(totals[i]) for i in np.flatnonzero(totals)},
    }
    return cleaned


def leak_effect(cohort: Cohort, checks: pd.DataFrame, shared: Floats) -> dict[str, float]:
    """The clones that the median pair of donors shares ``with`` the traces and ``without`` them.

    ``shared`` is the cohort's observed pairwise overlap, under its own key.
    """
    lost = sparse.csr_array(shared.shape)
    for each in filter(None, _corrections(cohort, _leaks_in(cohort, checks))):
        lost += traces.shared_clones_lost(each.clones.block, each.remaining)
    donors = donors_of(cohort, "donor")[0]
    return traces.median_pair(shared, lost, donors[:, None] != donors)


def _check(cohort: Cohort, donor: str | None) -> pd.DataFrame:
    checked = _by_nucleotides(cohort)
    if checked is cohort:
        return check_samples(cohort, donor=donor, top=0)
    if unable := [sample for sample in cohort.ids if sample not in checked.samples.index]:
        warn(f"Leaks are not looked for in {name_some(unable)}, for want of nucleotide junctions.")
    # The user may have named or corrected the donors since opening the cohort.
    checked.samples["donor"] = pd.Series(donors_of(cohort, donor)[1], cohort.ids)
    return check_samples(checked, top=0)


def _leaks_in(cohort: Cohort, checks: Any) -> list[dict[str, Any]]:
    if not isinstance(checks, pd.DataFrame) or "leaks" not in checks.attrs:
        raise ClonoshareError(
            "checks is not the result of check_samples. Pass that result, or leave checks unset."
        )
    ids = set(cohort.ids)
    if outside := [leak["source"] for leak in checks.attrs["leaks"] if leak["source"] not in ids]:
        raise ClonoshareError(
            f"The checks found leaks from {name_some(outside)}, which this cohort does not hold. "
            "Remove leaks from the cohort that was checked, and select samples afterwards."
        )
    return checks.attrs["leaks"]


def _by_nucleotides(cohort: Cohort) -> Cohort:
    """Those of the cohort's samples that have nucleotides, opened again under them."""
    if cohort.attrs.get("key", "nt").startswith("nt"):
        return cohort
    key, locus, store = cohort.attrs["key"], cohort.attrs.get("locus"), cohort.attrs.get("store")
    changed = ClonoshareError(
        "Leaks are found by nucleotides, in the store, and this cohort is not as the store has it. "
        "Open the store again, and remove leaks before you pool, subsample or coarse-grain."
    )
    if store is None or identifying_labels(cohort.attrs) is None or "pooled_by" in cohort.attrs:
        raise changed
    paired = bool(cohort.attrs.get("paired"))
    reopen = partial(open_cohort, store, locus=locus, paired=paired, donor="none")
    with silencing_warnings():
        if not np.array_equal(reopen(key, samples=cohort.ids).totals, cohort.totals):
            raise changed
        manifest = read_latest(store_root(store))
        unable = set(select(manifest, "aa", locus, cohort.ids, paired=paired).lacking("nt"))
        if len(unable) == len(cohort):
            raise ClonoshareError(
                "Leaks are found by whole nucleotide junctions, which these samples' files lack. "
                "Export the files with them, or go on without removing leaks."
            )
        return reopen("nt", samples=[sample for sample in cohort.ids if sample not in unable])


class _Correction(NamedTuple):
    """Some shared clones of one block, and the count to take from each of their entries."""

    clones: Clones
    removed: Floats

    @classmethod
    def of(cls, clones: Clones, removed: Floats, names: list[str] | None) -> _Correction | None:
        if not len(rows := traces.rows_with(clones.block, removed)):
            return None
        labels, block = plain(clones.take(rows))
        return cls(
            Clones(labels.select(names or labels.column_names), block),
            replace(clones.block, values=removed).take(rows).values,
        )

    @property
    def remaining(self) -> Block:
        return traces.subtract(self.clones.block, self.removed)


def _corrections(cohort: Cohort, leaks: Sequence[dict[str, Any]]) -> list[_Correction | None]:
    """One for each block of the cohort, or None where there is nothing to remove."""
    if not leaks:
        return [None] * len(cohort.sources)
    checked = _by_nucleotides(cohort)
    routes = LeakRoutes.of(leaks, checked.ids, checked.totals)
    names = identifying_labels(cohort.attrs)
    found = checked.map_blocks(_find_traces, routes, names, label="Finding traces")
    if checked is cohort:
        return found
    # Several nucleotide clones may be one clone under the cohort's key.
    by_name: _CountsByName = defaultdict(dict)
    positions = np.array(cohort.positions(checked.ids))
    for (labels, block), removed in filter(None, found):
        row_names = _names(labels)
        for row, sample, count in zip(
            block.entry_rows, positions[block.samples].tolist(), removed.tolist(), strict=True
        ):
            if count:
                counts = by_name[row_names[row]]
                counts[sample] = counts.get(sample, 0) + count
    return cohort.map_blocks(_match_traces, dict(by_name), names, label="Matching traces")


_CountsByName = dict[tuple[Any, ...], dict[int, float]]


def _names(labels: pa.Table) -> list[tuple[Any, ...]]:
    return list(zip(*(column.to_pylist() for column in labels.columns), strict=True))


def _named(labels: pa.Table, column: str, wanted: list[Any]) -> np.ndarray:
    """The rows that have one of these values in a column."""
    values = plain_labels(labels.select([column]))[column]
    return np.flatnonzero(pc.is_in(values, value_set=pa.array(wanted, values.type)).to_numpy())


def _find_traces(
    source: BlockSource, routes: LeakRoutes, names: list[str] | None
) -> _Correction | None:
    if not len(routes.traces(source.load())[0]):
        return None
    clones = source.load_clones(True)
    return _Correction.of(clones, routes.removed(clones.block), names)


def _match_traces(
    source: BlockSource, by_name: _CountsByName, names: list[str]
) -> _Correction | None:
    clones = source.load_clones(True)
    clones = clones.take(_named(clones.labels, names[0], [name[0] for name in by_name]))
    block, row_names = clones.block, _names(clones.labels.select(names))
    entries = zip(block.entry_rows, block.samples.tolist(), strict=True)
    removed = [by_name.get(row_names[row], {}).get(sample, 0) for row, sample in entries]
    return _Correction.of(clones, np.minimum(removed, block.values), names)


@dataclass(frozen=True, eq=False)
class WithoutTraces:
    """Another source, less a correction."""

    source: BlockSource
    correction: _Correction

    @property
    def fingerprint(self) -> str:
        block, removed = self.correction.clones.block, self.correction.removed
        return digest(self.source.fingerprint, block.offsets, block.samples, block.values, removed)

    def load(self) -> Block:
        # Classes have no names, so the old rows are cancelled by copies of negative size.
        old = self.correction.clones.block
        parts = [self.source.load(), replace(old, sizes=-old.sizes), self.correction.remaining]
        block = Block.concatenate(parts).merged()
        return block.take(np.flatnonzero(block.sizes > 0))

    def load_clones(self, shared_only: bool) -> Clones:
        labels, block = self.source.load_clones(shared_only)
        (old_labels, old), taken = self.correction
        names = old_labels.column_names
        rows = _named(labels, names[0], old_labels[0].to_pylist())
        # An array's labels need not be distinct, so the counts must match too.
        old_row = {name: row for row, name in enumerate(_identities(self.correction.clones))}
        candidates = _identities(Clones(labels.select(names), block).take(rows))
        removed = np.zeros(len(block.values))
        for row, name in zip(rows, candidates, strict=True):
            if name in old_row:
                removed[_entries(block, row)] = taken[_entries(old, old_row[name])]
        clones = Clones(labels, traces.subtract(block, removed))
        if shared_only:
            return clones.take(np.flatnonzero(clones.block.sharing > 1))
        return clones


def _entries(block: Block, row: int) -> slice:
    return slice(block.offsets[row], block.offsets[row + 1])


def _identities(clones: Clones) -> list[tuple[Any, ...]]:
    block = clones.block
    spans = [_entries(block, row) for row in range(len(block))]
    return [
        (name, block.samples[span].tobytes(), block.values[span].tobytes())
        for name, span in zip(_names(clones.labels), spans, strict=True)
    ]


def _corrected(
    corrections: Sequence[_Correction | None], source: BlockSource, position: int
) -> BlockSource:
    correction = corrections[position]
    return source if correction is None else WithoutTraces(source, correction)
