"""Charts of what models infer, and of the information that coarser descriptions lose."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from clonoshare.docstrings import documented
from clonoshare.plot import marks, style
from clonoshare.plot.curves import ESTIMATE
from clonoshare.plot.sample_charts import sample_dots

if TYPE_CHECKING:
    import xarray as xr

_HELP = {
    "groups": """
        groups : mapping, optional
            Each sample's group, for colour. A column of ``cohort.samples`` will do.
        """,
}


@documented(**_HELP)
def posterior_richness(
    result: xr.Dataset, ax: Axes | None = None, *, groups: Mapping[str, str] | None = None
) -> Axes:
    """Each whole repertoire's richness with its interval, and a dash at the richness observed.

    Parameters
    ----------
    result : xarray.Dataset
        From ``clonoshare.posterior_richness``.
    {ax}
    {groups}

    Returns
    -------
    matplotlib.axes.Axes
        The axes, with a dot and a dash for each sample.

    Examples
    --------
    >>> import clonoshare as cs
    >>> sample, model = cs.from_counts([2, 0, 0]), cs.from_probabilities([0.5, 0.25, 0.25])
    >>> cs.plot.posterior_richness(cs.posterior_richness(sample, model, cells=3)).get_ylabel()
    'Clones in the repertoire (dash: observed)'
    """
    style.require(result, "posterior_richness", "sample", "observed", *ESTIMATE)
    ax = sample_dots(result, ax, "Clones in the repertoire (dash: observed)", groups)
    ax.plot(result["observed"].values, "_", color=style.MUTED)
    return ax


@documented(**_HELP)
def information_loss(
    result: xr.Dataset, ax: Axes | None = None, *, groups: Mapping[str, str] | None = None
) -> Axes:
    """The entropy that each sample loses, and a dash at all that it had.

    Parameters
    ----------
    result : xarray.Dataset
        From ``clonoshare.information_loss``.
    {ax}
    {groups}

    Returns
    -------
    matplotlib.axes.Axes
        The axes, with a dot and a dash for each sample.

    Examples
    --------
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


@documented(**_HELP)
def discretisation_loss(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The loss against the number of bins, on logarithmic axes unless there is no loss.

    Parameters
    ----------
    result : xarray.Dataset
        From ``clonoshare.discretisation_loss``.
    {ax}

    Returns
    -------
    matplotlib.axes.Axes
        The axes, with one line.

    Examples
    --------
    >>> import clonoshare as cs
    >>> cs.plot.discretisation_loss(cs.discretisation_loss(abs, [2, 4, 8])).get_yscale()
    'log'
    """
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


@documented(**_HELP)
def predict_sharing(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The clones in so many donors: the cohort's as dots, and the model's as a line.

    Parameters
    ----------
    result : xarray.Dataset
        From ``clonoshare.predict_sharing``.
    {ax}

    Returns
    -------
    matplotlib.axes.Axes
        The axes. The band round the line reaches two Monte Carlo errors each way.

    Examples
    --------
    >>> import clonoshare as cs
    >>> cohort = cs.from_counts([[1, 1, 0], [1, 0, 1]], class_sizes=[100, 900, 900])
    >>> cs.plot.predict_sharing(cs.predict_sharing(cohort, {"pgen": [1e-5] * 100})).get_xlabel()
    'In exactly this many donors'
    """
    style.require(result, "predict_sharing", "sharing", "observed", "expected", "monte_carlo_error")
    sharing, observed, expected, error = (
        result[name].values for name in ("sharing", "observed", "expected", "monte_carlo_error")
    )
    floor = 0.1
    ax = style.axes(ax)
    ax.set(yscale="log", ylim=(floor, 2 * max(style.highest(observed, expected + 2 * error), 1)))
    band = np.maximum([expected - 2 * error, expected + 2 * error], floor)
    ax.fill_between(sharing, *band, color=style.BLUE, alpha=0.22, linewidth=0)
    ax.plot(sharing, expected, color=style.BLUE)
    seen = observed > 0
    marks.draw_dots(ax, sharing[seen], observed[seen], [style.INK] * seen.sum())
    style.log_ticks(ax.yaxis)
    if len(sharing) > 50:
        ax.set(xscale="log", xlim=(0.9, 1.1 * len(sharing)))
        style.log_ticks(ax.xaxis)
    else:
        ax.set_xlim(0.5, len(sharing) + 0.5)
        style.linear_ticks(ax.xaxis, whole=True)
    model = f"Model, selection factor {result.attrs['selection_factor']:.3g}"
    style.add_legend(ax, {"Observed": style.INK, model: style.BLUE}, loc="upper right")
    style.label_axes(ax, "In exactly this many donors", "Clones (log scale)")
    return ax
