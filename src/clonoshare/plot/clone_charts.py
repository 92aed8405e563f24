"""Results that are tables of clones."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

from matplotlib.axes import Axes

from clonoshare.docstrings import documented
from clonoshare.errors import ClonoshareError
from clonoshare.plot import marks, style
from clonoshare.wording import listed

if TYPE_CHECKING:
    import pandas as pd


@documented()
def clone_counts(result: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The number of clones of each size in each sample, on log scales, which leave out bin 0.

    Parameters
    ----------
    result : pandas.DataFrame
        From ``clonoshare.clone_counts``.
    {ax}

    Returns
    -------
    {axes}

    Examples
    --------
    >>> import clonoshare as cs
    >>> cs.plot.clone_counts(cs.clone_counts(cs.from_counts([[5, 1, 1, 2]]))).get_xlabel()
    'Clone size'
    """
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


@documented()
def public_clones(result: pd.DataFrame, ax: Axes | None = None, *, top: int = 20) -> Axes:
    """The share of samples that hold each of the first ``top`` clones.

    Parameters
    ----------
    result : pandas.DataFrame
        From ``clonoshare.public_clones``.
    {ax}
    top : int, default 20
        How many clones to show.

    Returns
    -------
    {axes}

    Examples
    --------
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


@documented()
def associated_clones(
    result: pd.DataFrame,
    ax: Axes | None = None,
    *,
    top: int = 20,
    show: Literal["clones", "burden"] = "clones",
    group: str | None = None,
) -> Axes:
    """The share of donors that carry each significant clone, or how many each donor carries.

    Parameters
    ----------
    result : pandas.DataFrame
        From ``clonoshare.associated_clones``.
    {ax}
    top : int, default 20
        How many clones to show.
    show : {"clones", "burden"}, default "clones"
        "burden" draws a dot for each donor: the associated clones that it carries, against all
        its clones. The clones were chosen on these donors, so the groups are bound to separate.
    group : str, optional
        Show only the clones associated with this group. A burden is always of one group's clones,
        by default the group with most.

    Returns
    -------
    {axes}

    Examples
    --------
    >>> import clonoshare as cs
    >>> cohort = cs.from_counts([[1, 1, 0]] * 5 + [[0, 1, 1]] * 5, labels=["CAF", "CSF", "CTF"])
    >>> cohort.samples["group"] = ["case"] * 5 + ["control"] * 5
    >>> cs.plot.associated_clones(cs.associated_clones(cohort, "group"), show="burden").get_ylabel()
    'Clones associated with case'
    """
    if show not in ("clones", "burden"):
        raise ClonoshareError(f"show is {show!r}. Give 'clones' or 'burden'.")
    style.require(result, "associated_clones", "carriers_in", "carriers_out", "significant")
    groups = [each["group"] for each in result.attrs.get("groups", ())] or list(result["group"])
    if group is not None and str(group) not in groups:
        raise ClonoshareError(
            f"There is no group {group!r}. Choose from {listed(dict.fromkeys(groups))}."
        )
    if show == "burden":
        if "burden" not in result.attrs:
            raise ClonoshareError(
                "This table has lost its attrs, which hold the burden. Pass the result of "
                "clonoshare.associated_clones itself."
            )
        return draw_burden(ax, result.attrs["burden"], group)
    if group is not None:
        result = result[result["group"] == str(group)]
    shown = result[result["significant"]].head(top)
    series = {
        "In its group": shown["carriers_in"] / shown["donors_in"],
        "In the others": shown["carriers_out"] / shown["donors_out"],
    }
    ax = _shares(ax, shown, series, "donors")
    if shown.empty:
        _say_in_the_middle(ax, "No clone is significant.")
    return ax


def draw_burden(ax: Axes | None, burden: Sequence[Mapping[str, Any]], group: str | None) -> Axes:
    """``burden`` is the records of that name in the attrs of ``associated_clones``."""
    ax = style.axes(ax)
    if group is None and burden:
        group = max(burden, key=lambda record: record["associated"])["associated_with"]
    donors = [record for record in burden if record["associated_with"] == str(group)]
    key = style.colours_of(record["group"] for record in donors)
    clones, carried = ([record[name] for record in donors] for name in ("clones", "carried"))
    marks.draw_dots(ax, clones, carried, [key[record["group"]] for record in donors])
    ax.set_xlim(0, 1.05 * max(style.highest(clones), 1))
    style.linear_ticks(ax.xaxis, whole=True)
    style.from_zero(ax, style.highest(carried))
    style.linear_ticks(ax.yaxis, whole=True)
    title = f"Clones associated with {style.short_label(group)}" if group else "Associated clones"
    style.label_axes(ax, "All the donor's clones", title)
    style.add_legend(
        ax, style.legend_entries(key), loc="lower left", bbox_to_anchor=(0, 1), ncols=4
    )
    if not donors:
        _say_in_the_middle(ax, "No clone is significant.")
    return ax


def _say_in_the_middle(ax: Axes, text: str) -> None:
    ax.text(0.5, 0.5, text, ha="center", va="center", color=style.MUTED, transform=ax.transAxes)


def _shares(ax: Axes | None, clones: pd.DataFrame, series: dict[str, pd.Series], of: str) -> Axes:
    ax = style.axes(ax, size=(6.0, 1.4 + 0.22 * len(clones)))
    labels = style.short_labels(clones.iloc[:, 0], 40 if clones.attrs.get("paired") else 28)
    if "donors_in" in clones:
        groups = style.short_labels(clones["group"])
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
