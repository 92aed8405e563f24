"""One value for each sample, in the order of the result."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from clonoshare.docstrings import documented
from clonoshare.plot import marks, style
from clonoshare.plot.curves import ESTIMATE, GROUPS_HELP, sample_curves

if TYPE_CHECKING:
    import xarray as xr


@documented(groups=GROUPS_HELP)
def richness(
    result: xr.Dataset, ax: Axes | None = None, *, groups: Mapping[str, str] | None = None
) -> Axes:
    """Each sample's richness, with its interval.

    Parameters
    ----------
    result : xarray.Dataset
        From ``clonoshare.richness``, at one depth or along a curve.
    {ax}
    {groups}

    Returns
    -------
    matplotlib.axes.Axes
        A dot and a bar for each sample, or curves if the result has several depths.

    Examples
    --------
    >>> import clonoshare as cs
    >>> cohort = cs.from_counts([[5, 3, 1, 0], [2, 0, 4, 6]], samples=["a", "b"])
    >>> [label.get_text() for label in cs.plot.richness(cs.richness(cohort, 4)).get_xticklabels()]
    ['a', 'b']
    """
    style.require(result, "richness", "sample", *ESTIMATE)
    return _estimates(result, ax, "Distinct clones", groups)


@documented(groups=GROUPS_HELP)
def private(
    result: xr.Dataset, ax: Axes | None = None, *, groups: Mapping[str, str] | None = None
) -> Axes:
    """The clones seen in each sample and no other, with their interval.

    Parameters
    ----------
    result : xarray.Dataset
        From ``clonoshare.private``, at one depth or along a curve.
    {ax}
    {groups}

    Returns
    -------
    matplotlib.axes.Axes
        A dot and a bar for each sample, or curves if the result has several depths.

    Examples
    --------
    >>> import clonoshare as cs
    >>> cohort = cs.from_counts([[5, 3, 1, 0], [2, 0, 4, 6]])
    >>> cs.plot.private(cs.private(cohort, 4)).get_ylabel()
    'Private clones'
    """
    style.require(result, "private", "sample", *ESTIMATE)
    return _estimates(result, ax, "Private clones", groups)


@documented(groups=GROUPS_HELP)
def diversity(
    result: xr.Dataset,
    ax: Axes | None = None,
    *,
    index: str = "clonality",
    groups: Mapping[str, str] | None = None,
) -> Axes:
    """One diversity index for each sample.

    Parameters
    ----------
    result : xarray.Dataset
        From ``clonoshare.diversity``.
    {ax}
    index : str, default "clonality"
        The variable to draw, such as "shannon" or "coverage".
    {groups}

    Returns
    -------
    matplotlib.axes.Axes
        A dot for each sample.

    Examples
    --------
    >>> import clonoshare as cs
    >>> cohort = cs.from_counts([[5, 3, 1, 0], [2, 0, 4, 6]])
    >>> cs.plot.diversity(cs.diversity(cohort)).get_ylabel()
    'Clonality'
    """
    style.require(result, "diversity", "sample", index)
    return sample_dots(result, ax, index.replace("_", " ").capitalize(), groups, value=index)


@documented(groups=GROUPS_HELP)
def chao1(
    result: xr.Dataset, ax: Axes | None = None, *, groups: Mapping[str, str] | None = None
) -> Axes:
    """Each sample's Chao1 estimate, beside the richness observed.

    Parameters
    ----------
    result : xarray.Dataset
        From ``clonoshare.chao1``.
    {ax}
    {groups}

    Returns
    -------
    matplotlib.axes.Axes
        A dot and a bar for each estimate, and a dash at the richness observed.

    Examples
    --------
    >>> import clonoshare as cs
    >>> cohort = cs.from_counts([[5, 3, 1, 0], [2, 0, 4, 6]])
    >>> cs.plot.chao1(cs.chao1(cohort)).get_ylabel()
    'Chao1 (dash: clones observed)'
    """
    style.require(result, "chao1", "sample", "observed", "estimate", "lower", "upper")
    ax = sample_dots(result, ax, "Chao1 (dash: clones observed)", groups, value="estimate")
    ax.plot(result["observed"].values, "_", color=style.MUTED)
    return marks.name_interval(ax, result)


def sample_dots(
    result: xr.Dataset,
    ax: Axes | None,
    label: str,
    groups: Mapping[str, str] | None,
    *,
    value: str = "expected",
) -> Axes:
    ax = style.axes(ax)
    names = list(result["sample"].values)
    colours, legend = style.colour_samples(names, groups)
    interval = [result[end].values for end in ("lower", "upper") if end in result]
    marks.draw_dots(ax, np.arange(len(names)), result[value].values, colours, *interval)
    margin = max(0.6, 0.015 * len(names))
    ax.set_xlim(-margin, len(names) - 1 + margin)
    style.from_zero(ax, style.highest(result[value].values, *interval))
    if len(names) <= style.MAX_NAMED_SAMPLES:
        style.name_ticks(ax, names)
        style.label_axes(ax, "Sample", label)
    else:
        ax.set_xticks([])
        style.label_axes(ax, f"{len(names):,} samples", label)
    style.add_legend(ax, legend)
    return ax


def _estimates(
    result: xr.Dataset, ax: Axes | None, label: str, groups: Mapping[str, str] | None
) -> Axes:
    if result.sizes.get("depth", 1) > 1:
        ax = sample_curves(result, ax, label, groups)
    else:
        ax = sample_dots(style.at_one_depth(result), ax, label, groups)
    return marks.name_interval(ax, result)
