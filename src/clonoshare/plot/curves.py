"""Statistics against depth, with their intervals as bands."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from clonoshare.docstrings import documented
from clonoshare.errors import ClonoshareError
from clonoshare.plot import marks, style

if TYPE_CHECKING:
    import xarray as xr

ESTIMATE = ("expected", "lower", "upper")
GROUPS_HELP = """
    groups : mapping, optional
        From sample id to group, for colour. A column of ``cohort.samples`` will do.
    """


@documented(groups=GROUPS_HELP)
def rarefaction(
    result: xr.Dataset, ax: Axes | None = None, *, groups: Mapping[str, str] | None = None
) -> Axes:
    """Each sample's richness up to its own total.

    Parameters
    ----------
    result : xarray.Dataset
        From ``clonoshare.rarefaction``.
    {ax}
    {groups}

    Returns
    -------
    matplotlib.axes.Axes
        A curve for each sample, with its interval as a band.

    Examples
    --------
    >>> import clonoshare as cs
    >>> cohort = cs.from_counts([[5, 3, 1, 0], [2, 0, 4, 6]])
    >>> cs.plot.rarefaction(cs.rarefaction(cohort)).get_ylabel()
    'Distinct clones'
    """
    style.require(result, "rarefaction", "sample", "step", "depth", *ESTIMATE)
    return marks.name_interval(sample_curves(result, ax, "Distinct clones", groups), result)


@documented()
def overlap(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Clones seen in every sample, against depth.

    Parameters
    ----------
    result : xarray.Dataset
        From ``clonoshare.overlap``, at one depth or along a curve.
    {ax}

    Returns
    -------
    matplotlib.axes.Axes
        A curve with its interval as a band, or one dot with a bar.

    Examples
    --------
    >>> import clonoshare as cs
    >>> cohort = cs.from_counts([[5, 3, 1, 0], [2, 0, 4, 6]])
    >>> cs.plot.overlap(cs.overlap(cohort, [2, 4, 8])).get_ylabel()
    'Clones in every sample'
    """
    style.require(result, "overlap", *ESTIMATE)
    return _cohort_curve(result, ax, "Clones in every sample")


@documented()
def group_richness(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Distinct clones in all the samples together, against depth.

    Parameters
    ----------
    result : xarray.Dataset
        From ``clonoshare.group_richness``, at one depth or along a curve.
    {ax}

    Returns
    -------
    matplotlib.axes.Axes
        A curve with its interval as a band, or one dot with a bar.

    Examples
    --------
    >>> import clonoshare as cs
    >>> cohort = cs.from_counts([[5, 3, 1, 0], [2, 0, 4, 6]])
    >>> cs.plot.group_richness(cs.group_richness(cohort, [2, 4, 8])).get_ylabel()
    'Distinct clones in all samples'
    """
    style.require(result, "group_richness", *ESTIMATE)
    return _cohort_curve(result, ax, "Distinct clones in all samples")


@documented()
def accumulation(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Clones in any, and in all, of the samples as they are added.

    Parameters
    ----------
    result : xarray.Dataset
        From ``clonoshare.accumulation``, at one depth.
    {ax}

    Returns
    -------
    matplotlib.axes.Axes
        The two curves, on a log scale that starts at 0.1.

    Examples
    --------
    >>> import clonoshare as cs
    >>> cohort = cs.from_counts([[5, 3, 1, 0], [2, 0, 4, 6]])
    >>> cs.plot.accumulation(cs.accumulation(cohort)).get_ylabel()
    'Clones (log scale)'
    """
    style.require(result, "accumulation", "samples", "group_richness", "overlap")
    result, ax = style.at_one_depth(result), style.axes(ax)
    series = {"In any": result["group_richness"].values, "In all": result["overlap"].values}
    colours = dict(zip(series, style.PALETTE, strict=False))
    for name, clones in series.items():
        shown = np.where(clones > 0, clones, np.nan)
        ax.plot(result["samples"].values, shown, "o-", color=colours[name], markersize=3)
    ax.set(ylim=(0.1, 2 * max(style.highest(*series.values()), 1)), yscale="log")
    style.log_ticks(ax.yaxis)
    style.linear_ticks(ax.xaxis, whole=True)
    style.label_axes(ax, "Samples", "Clones (log scale)")
    style.add_legend(ax, colours)
    return ax


def sample_curves(
    result: xr.Dataset, ax: Axes | None, label: str, groups: Mapping[str, str] | None
) -> Axes:
    ax = style.axes(ax)
    colours, legend = colour_curves(list(result["sample"].values), groups)
    result = result.transpose("sample", ...)
    _draw(ax, result, colours)
    style.label_axes(ax, f"Depth ({style.unit_of(result)} drawn)", label)
    style.add_legend(ax, legend)
    return ax


def colour_curves(
    names: list[str], groups: Mapping[str, str] | None
) -> tuple[list[str], dict[str, str]]:
    """With no groups, a few curves each get a colour of their own."""
    if groups is None and 1 < len(names) <= len(style.PALETTE):
        groups = {str(name): str(name) for name in names}
    return style.colour_samples(names, groups)


def _cohort_curve(result: xr.Dataset, ax: Axes | None, label: str) -> Axes:
    ax = style.axes(ax)
    if "depth" in result.dims:
        _draw(ax, result, [style.BLUE])
        style.label_axes(ax, f"Depth ({style.unit_of(result)} drawn from each)", label)
    else:
        expected, lower, upper = (result[name].values.reshape(1) for name in ESTIMATE)
        marks.draw_dots(ax, [0], expected, [style.BLUE], lower, upper)
        ax.set_xticks([])
        style.from_zero(ax, style.highest(expected, upper))
        style.label_axes(ax, "", label)
    return marks.name_interval(ax, result)


def _draw(ax: Axes, result: xr.Dataset, colours: list[str]) -> None:
    if "depth" in result.dims:
        result = result.sortby("depth")
    depths = np.asarray(result["depth"].values)
    if depths.dtype.kind not in "iuf":
        raise ClonoshareError(
            "A curve needs one number for each depth, and this result has per-sample depths. "
            "Plot one at a time, as in result.isel(depth=0)."
        )
    expected, lower, upper = (result[name].values for name in ESTIMATE)
    marks.draw_curves(ax, depths, expected, lower, upper, colours)
    deepest, shallowest = style.highest(depths), float(depths.min())
    # Depths spaced by ratio would pile up at the left of a linear axis.
    if "depth" in result.dims and shallowest > 0 and np.median(depths) < deepest / 8:
        ax.set_xscale("log")
        ax.set_xlim(shallowest / 1.1, deepest * 1.1)
        style.log_ticks(ax.xaxis)
    else:
        ax.set_xlim(0, 1.03 * (deepest or 1))
        style.linear_ticks(ax.xaxis, whole=True)
    style.from_zero(ax, style.highest(expected, upper))
