"""Charts of what models infer, and of the information that coarser descriptions lose."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from clonoshare.plot import style
from clonoshare.plot.curves import ESTIMATE
from clonoshare.plot.sample_charts import sample_dots

if TYPE_CHECKING:
    import xarray as xr


def posterior_richness(
    result: xr.Dataset, ax: Axes | None = None, *, groups: Mapping[str, str] | None = None
) -> Axes:
    """Each whole repertoire's richness with its interval, and a dash at the richness observed."""
    style.require(result, "posterior_richness", "sample", "observed", *ESTIMATE)
    ax = sample_dots(result, ax, "Clones in the repertoire (dash: observed)", groups)
    ax.plot(result["observed"].values, "_", color=style.MUTED)
    return ax


def information_loss(
    result: xr.Dataset, ax: Axes | None = None, *, groups: Mapping[str, str] | None = None
) -> Axes:
    """The entropy that each sample loses, and a dash at all that it had.

    >>> import clonoshare as cs
    >>> cohort = cs.from_counts([[5, 3, 1, 0], [2, 0, 4, 6]])
    >>> loss = cs.information_loss(cohort, cs.coarse_grain(cohort, bins=2))
    >>> cs.plot.information_loss(loss).get_ylabel()
    'Nats lost (dash: whole entropy)'
    """
    style.require(result, "information_loss", "sample", "entropy", "loss")
    ax = sample_dots(result, ax, "Nats lost (dash: whole entropy)", groups, value="loss")
    ax.plot(result["entropy"].values, "_", color=style.MUTED)
    style.from_zero(ax, style.highest(result["entropy"].values))
    return ax


def discretisation_loss(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The loss against the number of bins, on logarithmic axes unless there is no loss."""
    style.require(result, "discretisation_loss", "bins", "loss")
    bins, loss = (np.atleast_1d(result[name].values) for name in ("bins", "loss"))
    order = np.argsort(bins)
    ax = style.axes(ax)
    ax.plot(bins[order], loss[order], "o-", color=style.BLUE, markersize=4)
    ax.set(xscale="log", xlim=(bins.min() / 1.5, bins.max() * 1.5))
    style.log_ticks(ax.xaxis)
    if loss.min() > 1e-12:
        ax.set(yscale="log", ylim=(loss.min() / 1.5, loss.max() * 1.5))
        style.log_ticks(ax.yaxis)
    else:
        style.from_zero(ax, round(style.highest(loss), 12))
    style.label_axes(ax, "Bins", "Nats lost")
    return ax
