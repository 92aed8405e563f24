"""What went into the report: settings, rows, samples left out, and the checks on the samples."""

from __future__ import annotations

import platform
import warnings
from importlib import import_module
from pathlib import PurePath

import pandas as pd

from clonoshare.analyses.checks.sample_checks import check_samples
from clonoshare.cohort.core import name_some
from clonoshare.cohort.stored import open_cohort
from clonoshare.errors import ClonoshareWarning
from clonoshare.plot.style import unit_name
from clonoshare.report.design import DONOR, Design, annotation_columns
from clonoshare.report.saved_results import Results
from clonoshare.store.inspection import StoreInfo
from clonoshare.version import __version__
from clonoshare.wording import counted

LIBRARIES = ("numpy", "numba", "dask", "pyarrow")


def describe(design: Design, info: StoreInfo, results: Results) -> None:
    cohort = design.cohort
    sheet = cohort.samples.drop(columns=["total", "clones"])
    annotations = annotation_columns(sheet, results.settings["group"])
    results.settings |= {
        **{name: cohort.attrs[name] for name in ("key", "locus", "count_unit")},
        "counted": unit_name(cohort.attrs["count_unit"]),
        "other_loci": sorted(set(info.loci["locus"]) - {cohort.attrs["locus"]}),
        "depth": design.depth,
        "sharing_between": design.sharing_between,
        "annotations": annotations,
        "colour_by": annotations[0] if annotations else None,
        "store_version": info.version,
        "versions": {
            "clonoshare": __version__,
            "store format": info.format_version,
            "Python": platform.python_version(),
            **{name: import_module(name).__version__ for name in LIBRARIES},
        },
    }
    used = [column for column in dict.fromkeys([DONOR, *annotations]) if column in sheet]
    results.tables["annotations"] = sheet[used].reset_index()

    intake = info.samples.rename(columns=lambda name: name.replace("rows_", "")).reset_index()
    intake = intake.rename(columns={"read": "rows_read"})
    # Folders say nothing to whoever is sent the report, and may say too much about the sender.
    intake["file"] = [PurePath(str(name)).name for name in intake["file"]]
    results.tables["intake"] = intake
    dropped = info.dropped.reset_index().melt("sample_id", var_name="reason", value_name="rows")
    results.tables["dropped"] = dropped[dropped["rows"] > 0].astype(
        {"reason": "string", "rows": "int64"}
    )
    notes = [(sample, note) for sample, notes in info.notes.items() for note in notes]
    results.tables["notes"] = pd.DataFrame(notes, columns=["sample_id", "note"], dtype="string")
    unchecked = _check(design, info, results)
    results.tables["left_out"] = _left_out(design, info, unchecked)


def _check(design: Design, info: StoreInfo, results: Results) -> list[str]:
    """Check the samples that have nucleotides, and return the names of the others."""
    cohort = checked = design.cohort
    loci = info.loci[info.loci["locus"] == cohort.attrs["locus"]]
    keys = dict(zip(loci["sample_id"], loci["keys"].str.split(", "), strict=True))
    able = [sample for sample in cohort.ids if "nt" in keys.get(sample, ())]
    notes = []
    if able and len(cohort) > 1 and not cohort.attrs["key"].startswith("nt"):
        with warnings.catch_warnings():
            # They repeat those of the main key, but for the one that the note below gives.
            warnings.simplefilter("ignore", ClonoshareWarning)
            checked = open_cohort(info.path, "nt", cohort.attrs["locus"], samples=able)
        if rows := checked.attrs.get("rows_without_key"):
            notes.append(f"The checks leave out {counted(rows, 'row')} without nucleotides.")
    unchecked = [sample for sample in cohort.ids if sample not in checked.samples.index]
    if unchecked:
        notes.append(
            f"Not checked, for want of whole nucleotide junctions: {name_some(unchecked)}."
        )
    found = check_samples(checked)
    notes = found.attrs["notes"] + notes
    if len(cohort) == 1:
        notes = ["One sample cannot be checked for swaps or contamination."]
    elif not able:
        notes = [
            "The files have no nucleotides to check: they lack whole nucleotide junctions. "
            "Unrelated people often share amino-acid junctions, so swaps, unlabelled replicates "
            "and contamination may go unnoticed."
        ]
    results.tables["warnings"] = found
    results.settings["checks"] = {
        "checked": found.attrs["checked"],
        "found": {check: int(number) for check, number in found.attrs["found"].items()},
        "complete": not unchecked and {"excess_sharing", "leak"} <= set(found.attrs["checked"]),
        "notes": notes,
    }
    return unchecked


def _left_out(design: Design, info: StoreInfo, unchecked: list[str]) -> pd.DataFrame:
    cohort = design.cohort
    totals = cohort.samples["total"]
    rows = [(sample, "the report", why) for sample, why in info.skipped.items()]
    rows += [
        (sample, "the report", f"It has no {cohort.attrs['locus']} clone.")
        for sample in cohort.attrs.get("left_out", ())
    ]
    rows += [
        (sample, "results at equal depth", f"Its total, {total:,}, is below {design.depth:,}.")
        for sample, total in totals[totals < design.depth].items()
    ]
    rows += [(sample, "sample checks", "It lacks nucleotide junctions.") for sample in unchecked]
    return pd.DataFrame(rows, columns=["sample_id", "left_out_of", "reason"], dtype="string")
