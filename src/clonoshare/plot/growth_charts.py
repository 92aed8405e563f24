"""Richness and overlap beyond the cells that were sequenced."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from clonoshare.docstrings import documented
from clonoshare.plot import heatmap, marks, sample_charts, style
from clonoshare.plot.curves import ESTIMATE, GROUPS_HELP, colour_curves

if TYPE_CHECKING:
    import xarray as xr

#: Of more pairs than this, the chart shows so many, from the least overlap to the greatest.
MOST_PAIRS = 7


@documented(groups=GROUPS_HELP)
def extrapolate(
    result: xr.Dataset, ax: Axes | None = None, *, groups: Mapping[str, str] | None = None
) -> Axes:
    """Richness or overlap against depth, dashed where it is extrapolated.

    Parameters
    ----------
    result : xarray.Dataset
        From ``clonoshare.extrapolate``, at one depth or along a curve.
    {ax}
    {groups}

    Returns
    -------
    matplotlib.axes.Axes
        A curve and a band for each sample, or for up to seven pairs that span the range of
        overlaps. At one depth: a dot and a bar for each sample, or a heat map of the pairs.

    Examples
    --------
    >>> import clonoshare as cs
    >>> cohort = cs.from_counts([[1, 2, 3, 50]], class_sizes=[600, 100, 30, 2])
    >>> curve = cs.extrapolate(cohort, "richness", [500, 990, 2000, 3000])
    >>> cs.plot.extrapolate(curve).get_xlabel()
    'Depth (cells; dashed where extrapolated)'
    """
    style.require(result, "extrapolate", "multiple", *ESTIMATE)
    of_pairs = "sample_a" in result.dims
    if result.sizes.get("depth", 1) == 1:
        if of_pairs:
            return heatmap.pairwise_overlap(result, ax)
        return sample_charts.richness(result, ax, groups=groups)

    ax, result = style.axes(ax), result.sortby("depth").transpose(..., "depth")
    if of_pairs:
        a, b = _pairs_to_show(result["expected"].values[..., -1])
        ids = style.short_labels(result["sample_a"].values)
        names = [f"{ids[i]} and {ids[j]}" for i, j in zip(a, b, strict=True)]
        colours, legend = style.colour_samples(names, {name: name for name in names})
        *estimates, multiples = (result[name].values[a, b] for name in (*ESTIMATE, "multiple"))
        cells = np.broadcast_to(result["depth"].values, multiples.shape)
    else:
        colours, legend = colour_curves(list(result["sample"].values), groups)
        *estimates, multiples = (result[name].values for name in (*ESTIMATE, "multiple"))
        cells = multiples * result["total"].values[:, None]

    # Each curve is cut at its last exact point, and its two parts repeat that point.
    points = np.arange(cells.shape[1])
    last_exact = np.maximum((multiples <= 1).sum(axis=1, keepdims=True) - 1, 0)
    for keep, linestyle in (np.minimum, "solid"), (np.maximum, "dashed"):
        part = keep(points, last_exact)
        x, expected, lower, upper = (np.take_along_axis(v, part, 1) for v in (cells, *estimates))
        marks.draw_curves(ax, x, expected, lower, upper, colours, linestyle)
    ax.set_xlim(0, 1.03 * (style.highest(cells) or 1))
    style.linear_ticks(ax.xaxis, whole=True)
    style.from_zero(ax, style.highest(*estimates))
    style.label_axes(
        ax,
        f"Depth ({style.unit_of(result)}; dashed where extrapolated)",
        "Shared clones" if of_pairs else "Distinct clones",
    )
    style.add_legend(ax, legend, loc="upper left")
    return marks.name_interval(ax, result)


def _pairs_to_show(overlaps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One sample has no pair, and is shown with itself."""
    a, b = np.triu_indices(len(overlaps), min(1, len(overlaps) - 1))
    ranks = np.unique(np.linspace(0, len(a) - 1, MOST_PAIRS).round().astype(int))
    chosen = np.argsort(overlaps[a, b], kind="stable")[ranks]
    return a[chosen], b[chosen]
