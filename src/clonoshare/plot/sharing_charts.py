"""How many samples hold a clone, and the distribution of a statistic."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from clonoshare.docstrings import documented
from clonoshare.errors import ClonoshareError
from clonoshare.plot import marks, style
from clonoshare.plot.curves import ESTIMATE

if TYPE_CHECKING:
    import xarray as xr

# Expectations fall to 1e-100 and beyond, which would flatten the part worth seeing.
FEWEST_CLONES_SHOWN = 0.1
LEAST_PROBABILITY_SHOWN = 1e-4
#: A longer spectrum gets a log axis, and a band in place of bars that would run together.
MAX_LINEAR = 60


@documented()
def sharing_spectrum(
    result: xr.Dataset, ax: Axes | None = None, *, observed: xr.Dataset | None = None
) -> Axes:
    """Clones by the number of samples that hold them.

    Parameters
    ----------
    result : xarray.Dataset
        From ``clonoshare.sharing_spectrum``, at one depth.
    {ax}
    observed : xarray.Dataset, optional
        A second spectrum, usually that of ``depth=None``, to draw in grey.

    Returns
    -------
    matplotlib.axes.Axes
        The counts with their intervals, on a log scale that starts at 0.1.

    Examples
    --------
    >>> import clonoshare as cs
    >>> cohort = cs.from_counts([[5, 3, 1, 0], [2, 0, 4, 6]])
    >>> cs.plot.sharing_spectrum(cs.sharing_spectrum(cohort, 4)).get_yscale()
    'log'
    """
    style.require(result, "sharing_spectrum", "sharing", *ESTIMATE)
    result = style.at_one_depth(result)
    ax = style.axes(ax)
    ax.set_yscale("log")
    tops, last = [result["upper"].values, result["expected"].values], result.sizes["sharing"]
    size = 3.5 if last > MAX_LINEAR else 5.0
    if observed is not None:
        style.require(observed, "sharing_spectrum", "sharing", "expected")
        seen = observed["expected"].values >= FEWEST_CLONES_SHOWN
        x, y = observed["sharing"].values[seen], observed["expected"].values[seen]
        marks.draw_dots(ax, x, y, [style.FAINT] * len(x), size=size)
        tops.append(y)
        last = max(last, observed.sizes["sharing"])
        style.add_legend(ax, {"At equal depth": style.BLUE, "As sequenced": style.FAINT})
    seen = result["expected"].values >= FEWEST_CLONES_SHOWN
    x, y, lower, upper = (result[name].values[seen] for name in ("sharing", *ESTIMATE))
    floor = FEWEST_CLONES_SHOWN / 1.5
    if last > MAX_LINEAR:
        low, high = (np.maximum(result[end].values, floor) for end in ("lower", "upper"))
        ax.fill_between(result["sharing"], low, high, step="mid", color=style.BLUE, alpha=0.2, lw=0)
        marks.draw_dots(ax, x, y, [style.BLUE] * len(x), size=size)
    else:
        marks.draw_dots(ax, x, y, [style.BLUE] * len(x), np.maximum(lower, floor), upper, size=size)
    ax.set_ylim(floor, 2 * max(style.highest(*tops), 1))
    style.log_ticks(ax.yaxis)
    if last > MAX_LINEAR:
        ax.set_xscale("log")
        ax.set_xlim(0.9, last * 1.1)
        style.log_ticks(ax.xaxis)
    else:
        ax.set_xlim(0.5, last + 0.5)
        style.linear_ticks(ax.xaxis, whole=True)
        if last <= 12:
            ax.set_xticks(range(1, last + 1))
    how = "at least" if result.attrs.get("at_least") else "exactly"
    style.label_axes(ax, f"In {how} this many samples", "Clones (log scale)")
    return marks.name_interval(ax, result)


@documented()
def distribution(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The probability of each value of a statistic.

    Parameters
    ----------
    result : xarray.Dataset
        From ``clonoshare.distribution``, for one sample and one depth.
    {ax}

    Returns
    -------
    matplotlib.axes.Axes
        Bars, or a filled curve if there are many values. The far tails are left out.

    Examples
    --------
    >>> import clonoshare as cs
    >>> cohort = cs.from_counts([[5, 3, 1, 0], [2, 0, 4, 6]])
    >>> cs.plot.distribution(cs.distribution(cohort, "overlap", 4)).get_ylabel()
    'Probability'
    """
    style.require(result, "distribution", "clones", "probability")
    ax = _draw_law(result, ax, "clones")
    statistic = str(result.attrs.get("statistic", "")).replace("_", " ").capitalize()
    style.label_axes(ax, f"{statistic} (clones)" if statistic else "Clones", "Probability")
    return ax


