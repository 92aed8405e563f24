"""What a report holds: all that passes from the analysis to the page."""

# ruff: noqa: RUF009 - _table only calls dataclasses.field

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import Any

import pandas as pd

CONFIDENCE = ("standard_error", "confidence_lower", "confidence_upper")
#: The columns of an estimate at equal depth, in every table.
ESTIMATE = ["expected", "variance", "lower", "upper", *CONFIDENCE]


@dataclass
class Checks:
    """How the checks for swaps and contamination went."""

    checked: list[str] = field(default_factory=list)
    found: dict[str, int] = field(default_factory=dict)
    complete: bool = False
    notes: list[str] = field(default_factory=list)


@dataclass
class Association:
    """How the tests of clones against groups went."""

    tests: int = 0
    significant: int = 0
    fdr: float = 0.05
    groups: list[dict[str, Any]] = field(default_factory=list)
    adjusted: bool = False


@dataclass
class TimeCourse:
    """The times of ``--time`` in order, and ``order`` says how that order was found."""

    column: str = ""
    order: str = ""
    times: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


@dataclass
class Settings:
    """Each default is what a report means if its settings.json lacks that field."""

    created: str = ""
    source: str = ""
    depth_given: bool = False
    level: float = 0.95
    interval: str = "subsample"  #: the kind that the page shows
    group: str | None = None
    trend: bool = False  #: the group column holds numbers
    scale: bool = False  #: and too many of them to be shown as groups too
    key: str = "aa"
    locus: str = ""
    partner: str | None = None  #: the second chain, if clones are pairs
    pairable: bool = False  #: the files have cells whose chains could be paired
    count_unit: str = ""
    counted: str = ""
    other_loci: list[str] = field(default_factory=list)
    depth: int = 0
    donor_column: str | None = None
    sharing_between: str = "sample"
    annotations: list[str] = field(default_factory=list)
    colour_by: str | None = None
    store_version: int = 0
    versions: dict[str, str] = field(default_factory=dict)
    checks: Checks = field(default_factory=Checks)
    leaks_removed: dict[str, int] | None = None  #: ``traces`` and ``counts``, if asked for
    leak_effect: dict[str, float] | None = None  #: the median pair ``with`` and ``without``
    group_notes: list[str] = field(default_factory=list)
    association: Association = field(default_factory=Association)
    time: TimeCourse = field(default_factory=TimeCourse)
    deeper_notes: list[str] = field(default_factory=list)
    overlap_leads: bool = False
    previous: str | None = None
    files: list[str] = field(default_factory=list)

    @property
    def coloured_columns(self) -> list[str]:
        return [name for name in self.annotations if not (self.scale and name == self.group)]

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> Settings:
        known = _known_fields(cls, saved)
        for name, kind in {
            "checks": Checks,
            "association": Association,
            "time": TimeCourse,
        }.items():
            known[name] = kind(**_known_fields(kind, saved.get(name, {})))
        return cls(**known)


def _known_fields(kind: Any, saved: dict[str, Any]) -> dict[str, Any]:
    return {each.name: saved[each.name] for each in fields(kind) if each.name in saved}


def _table(about: str) -> Any:
    return field(default_factory=pd.DataFrame, metadata={"about": about})


@dataclass
class Tables:
    """One that the report lacks has no columns. Of ``pairs``, only rows that the page shows."""

    summary: pd.DataFrame = _table("The headline figures")
    changes: pd.DataFrame = _table("What changed since the last report")
    warnings: pd.DataFrame = _table("Suspect samples and pairs, with the evidence")
    close_pairs: pd.DataFrame = _table(
        "Pairs that share far more than the rest, with no nucleotides to check"
    )
    messages: pd.DataFrame = _table("Warnings from reading and analysis")
    turnover: pd.DataFrame = _table("Clones that persist, appear and are lost within each donor")
    changed_clones: pd.DataFrame = _table("The clones that expanded or contracted most surely")
    before_and_after: pd.DataFrame = _table("How many clones have each count before and after")
    followed_clones: pd.DataFrame = _table("Each donor's largest clones at every time")
    time_differences: pd.DataFrame = _table("Whether the groups differ in what changed")
    spectrum: pd.DataFrame = _table("Clones by the number of donors that hold them")
    private: pd.DataFrame = _table("Clones found in one donor only")
    pairs: pd.DataFrame = _table("Clones shared by every pair of samples")
    top_public_clones: pd.DataFrame = _table("The most widely shared clones")
    public_clones: pd.DataFrame = _table("Every public clone, with its carriers and counts")
    overlap: pd.DataFrame = _table("Clones in every donor, against depth")
    overlap_distribution: pd.DataFrame = _table("The probability of each value of that overlap")
    group_differences: pd.DataFrame = _table(
        "Whether the groups differ, by how much and how surely"
    )
    groups: pd.DataFrame = _table("Depth and richness of each group")
    group_pairs: pd.DataFrame = _table("Sharing within and between groups")
    associated_clones: pd.DataFrame = _table("The clones most associated with a group")
    burden: pd.DataFrame = _table("How many of the associated clones each donor carries")
    samples: pd.DataFrame = _table("Depth, richness and diversity of each sample")
    annotations: pd.DataFrame = _table("The columns of the sample sheet that the report uses")
    rarefaction: pd.DataFrame = _table("Richness of each sample against depth")
    extrapolation: pd.DataFrame = _table("Richness of each sample, were it sequenced deeper")
    intake: pd.DataFrame = _table("Each sample's file, and what became of its rows")
    cells: pd.DataFrame = _table("Cells with both chains, and cells that lack one")
    dropped: pd.DataFrame = _table("Rows dropped from each sample, by reason")
    notes: pd.DataFrame = _table("What was noticed in each file")
    left_out: pd.DataFrame = _table("Samples left out, and why")

    def __contains__(self, name: str) -> bool:
        return len(getattr(self, name).columns) > 0


#: Each table's name, and what the page says of it.
TABLES: dict[str, str] = {each.name: each.metadata["about"] for each in fields(Tables)}


@dataclass
class Results:
    settings: Settings = field(default_factory=Settings)
    tables: Tables = field(default_factory=Tables)
