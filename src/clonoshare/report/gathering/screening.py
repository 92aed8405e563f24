"""The checks for swaps and contamination, made on whichever samples have nucleotides."""

from __future__ import annotations

import pandas as pd

from clonoshare.analyses.checks.leak_removal import remove_leaks
from clonoshare.analyses.checks.sample_checks import check_samples
from clonoshare.cohort.core import Cohort, name_some
from clonoshare.cohort.stored import open_cohort
from clonoshare.errors import silencing_warnings
from clonoshare.report.contents import Checks, Results
from clonoshare.store.inspection import StoreInfo
from clonoshare.wording import counted

NO_NUCLEOTIDES = (
    "The files have no nucleotides to check: they lack whole nucleotide junctions. Unrelated "
    "people often share amino-acid junctions, so swaps, unlabelled replicates and contamination "
    "may go unnoticed."
)


def screen(cohort: Cohort, info: StoreInfo, results: Results) -> list[str]:
    """Add the checks to ``results``. Returns the samples that they leave out."""
    by_nucleotides = _by_nucleotides(cohort, info) if len(cohort) > 1 else None
    checked = by_nucleotides or cohort
    found = check_samples(by_nucleotides) if by_nucleotides else _check_for_copies(cohort)
    counts = {check: int(number) for check, number in found.attrs["found"].items()}
    notes = list(found.attrs["notes"])
    if checked is not cohort and (rows := checked.attrs.get("rows_without_key")):
        notes.append(f"The checks leave out {counted(rows, 'row')} without nucleotides.")
    if unchecked := [sample for sample in cohort.ids if sample not in checked.samples.index]:
        notes.append(
            f"Not checked, for want of whole nucleotide junctions: {name_some(unchecked)}."
        )
        copies = _check_for_copies(cohort)
        copies = copies[copies["sample_a"].isin(unchecked) | copies["sample_b"].isin(unchecked)]
        counts["excess_sharing"] += len(copies)
        attrs, found = found.attrs, pd.concat([copies, found], ignore_index=True)
        found.attrs = attrs
    if len(cohort) == 1:
        notes = ["One sample cannot be checked for swaps or contamination."]
    elif by_nucleotides is None:
        notes = [NO_NUCLEOTIDES]
    made = found.attrs["checked"]
    complete = not unchecked and {"excess_sharing", "leak"} <= set(made)
    results.tables.warnings = found
    results.settings.checks = Checks(made, counts, complete, notes)
    return unchecked


def _check_for_copies(cohort: Cohort) -> pd.DataFrame:
    """Copies of one sample show under any key. Its advice to use nucleotides is no help here."""
    with silencing_warnings():
        return check_samples(cohort)


def _by_nucleotides(cohort: Cohort, info: StoreInfo) -> Cohort | None:
    attrs = cohort.attrs
    if attrs["key"].startswith("nt"):
        return cohort
    loci = info.loci[(info.loci["locus"] == attrs["locus"]) & info.loci["keys"].str.contains("nt")]
    if not (able := list(cohort.samples.index.intersection(loci["sample_id"], sort=False))):
        return None
    with silencing_warnings():  # they repeat those of the main key
        return open_cohort(
            info.path,
            "nt",
            attrs["locus"],
            samples=able,
            paired=bool(attrs.get("paired")),
            donor=attrs.get("donor_column", "none"),
        )


def without_leaks(cohort: Cohort, results: Results) -> Cohort:
    cleaned = remove_leaks(cohort, checks=results.tables.warnings)
    removed = cleaned.attrs["leaks_removed"]
    results.settings.leaks_removed = {name: removed[name] for name in ("traces", "counts")}
    return cleaned
