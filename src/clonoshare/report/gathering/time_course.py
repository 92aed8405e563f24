"""What changed within each donor, as tables. Each later time is compared with the donor's first."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from clonoshare.analyses.changes.comparisons import Comparison, compare_counts, doubts_about_counts
from clonoshare.analyses.changes.expansions import judge_counts, name_clones
from clonoshare.analyses.changes.fates import turnover_of
from clonoshare.analyses.changes.largest import follow_largest
from clonoshare.analyses.groups.contrasts import donor_differences
from clonoshare.analyses.groups.permutations import holm
from clonoshare.analyses.time_order import TimeOrder, order_times
from clonoshare.cohort.core import Cohort, name_some
from clonoshare.cohort.donors import DONOR
from clonoshare.errors import ClonoshareError, warn
from clonoshare.report.contents import Results, TimeCourse
from clonoshare.wording import counted

FOLLOWED_CLONES = 7
PLOTTED_DONORS = 4
#: Groups whose median depths differ by more than this factor earn a caution.
UNEQUAL_DEPTHS = 1.5
MEASURES = ["persistence", "excess_new_share", "expanded", "contracted"]


class Step(NamedTuple):
    donor: str
    time_before: str
    time_after: str
    before: list[str]
    after: list[str]


class Schedule(NamedTuple):
    """``samples`` has the ``donor``, ``time`` and ``rank`` of each sample that is compared."""

    course: TimeCourse
    samples: pd.DataFrame
    steps: list[Step]


def schedule(cohort: Cohort, column: str) -> Schedule:
    """Who is compared at what times. It reads the sheet alone, so mistakes cost no work."""
    if DONOR not in cohort.samples:
        raise ClonoshareError(
            f"Changes over {column!r} are followed within each donor, and no donors are known. "
            "Add a column named donor to the sheet, or name yours with the option donor."
        )
    samples = pd.DataFrame({"donor": cohort.column_text(DONOR), "time": cohort.column_text(column)})
    notes = []
    if (unplaced := (samples == "").any(axis=1)).any():
        notes.append(
            f"Not followed through time, for want of a donor or a value for {column!r}: "
            f"{name_some(samples.index[unplaced])}."
        )
    samples = samples[~unplaced]
    order = TimeOrder({}, "as in the sheet", [])
    if len(samples):
        order = order_times(samples["time"].rename(column), samples["donor"])
    times = order.times
    samples["rank"] = samples["time"].map(order.rank)
    samples["time"] = [times[rank] for rank in samples["rank"]]

    alone = samples.groupby("donor")["rank"].transform("nunique") < 2
    if len(donors := samples.loc[alone, "donor"].unique()):
        notes.append(
            f"Nothing can be compared for {counted(len(donors), 'donor')} with only one time "
            f"point: {name_some(donors)}."
        )
    samples = samples[~alone]
    if len(twice := samples.loc[samples.duplicated(["donor", "rank"]), "donor"].unique()):
        notes.append(
            f"Samples of one donor at one time are taken for replicates and summed, in "
            f"{name_some(twice)}. If they are different tissues or cell types, report each apart."
        )
    course = TimeCourse(column, order.how, times, order.cautions + notes)
    for note in course.notes:
        warn(note)
    return Schedule(course, samples, _steps(samples, times))


def _steps(samples: pd.DataFrame, times: list[str]) -> list[Step]:
    steps = []
    for donor, own in samples.groupby("donor", sort=False):
        (first, before), *later = ((rank, list(at.index)) for rank, at in own.groupby("rank"))
        steps += [Step(donor, times[first], times[rank], before, after) for rank, after in later]
    return steps


def add_time_course(cohort: Cohort, plan: Schedule, results: Results) -> None:
    settings, tables = results.settings, results.tables
    if not plan.steps:
        return
    comparisons = compare_counts(cohort, [(step.before, step.after) for step in plan.steps])
    tests = [judge_counts(comparison) for comparison in comparisons]
    for doubt in doubts_about_counts(cohort, plan.samples.index):
        settings.time.notes.append(doubt)
        warn(doubt)
    tables.turnover = pd.DataFrame(
        _turnover(*each, settings.level)
        for each in zip(plan.steps, comparisons, tests, strict=True)
    )
    who = tables.turnover[["donor", "time_before", "time_after"]]

    changed = name_clones(cohort, comparisons, [t[t["change"] != "unchanged"] for t in tests])
    tables.changed_clones = pd.concat(
        [who.iloc[changed.pop("comparison")].reset_index(drop=True), changed], axis=1
    ).sort_values("p_value", kind="stable", ignore_index=True)

    changes = tables.turnover["expanded"] + tables.turnover["contracted"]
    most_changed = who.loc[changes.sort_values(ascending=False, kind="stable").index]
    plotted = most_changed.drop_duplicates("donor").head(PLOTTED_DONORS)
    shown = [
        "count_before",
        "count_after",
        "frequency_before",
        "frequency_after",
        "clones",
        "change",
    ]
    tables.before_and_after = pd.concat(
        [tests[i][shown].assign(**step)[[*who, *shown]] for i, step in plotted.iterrows()],
        ignore_index=True,
    )
    tables.followed_clones = _followed(cohort, plan.samples)
    if settings.group and settings.group != plan.course.column:
        _compare_groups(cohort.column_text(settings.group), plan.steps, results)


def _turnover(
    step: Step, comparison: Comparison, tests: pd.DataFrame, level: float
) -> dict[str, Any]:
    fates = turnover_of(comparison, depth="equal", level=level)
    row: dict[str, Any] = {
        "donor": step.donor,
        "time_before": step.time_before,
        "time_after": step.time_after,
        "sample_before": " + ".join(step.before),
        "sample_after": " + ".join(step.after),
        "total_before": comparison.total_before,
        "total_after": comparison.total_after,
        "depth": fates.attrs["depth"],
        **{name: tests.attrs[name] for name in ("tests", "expanded", "contracted")},
    }
    for fate, values in fates.set_index("fate").iterrows():
        row[fate] = values.pop("clones")
        row |= values.add_prefix(f"{fate}_").to_dict()
    # Both are set against sampling alone, so that donors of different depths can be compared.
    expected = row["persisting_expected"]
    row["persistence"] = row["persisting"] / expected if expected else np.nan
    row["excess_new_share"] = row["new_share"] - row["new_share_expected"]
    return row


def _followed(cohort: Cohort, samples: pd.DataFrame) -> pd.DataFrame:
    """Replicates are summed, so that each clone has one row for each of its donor's times."""
    samples = samples.sort_values("rank", kind="stable")
    by_donor = {donor: list(own.index) for donor, own in samples.groupby("donor", sort=False)}
    rows = follow_largest(cohort, by_donor, FOLLOWED_CLONES).drop(columns="frequency")
    sample = rows.pop("sample")
    rows["time"], rows["total"] = sample.map(samples["time"]), sample.map(cohort.samples["total"])
    labels = [name for name in rows if name not in ("count", "total")]
    rows = rows.groupby(labels, sort=False, dropna=False, as_index=False).sum()
    return rows.assign(frequency=rows["count"] / rows["total"])


