"""The table of every pair of samples. It can outgrow memory, so it is streamed to its files."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import xarray as xr

from clonoshare.analyses.checks.close_pairs import close_pairs
from clonoshare.analyses.checks.leak_removal import leak_effect
from clonoshare.blocks import Floats
from clonoshare.cohort.donors import DONOR
from clonoshare.exports import table_writer
from clonoshare.report import saved_results
from clonoshare.report.contents import ESTIMATE, Results
from clonoshare.report.design import Design
from clonoshare.statistics.pair_table import iter_pairs

_NAME = pa.dictionary(pa.int32(), pa.string())
SCHEMA = pa.schema(
    {"sample_a": _NAME, "sample_b": _NAME, "same_donor": pa.bool_(), "observed": pa.int64()}
    | dict.fromkeys([*ESTIMATE, "sharing_rate"], pa.float64())
)


def write_pairs(design: Design, results: Results, folder: Path) -> xr.Dataset:
    """Each pair once. Those with a sample below the common depth have only ``observed``.

    Returns the expected overlaps of the samples at that depth, as ``pairwise_overlap`` would.
    """
    cohort, richness = design.cohort, results.tables.samples["richness"].to_numpy()
    donors = pd.factorize(cohort.samples.get(DONOR, cohort.samples.index))[0]
    names = pa.array(cohort.ids, pa.string())
    place = pd.Index(design.deep.ids).get_indexer(cohort.ids)
    overlaps = np.diag(richness[place >= 0])

    def rows() -> Iterator[pa.Table]:
        for band in iter_pairs(cohort, design.depth, level=results.settings.level):
            a, b, expected = band["a"], band["b"], band["expected"]
            deep = (place[a] >= 0) & (place[b] >= 0)
            rows, columns = place[a[deep]], place[b[deep]]
            overlaps[rows, columns] = overlaps[columns, rows] = expected[deep]
            numbers = [band[name] for name in ESTIMATE] + [
                _rate(expected, richness[a], richness[b])
            ]
            arrays = [
                *(pa.DictionaryArray.from_arrays(side.astype(np.int32), names) for side in (a, b)),
                pa.array(donors[a] == donors[b]),
                pa.array(band["observed"]),
                *(pa.array(column, mask=~deep) for column in numbers),
            ]
            yield pa.Table.from_arrays(arrays, schema=SCHEMA)

    with (
        table_writer(folder / "pairs.parquet", SCHEMA) as as_parquet,
        table_writer(folder / "pairs.tsv", SCHEMA) as as_text,
    ):
        for table in rows():
            for batch in table.to_batches(saved_results.BATCH_ROWS):
                as_text(pa.table(batch))
            as_parquet(table)
    labels = np.array(design.deep.ids, object)
    return xr.Dataset(
        {"expected": (("sample_a", "sample_b"), overlaps)}, {"sample_a": labels, "sample_b": labels}
    )


def _rate(shared: Floats, richness_a: Floats, richness_b: Floats) -> Floats:
    return 1e6 * shared / (richness_a * richness_b)


def between_donors(design: Design, overlaps: Floats, *, as_rate: bool = False) -> Floats:
    """The overlap, or sharing rate, of each pair of samples whose sharing counts as public."""
    samples, richness = design.deep.samples, overlaps.diagonal()
    donors = pd.factorize(samples[DONOR] if design.sharing_between == DONOR else samples.index)[0]
    rows = []
    for a in range(len(donors)):
        others = a + 1 + np.flatnonzero(donors[a + 1 :] != donors[a])
        shared = overlaps[a, others]
        rows.append(_rate(shared, richness[a], richness[others]) if as_rate else shared)
    return np.concatenate(rows)


def add_leak_effect(design: Design, results: Results, folder: Path) -> None:
    """What the traces of leaks add to the median pair, as sequenced and under the report's key."""
    observed = np.zeros((len(design.cohort),) * 2)
    a, b = np.triu_indices(len(observed), 1)
    rows = [batch["observed"].to_numpy() for batch in saved_results.batches(folder, "pairs")]
    observed[a, b] = observed[b, a] = np.concatenate(rows)
    results.settings.leak_effect = leak_effect(design.cohort, results.tables.warnings, observed)


def add_close_pairs(design: Design, overlaps: Floats, results: Results, folder: Path) -> None:
    """Pairs that stand out, among those that the check for swaps could not reach."""
    tables, unchecked = results.tables, design.cohort.ids
    if "excess_sharing" in results.settings.checks.checked:
        left_out = tables.left_out
        unchecked = list(left_out.loc[left_out["left_out_of"] == "sample checks", "sample_id"])
    if not unchecked:
        return
    close = close_pairs(
        (batch.to_pandas() for batch in saved_results.batches(folder, "pairs")),
        between_donors(design, overlaps),
        between_donors(design, overlaps, as_rate=True),
        unchecked,
    )
    named = set(map(frozenset, tables.warnings[["sample_a", "sample_b"]].to_numpy()))
    close = close.loc[[{a, b} not in named for a, b in close[["sample_a", "sample_b"]].to_numpy()]]
    if len(close):
        tables.close_pairs = close