@documented()
def sharing_law(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The probability that each chosen clone is seen in 0, 1, 2... samples.

    Parameters
    ----------
    result : xarray.Dataset
        From ``clonoshare.sharing_law``, at one depth.
    {ax}

    Returns
    -------
    matplotlib.axes.Axes
        Bars for one clone, or a line for each of several.

    Examples
    --------
    >>> import clonoshare as cs
    >>> cohort = cs.from_counts([[5, 3, 1, 0], [2, 0, 4, 6]])
    >>> cs.plot.sharing_law(cs.sharing_law(cohort, [0, 2], 4)).get_ylabel()
    'Probability'
    """
    style.require(result, "sharing_law", "clone", "sharing", "probability")
    if result.sizes["clone"] == 1:
        ax = _draw_law(result, ax, "sharing")
    else:
        ax = style.axes(ax)
        names = [str(name) for name in result["clone"].values]
        colours, legend = style.colour_samples(names, {name: name for name in names})
        laws = result["probability"].transpose("clone", "sharing").values
        for law, colour in zip(laws, colours, strict=True):
            ax.plot(result["sharing"].values, law, "o-", color=colour, markersize=3, linewidth=1.2)
        style.linear_ticks(ax.xaxis, whole=True)
        style.from_zero(ax, style.highest(laws))
        style.add_legend(ax, legend)
    style.label_axes(ax, "Samples that show the clone", "Probability")
    return ax


def _draw_law(result: xr.Dataset, ax: Axes | None, dimension: str) -> Axes:
    law = result["probability"]
    law = law.squeeze([name for name in law.dims if name != dimension and law.sizes[name] == 1])
    if law.ndim > 1:
        other = next(name for name in law.dims if name != dimension)
        raise ClonoshareError(
            f"This plot shows one distribution, and the result has one for each {other}. "
            f"Choose one, as in result.isel({other}=0)."
        )
    ax = style.axes(ax)
    likely = np.flatnonzero(law.values >= LEAST_PROBABILITY_SHOWN * law.values.max())
    shown = slice(likely[0], likely[-1] + 1)
    x, y = law[dimension].values[shown], law.values[shown]
    if len(x) <= 40:
        # One outline for all the bars: each is followed by a gap of height 0.
        bars = np.add.outer(x, [-0.4, 0.4]).ravel()
        heights = np.zeros(len(bars) - 1)
        heights[::2] = y
        ax.stairs(heights, bars, fill=True, color=style.BLUE, linewidth=0)
    else:
        ax.fill_between(x, y, color=style.BLUE, alpha=0.22, linewidth=0)
        ax.plot(x, y, color=style.BLUE, linewidth=1.8)
    ax.set_xlim(x[0] - 0.7, max(x[-1], x[0] + 4) + 0.7)
    style.linear_ticks(ax.xaxis, whole=True)
    ax.locator_params("x", nbins=6 if x[-1] < 1e5 else 4)
    ax.xaxis.set_major_formatter("{x:,.0f}")
    style.from_zero(ax, style.highest(y))
    ax.set_ylim(bottom=0)
    return ax
