"""Call the library, and lay its results out as tables."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from clonoshare.analyses.clones.public import public_clones
from clonoshare.analyses.clones.public_output import as_text
from clonoshare.cohort.donors import DONOR
from clonoshare.execution.background import meanwhile
from clonoshare.execution.tuning import release_memory
from clonoshare.report import saved_results
from clonoshare.report.contents import CONFIDENCE, ESTIMATE, Results
from clonoshare.report.design import Design
from clonoshare.report.gathering import pair_rows
from clonoshare.report.gathering.deeper_sequencing import add_extrapolation
from clonoshare.report.gathering.group_results import add_groups
from clonoshare.report.gathering.summary import summarise
from clonoshare.statistics import sharing
from clonoshare.statistics.confidence import check_counts_are_cells
from clonoshare.statistics.distribution import distribution
from clonoshare.statistics.diversity import diversity
from clonoshare.statistics.results import SUBSAMPLE_AND_CONFIDENCE

if TYPE_CHECKING:
    import xarray as xr

CURVE_POINTS = 13
TOP_CLONES = 50
# Far finer than intervals in whole clones can show, and within reach for any number of samples.
RTOL = 1e-3


def gather(design: Design, results: Results, folder: Path) -> None:
    """Add every statistic to ``results``. Tables that may outgrow memory go to ``folder``."""
    settings = results.settings
    check_counts_are_cells(design.cohort, replace=False)
    if len(design.cohort) == 1:
        _samples(design, results)
        if settings.group:
            settings.group_notes = ["One sample cannot be divided into groups."]
        summarise(design, results, pairs=np.empty(0))
    else:
        output = folder / saved_results.WHOLE_LIST
        with meanwhile(lambda: public_clones(design.donors, top=TOP_CLONES, output=output)) as top:
            _samples(design, results)
            _sharing(design, results, folder)
        results.tables.top_public_clones = as_text(top.result())
    add_extrapolation(design, results)


def _sharing(design: Design, results: Results, folder: Path) -> None:
    settings = results.settings
    pairwise = pair_rows.write_pairs(design, results, folder)
    overlaps = pairwise["expected"].values
    pair_rows.add_close_pairs(design, overlaps, results, folder)
    if settings.checks.found["leak"] and settings.leaks_removed is None:
        pair_rows.add_leak_effect(design, results, folder)

    def groups() -> None:
        if settings.group:
            release_memory()  # of the pairs' pieces, before the groups make matrices of their own
            add_groups(design, settings.group, results, pairwise)

    # The groups' permutations are our own work, and would leave a cluster idle.
    with meanwhile(groups, large=True):
        _spectrum_and_private(design, results)
        _overlap(design, results)
    summarise(design, results, pair_rows.between_donors(design, overlaps))


def _options(results: Results) -> dict[str, Any]:
    return {"level": results.settings.level, "rtol": RTOL, "interval": SUBSAMPLE_AND_CONFIDENCE}


def _frame(result: xr.Dataset, dimension: str) -> pd.DataFrame:
    return pd.DataFrame(
        {name: result[name].values for name in ESTIMATE}, index=result[dimension].values
    )


def _confidence_last(table: pd.DataFrame) -> pd.DataFrame:
    """Programs that count columns rely on the places of the others."""
    return table[sorted(table, key=lambda name: name.endswith(CONFIDENCE))]


def _samples(design: Design, results: Results) -> None:
    cohort = design.cohort
    richness = _frame(sharing.richness(design.deep, design.depth, **_options(results)), "sample")
    richness.columns = ["richness", *(f"richness_{name}" for name in ESTIMATE[1:])]
    indices = diversity(cohort)
    table = cohort.samples[["total", "clones"]].astype("int64")
    table["at_common_depth"] = table.index.isin(design.deep.ids)
    table = table.join(richness).rename_axis("sample_id")
    for name in ("coverage", "clonality", "shannon", "inverse_simpson"):
        table[name] = indices[name].values
    results.tables.samples = _confidence_last(table).reset_index()

    curves = sharing.rarefaction(cohort, points=CURVE_POINTS, **_options(results))
    curves = curves.transpose("sample", "step")
    results.tables.rarefaction = pd.DataFrame(
        {"sample_id": np.repeat(cohort.ids, curves.sizes["step"])}
        | {name: curves[name].values.ravel() for name in ["depth", *ESTIMATE]}
    )


def _spectrum_and_private(design: Design, results: Results) -> None:
    donors, depth, options = design.deep_donors, design.depth, _options(results)
    observed = sharing.sharing_spectrum(design.donors, None, rtol=RTOL)["expected"].to_series()
    exactly = _frame(sharing.sharing_spectrum(donors, depth, **options), "sharing")
    at_least = _frame(sharing.sharing_spectrum(donors, depth, at_least=True, **options), "sharing")
    table = observed.round().astype("int64").to_frame("observed")
    table = table.join(exactly).join(at_least.add_prefix("at_least_"))
    results.tables.spectrum = _confidence_last(table).reset_index(names="sharing")

    table = _frame(sharing.private(donors, depth, **options), "sample")
    table["richness"] = sharing.richness(donors, depth, rtol=RTOL)["expected"].values
    table["share"] = (table["expected"] / table["richness"]).clip(0, 1)
    if column := results.settings.colour_by:
        samples = results.tables.annotations.set_index("sample_id").loc[design.deep.ids]
        owner = samples[DONOR] if design.sharing_between == DONOR else samples.index
        groups = samples[column].groupby(owner)
        table["group"] = groups.first().where(groups.nunique() == 1).fillna("")
    results.tables.private = _confidence_last(table).reset_index(names=design.sharing_between)


def _overlap(design: Design, results: Results) -> None:
    depths = np.unique(np.linspace(0, design.depth, CURVE_POINTS).round().astype("int64"))
    curve = sharing.overlap(design.deep_donors, depths.tolist(), **_options(results))
    results.tables.overlap = _frame(curve, "depth").set_axis(depths).reset_index(names="depth")
    chances = distribution(design.deep_donors, "overlap", design.depth)
    results.tables.overlap_distribution = pd.DataFrame(
        {"clones": chances["clones"].values, "probability": chances["probability"].values}
    )
