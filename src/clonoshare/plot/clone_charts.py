"""Results that are tables of clones."""

from __future__ import annotations

from typing import TYPE_CHECKING

from matplotlib.axes import Axes

from clonoshare.plot import marks, style

if TYPE_CHECKING:
    import pandas as pd


def clone_counts(result: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The number of clones of each size in each sample, on log scales, which leave out bin 0."""
    style.require(result, "clone_counts", "sample", "k", "clones")
    ax = style.axes(ax)
    result = result[result["k"] > 0]
    names = result["sample"].unique()
    groups = {name: name for name in names} if 1 < len(names) <= len(style.PALETTE) else None
    colours, legend = style.colour_samples(list(result["sample"]), groups)
    marks.draw_dots(ax, result["k"], result["clones"], colours)
    ax.set(xlim=(0.8, 1.3 * max(style.highest(result["k"]), 2)), xscale="log")
    ax.set(ylim=(0.7, 1.5 * max(style.highest(result["clones"]), 2)), yscale="log")
    style.log_ticks(ax.xaxis)
    style.log_ticks(ax.yaxis)
    style.label_axes(ax, "Clone size", "Clones")
    style.add_legend(ax, legend)
    return ax


def public_clones(result: pd.DataFrame, ax: Axes | None = None, *, top: int = 20) -> Axes:
    """The share of samples that hold each of the first ``top`` clones.

    >>> import clonoshare as cs
    >>> cohort = cs.from_counts([[3, 1, 0], [1, 0, 3]], labels=["CAF", "CSF", "CTF"])
    >>> ax = cs.plot.public_clones(cs.public_clones(cohort))
    >>> [text.get_text() for text in ax.get_yticklabels()]
    ['CAF']
    """
    style.require(result, "public_clones", "prevalence")
    shown = result.head(top)
    series = {"As sequenced": "prevalence", "Expected at the depth": "expected_prevalence"}
    return _shares(
        ax, shown, {name: shown[x] for name, x in series.items() if x in shown}, "samples"
    )


def associated_clones(result: pd.DataFrame, ax: Axes | None = None, *, top: int = 20) -> Axes:
    """The share of donors that carry each of the first ``top`` significant clones."""
    style.require(result, "associated_clones", "carriers_in", "carriers_out", "significant")
    shown = result[result["significant"]].head(top)
    series = {
        "In its group": shown["carriers_in"] / shown["donors_in"],
        "In the others": shown["carriers_out"] / shown["donors_out"],
    }
    return _shares(ax, shown, series, "donors")


def _shares(ax: Axes | None, clones: pd.DataFrame, series: dict[str, pd.Series], of: str) -> Axes:
    ax = style.axes(ax, size=(6.0, 1.4 + 0.22 * len(clones)))
    labels = [style.short_label(name, 28) for name in clones.iloc[:, 0]]
    if "donors_in" in clones:
        groups = map(style.short_label, clones["group"])
        labels = [f"{name} ({group})" for name, group in zip(labels, groups, strict=True)]
    colours = dict(zip(series, style.PALETTE, strict=False))
    for name, shares in series.items():
        ax.plot(shares.to_numpy(float), range(len(clones)), "o", color=colours[name], markersize=5)
    ax.set_yticks(range(len(clones)), labels, fontsize=style.FONT_SIZE - 1, **style.AS_TEXT)
    ax.set(xlim=(-0.03, 1.03), ylim=(max(len(clones), 1) - 0.4, -0.6))
    ax.xaxis.set_major_formatter("{x:.0%}")
    style.label_axes(ax, f"Share of {of} with the clone", "")
    if len(series) > 1:
        style.add_legend(ax, colours, loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
    return ax
