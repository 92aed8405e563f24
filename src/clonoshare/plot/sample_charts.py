"""One value for each sample, in the order of the result."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from clonoshare.plot import marks, style
from clonoshare.plot.curves import ESTIMATE, sample_curves

if TYPE_CHECKING:
    import xarray as xr


def richness(
    result: xr.Dataset, ax: Axes | None = None, *, groups: Mapping[str, str] | None = None
) -> Axes:
    """Each sample's richness with its interval; curves, if the result has several depths.

    ``groups`` maps sample to group, for colour: a column of ``cohort.samples`` will do.

    >>> import clonoshare as cs
    >>> cohort = cs.from_counts([[5, 3, 1, 0], [2, 0, 4, 6]], samples=["a", "b"])
    >>> [label.get_text() for label in cs.plot.richness(cs.richness(cohort, 4)).get_xticklabels()]
    ['a', 'b']
    """
    style.require(result, "richness", "sample", *ESTIMATE)
    return _estimates(result, ax, "Distinct clones", groups)


def private(
    result: xr.Dataset, ax: Axes | None = None, *, groups: Mapping[str, str] | None = None
) -> Axes:
    """Clones seen in one sample and no other, drawn as ``richness`` is."""
    style.require(result, "private", "sample", *ESTIMATE)
    return _estimates(result, ax, "Private clones", groups)


def diversity(
    result: xr.Dataset,
    ax: Axes | None = None,
    *,
    index: str = "clonality",
    groups: Mapping[str, str] | None = None,
) -> Axes:
    """One of the indices that ``clonoshare.diversity`` gives, for each sample."""
    style.require(result, "diversity", "sample", index)
    return sample_dots(result, ax, index.replace("_", " ").capitalize(), groups, value=index)


def chao1(
    result: xr.Dataset, ax: Axes | None = None, *, groups: Mapping[str, str] | None = None
) -> Axes:
    """Each sample's Chao1 estimate with its interval, and a dash at the richness observed."""
    style.require(result, "chao1", "sample", "observed", "estimate", "lower", "upper")
    ax = sample_dots(result, ax, "Chao1 (dash: clones observed)", groups, value="estimate")
    ax.plot(result["observed"].values, "_", color=style.MUTED)
    return ax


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
        return sample_curves(result, ax, label, groups)
    return sample_dots(style.at_one_depth(result), ax, label, groups)
