"""Means of groups of donors, with intervals for the variation between donors."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from typing import TYPE_CHECKING, Literal

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from clonoshare.docstrings import documented
from clonoshare.errors import ClonoshareError
from clonoshare.plot import style
from clonoshare.wording import listed

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_MEASURES = {"richness": "Richness", "shared": "Shared clones", "sharing_rate": "Sharing rate"}


@documented()
def compare_groups(
    result: xr.Dataset, ax: Axes | None = None, *, show: Literal["shared", "richness"] = "shared"
) -> Axes:
    """Mean sharing within and between groups, or their mean richness, with intervals.

    Parameters
    ----------
    result : xarray.Dataset
        From ``clonoshare.compare_groups``.
    {ax}
    show : {"shared", "richness"}, default "shared"
        Which means to draw.

    Returns
    -------
    {axes}

    Examples
    --------
    >>> import clonoshare as cs
    >>> cohort = cs.from_counts([[1, 1, 0, 0], [1, 1, 0, 0], [0, 1, 1, 0], [0, 0, 1, 1]])
    >>> cohort.samples["group"] = ["a", "a", "b", "b"]
    >>> ax = cs.plot.compare_groups(cs.compare_groups(cohort, "group", depth=2))
    >>> [text.get_text() for text in ax.get_yticklabels()]
    ['within a', 'within b', 'a – b']
    """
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


@documented()
def group_differences(
    result: pd.DataFrame, ax: Axes | None = None, *, measure: str | None = None
) -> Axes:
    """Each difference with its interval and its adjusted p-value, in colour if significant.

    Parameters
    ----------
    result : pandas.DataFrame
        From ``clonoshare.group_differences``.
    {ax}
    measure : str, optional
        Draw this measure alone, in its own units. By default all are drawn, each as a percentage
        of the mean of ``group_b``; a trend is then the change from the lowest value to the highest.

    Returns
    -------
    {axes}

    Examples
    --------
    >>> import clonoshare as cs, numpy as np
    >>> cohort = cs.from_counts(np.random.default_rng(0).poisson(1, (8, 50)))
    >>> cohort.samples["group"] = ["young", "old"] * 4
    >>> result = cs.group_differences(cohort, "group", depth=20)
    >>> cs.plot.group_differences(result, measure="richness").get_xlabel()
    'Difference in richness'
    """
    style.require(result, "group_differences", "measure", "difference", "p_adjusted", "design")
    measures = list(result["measure"].unique())
    if measure is not None and measure not in measures:
        raise ClonoshareError(f"There is no measure {measure!r}. Choose from {listed(measures)}.")
    rows = result if measure is None else result[result["measure"] == measure]
    trend = bool(rows["design"].str.startswith("trend").any())
    estimates = rows[["difference", "lower", "upper"]].to_numpy(float)
    names = [_MEASURES.get(name, name.replace("_", " ").capitalize()) for name in rows["measure"]]
    labels = _contrast_labels(rows)
    if trend and "column" in result.attrs:
        labels = [f"{style.short_label(result.attrs['column'], 12)} {label}" for label in labels]
    if measure is None:
        span = rows["group_a"].astype(float) - rows["group_b"].astype(float) if trend else 1
        estimates = (
            estimates * (span / rows["mean_b"].where(rows["mean_b"] > 0)).to_numpy()[:, None]
        )
        labels = [f"{name}: {label}" for name, label in zip(names, labels, strict=True)]
        title = "Difference, as a share of the second mean"
    elif trend:
        labels, title = (
            [style.short_label(rows["contrast"].iloc[0], 28)],
            f"Slope of {names[0].lower()}",
        )
    else:
        title = f"Difference in {names[0].lower()}"

    significant = rows["p_adjusted"] <= 1 - result.attrs.get("level", 0.95)
    colours = [style.BLUE if each else style.MUTED for each in significant]
    ax = _draw_means(ax, labels, estimates, colours, title)
    reach = 1.1 * style.highest(np.abs(estimates)) or 1.0
    ax.set_xlim(-reach, reach)
    ax.axvline(0, color=style.FAINT, linewidth=1)
    if measure is None:
        ax.xaxis.set_major_formatter(lambda share, _: f"{100 * share:+,g}%" if share else "0")
    for row, p in enumerate(rows["p_adjusted"]):
        text = "not tested" if np.isnan(p) else f"p = {p:.2g}"
        ax.text(
            1.02,
            row,
            text,
            color=colours[row],
            fontsize=style.FONT_SIZE - 1,
            va="center",
            transform=ax.get_yaxis_transform(),
        )
    return ax


def _contrast_labels(rows: pd.DataFrame) -> list[str]:
    groups = [*rows["group_a"], *rows["group_b"]]
    short = dict(zip(groups, style.short_labels(groups, 14), strict=True))
    return [f"{short[row.group_a]} against {short[row.group_b]}" for row in rows.itertuples()]


def draw_group_richness(
    ax: Axes | None, groups: Sequence[str], estimates: ArrayLike, key: dict[str, str]
) -> Axes:
    """``estimates`` has a row of mean, lower and upper for each group; ``key`` gives colours."""
    labels = style.short_labels(groups)
    colours = [key.get(group, style.FAINT) for group in groups]
    return _draw_means(ax, labels, estimates, colours, "Distinct clones, mean of donors")


def draw_group_sharing(
    ax: Axes | None, pairs: Sequence[tuple[str, str]], estimates: ArrayLike, key: dict[str, str]
) -> Axes:
    groups = list(dict.fromkeys(group for pair in pairs for group in pair))
    long, short = (dict(zip(groups, style.short_labels(groups, n), strict=True)) for n in (18, 12))
    labels = [f"within {long[a]}" if a == b else f"{short[a]} – {short[b]}" for a, b in pairs]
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
