"""The page's charts of what changed within donors."""

from __future__ import annotations

import numpy as np
import pandas as pd

from clonoshare import plot
from clonoshare.plot import marks, style
from clonoshare.report.contents import Results
from clonoshare.report.page.drawing import (
    HEIGHT,
    WIDTH,
    Chart,
    finish,
    hover_points,
    lay_out,
    new_axes,
)
from clonoshare.report.page.number_formats import percent
from clonoshare.wording import counted


def draw_time_course(results: Results) -> list[Chart]:
    tables = results.tables
    steps = tables.turnover
    if "group" in steps:
        steps = steps.sort_values("group", kind="stable")
    persisting = steps[["persisting", "persisting_lower", "persisting_upper"]]
    expected = steps["persisting_expected"].where(steps["persisting_expected"] > 0)
    new_cells = steps[["new_share", "new_share_lower", "new_share_upper"]]
    charts = [
        _beside_sampling(
            "persistence", "Persisting (%)", results, persisting.div(expected, axis=0)
        ),
        _beside_sampling("new_cells", "Cells in new clones (%)", results, new_cells),
    ]
    followed = tables.followed_clones
    for i, (donor, rows) in enumerate(tables.before_and_after.groupby("donor", sort=False), 1):
        charts.append(_before_and_after(f"before_and_after_{i}", rows, results))
        charts.append(_followed(f"followed_{i}", followed[followed["donor"] == donor], results))
    return charts


def _beside_sampling(name: str, label: str, results: Results, shares: pd.DataFrame) -> Chart:
    """``shares`` has each comparison's value, and the two limits for sampling alone."""
    shares = shares.dropna()
    steps, (value, lower, upper) = results.tables.turnover.loc[shares.index], shares.to_numpy().T
    titles = (steps["donor"] + ", " + steps["time_before"] + " → " + steps["time_after"]).tolist()
    groups = None
    if "group" in steps and not results.settings.scale:
        groups = dict(zip(titles, steps["group"], strict=True))
    colours, legend = style.colour_samples(titles, groups)
    ax, x = style.axes(new_axes()), np.arange(len(steps))
    width = float(np.clip(160 / max(len(x), 1), 0.8, 9))
    ax.vlines(x, 100 * lower, 100 * upper, colors=style.FAINT, linewidth=width)
    marks.draw_dots(ax, x, 100 * value, colours)
    ax.set_xlim(-0.6, len(x) - 0.4)
    style.from_zero(ax, 100 * style.highest(value, upper))
    if 0 < len(x) <= style.MAX_NAMED_SAMPLES:
        several_each = steps["donor"].duplicated().any()
        names = steps["donor"] + ", " + steps["time_after"] if several_each else steps["donor"]
        style.name_ticks(ax, names.tolist())
    else:
        ax.set_xticks([])
    style.label_axes(ax, counted(len(x), "comparison"), label)
    style.add_legend(ax, legend)
    lay_out(ax, WIDTH, HEIGHT - 0.3)
    texts = [
        f"{share:.1%}\nSampling alone: {low:.1%} to {high:.1%}"
        for share, low, high in shares.to_numpy()
    ]
    return finish(name, ax, hover_points(ax, x, 100 * value, titles, texts))


def _before_and_after(name: str, rows: pd.DataFrame, results: Results) -> Chart:
    who = ["donor", "time_before", "time_after"]
    step = results.tables.turnover.merge(rows[who].head(1)).iloc[0]
    # Dots that would cover each other are drawn once.
    places = np.log(rows[["count_before", "count_after"]].clip(lower=0.5)).mul(25).round()
    rows = rows[~places.assign(change=rows["change"]).duplicated()].copy()
    rows.attrs = {"min_fold": 2, **step[["total_before", "total_after"]].to_dict()}
    ax = plot.clone_changes(rows, new_axes())
    ax.set_aspect("auto")
    lay_out(ax, WIDTH, HEIGHT + 0.4)
    x, y = (
        rows[f"count_{side}"].clip(lower=0.5) / step[f"total_{side}"]
        for side in ("before", "after")
    )
    texts = [f"{row.count_before:,} before, {row.count_after:,} after" for row in rows.itertuples()]
    return finish(name, ax, hover_points(ax, x, y, rows["change"].str.capitalize(), texts))


def _followed(name: str, rows: pd.DataFrame, results: Results) -> Chart:
    times = [time for time in results.settings.time.times if time in set(rows["time"])]
    x, y = rows["time"].map(times.index), 100 * rows["frequency"]
    ax, legend = style.axes(new_axes()), {}
    for colour, (rank, clone) in zip(style.PALETTE, rows.groupby("rank"), strict=False):
        ax.plot(x[clone.index], y[clone.index], "o-", color=colour, markersize=3.5, linewidth=1.2)
        legend[f"{rank}. {clone['junction_aa'].iloc[0]}"] = colour
    ax.set_xlim(-0.2, len(times) - 0.8)
    style.name_ticks(ax, times)
    style.from_zero(ax, style.highest(y))
    style.label_axes(ax, results.settings.time.column, "Share of the sample (%)")
    style.add_legend(ax, legend)
    lay_out(ax, WIDTH, HEIGHT + 0.4)
    texts = [f"{row.count:,} at {row.time}: {percent(row.frequency)}" for row in rows.itertuples()]
    return finish(name, ax, hover_points(ax, x, y, rows["junction_aa"], texts))
