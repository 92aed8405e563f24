"""What changed between two samples of one donor."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import numpy as np
from matplotlib.axes import Axes

from clonoshare.docstrings import documented
from clonoshare.errors import ClonoshareError
from clonoshare.plot import style

if TYPE_CHECKING:
    import pandas as pd

CHANGE_COLOURS = {"unchanged": style.FAINT, "expanded": style.PALETTE[5], "contracted": style.BLUE}


@documented()
def clone_changes(result: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Each clone's frequency after against its frequency before, on log scales.

    The dashed lines are the least fold change. A clone that was not seen is drawn at half a cell.

    Parameters
    ----------
    result : pandas.DataFrame
        From ``clonoshare.clone_changes``.
    {ax}

    Returns
    -------
    {axes}

    Examples
    --------
    >>> import clonoshare as cs
    >>> cohort = cs.from_counts([[500, 495, 5], [450, 450, 100]], ["day0", "day14"])
    >>> cs.plot.clone_changes(cs.clone_changes(cohort, "day0", "day14")).get_xlabel()
    'Frequency before (day0)'
    """
    style.require(result, "clone_changes", "frequency_before", "frequency_after", "change")
    ax = style.axes(ax, size=(4.8, 4.6))
    before, after = (_frequencies(result, side) for side in ("before", "after"))
    low = 0.7 * min(before.min(initial=0.01), after.min(initial=0.01))
    high = min(1.6 * max(style.highest(before, after), 10 * low), 1.3)
    ends, fold = np.array([low, high]), result.attrs.get("min_fold", 1)
    for factor, dashes in ((1, "-"), (fold, "--"), (1 / fold, "--")):
        ax.plot(ends, factor * ends, dashes, color=style.FAINT, linewidth=0.8)
    for change, colour in CHANGE_COLOURS.items():
        chosen = (result["change"] == change).to_numpy(bool)
        # Many small clones have the same two counts.
        x, y = np.unique([before[chosen], after[chosen]], axis=1)
        size = 9 if change == "unchanged" else 20
        ax.scatter(x, y, s=size, color=colour, linewidths=0, zorder=3)
    ax.set(xscale="log", yscale="log", xlim=(low, high), ylim=(low, high))
    ax.grid(False)
    for axis in (ax.xaxis, ax.yaxis):
        style.log_ticks(axis)
        axis.set_major_formatter(
            lambda share, _: f"{np.format_float_positional(100 * share, 9, trim='-')}%"
        )
    style.label_axes(ax, _axis_title(result, "before"), _axis_title(result, "after"))
    style.add_legend(
        ax, CHANGE_COLOURS, loc="lower left", bbox_to_anchor=(0, 1), ncols=3, handletextpad=0
    )
    return ax


def _frequencies(result: pd.DataFrame, side: str) -> np.ndarray:
    frequencies = result[f"frequency_{side}"].to_numpy(float)
    # A table read back from a file has lost its totals.
    least = frequencies[frequencies > 0].min(initial=1)
    return np.maximum(frequencies, 0.5 / result.attrs.get(f"total_{side}", 1 / least))


def _axis_title(result: pd.DataFrame, side: str) -> str:
    names = ", ".join(result.attrs.get(side, ()))
    return f"Frequency {side}" + (f" ({style.short_label(names, 28)})" if names else "")


@documented()
def turnover(
    result: pd.DataFrame, ax: Axes | None = None, *, show: Literal["clones", "share"] = "clones"
) -> Axes:
    """Persisting, new and lost clones, each beside what sampling alone would give.

    Parameters
    ----------
    result : pandas.DataFrame
        From ``clonoshare.turnover``.
    {ax}
    show : {"clones", "share"}, default "clones"
        The number of clones, or their share of the cells.

    Returns
    -------
    {axes}

    Examples
    --------
    >>> import clonoshare as cs
    >>> cohort = cs.from_counts([[4, 3, 1, 0], [4, 0, 0, 4]], samples=["day0", "day14"])
    >>> cs.plot.turnover(cs.turnover(cohort, "day0", "day14"), show="share").get_ylabel()
    'Share of cells'
    """
    if show not in ("clones", "share"):
        raise ClonoshareError(f"show is {show!r}. Give 'clones' or 'share'.")
    prefix = "share_" if show == "share" else ""
    by_chance = [prefix + name for name in ("expected", "lower", "upper")]
    style.require(result, "turnover", "fate", show, *by_chance)
    ax = style.axes(ax, size=(5.0, 3.4))
    expected, lower, upper = result[by_chance].to_numpy(float).T
    places = np.arange(len(result))
    ax.bar(places - 0.19, result[show].to_numpy(float), 0.36, color=style.BLUE)
    ax.bar(places + 0.19, expected, 0.36, color=style.FAINT)
    ax.vlines(places + 0.19, lower, upper, colors=style.INK, linewidth=1.4)
    style.name_ticks(ax, list(result["fate"]), size=style.FONT_SIZE)
    style.from_zero(ax, style.highest(result[show], upper))
    if show == "share":
        ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")
    style.label_axes(ax, "", "Share of cells" if show == "share" else "Clones")
    key = {"Observed": style.BLUE, "Sampling alone": style.FAINT}
    style.add_legend(ax, key, loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
    return ax
