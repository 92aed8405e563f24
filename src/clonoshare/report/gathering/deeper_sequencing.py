"""What deeper sequencing would add, as a table and as headline figures."""

from __future__ import annotations

import numpy as np
import pandas as pd

from clonoshare.cohort.core import name_some
from clonoshare.errors import silencing_warnings
from clonoshare.report.contents import Results
from clonoshare.report.design import Design
from clonoshare.statistics.extrapolation import (
    ONLY_IF_ROWS_ARE_CELLS,
    extrapolate,
    lacks_singletons,
)
from clonoshare.statistics.growth.deeper import typical_pair_growth

#: Times each sample's own total.
MULTIPLES = (2, 5)
#: Fewer public clones than this say too little of how sharing grows.
MIN_PUBLIC = 20
LIMITED = ["expected", "lower", "upper"]


def add_extrapolation(design: Design, results: Results) -> None:
    """Counts that cannot support it get a sentence, and no figure."""
    settings, cohort = results.settings, design.cohort
    units = {settings.count_unit}
    if settings.count_unit == "mixed":
        units = set(results.tables.intake.set_index("sample_id").loc[cohort.ids, "count_unit"])
    if "reads" in units:
        settings.deeper_notes = [
            "What deeper sequencing would add cannot be told from counts of reads."
        ]
        return
    if (lacking := lacks_singletons(cohort)).any():
        settings.deeper_notes = [
            f"What deeper sequencing would add cannot be told for "
            f"{name_some(np.array(cohort.ids)[lacking], 3)}, with too few clones seen just once."
        ]
    if lacking.mean() > 0.5:  # the rest would not stand for the cohort
        return
    if "rows" in units:
        settings.deeper_notes.append(ONLY_IF_ROWS_ARE_CELLS)
    with silencing_warnings():  # of the samples that the note names
        depths = [dict(zip(cohort.ids, times * cohort.totals, strict=True)) for times in MULTIPLES]
        curves = extrapolate(cohort, "richness", depths, level=settings.level)
    parts, growth = [], {}
    for i, times in enumerate(MULTIPLES):
        rows = pd.DataFrame(
            {"sample_id": cohort.ids, "multiple": times, "depth": times * cohort.totals.astype(int)}
            | {name: curves[name].values[i] for name in LIMITED}
        )
        parts.append(rows[~lacking])
        ratios = rows[LIMITED].div(cohort.samples["clones"].to_numpy(), axis=0)
        growth[f"richness_growth_{times}x"] = ratios[~lacking].median().to_numpy()
    results.tables.extrapolation = pd.concat(parts, ignore_index=True)

    public = results.tables.summary.set_index("measure")["value"].get("public", 0)
    if public >= MIN_PUBLIC and not lacking.any():
        pairs = typical_pair_growth(cohort, np.array(MULTIPLES, float), settings.level)
        if pairs is not None:
            names = (f"pair_growth_{times}x" for times in MULTIPLES)
            growth |= zip(names, np.transpose(pairs), strict=True)
    # The limits are for fresh samples, but sequencing these ones deeper cannot lose a clone.
    factors = pd.DataFrame(growth, ["value", "lower", "upper"]).T.clip(lower=1)
    figures = factors.reset_index(names="measure")
    figures[["confidence_lower", "confidence_upper"]] = figures[["lower", "upper"]]
    results.tables.summary = pd.concat([results.tables.summary, figures], ignore_index=True)
