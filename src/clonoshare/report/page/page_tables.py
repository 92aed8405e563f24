"""The page's tables: which columns are shown, under what titles, in what form."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from clonoshare.report.contents import Results
from clonoshare.report.page.findings import MEASURES
from clonoshare.report.page.number_formats import (
    fraction,
    interval,
    number,
    percent,
    probability,
    signed,
)
from clonoshare.report.page.shown_pairs import CLOSEST_PAIRS

SHOWN_CHANGES = 50
CHECKS = {
    "excess_sharing": "Share too much",
    "low_sharing": "Share too little",
    "leak": "Leaks",
}
CHANGES = {
    "sample_added": "Sample added",
    "sample_changed": "Sample's data changed",
    "sample_removed": "Sample removed",
    "sheet_edited": "Sheet edited",
    "warning_new": "New warning",
    "warning_gone": "Warning no longer listed",
    "setting": "Setting",
    "figure": "Figure",
}
SUBJECTS = {
    "clones": "distinct clones",
    "public": "public clones, as sequenced",
    "overlap": "clones in all, as sequenced",
    "pair_median": "shared by a typical pair, at equal depth",
    "public_at_depth": "public clones, at equal depth",
    "overlap_at_depth": "clones in all, at equal depth",
    "depth": "common depth",
    "partner": "paired with",
}


@dataclass(frozen=True)
class PageColumn:
    """``kind`` is a CSS class. ``values`` are the numbers to sort by, or None for text."""

    title: str
    kind: str
    cells: list[str]
    values: list[float] | None = None


def _text(title: str, values: Iterable[object], kind: str = "name") -> PageColumn:
    return PageColumn(title, kind, ["" if pd.isna(value) else str(value) for value in values])


def _numbers(title: str, values: pd.Series, form: Callable[[float], str] = number) -> PageColumn:
    numbers = values.to_numpy(float).tolist()
    return PageColumn(title, "number", [form(value) for value in numbers], numbers)


def _interval_title(results: Results) -> str:
    return f"{results.settings.level * 100:g}% interval"


def _estimate(results: Results, title: str, table: pd.DataFrame, name: str) -> list[PageColumn]:
    prefix = "" if name == "expected" else f"{name}_"
    lower, upper = (table[prefix + end].to_numpy(float).tolist() for end in ("lower", "upper"))
    ends = PageColumn(_interval_title(results), "range", list(map(interval, lower, upper)), lower)
    return [_numbers(title, table[name]), ends]


def _clone(table: pd.DataFrame) -> list[PageColumn]:
    columns = [_text("Junction", table["junction_aa"], "sequence")]
    if "junction" in table:
        columns.append(_text("Nucleotides", table["junction"], "sequence prose"))
    genes = {"v_call": "V gene", "j_call": "J gene"}
    return columns + [_text(genes[name], table[name], "gene") for name in genes if name in table]


def _samples(results: Results, table: pd.DataFrame) -> list[PageColumn]:
    sheet = results.tables.annotations.drop(columns="sample_id")
    if "donor" in sheet and list(sheet["donor"]) == list(table["sample_id"]):
        sheet = sheet.drop(columns="donor")
    return [
        _text("Sample", table["sample_id"]),
        *(_text(str(column), sheet[column], "sheet") for column in sheet),
        _numbers(f"Total {results.settings.counted}", table["total"]),
        _numbers("Clones as sequenced", table["clones"]),
        *_estimate(results, "Clones at equal depth", table, "richness"),
        _numbers("Coverage", table["coverage"], percent),
        _numbers("Clonality", table["clonality"], fraction),
    ]


def _pairs(results: Results, table: pd.DataFrame) -> list[PageColumn]:
    table = table.dropna(subset="expected").nlargest(CLOSEST_PAIRS, "expected")
    same = ["yes" if each else "no" for each in table.get("same_donor", ())]
    return [
        _text("Sample", table["sample_a"]),
        _text("Other sample", table["sample_b"]),
        *([_text("Same donor", same, "sheet")] if "yes" in same else []),
        *_estimate(results, "Shared at equal depth", table, "expected"),
        _numbers("Shared as sequenced", table["observed"]),
    ]


def _top_public_clones(results: Results, table: pd.DataFrame) -> list[PageColumn]:
    who = results.settings.sharing_between
    largest = table["counts"].map(lambda counts: max(map(float, counts.split(";"))))
    return [
        *_clone(table),
        _numbers(f"{who.capitalize()}s", table["sharing"]),
        _numbers(f"Share of {who}s", table["prevalence"], percent),
        _numbers(f"Total {results.settings.counted}", table["total"]),
        _numbers(f"Most in one {who}", largest),
    ]


def _warnings(results: Results, table: pd.DataFrame) -> list[PageColumn]:
    return [
        _text("Finding", table["check"].map(CHECKS), "name"),
        _text("Evidence", table["message"], "prose"),
    ]


def _groups(results: Results, table: pd.DataFrame) -> list[PageColumn]:
    unit = results.settings.counted
    return [
        _text("Group", table["group"]),
        _numbers("Donors", table["donors"]),
        _numbers("Samples", table["samples"]),
        _numbers(f"Median {unit}", table["median_total"]),
        _numbers("Fewest", table["min_total"]),
        _numbers("Most", table["max_total"]),
        *_estimate(results, "Clones at equal depth", table, "richness"),
    ]


def _associated_clones(results: Results, table: pd.DataFrame) -> list[PageColumn]:
    def carriers(title: str, side: str) -> PageColumn:
        held, donors = table[f"carriers_{side}"], table[f"donors_{side}"]
        cells = [f"{some:,} of {every:,}" for some, every in zip(held, donors, strict=True)]
        return PageColumn(title, "number", cells, (held / donors).tolist())

    # Without a finding, a few of the nearest misses show how far off one is.
    table = table[table["significant"]] if table["significant"].any() else table.head(5)
    return [
        *_clone(table),
        _text("Group", table["group"], "sheet"),
        carriers("Its donors", "in"),
        carriers("Other donors", "out"),
        _numbers("p", table["p_value"], probability),
        _numbers("q", table["q_value"], probability),
    ]


def _differences(results: Results, table: pd.DataFrame) -> list[PageColumn]:
    words = [MEASURES[measure] for measure in table["measure"]]
    scaled = table[["difference", "lower", "upper"]].mul([each.scale for each in words], axis=0)
    limits = [
        signed(low) if pd.isna(low) else f"{signed(low)} to {signed(high)}"
        for low, high in zip(scaled["lower"], scaled["upper"], strict=True)
    ]
    several = (table["p_adjusted"] > table["p_value"]).any()
    return [
        _text("Measure", [each.title for each in words]),
        _text("Comparison", table["contrast"]),
        _numbers("Difference", scaled["difference"], signed),
        PageColumn(_interval_title(results), "range", limits, scaled["lower"].tolist()),
        _numbers("p", table["p_value"], probability),
        *([_numbers("p, adjusted", table["p_adjusted"], probability)] if several else []),
    ]


def _steps(table: pd.DataFrame) -> list[PageColumn]:
    times = table["time_before"] + " → " + table["time_after"]
    return [_text("Donor", table["donor"]), _text("Times", times, "sheet")]


def _turnover(results: Results, table: pd.DataFrame) -> list[PageColumn]:
    def fate(name: str) -> list[PageColumn]:
        lower, upper = (table[f"{name}_{end}"].tolist() for end in ("lower", "upper"))
        by_chance = PageColumn("Sampling alone", "range", list(map(interval, lower, upper)), lower)
        return [_numbers(name.capitalize(), table[name]), by_chance]

    return [
        *_steps(table),
        *([_text("Group", table["group"], "sheet")] if "group" in table else []),
        _numbers("Expanded", table["expanded"]),
        _numbers("Contracted", table["contracted"]),
        _numbers("Depth", table["depth"]),
        *fate("persisting"),
        _numbers("New", table["new"]),
        *fate("lost"),
    ]


def _changed_clones(results: Results, table: pd.DataFrame) -> list[PageColumn]:
    table = table.head(SHOWN_CHANGES)
    return [
        *_steps(table),
        *_clone(table.drop(columns=[] if "+v" in results.settings.key else ["v_call", "j_call"])),
        _text("Change", table["change"], "gene"),
        _numbers("Before", table["count_before"]),
        _numbers("After", table["count_after"]),
        _numbers("Fold in frequency", table["fold_change"]),
        _numbers("q", table["q_value"], probability),
    ]


def _cells(results: Results, table: pd.DataFrame) -> list[PageColumn]:
    return [
        _text("Sample", table["sample_id"]),
        _numbers("Cells with both chains", table["paired"]),
        _numbers("Cells that lack one", table["unpaired"]),
    ]


def _intake(results: Results, table: pd.DataFrame) -> list[PageColumn]:
    counts = {"rows_read": "Rows read", "kept": "Kept", "merged": "Merged", "dropped": "Dropped"}
    return [
        _text("Sample", table["sample_id"]),
        _text("File", table["file"]),
        _text("Format", table["format"], "gene"),
        _text("Counts", table["count_unit"], "gene"),
        *(_numbers(title, table[name]) for name, title in counts.items()),
    ]


def _dropped(results: Results, table: pd.DataFrame) -> list[PageColumn]:
    reasons = table.groupby("reason")["rows"].agg(["sum", "size"])
    reasons = reasons.sort_values("sum", ascending=False)
    return [
        _text("Reason for dropping", reasons.index.str.replace("_", " "), "reason"),
        _numbers("Rows", reasons["sum"]),
        _numbers("Samples", reasons["size"]),
    ]


def _notes(results: Results, table: pd.DataFrame) -> list[PageColumn]:
    samples = table.groupby("note", sort=False)["sample_id"].agg(list)
    names = [
        each[0] if len(each) == 1 else f"{each[0]} and {len(each) - 1:,} more" for each in samples
    ]
    return [_text("Sample", names), _text("Note", samples.index, "prose")]


def _left_out(results: Results, table: pd.DataFrame) -> list[PageColumn]:
    return [
        _text("Sample", table["sample_id"]),
        _text("Left out of", table["left_out_of"], "gene"),
        _text("Why", table["reason"], "prose"),
    ]


def _changes(results: Results, table: pd.DataFrame) -> list[PageColumn]:
    def subject(row: Any) -> str:
        if row.change not in ("setting", "figure"):
            return row.subject
        return SUBJECTS.get(row.subject, row.subject.replace("_", " "))

    def value(row: Any, text: str) -> str:
        if text and row.change.startswith("sample"):
            return f"{number(float(text))} {results.settings.counted}"
        is_number = row.change == "figure" or (row.change, row.subject) == ("setting", "depth")
        return number(float(text)) if is_number else text

    rows = list(table.itertuples())
    return [
        _text("Change", table["change"].map(CHANGES), "gene"),
        _text("Of", map(subject, rows)),
        _text("Before", [value(row, row.before) for row in rows], "sheet"),
        _text("Now", [value(row, row.now) for row in rows], "sheet"),
    ]


_LISTINGS = {
    "samples": _samples,
    "pairs": _pairs,
    "close_pairs": _pairs,
    "top_public_clones": _top_public_clones,
    "warnings": _warnings,
    "groups": _groups,
    "group_differences": _differences,
    "time_differences": _differences,
    "turnover": _turnover,
    "changed_clones": _changed_clones,
    "cells": _cells,
    "associated_clones": _associated_clones,
    "intake": _intake,
    "dropped": _dropped,
    "notes": _notes,
    "left_out": _left_out,
    "changes": _changes,
}


def list_tables(results: Results) -> dict[str, list[PageColumn]]:
    """The columns to show of each table that has rows."""
    return {
        name: columns(results, getattr(results.tables, name))
        for name, columns in _LISTINGS.items()
        if len(getattr(results.tables, name))
    }
