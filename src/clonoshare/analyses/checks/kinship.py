"""Does each pair of samples share as much as its donor labels say it should?"""

from __future__ import annotations

import numpy as np

from clonoshare.analyses.checks.evidence import Evidence, Findings, about
from clonoshare.blocks import Floats
from clonoshare.wording import counted

#: Unrelated pairs are taken to share up to this multiple of what is expected, before chance.
NATURAL_RATIO = 2
EXCESS_RATIO = 4
MIN_CLONES = 10
#: The chance of a false warning of excess sharing that a whole cohort may spend.
FALSE_ALARM = 1e-3

_NO_BASELINE = (
    "it takes three samples, from two donors or more and not all copies, to learn what unrelated "
    "ones share"
)


def in_excess(evidence: Evidence) -> np.ndarray:
    """Which pairs of different donors share far too much."""
    excess = np.zeros_like(evidence.unrelated)
    if not _has_baseline(evidence):
        return excess
    alarm = np.log(FALSE_ALARM / (evidence.unrelated.sum() / 2))
    # Row by row, since arrays over all pairs would be most of the memory of a large cohort.
    for a, shared in enumerate(evidence.shared):
        others = np.flatnonzero(evidence.unrelated[a] & (shared >= MIN_CLONES))
        observed, expected = shared[others], evidence.expected(a, others)
        natural = NATURAL_RATIO * expected
        # Chernoff's bound on the Poisson tail.
        log_tail = observed - natural - observed * np.log(observed / natural)
        excess[a, others] = (observed >= EXCESS_RATIO * expected) & (log_tail < alarm)
    return excess


def copies(evidence: Evidence, top: int | None, obstacle: str) -> Findings:
    """The part of ``excess_sharing`` that needs no nucleotides, and no unrelated samples."""
    first, second = np.nonzero(np.triu(evidence.copies))
    identical = evidence.are_identical(first, second)
    rows = []
    for i in np.argsort(~identical, kind="stable")[:top]:
        a, b = first[i], second[i]
        expected = float(evidence.expected(a, b)) if _has_baseline(evidence) else np.nan
        row = evidence.pair(a, b, evidence.shared[a, b], expected)
        likeness = (
            f"they hold the same {row['observed']:,.0f} clones, with the same total"
            if identical[i]
            else f"they share {row['observed']:,.0f} of their {evidence.richness[a]:,.0f} and "
            f"{evidence.richness[b]:,.0f} clones"
        )
        row["message"] = (
            f"{row['sample_a']} and {row['sample_b']} seem to be copies of one sample: {likeness}. "
            "Look for a file that was copied, or exported twice."
        )
        rows.append(row)
    return Findings(rows, len(first), obstacle=obstacle)


def excess_sharing(evidence: Evidence, top: int | None) -> Findings:
    if not _has_baseline(evidence):
        return copies(evidence, top, _NO_BASELINE)
    copied = copies(evidence, top, "")
    first, second = np.nonzero(np.triu(in_excess(evidence)))
    ratios = evidence.shared[first, second] / evidence.expected(first, second)
    rows = []
    for i in np.argsort(-ratios, kind="stable")[:top]:
        a, b = first[i], second[i]
        row = evidence.pair(a, b, evidence.shared[a, b], float(evidence.expected(a, b)))
        labelled = row["donor_a"] and row["donor_b"]
        row["message"] = (
            f"{row['sample_a']} and {row['sample_b']} "
            + ("are listed under different donors but " if labelled else "")
            + f"share {row['observed']:,.0f} clones at nucleotide level, where unrelated samples "
            f"would share {about(row['expected'])}: look for an unlabelled replicate, a swap or "
            "contamination."
        )
        rows.append(row)
    return Findings([*copied.rows, *rows][:top], copied.found + len(first))


def low_sharing(evidence: Evidence, top: int | None) -> Findings:
    first, second = np.nonzero(np.triu(evidence.donors[:, None] == evidence.donors, 1))
    if not len(first):
        named = any(evidence.donor_names)
        return Findings(obstacle="no donor has two samples" if named else "no donors are named")
    if not _has_baseline(evidence):
        return Findings(obstacle=_NO_BASELINE)

    observed, expected = evidence.shared[first, second], evidence.expected(first, second)
    natural = NATURAL_RATIO * expected + 2 * np.sqrt(expected)
    repeatable = np.minimum(
        _repeatable(evidence, first, second), _repeatable(evidence, second, first)
    )
    low = observed <= natural
    # Shallow samples of one donor may share next to nothing, which is no evidence against them.
    telling = repeatable >= np.maximum(2 * natural, MIN_CLONES)
    flagged = np.flatnonzero(low & telling)

    rows = []
    for i in flagged[np.argsort(observed[flagged] / repeatable[flagged], kind="stable")][:top]:
        row = evidence.pair(first[i], second[i], observed[i], expected[i])
        row["message"] = (
            f"{row['sample_a']} and {row['sample_b']} are both listed under donor "
            f"{row['donor_a']} but share only {counted(observed[i], 'clone')} at nucleotide level, "
            f"where unrelated samples would share {about(expected[i])} and replicates "
            f"{about(repeatable[i])} or more: check the labels, unless they hold different cell "
            "types."
        )
        rows.append(row)
    unsure = int((low & ~telling).sum())
    reason = "too few repeated clones to tell one donor from two"
    if unsure == len(first):
        return Findings(obstacle=f"the samples have {reason}")
    notes = [f"Not checked for mislabelled donors in {counted(unsure, 'pair')}: {reason}."]
    return Findings(rows, len(flagged), notes if unsure else [])


def _has_baseline(evidence: Evidence) -> bool:
    return bool((evidence.richness > 0).sum() >= 3 and evidence.unrelated.any())


def _repeatable(evidence: Evidence, first: np.ndarray, second: np.ndarray) -> Floats:
    """For each pair, how many of the first's clones a replicate as deep as the second would show.

    Each count is lowered by one, since a clone seen once may be far rarer than it looks.
    """
    classes, totals = evidence.marginal, evidence.totals
    repeatable = np.zeros(len(first))
    by_sample = _places(classes.samples, len(totals)), _places(first, len(totals))
    for a, (rows, pairs) in enumerate(zip(*by_sample, strict=True)):
        cells = np.outer(totals[second[pairs]] / max(totals[a], 1), classes.values[rows] - 1)
        repeatable[pairs] = -np.expm1(-cells) @ classes.sizes[rows]
    return repeatable


def _places(samples: np.ndarray, n_samples: int) -> list[np.ndarray]:
    """Where each sample occurs in the array."""
    order = np.argsort(samples, kind="stable")
    return np.split(order, np.searchsorted(samples[order], np.arange(1, n_samples)))
