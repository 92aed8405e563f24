"""Comparisons of groups as sentences: what differs, by how much and how surely."""

from __future__ import annotations

from typing import Any, NamedTuple

import pandas as pd

from clonoshare.analyses.groups.permutations import Relabellings
from clonoshare.keys import KEYS
from clonoshare.report.contents import Results
from clonoshare.report.page.number_formats import probability, signed
from clonoshare.wording import counted


class Wording(NamedTuple):
    title: str  #: for a table
    subject: str  #: for a sentence
    unit: str
    scale: float = 1


MEASURES = {
    "richness": Wording("Richness", "richness", "clones"),
    "shared": Wording("Shared clones", "sharing between donors", "clones"),
    "sharing_rate": Wording("Sharing rate", "the sharing rate", "per million pairs of clones"),
    "persistence": Wording(
        "Persistence (%)", "the persistence of clones", "% of what sampling alone gives", 100
    ),
    "excess_new_share": Wording(
        "Cells in new clones (%)", "the share of cells in new clones", "% beyond sampling", 100
    ),
    "expanded": Wording("Expanded clones", "the number of expanded clones", "clones"),
    "contracted": Wording("Contracted clones", "the number of contracted clones", "clones"),
}


class Statement(NamedTuple):
    claim: str
    evidence: str
    is_difference: bool
    is_weak: bool = False  #: the p-value is small, but the interval reaches 0


class Statements:
    def __init__(self, results: Results) -> None:
        self._settings, tables = results.settings, results.tables
        self._threshold = 1 - self._settings.level
        excess = self._settings.checks.found.get("excess_sharing")
        self._has_suspect_pairs = bool(excess or len(tables.close_pairs))
        self.untested_groups = _untested_groups(tables.group_differences)
        self.between_donors = self._about(tables.group_differences)
        self.within_donors = self._about(tables.time_differences, together=True)
        self.sharing_follows_richness = self._follows_richness(tables.group_differences)
        self._changed = tables.changed_clones

    def changed_clones(self, change: str) -> int:
        """A donor's clone counts once, at however many times it had changed."""
        rows = self._changed[self._changed["change"] == change]
        fields = KEYS[self._settings.key].fields
        return len(rows[["donor", "junction_aa", *fields]].drop_duplicates())

    def _about(self, differences: pd.DataFrame, *, together: bool = False) -> list[Statement]:
        """One for each measure that could be tested, the differences first.

        ``together`` says that p was adjusted over all the measures, and not within each.
        """
        if differences.empty:
            return []
        tested = differences.dropna(subset="p_value")
        found = [
            self._finding(rows, len(tested if together else rows))
            for _, rows in tested.groupby("measure", sort=False)
        ]
        return sorted(found, key=lambda finding: (not finding.is_difference, finding.is_weak))

    def _finding(self, contrasts: pd.DataFrame, tests: int) -> Statement:
        row: Any = next(contrasts.sort_values("p_value", kind="stable").itertuples())
        words, column = MEASURES[row.measure], self._settings.group
        differing = int((contrasts["p_adjusted"] <= self._threshold).sum())
        difference, lower, upper, mean_a, mean_b = (
            signed(words.scale * value)
            for value in (row.difference, row.lower, row.upper, row.mean_a, row.mean_b)
        )
        unit = words.unit if words.unit.startswith("%") else f" {words.unit}"
        sureness = f"{'adjusted ' if tests > 1 else ''}p = {probability(row.p_adjusted)}"
        if not pd.isna(row.lower):
            sureness = f"{self._settings.level * 100:g}% interval {lower} to {upper}; {sureness}"
        mean_a, mean_b = mean_a.removeprefix("+"), mean_b.removeprefix("+")
        # With few donors the p-value and the interval can disagree.
        weak = differing > 0 and row.lower <= 0 <= row.upper
        subject = words.subject[0].upper() + words.subject[1:]
        if row.design.startswith("trend"):
            where = " within donors" if row.design == "trend within donors" else ""
            verb = "rise" if row.difference > 0 else "fall"
            claim = f"{subject} {f'may {verb}' if weak else f'{verb}s'} with {column}{where}."
            sought = f"a trend with {column}"
            no_claim = f"No trend with {column} was found in {words.subject}."
            evidence = (
                f"The line runs from {mean_b} at {row.group_b} to {mean_a}{unit} at "
                f"{row.group_a}: {difference} for each unit of {column} ({sureness})."
            )
        else:
            direction = "higher" if row.difference > 0 else "lower"
            verb = "may be" if weak else "is"
            claim = f"{subject} {verb} {direction} in {row.group_a} than in {row.group_b}."
            sought = "a difference between groups"
            no_claim = f"No difference between groups was found in {words.subject}."
            opening = "The nearest to one is" if len(contrasts) > 1 and not differing else "It is"
            evidence = (
                f"{opening} {mean_a}{unit} in {row.group_a} against {mean_b} in {row.group_b}: "
                f"a difference of {difference} ({sureness})."
            )
        if weak:
            evidence += " The interval still allows no difference, so the evidence is weak."
        if differing and row.measure in ("shared", "sharing_rate") and self._has_suspect_pairs:
            evidence += " Some pairs share suspiciously much, which alone could cause this."
        if differing > 1:
            evidence += (
                f" It also differs in {counted(differing - 1, 'other comparison')} of groups."
            )
        note, least = row.note, tests * min(map(_least_p, contrasts.itertuples()))
        if not differing and least > self._threshold:
            no_claim = f"There are too few donors to show {sought} in {words.subject}."
            if tests > 1:
                note = f"The adjusted p cannot be below {probability(min(least, 1))}."
        said = claim if differing else no_claim
        return Statement(said, f"{evidence} {note}", differing > 0, weak)

    def _follows_richness(self, differences: pd.DataFrame) -> bool:
        """Wherever sharing differs, richness leans the same way and the sharing rate does not."""
        if "sharing_rate" not in set(differences.get("measure", ())):
            return False
        richness, shared, rate = (
            differences[differences["measure"] == name].set_index("contrast")
            for name in ("richness", "shared", "sharing_rate")
        )
        differs = shared["p_adjusted"] <= self._threshold
        explained = (
            (richness["p_adjusted"] <= self._threshold)
            & (richness["difference"] * shared["difference"] > 0)
            & (rate["p_adjusted"] > self._threshold)
        )
        return bool(differs.any() and explained[differs].all())


def _untested_groups(differences: pd.DataFrame) -> list[str]:
    if differences.empty:
        return []
    groups = differences[["group_a", "group_b"]]
    tested = set(groups[differences["p_value"].notna()].to_numpy().ravel())
    return [name for name in dict.fromkeys(groups.to_numpy().ravel()) if name not in tested]


def _least_p(row: Any) -> float:
    """The smallest p that relabelling these donors could give, or 0 if the row does not say."""
    if row.design == "unpaired":
        return Relabellings(row.donors_a, row.donors_b, 0).least_p
    if row.design in ("paired", "trend within donors"):
        return Relabellings(0, 0, row.donors_a).least_p
    return 0.0
