"""Curves with bands, and dots with intervals. Each is one collection, however many samples."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from numpy.typing import ArrayLike

from clonoshare.plot import style

if TYPE_CHECKING:
    import xarray as xr

_INTERVAL_NAMES = {
    "confidence": "confidence interval",
    "prediction": "prediction interval, for a fresh sample",
    "extrapolation": "interval, with the error of extrapolating",
    "subsample": "interval for a subsample of these cells",
}


def name_interval(ax: Axes, result: xr.Dataset) -> Axes:
    """Say above the chart what its bars or bands are, if the result says."""
    if "level" in result.attrs:
        kind = result.attrs.get("interval", "")
        name = _INTERVAL_NAMES.get(kind, "interval")
        if kind == "subsample" and result.attrs.get("replace"):
            name = "interval for a draw with replacement"
        note = f"{100 * result.attrs['level']:g}% {name}"
        ax.set_title(note, loc="right", color=style.MUTED, fontsize=style.FONT_SIZE - 1)
    return ax


def draw_curves(
    ax: Axes,
    x: ArrayLike,
    expected: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    colours: Sequence[str],
    linestyle: str = "solid",
) -> None:
    """Each array is curves × points, or broadcasts to that."""
    xs, middle, low, high = np.broadcast_arrays(*map(np.atleast_2d, (x, expected, lower, upper)))
    crowd = max(1.0, len(middle) / 12)
    bands = np.stack([np.hstack([xs, xs[:, ::-1]]), np.hstack([low, high[:, ::-1]])], axis=-1)
    ax.add_collection(
        PolyCollection(list(bands), facecolors=colours, linewidths=0, alpha=0.22 / crowd**0.3)
    )
    ax.add_collection(
        LineCollection(
            list(np.stack([xs, middle], axis=-1)),
            colors=colours,
            linestyles=linestyle,
            linewidths=(1.8 if len(middle) == 1 else 1.2) / crowd**0.2,
            alpha=1 / crowd**0.3,
        )
    )
    if xs.shape[1] == 1:
        draw_dots(ax, xs[:, 0], middle[:, 0], colours, low[:, 0], high[:, 0])


def draw_dots(
    ax: Axes,
    x: ArrayLike,
    y: ArrayLike,
    colours: Sequence[str],
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    *,
    size: float | None = None,
) -> None:
    xs, ys, painted = np.asarray(x), np.asarray(y), np.asarray(colours)
    size = size or float(np.clip(34 / np.sqrt(max(len(xs), 1)), 2.2, 5.5))
    if lower is not None and upper is not None:
        ax.vlines(xs, lower, upper, colors=list(colours), linewidth=size / 5, alpha=0.6)
    for colour in dict.fromkeys(colours):
        chosen = painted == colour
        ax.plot(xs[chosen], ys[chosen], "o", color=colour, markersize=size, markeredgewidth=0)
