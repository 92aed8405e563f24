"""Every pair of samples, as a clustered heat map."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, to_rgb
from numpy.typing import NDArray

from clonoshare.analyses.groups.rates import rates_of
from clonoshare.docstrings import documented
from clonoshare.plot import style

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

MAX_NAMED_ROWS = 48
STRIP = 0.036  # the height of a band of annotation, as a share of the map's
# One hue, darkening steadily, so that it reads the same in grey. Few steps keep the image small.
RAMP = LinearSegmentedColormap.from_list(
    "clonoshare", ["#f1f6fa", "#b3d3e8", "#5ba3d0", "#1769a5", "#0a2f57"], N=64
).with_extremes(bad="white")


_LAYOUT = """
    annotations : pandas.DataFrame, optional
        Indexed by sample. Each column becomes a band of colour above the map.
    cluster : bool, default True
        Whether to put samples that are alike side by side. False keeps the result's order.
    """


@documented(layout=_LAYOUT)
def pairwise_overlap(
    result: xr.Dataset,
    ax: Axes | None = None,
    *,
    annotations: pd.DataFrame | None = None,
    cluster: bool = True,
) -> Axes:
    """The clones shared by each pair of samples, as a heat map.

    Samples are clustered by their sharing rate, since an order by shared clones would be little
    more than one by richness. The diagonal is blank, and the scale stops short of a few outliers.

    Parameters
    ----------
    result : xarray.Dataset
        From ``clonoshare.pairwise_overlap``.
    {ax}
    {layout}

    Returns
    -------
    {axes}

    Examples
    --------
    >>> import clonoshare as cs
    >>> cohort = cs.from_counts([[5, 3, 1, 0], [2, 0, 4, 6], [1, 1, 1, 1]])
    >>> cs.plot.pairwise_overlap(cs.pairwise_overlap(cohort, 4)).images[0].get_array().shape
    (3, 3)
    """
    style.require(result, "pairwise_overlap", "sample_a", "sample_b", "expected")
    matrix = style.at_one_depth(result)["expected"]
    likeness = rates_of(matrix.values) if cluster else None
    return _heat_map(matrix, ax, "Shared clones", annotations, likeness)


@documented(layout=_LAYOUT)
def sharing_rate(
    result: xr.Dataset,
    ax: Axes | None = None,
    *,
    annotations: pd.DataFrame | None = None,
    cluster: bool = True,
) -> Axes:
    """The sharing rate of each pair of samples, as a heat map.

    Parameters
    ----------
    result : xarray.Dataset
        From ``clonoshare.sharing_rate``.
    {ax}
    {layout}

    Returns
    -------
    {axes}

    Examples
    --------
    >>> import clonoshare as cs
    >>> cohort = cs.from_counts([[5, 3, 1, 0], [2, 0, 4, 6], [1, 1, 1, 1]])
    >>> cs.plot.sharing_rate(cs.sharing_rate(cohort, 4)).images[0].get_array().shape
    (3, 3)
    """
    style.require(result, "sharing_rate", "sample_a", "sample_b", "expected")
    matrix = result["expected"]
    return _heat_map(matrix, ax, "Sharing rate", annotations, matrix.values if cluster else None)


@documented(layout=_LAYOUT)
def pairwise_indices(
    result: xr.Dataset,
    ax: Axes | None = None,
    *,
    index: str = "jaccard",
    annotations: pd.DataFrame | None = None,
    cluster: bool = True,
) -> Axes:
    """An index of similarity for each pair of samples, as a heat map.

    Parameters
    ----------
    result : xarray.Dataset
        From ``clonoshare.pairwise_indices``.
    {ax}
    index : str, default "jaccard"
        Which of the result's variables to draw.
    {layout}

    Returns
    -------
    {axes}

    Examples
    --------
    >>> import clonoshare as cs
    >>> indices = cs.pairwise_indices(cs.from_counts([[5, 3, 1, 0], [2, 0, 4, 6]]))
    >>> cs.plot.pairwise_indices(indices).images[0].get_array()[0, 1].item()
    0.5
    """
    style.require(result, "pairwise_indices", "sample_a", "sample_b", index)
    label = "Morisita-Horn" if index == "morisita_horn" else index.replace("_", " ").capitalize()
    matrix = result[index]
    return _heat_map(matrix, ax, label, annotations, matrix.values if cluster else None)


def clustered_order(similarity: NDArray[np.floating]) -> NDArray[np.intp]:
    """The leaves of an average-linkage tree. The diagonal plays no part."""
    if len(similarity) < 3:
        return np.arange(len(similarity))
    from scipy.cluster import hierarchy

    pairs = np.nan_to_num(similarity[np.triu_indices(len(similarity), 1)])
    return hierarchy.leaves_list(hierarchy.linkage(pairs.max() - pairs, "average"))[::-1]


def _heat_map(
    matrix: xr.DataArray,
    ax: Axes | None,
    label: str,
    annotations: pd.DataFrame | None,
    likeness: NDArray[np.floating] | None,
) -> Axes:
    """``likeness`` is what the samples are clustered by, if they are."""
    ax = style.axes(ax, size=(7.0, 5.8))
    values = np.array(matrix.values, dtype=float)
    order = np.arange(len(values)) if likeness is None else clustered_order(likeness)
    values, names = values[np.ix_(order, order)], list(matrix["sample_a"].values[order])
    np.fill_diagonal(values, np.nan)
    top, clipped = _scale_top(values[np.isfinite(values)])
    image = ax.imshow(values, cmap=RAMP, vmin=0, vmax=top, interpolation="none")
    ax.grid(False)
    ax.spines["bottom"].set_visible(False)
    ax.tick_params(length=0)
    if len(names) <= MAX_NAMED_ROWS:
        size = style.FONT_SIZE - (1 if len(names) <= 32 else 2.5)
        style.name_ticks(ax, names, size=size)
        labels = style.short_labels(names)
        ax.set_yticks(range(len(names)), labels, fontsize=size, **style.AS_TEXT)
    else:
        ax.set(xticks=[], yticks=[])
        style.label_axes(ax, f"{len(names):,} samples", "The same samples")

    bar_axes = ax.inset_axes((1.035, 0.0, 0.028, 0.6))
    bar = ax.figure.colorbar(image, cax=bar_axes, extend="max" if clipped else "neither")
    bar.set_label(label, color=style.INK, fontsize=style.FONT_SIZE)
    bar_axes.spines["outline"].set_visible(False)
    bar_axes.tick_params(length=0, labelcolor=style.MUTED, labelsize=style.FONT_SIZE - 1)
    style.linear_ticks(bar_axes.yaxis)
    if clipped:
        bar.set_label(f"{label} (some are off the scale)")
    if annotations is not None:
        _annotate(ax, annotations, names)
    return ax


def _scale_top(pairs: NDArray[np.floating]) -> tuple[float, bool]:
    """A pair of replicates would otherwise take the whole scale, and leave the rest blank."""
    if not pairs.any():
        return 1.0, False
    usual = 1.5 * float(np.quantile(pairs, 0.98))
    return (usual, True) if 0 < usual < pairs.max() else (float(pairs.max()), False)


def _annotate(ax: Axes, annotations: pd.DataFrame, names: Sequence[object]) -> None:
    left, right, bottom, top = ax.images[0].get_extent()
    height = STRIP * len(names)
    entries: dict[str, str] = {}
    for row, column in enumerate(annotations):
        groups = annotations[column].fillna("").astype(str).to_dict()
        colours, legend = style.colour_samples(names, groups, first=len(entries))
        edge = top - height * (0.35 + 1.2 * row)
        pixels = np.array([[to_rgb(colour) for colour in colours]])
        ax.imshow(pixels, extent=(left, right, edge, edge - height), interpolation="none")
        title = style.short_label(column)
        where = (right + 0.012 * len(names), edge - height / 2)
        ax.text(*where, title, va="center", color=style.MUTED, fontsize=8, **style.AS_TEXT)
        entries |= {f"{title}: {level}": colour for level, colour in legend.items()}
        ax.set_ylim(bottom, edge - height)
    ax.set_xlim(left, right)
    style.add_legend(ax, entries, loc="upper left", bbox_to_anchor=(1.0, 0.93))