def _compare_groups(labels: pd.Series, steps: list[Step], results: Results) -> None:
    table, notes = results.tables.turnover, results.settings.time.notes
    groups = pd.Series([labels[step.after[0]] for step in steps], name=labels.name)
    table.insert(1, "group", groups)
    if moved := [s.donor for s in steps if labels[s.before + s.after].nunique() > 1]:
        notes.append(
            f"The group changes over time for {name_some(dict.fromkeys(moved))}. Each comparison "
            "counts for the group of its later sample."
        )
    try:
        differences = donor_differences(
            {name: table[name] for name in MEASURES},
            table["donor"],
            groups,
            level=results.settings.level,
        )
    except ClonoshareError as error:
        notes.append(f"What changed could not be compared between groups. {error}")
        return
    notes += differences.attrs["notes"]
    # The measures are four tries at one question.
    results.tables.time_differences = differences.assign(
        p_adjusted=holm(differences["p_value"].to_numpy())
    )
    if not differences.attrs["trend"]:
        notes += _unlike_groups(table[groups != ""])


def _unlike_groups(steps: pd.DataFrame) -> list[str]:
    """What else sets the groups' comparisons apart, and could be taken for a difference."""
    notes = []
    spans = (steps["time_before"] + " → " + steps["time_after"]).groupby(steps["group"]).agg(set)
    every = set().union(*spans)
    if lacking := [(group, min(every - own)) for group, own in spans.items() if own != every]:
        group, span = lacking[0]
        notes.append(
            f"The groups are not followed over the same times: {group!r} has no comparison "
            f"{span}. More changes over a longer time, which alone can make the groups differ."
        )
    depths = steps.groupby("group")["depth"].median()
    if depths.max() > UNEQUAL_DEPTHS * depths.min():
        notes.append(
            f"The median pair of samples is compared at a depth of {depths.max():,.0f} in "
            f"{depths.idxmax()!r}, and {depths.min():,.0f} in {depths.idxmin()!r}. Deeper samples "
            "reveal more changes, which alone can make the groups differ in them."
        )
    return notes
