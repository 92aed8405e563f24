"""The headline figures, picked from the other tables."""

from __future__ import annotations

import pandas as pd

from clonoshare.blocks import Floats
from clonoshare.report.contents import CONFIDENCE, Results
from clonoshare.report.design import Design

LIMITS = ["lower", "upper", *CONFIDENCE]
# The overlap comes before the spectrum if it is this many clones, and this share of the public.
LEADING_OVERLAP, LEADING_SHARE = 10, 0.01


def summarise(design: Design, results: Results, pairs: Floats) -> None:
    """``pairs`` are the expected overlaps of samples from different donors."""
    tables, samples = results.tables, results.tables.samples
    values = {
        "samples": len(samples),
        "samples_at_depth": len(design.deep),
        "donors": len(design.donors),
        "donors_at_depth": len(design.deep_donors),
        "depth": design.depth,
        "total": samples["total"].sum(),
        "clones": samples["clones"].iloc[0],
        "warnings": sum(results.settings.checks.found.values()),
        **_spread("richness", samples["richness"]),
    }
    estimates = {}
    if "spectrum" in tables:
        observed = tables.spectrum["observed"]
        at_least = tables.spectrum.filter(like="at_least_")
        at_least = at_least.rename(columns=lambda name: name.removeprefix("at_least_"))
        estimates = {
            "clones_at_depth": at_least.iloc[0],
            "public_at_depth": at_least.iloc[1],
            "overlap_at_depth": tables.overlap.iloc[-1],
        }
        values |= {
            "clones": observed.sum(),
            "public": observed.iloc[1:].sum(),
            "overlap": observed.iloc[-1],
            **{measure: row["expected"] for measure, row in estimates.items()},
            **_spread("pair", pd.Series(pairs, copy=False)),
            **_spread("private_share", tables.private["share"]),
        }
    limits = pd.DataFrame(estimates).T.reindex(columns=LIMITS).astype(float)
    summary = pd.Series(values, dtype=float).to_frame("value").join(limits)
    tables.summary = summary.reset_index(names="measure")
    least = max(LEADING_OVERLAP, LEADING_SHARE * values.get("public_at_depth", 0))
    results.settings.overlap_leads = bool(values.get("overlap_at_depth", 0) >= least)


def _spread(name: str, values: pd.Series) -> dict[str, float]:
    return {f"{name}_{how}": values.agg(how) for how in ("median", "min", "max")}
