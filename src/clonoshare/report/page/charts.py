"""The page's charts: saved tables in, SVG and hover values out."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from clonoshare import plot
from clonoshare.plot import marks, style
from clonoshare.plot.group_charts import draw_group_richness, draw_group_sharing
from clonoshare.plot.sample_charts import sample_dots
from clonoshare.plot.sharing_charts import FEWEST_CLONES_SHOWN, LEAST_PROBABILITY_SHOWN
from clonoshare.report.contents import Results
from clonoshare.report.page import drawing
from clonoshare.report.page.drawing import (
    HEIGHT,
    LOW,
    WIDTH,
    Chart,
    finish,
    hover_points,
    lay_out,
    new_axes,
)
from clonoshare.report.page.heat_maps import draw_heat_maps
from clonoshare.report.page.number_formats import estimate, fraction, number, percent, probability
from clonoshare.report.page.time_charts import draw_time_course
from clonoshare.wording import counted

MAX_GROUP_ROWS = 28
#: Among more dots than this, those of one colour would hide the rest.
MAX_MINGLED = 60
ESTIMATE = ["expected", "lower", "upper"]


def draw_charts(results: Results) -> dict[str, Chart]:
    """Every chart that has a table behind it, by name."""
    tables = results.tables
    drawers = [_depths, _rarefaction, _richness, _clonality]
    if "spectrum" in tables:
        drawers += [_spectrum, _private]
        if tables.overlap["expected"].any():  # otherwise a sentence says it better
            drawers += [_overlap, _overlap_distribution]
    if len(tables.groups) and not results.settings.scale:
        drawers += [_group_richness]
        drawers += [_group_sharing] if len(tables.group_pairs) else []
        drawers += [_burden] if len(tables.burden) else []
    if results.settings.trend and len(tables.group_differences):
        drawers += [_trend]
    with drawing.own_settings():
        charts = [draw(results) for draw in drawers]
        if "pairs" in tables:
            charts += draw_heat_maps(results)
        if "turnover" in tables:
            charts += draw_time_course(results)
    return {chart.name: chart for chart in charts}


def _dataset(frame: pd.DataFrame, column: str, dimension: str, **attrs: Any) -> xr.Dataset:
    variables = {name: (dimension, frame[name].to_numpy()) for name in frame if name != column}
    return xr.Dataset(variables, {dimension: frame[column].to_numpy()}, attrs)


def _estimates(frame: pd.DataFrame) -> list[str]:
    return [estimate(*row) for row in frame[ESTIMATE].to_numpy(float).tolist()]


def _groups(results: Results) -> dict[str, str] | None:
    column = results.settings.colour_by
    annotations = results.tables.annotations
    return annotations.set_index("sample_id")[column].to_dict() if column else None


def _mark_common_depth(ax: Axes, depth: int, *, upright: bool) -> None:
    line = ax.axvline if upright else ax.axhline
    line(depth, color=style.MUTED, linewidth=0.8, linestyle=(0, (4, 3)))


def _ranked(
    frame: pd.DataFrame, value: str, label: str, groups: Mapping[str, str] | None
) -> tuple[Axes, pd.DataFrame]:
    """Dots in falling order of value. The first column of ``frame`` holds the names."""
    frame = frame.dropna(subset=value).sort_values(value, ascending=False, kind="stable")
    order = "from highest to lowest"
    if groups and len(frame) > MAX_MINGLED:
        frame = frame.iloc[frame.iloc[:, 0].map(groups).argsort(kind="stable")]
        order = f"by colour, then {order}"
    result = _dataset(frame, frame.columns[0], "sample")
    ax = sample_dots(result, new_axes(), label, groups, value=value)
    who = "sample" if frame.columns[0] == "sample_id" else frame.columns[0]
    ax.xaxis.label.set_text(f"{counted(len(frame), who)}, {order}")
    return ax, frame


def _finish_ranked(name: str, ax: Axes, frame: pd.DataFrame, value: str, texts: list[str]) -> Chart:
    lay_out(ax, WIDTH, HEIGHT - 0.3)
    titles = frame.iloc[:, 0].tolist()
    return finish(name, ax, hover_points(ax, range(len(frame)), frame[value], titles, texts))


def _depths(results: Results) -> Chart:
    unit, samples = results.settings.counted, results.tables.samples
    label = f"Total {unit}"
    ax, frame = _ranked(samples[["sample_id", "total"]], "total", label, _groups(results))
    if frame["total"].max() > 30 * results.settings.depth:
        ax.set_ylim(frame["total"].min() / 1.5, frame["total"].max() * 1.5)
        ax.set_yscale("log")
        style.log_ticks(ax.yaxis)
        ax.yaxis.label.set_text(f"{label} (log scale)")
    _mark_common_depth(ax, results.settings.depth, upright=False)
    texts = [f"{number(total)} {unit}" for total in frame["total"]]
    return _finish_ranked("depths", ax, frame, "total", texts)


def _richness(results: Results) -> Chart:
    columns = ["sample_id", "richness", "richness_lower", "richness_upper"]
    frame = results.tables.samples[columns].set_axis(["sample_id", *ESTIMATE], axis=1)
    ax, frame = _ranked(frame, "expected", "Distinct clones", _groups(results))
    texts = [f"{text} clones" for text in _estimates(frame)]
    return _finish_ranked("richness", ax, frame, "expected", texts)


def _clonality(results: Results) -> Chart:
    frame = results.tables.samples[["sample_id", "clonality"]]
    ax, frame = _ranked(frame, "clonality", "Clonality", _groups(results))
    texts = [f"Clonality {fraction(value)}" for value in frame["clonality"]]
    return _finish_ranked("clonality", ax, frame, "clonality", texts)


def _private(results: Results) -> Chart:
    table, who = results.tables.private, results.settings.sharing_between
    # With the samples' groups kept in, each group has the colour that it has in other charts.
    if groups := _groups(results):
        groups |= table.set_index(who)["group"].to_dict()
    ax, frame = _ranked(table[[who, *ESTIMATE, "share"]], "expected", "Private clones", groups)
    texts = [
        f"{text} private clones, {percent(share)} of its clones"
        for text, share in zip(_estimates(frame), frame["share"], strict=True)
    ]
    return _finish_ranked("private", ax, frame, "expected", texts)


def _rarefaction(results: Results) -> Chart:
    table, unit = results.tables.rarefaction, results.settings.counted
    names = table["sample_id"].unique()
    result = xr.Dataset(
        {
            name: (("sample", "step"), table[name].to_numpy().reshape(len(names), -1))
            for name in ["depth", *ESTIMATE]
        },
        {"sample": np.asarray(names)},
    )
    ax = plot.rarefaction(result, new_axes(), groups=_groups(results))
    ax.xaxis.label.set_text(f"Depth ({unit} drawn)")
    _mark_common_depth(ax, results.settings.depth, upright=True)
    lay_out(ax, WIDTH, HEIGHT)
    texts = [
        f"{text} clones in {depth:,.0f} {unit}"
        for text, depth in zip(_estimates(table), table["depth"], strict=True)
    ]
    hover = hover_points(ax, table["depth"], table["expected"], table["sample_id"], texts)
    return finish("rarefaction", ax, hover)


def _spectrum(results: Results) -> Chart:
    table, who = results.tables.spectrum, results.settings.sharing_between
    drawn = table.dropna(subset="expected")
    observed = table[["sharing", "observed"]].rename(columns={"observed": "expected"})
    ax = plot.sharing_spectrum(
        _dataset(drawn, "sharing", "sharing"),
        new_axes(),
        observed=_dataset(observed, "sharing", "sharing"),
    )
    ax.xaxis.label.set_text(f"In exactly this many {who}s")
    lay_out(ax, WIDTH, HEIGHT)
    points = []
    for row, text in zip(table.itertuples(), _estimates(table), strict=True):
        title = f"In exactly {counted(row.sharing, who)}"
        both = f"At equal depth: {text}\nAs sequenced: {number(row.observed)}"
        shown = [y for y in (row.expected, row.observed) if y >= FEWEST_CLONES_SHOWN]
        points += [(row.sharing, y, title, both) for y in shown]
    return finish("spectrum", ax, hover_points(ax, *zip(*points, strict=True)))


def _overlap(results: Results) -> Chart:
    table, settings = results.tables.overlap, results.settings
    who, unit = settings.sharing_between, settings.counted
    ax = plot.overlap(_dataset(table, "depth", "depth"), new_axes())
    style.label_axes(ax, f"Depth ({unit} drawn from each {who})", f"Clones in every {who}")
    lay_out(ax, WIDTH, HEIGHT if settings.overlap_leads else LOW)
    titles = [f"{depth:,.0f} {unit} from each" for depth in table["depth"]]
    texts = [f"{text} clones" for text in _estimates(table)]
    return finish("overlap", ax, hover_points(ax, table["depth"], table["expected"], titles, texts))


def _overlap_distribution(results: Results) -> Chart:
    table, settings = results.tables.overlap_distribution, results.settings
    ax = plot.distribution(_dataset(table, "clones", "clones"), new_axes())
    ax.xaxis.label.set_text(f"Clones in every {settings.sharing_between}")
    lay_out(ax, WIDTH, HEIGHT if settings.overlap_leads else LOW)
    shown = table[table["probability"] >= LEAST_PROBABILITY_SHOWN * table["probability"].max()]
    titles = [f"Overlap of {number(clones)}" for clones in shown["clones"]]
    texts = [f"Probability {probability(value)}" for value in shown["probability"]]
    hover = hover_points(ax, shown["clones"], shown["probability"], titles, texts)
    return finish("overlap_distribution", ax, hover)


def _group_richness(results: Results) -> Chart:
    table = results.tables.groups.dropna(subset="richness").head(MAX_GROUP_ROWS)
    frame = table[["richness", "richness_lower", "richness_upper"]].set_axis(ESTIMATE, axis=1)
    key = style.colours_of((_groups(results) or {}).values())
    ax = draw_group_richness(new_axes(), table["group"].tolist(), frame, key)
    return _finish_means("group_richness", ax, frame, table["group"].tolist())


def _group_sharing(results: Results) -> Chart:
    table = results.tables.group_pairs.head(MAX_GROUP_ROWS)
    frame = table[["shared", "shared_lower", "shared_upper"]].set_axis(ESTIMATE, axis=1)
    pairs = list(zip(table["group_a"], table["group_b"], strict=True))
    key = style.colours_of((_groups(results) or {}).values())
    ax = draw_group_sharing(new_axes(), pairs, frame, key)
    titles = [f"Within {a}" if a == b else f"Between {a} and {b}" for a, b in pairs]
    return _finish_means("group_sharing", ax, frame, titles)


def _finish_means(name: str, ax: Axes, frame: pd.DataFrame, titles: list[str]) -> Chart:
    lay_out(ax, WIDTH, max(1.0, 0.22 * len(frame)))
    texts = [f"{text} clones" for text in _estimates(frame)]
    return finish(name, ax, hover_points(ax, frame["expected"], range(len(frame)), titles, texts))


def _trend(results: Results) -> Chart:
    column, tables = str(results.settings.group), results.tables
    frame = tables.samples.assign(x=pd.to_numeric(tables.annotations[column], errors="coerce"))
    frame = frame.dropna(subset=["x", "richness"]).astype({"x": float})
    colours, legend = style.colour_samples(frame["sample_id"].tolist(), _groups(results))
    ax = style.axes(new_axes())
    line = tables.group_differences.set_index("measure").loc["richness"]
    ends = [float(line["group_b"]), float(line["group_a"])]
    ax.plot(ends, [line["mean_b"], line["mean_a"]], color=style.MUTED, linewidth=1.2)
    marks.draw_dots(ax, frame["x"], frame["richness"], colours)
    style.from_zero(ax, style.highest(frame["richness"]))
    style.linear_ticks(ax.xaxis)
    style.label_axes(ax, column, "Distinct clones")
    style.add_legend(ax, legend)
    lay_out(ax, WIDTH, HEIGHT)
    texts = [f"{number(clones)} clones" for clones in frame["richness"]]
    hover = hover_points(ax, frame["x"], frame["richness"], frame["sample_id"], texts)
    return finish("trend", ax, hover)


def _burden(results: Results) -> Chart:
    table = results.tables.burden
    table = table[table["associated_with"] == table["associated_with"].iloc[0]]
    groups = {**(_groups(results) or {}), **table.set_index("donor")["group"].to_dict()}
    ax, frame = _ranked(table[["donor", "carried", "associated"]], "carried", "Clones", groups)
    texts = [f"{row.carried:,.0f} of {row.associated:,.0f}" for row in frame.itertuples()]
    return _finish_ranked("burden", ax, frame, "carried", texts)
