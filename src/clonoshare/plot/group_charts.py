"""Means of groups of donors, with intervals for the variation between donors."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from typing import TYPE_CHECKING, Literal

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from clonoshare.errors import ClonoshareError
from clonoshare.plot import style

if TYPE_CHECKING:
    import xarray as xr


def compare_groups(
    result: xr.Dataset, ax: Axes | None = None, *, show: Literal["shared", "richness"] = "shared"
) -> Axes:
    """Mean sharing within and between groups, or with ``show="richness"`` their mean richness."""
    if show not in ("shared", "richness"):
        raise ClonoshareError(f"show is {show!r}. Give 'shared' or 'richness'.")
    style.require(result, "compare_groups", "group", show)
    groups = [str(group) for group in result["group"].values]
    values = [result[show + end].values for end in ("", "_lower", "_upper")]
    key = style.colours_of(groups)
    if show == "richness":
        return draw_group_richness(ax, groups, np.transpose(values), key)
    rows = range(len(groups))
    cells = [*zip(rows, rows, strict=True), *combinations(rows, 2)]
    pairs = [(groups[a], groups[b]) for a, b in cells]
    estimates = [[matrix[cell] for matrix in values] for cell in cells]
    return draw_group_sharing(ax, pairs, estimates, key)


def draw_group_richness(
    ax: Axes | None, groups: Sequence[str], estimates: ArrayLike, key: dict[str, str]
) -> Axes:
    """``estimates`` has a row of mean, lower and upper for each group; ``key`` gives colours."""
    labels = [style.short_label(group) for group in groups]
    colours = [key.get(group, style.FAINT) for group in groups]
    return _draw_means(ax, labels, estimates, colours, "Distinct clones, mean of donors")


def draw_group_sharing(
    ax: Axes | None, pairs: Sequence[tuple[str, str]], estimates: ArrayLike, key: dict[str, str]
) -> Axes:
    labels = [
        f"within {style.short_label(a)}"
        if a == b
        else f"{style.short_label(a, 12)} – {style.short_label(b, 12)}"
        for a, b in pairs
    ]
    colours = [key.get(a, style.FAINT) if a == b else style.MUTED for a, b in pairs]
    return _draw_means(ax, labels, estimates, colours, "Shared clones, mean of pairs")


def _draw_means(
    ax: Axes | None, labels: list[str], estimates: ArrayLike, colours: list[str], title: str
) -> Axes:
    ax = style.axes(ax, size=(6.0, 1.2 + 0.3 * len(labels)))
    mean, lower, upper = np.asarray(estimates, dtype=float).T
    rows = np.arange(len(labels))
    ax.hlines(rows, lower, upper, colors=colours, linewidth=1.6)
    ax.scatter(mean, rows, s=34, c=colours, linewidths=0, zorder=3)
    ax.grid(False, axis="y")
    ax.grid(True, axis="x", color=style.GRID, linewidth=0.8)
    ax.set_yticks(rows, labels, **style.AS_TEXT)
    top = style.highest(mean, upper) or 1.0
    ax.set(xlim=(-0.02 * top, 1.05 * top), ylim=(len(labels) - 0.4, -0.6))
    style.linear_ticks(ax.xaxis)
    style.label_axes(ax, title, "")
    return ax
