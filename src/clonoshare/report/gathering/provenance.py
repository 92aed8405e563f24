"""What went into the report: settings, rows, and samples left out."""

from __future__ import annotations

import platform
from importlib import import_module
from pathlib import PurePath

import pandas as pd

from clonoshare.cohort.donors import DONOR
from clonoshare.cohort.sample_labels import as_labels
from clonoshare.plot.style import unit_name
from clonoshare.report.contents import Results
from clonoshare.report.design import Design, annotation_columns, is_scale
from clonoshare.store.inspection import StoreInfo
from clonoshare.version import __version__

LIBRARIES = ("numpy", "numba", "dask", "pyarrow")


def describe(design: Design, info: StoreInfo, unchecked: list[str], results: Results) -> None:
    _describe_clones(design, info, results)
    _describe_sheet(design, results)
    _describe_rows(info, results)
    results.tables.left_out = _left_out(design, info, unchecked)
    results.settings.store_version = info.version
    results.settings.versions = {
        "clonoshare": __version__,
        "store format": info.format_version,
        "Python": platform.python_version(),
        **{name: import_module(name).__version__ for name in LIBRARIES},
    }


def _describe_clones(design: Design, info: StoreInfo, results: Results) -> None:
    attrs, settings = design.cohort.attrs, results.settings
    settings.key, settings.locus = attrs["key"], attrs["locus"]
    settings.partner = attrs.get("partner")
    settings.count_unit, settings.counted = attrs["count_unit"], unit_name(attrs["count_unit"])
    chains = {settings.locus, *(settings.partner or "").split(" or ")}
    settings.other_loci = sorted(set(info.loci["locus"]) - chains)
    settings.pairable = bool(info.cells["paired"].any())
    settings.depth = design.depth
    if settings.partner:
        results.tables.cells = info.cells[info.cells["locus"] == settings.locus]


def _describe_sheet(design: Design, results: Results) -> None:
    cohort, settings = design.cohort, results.settings
    settings.donor_column = cohort.attrs.get("donor_column")
    settings.sharing_between = design.sharing_between
    settings.annotations = annotation_columns(cohort, [settings.group, settings.time.column])
    settings.scale = bool(settings.group and is_scale(cohort, settings.group))
    settings.colour_by = next(iter(settings.coloured_columns), None)
    used = [
        name for name in dict.fromkeys([DONOR, *settings.annotations]) if name in cohort.samples
    ]
    labels = {name: as_labels(cohort.samples[name])[0] for name in used}
    results.tables.annotations = pd.DataFrame(labels, cohort.samples.index).reset_index()


def _describe_rows(info: StoreInfo, results: Results) -> None:
    intake = info.samples.rename(columns=lambda name: name.replace("rows_", "")).reset_index()
    intake = intake.rename(columns={"read": "rows_read"})
    # Folders say nothing to whoever is sent the report, and may say too much about the sender.
    intake["file"] = [PurePath(str(name)).name for name in intake["file"]]
    results.tables.intake = intake
    dropped = info.dropped.reset_index().melt("sample_id", var_name="reason", value_name="rows")
    results.tables.dropped = dropped[dropped["rows"] > 0].astype(
        {"reason": "string", "rows": "int64"}
    )
    notes = [(sample, note) for sample, notes in info.notes.items() for note in notes]
    results.tables.notes = pd.DataFrame(notes, columns=["sample_id", "note"], dtype="string")


def _left_out(design: Design, info: StoreInfo, unchecked: list[str]) -> pd.DataFrame:
    attrs, totals = design.cohort.attrs, design.cohort.samples["total"]
    lacking = "cell with both chains" if attrs.get("paired") else f"{attrs['locus']} clone"
    rows = [(sample, "the report", why) for sample, why in info.skipped.items()]
    rows += [(name, "the report", f"It has no {lacking}.") for name in attrs.get("left_out", ())]
    rows += [
        (sample, "results at equal depth", f"Its total, {total:,}, is below {design.depth:,}.")
        for sample, total in totals[totals < design.depth].items()
    ]
    rows += [(sample, "sample checks", "It lacks nucleotide junctions.") for sample in unchecked]
    return pd.DataFrame(rows, columns=["sample_id", "left_out_of", "reason"], dtype="string")
