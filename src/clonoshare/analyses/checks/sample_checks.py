"""Warnings about samples: swaps, unlabelled replicates, mislabelled donors and leaks."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from clonoshare.analyses.checks import kinship, leaks
from clonoshare.analyses.checks.evidence import Evidence, Findings
from clonoshare.analyses.groups.rates import pair_means
from clonoshare.cohort.core import Cohort, check_cohort
from clonoshare.cohort.membership import donors_of
from clonoshare.docstrings import documented
from clonoshare.errors import warn
from clonoshare.sampling import draw_for
from clonoshare.statistics.arguments import row_limit

CHECKS = ("excess_sharing", "low_sharing", "leak")
ONLY_COPIES = (
    "By amino acids, the samples are checked only for copies. To look for swaps, mislabelled "
    "donors and leaks, open the store with the key 'nt'."
)
_COLUMNS = {
    "check": "string",
    "sample_a": "string",
    "sample_b": "string",
    "donor_a": "string",
    "donor_b": "string",
    "observed": "float64",
    "expected": "float64",
    "ratio": "float64",
    "junction": "string",
    "junction_aa": "string",
    "source_count": "float64",
    "recipients": "float64",
    "largest_trace": "float64",
    "message": "string",
    "traces": "float64",
    "share_of_overlap": "float64",
}


@documented()
def check_samples(
    cohort: Cohort, *, donor: str | None = "donor", top: int | None = 50
) -> pd.DataFrame:
    """Look for swapped, mislabelled and contaminated samples.

    Open the cohort with ``key="nt"``: unrelated people share amino-acid junctions routinely.
    No row does not mean that all is well: see ``attrs["not_checked"]`` and ``attrs["notes"]``.

    Parameters
    ----------
    {cohort}
    {donor}
    top : int or None, default 50
        The most warnings of each kind to list. ``attrs["found"]`` counts them all.

    Returns
    -------
    pandas.DataFrame
        A row for each warning, the worst first. ``check`` is "excess_sharing" (different donors
        share far more than unrelated ones do here, or one sample is a copy of another, which
        shows under any key), "low_sharing" (one donor's samples share no more than unrelated
        ones) or "leak" (a sample's largest clones are traces in other donors). ``sample_a``,
        ``sample_b``, ``donor_a`` and ``donor_b`` say where; ``observed``, ``expected`` and
        ``ratio`` give the evidence, and ``message`` states it. For a leak, ``junction``,
        ``junction_aa``, ``source_count``, ``recipients`` and ``largest_trace`` describe the
        largest leaking clone. ``traces`` counts what ``remove_leaks`` would take, and
        ``share_of_overlap`` is their part in what the source shares with their main recipient.

    Examples
    --------
    >>> import clonoshare as cs, numpy as np
    >>> counts = np.kron(np.eye(5), np.ones(50))
    >>> counts[4] = counts[0]
    >>> cs.check_samples(cs.from_counts(counts, list("abcde"))).iloc[0, :3].tolist()
    ['excess_sharing', 'a', 'e']
    """
    check_cohort(cohort, "counts")
    top = row_limit(top)
    donors, donor_names = donors_of(cohort, donor)
    about_leaks: dict[str, Any] = {}
    if reason := _obstacle(cohort):
        findings = dict.fromkeys(CHECKS, Findings(obstacle=reason))
        if np.count_nonzero(cohort.totals) > 1:  # copies show under any key
            evidence = _gather(cohort, donors, donor_names)
            findings["excess_sharing"] = kinship.copies(evidence, top, reason)
    else:
        evidence = _gather(cohort, donors, donor_names)
        leaking, about_leaks = leaks.find_leaks(cohort, evidence, kinship.in_excess(evidence), top)
        findings = {
            "excess_sharing": kinship.excess_sharing(evidence, top),
            "low_sharing": kinship.low_sharing(evidence, top),
            "leak": leaking,
        }

    rows = [{"check": check, **row} for check, each in findings.items() for row in each.rows]
    frame = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
    frame.attrs = {**cohort.attrs, **_summary(findings), "leaks": [], **about_leaks}
    if not _is_by_nucleotides(cohort):
        frame.attrs["notes"].append(ONLY_COPIES)
        warn(ONLY_COPIES)
    return frame


def _is_by_nucleotides(cohort: Cohort) -> bool:
    return cohort.attrs.get("key", "nt").startswith("nt")


def _obstacle(cohort: Cohort) -> str:
    if not _is_by_nucleotides(cohort):
        return f"there are no nucleotides to check under the key {cohort.attrs['key']!r}"
    return "fewer than two samples hold clones" if np.count_nonzero(cohort.totals) < 2 else ""


def _gather(cohort: Cohort, donors: np.ndarray, donor_names: list[str]) -> Evidence:
    shared = pair_means(cohort, draw_for(cohort, None))
    return Evidence(cohort.ids, donors, donor_names, cohort.totals, cohort.marginal(), shared)


def _summary(findings: dict[str, Findings]) -> dict[str, Any]:
    subjects = {
        "excess_sharing": "swaps and unlabelled replicates",
        "low_sharing": "mislabelled donors",
        "leak": "leaking clones",
    }
    not_checked = {check: each.obstacle for check, each in findings.items() if each.obstacle}
    notes = []
    for reason in dict.fromkeys(not_checked.values()):
        missed = [subjects[check] for check in not_checked if not_checked[check] == reason]
        notes.append(f"Not checked for {', nor for '.join(missed)}: {reason}.")
    for check, each in findings.items():
        notes += each.notes
        if each.found > len(each.rows):
            notes.append(
                f"Of {each.found:,} warnings about {subjects[check]}, the worst "
                f"{len(each.rows):,} are listed."
            )
    return {
        "found": {check: each.found for check, each in findings.items()},
        "checked": [check for check in findings if check not in not_checked],
        "not_checked": not_checked,
        "notes": notes,
    }
