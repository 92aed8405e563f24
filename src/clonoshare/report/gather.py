"""Call the library, and lay its results out as tables. Every pass over the cohort starts here."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from clonoshare.analyses.clones.public import public_clones
from clonoshare.analyses.clones.public_output import as_text
from clonoshare.analyses.groups.association import associated_clones
from clonoshare.analyses.groups.group_means import compare_groups
from clonoshare.errors import ClonoshareError, warn
from clonoshare.execution.background import meanwhile
from clonoshare.report import saved_results
from clonoshare.report.design import DONOR, Design
from clonoshare.report.saved_results import Results
from clonoshare.statistics import sharing
from clonoshare.statistics.distribution import distribution
from clonoshare.statistics.diversity import diversity

if TYPE_CHECKING:
    import xarray as xr

ESTIMATE = ["expected", "variance", "lower", "upper"]
CURVE_POINTS = 13
TOP_CLONES = 50
# Far finer than intervals in whole clones can show, and within reach for any number of samples.
RTOL = 1e-3
MAX_GROUPS = 50
# The overlap comes before the spectrum if it is this many clones, and this share of the public.
LEADING_OVERLAP, LEADING_SHARE = 10, 0.01


def gather(design: Design, results: Results, folder: Path) -> None:
    """Add every statistic to ``results``. The whole list of public clones goes to ``folder``."""
    settings = results.settings
    if len(design.cohort) > 1:
        output = folder / saved_results.WHOLE_LIST
        # Writing the list keeps only one core busy.
        with meanwhile(lambda: public_clones(design.donors, top=TOP_CLONES, output=output)) as top:
            _samples(design, results)
            pairwise = sharing.pairwise_overlap(design.deep, design.depth, level=settings["level"])
            results.tables["pairs"] = _pairs(design, pairwise)
            _spectrum_and_private(design, results)
            _overlap(design, results)
            if settings["group"]:
                _groups(design, results, pairwise)
        results.tables["top_public_clones"] = as_text(top.result())
    else:
        _samples(design, results)
        if settings["group"]:
            settings["group_notes"] = ["One sample cannot be divided into groups."]
    results.tables["summary"] = summary = _summary(design, results)
    value = summary.set_index("measure")["value"]
    least = max(LEADING_OVERLAP, LEADING_SHARE * value.get("public_at_depth", 0))
    settings["overlap_leads"] = bool(value.get("overlap_at_depth", 0) >= least)


def _frame(result: xr.Dataset, dimension: str) -> pd.DataFrame:
    return pd.DataFrame(
        {name: result[name].values for name in ESTIMATE}, index=result[dimension].values
    )


def _samples(design: Design, results: Results) -> None:
    cohort, level = design.cohort, results.settings["level"]
    richness = _frame(sharing.richness(design.deep, design.depth, level=level), "sample")
    richness.columns = ["richness", *(f"richness_{name}" for name in ESTIMATE[1:])]
    indices = diversity(cohort)
    table = cohort.samples[["total", "clones"]].astype("int64")
    table["at_common_depth"] = table.index.isin(design.deep.ids)
    table = table.join(richness).rename_axis("sample_id")
    for name in ("coverage", "clonality", "shannon", "inverse_simpson"):
        table[name] = indices[name].values
    results.tables["samples"] = table.reset_index()

    curves = sharing.rarefaction(cohort, points=CURVE_POINTS, level=level)
    curves = curves.transpose("sample", "step")
    results.tables["rarefaction"] = pd.DataFrame(
        {"sample_id": np.repeat(cohort.ids, curves.sizes["step"])}
        | {name: curves[name].values.ravel() for name in ["depth", *ESTIMATE]}
    )


def _pairs(design: Design, pairwise: xr.Dataset) -> pd.DataFrame:
    """Each pair once. Those with a sample below the common depth have only ``observed``."""
    cohort = design.cohort
    a, b = np.triu_indices(len(cohort), 1)
    donors = pd.factorize(cohort.samples.get(DONOR, cohort.samples.index))[0]
    observed = sharing.pairwise_overlap(cohort, None)["expected"].values
    table = pd.DataFrame(
        {
            "sample_a": pd.Categorical.from_codes(a, cohort.ids),
            "sample_b": pd.Categorical.from_codes(b, cohort.ids),
            "same_donor": donors[a] == donors[b],
            "observed": observed[a, b].round().astype("int64"),
        }
    )
    place = pd.Index(design.deep.ids).get_indexer(cohort.ids)
    both_deep = (place[a] >= 0) & (place[b] >= 0)
    for name in ESTIMATE:
        table[name] = np.where(both_deep, pairwise[name].values[place[a], place[b]], np.nan)
    return table


def _spectrum_and_private(design: Design, results: Results) -> None:
    donors, depth, level = design.deep_donors, design.depth, results.settings["level"]
    observed = _frame(sharing.sharing_spectrum(design.donors, None), "sharing")["expected"]
    exactly = _frame(sharing.sharing_spectrum(donors, depth, level=level, rtol=RTOL), "sharing")
    at_least = sharing.sharing_spectrum(donors, depth, at_least=True, level=level, rtol=RTOL)
    table = observed.round().astype("int64").to_frame("observed")
    table = table.join(exactly).join(_frame(at_least, "sharing").add_prefix("at_least_"))
    results.tables["spectrum"] = table.reset_index(names="sharing")

    table = _frame(sharing.private(donors, depth, level=level, rtol=RTOL), "sample")
    table["richness"] = sharing.richness(donors, depth)["expected"].values
    table["share"] = (table["expected"] / table["richness"]).clip(0, 1)
    if column := results.settings["colour_by"]:
        samples = design.deep.samples
        owner = samples[DONOR] if design.sharing_between == DONOR else samples.index
        groups = samples[column].groupby(owner)
        table["group"] = groups.first().where(groups.nunique() == 1).fillna("")
    results.tables["private"] = table.reset_index(names=design.sharing_between)


def _overlap(design: Design, results: Results) -> None:
    depths = np.unique(np.linspace(0, design.depth, CURVE_POINTS).round().astype("int64"))
    curve = sharing.overlap(design.deep_donors, depths.tolist(), level=results.settings["level"])
    results.tables["overlap"] = _frame(curve, "depth").set_axis(depths).reset_index(names="depth")
    law = distribution(design.deep_donors, "overlap", design.depth)
    results.tables["overlap_distribution"] = pd.DataFrame(
        {"clones": law["clones"].values, "probability": law["probability"].values}
    )


def _groups(design: Design, results: Results, pairwise: xr.Dataset) -> None:
    """A design that allows no comparison costs this section, not the report."""
    settings = results.settings
    column, notes = settings["group"], []
    if (values := design.cohort.samples[column].nunique()) > MAX_GROUPS:
        refusal = (
            f"Column {column!r} has {values:,} distinct values, and a report compares "
            f"at most {MAX_GROUPS} groups. Sort the samples into a few, in a column of their own."
        )
        warn(refusal)
        settings["group_notes"] = [refusal]
        return
    try:
        compared = compare_groups(
            design.deep, column, design.depth, level=settings["level"], pairwise=pairwise
        )
    except ClonoshareError as error:
        warn(str(error))
        notes.append(str(error))
    else:
        notes += compared.attrs["notes"]
        names = compared["group"].values
        results.tables["groups"] = pd.DataFrame({"group": names} | _over(compared, ("group",)))
        within = np.arange(len(names))
        a, b = (np.concatenate([within, side]) for side in np.triu_indices(len(names), 1))
        matrices = _over(compared, ("group_a", "group_b"))
        results.tables["group_pairs"] = pd.DataFrame(
            {"group_a": names[a], "group_b": names[b]}
            | {name: matrix[a, b] for name, matrix in matrices.items()}
        ).dropna(subset="shared")
    try:
        # A failed library carries nothing, which is no evidence about its donor.
        associated = associated_clones(design.deep, column)
    except ClonoshareError as error:
        warn(str(error))
        notes.append(str(error))
    else:
        notes += associated.attrs["notes"]
        results.tables["associated_clones"] = associated
        settings["association"] = {
            name: associated.attrs[name] for name in ("tests", "significant", "fdr", "groups")
        }
    settings["group_notes"] = list(dict.fromkeys(notes))


def _over(result: xr.Dataset, dimensions: tuple[str, ...]) -> dict[str, np.ndarray]:
    return {str(name): array.values for name, array in result.items() if array.dims == dimensions}


def _summary(design: Design, results: Results) -> pd.DataFrame:
    samples = results.tables["samples"]
    rows: dict[str, list[float]] = {
        "samples": [len(samples)],
        "samples_at_depth": [len(design.deep)],
        "donors": [len(design.donors)],
        "donors_at_depth": [len(design.deep_donors)],
        "depth": [design.depth],
        "total": [samples["total"].sum()],
        "clones": [samples["clones"].iloc[0]],
        "warnings": [sum(results.settings["checks"]["found"].values())],
    }
    rows |= _spread("richness", samples["richness"])
    if "spectrum" in results.tables:
        spectrum, pairs = results.tables["spectrum"], results.tables["pairs"]
        if design.sharing_between == DONOR:
            pairs = pairs[~pairs["same_donor"]]
        at_least = spectrum[[f"at_least_{name}" for name in ("expected", "lower", "upper")]]
        rows |= {
            "clones": [spectrum["observed"].sum()],
            "public": [spectrum["observed"].iloc[1:].sum()],
            "overlap": [spectrum["observed"].iloc[-1]],
            "clones_at_depth": list(at_least.iloc[0]),
            "public_at_depth": list(at_least.iloc[1]),
            "overlap_at_depth": list(
                results.tables["overlap"][["expected", "lower", "upper"]].iloc[-1]
            ),
        }
        rows |= _spread("pair", pairs["expected"])
        rows |= _spread("private_share", results.tables["private"]["share"])
    padded = [[measure, *map(float, row), np.nan, np.nan][:4] for measure, row in rows.items()]
    return pd.DataFrame(padded, columns=["measure", "value", "lower", "upper"])


def _spread(name: str, values: pd.Series) -> dict[str, list[float]]:
    return {f"{name}_{how}": [values.agg(how)] for how in ("median", "min", "max")}
