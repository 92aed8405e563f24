"""The six statistics of sharing, each with its exact mean and variance under sampling.

The formulae are those of Böttcher, Wald and Chou (2023), summed as covariances.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypedDict, Unpack

import numpy as np
import xarray as xr

from clonoshare.cohort.core import Cohort, check_cohort, name_some
from clonoshare.docstrings import documented
from clonoshare.engine.measures.base import Measure
from clonoshare.engine.measures.pairs import Pairs
from clonoshare.engine.measures.products import GroupRichness, Overlap, Private, Richness
from clonoshare.engine.measures.spectrum import Spectrum
from clonoshare.engine.moments import Method
from clonoshare.errors import ClonoshareError
from clonoshare.statistics.results import (
    Depths,
    Estimates,
    check_interval,
    estimate,
    sample_labels,
    square,
    to_dataset,
)
from clonoshare.statistics.shared_help import HELP

Depth = float | Mapping[str, float] | Sequence[Any] | np.ndarray | None

#: Each variable of the overlap's result that has a counterpart in privateness, Ω − K.
_PRIVATENESS = {
    "expected": "privateness",
    "upper": "privateness_lower",
    "lower": "privateness_upper",
    "confidence_upper": "privateness_confidence_lower",
    "confidence_lower": "privateness_confidence_upper",
}


class Options(TypedDict, total=False):
    """The keywords that the statistics share. ``shared_help`` explains them."""

    replace: bool | None
    method: str
    level: float
    rtol: float
    checkpoint: str | Path | bool | None


@documented(**HELP)
def richness(
    cohort: Cohort, depth: Depth = None, *, interval: str = "subsample", **options: Unpack[Options]
) -> xr.Dataset:
    """The number of distinct clones in each sample: the paper's R.

    Parameters
    ----------
    {cohort}
    {depth}
    {interval}
    {options}

    Returns
    -------
    xarray.Dataset
        Over the dimension ``sample``.
        {variables}

    Examples
    --------
    >>> import clonoshare as cs
    >>> cohort = cs.from_counts([[2, 1, 1], [4, 4, 0]], samples=["a", "b"])
    >>> result = cs.richness(cohort, depth=2).sel(sample="a")
    >>> round(float(result.expected), 4), round(float(result.variance), 4)
    (1.8333, 0.1389)
    """
    depths, [estimates] = _estimate([Richness], cohort, depth, interval, **options)
    return to_dataset(cohort, depths, estimates, {"sample": sample_labels(cohort)})


@documented(**HELP)
def group_richness(
    cohort: Cohort, depth: Depth = None, *, interval: str = "subsample", **options: Unpack[Options]
) -> xr.Dataset:
    """The number of clones in at least one sample: the paper's R^(M).

    Parameters
    ----------
    {cohort}
    {depth}
    {interval}
    {options}

    Returns
    -------
    xarray.Dataset
        One value of each variable, for the whole cohort.
        {variables}

    Examples
    --------
    >>> import clonoshare as cs
    >>> float(cs.group_richness(cs.from_counts([[2, 1, 0], [0, 4, 4]])).expected)
    3.0
    """
    depths, [estimates] = _estimate([GroupRichness], cohort, depth, interval, **options)
    return to_dataset(cohort, depths, estimates, {}, np.squeeze)


@documented(**HELP)
def overlap(
    cohort: Cohort, depth: Depth = None, *, interval: str = "subsample", **options: Unpack[Options]
) -> xr.Dataset:
    """The number of clones in every sample: the paper's K^(M).

    Parameters
    ----------
    {cohort}
    {depth}
    {interval}
    {options}

    Returns
    -------
    xarray.Dataset
        One value of each variable, for the whole cohort.
        {variables}
        ``privateness`` is the paper's Ω − K, where Ω is the number of clones that the cohort
        holds. Ω is taken as fixed, so ``privateness_lower`` and ``privateness_upper`` mirror the
        overlap's limits, and the variance is the overlap's.

    Examples
    --------
    >>> import clonoshare as cs
    >>> result = cs.overlap(cs.from_counts([[2, 2, 0], [0, 4, 4]]), depth=1)
    >>> float(result.expected), float(result.variance), float(result.privateness)
    (0.25, 0.1875, 2.75)
    """
    depths, [estimates] = _estimate([Overlap], cohort, depth, interval, **options)
    result = to_dataset(cohort, depths, estimates, {}, np.squeeze)
    clones = cohort.total_clones
    for name, counterpart in _PRIVATENESS.items():
        if name in result:
            result[counterpart] = result[name].dims, np.maximum(clones - result[name].values, 0)
    return result.assign_attrs(total_clones=clones)


@documented(**HELP)
def private(
    cohort: Cohort, depth: Depth = None, *, interval: str = "subsample", **options: Unpack[Options]
) -> xr.Dataset:
    """The number of clones seen in each sample and in no other.

    Parameters
    ----------
    {cohort}
    {depth}
    {interval}
    {options}

    Returns
    -------
    xarray.Dataset
        Over the dimension ``sample``.
        {variables}

    Examples
    --------
    >>> import clonoshare as cs
    >>> cs.private(cs.from_counts([[2, 1, 1, 0], [0, 0, 4, 4]])).expected.values
    array([2., 1.])
    """
    depths, [estimates] = _estimate([Private], cohort, depth, interval, **options)
    return to_dataset(cohort, depths, estimates, {"sample": sample_labels(cohort)})


@documented(**HELP)
def pairwise_overlap(
    cohort: Cohort, depth: Depth = None, *, interval: str = "subsample", **options: Unpack[Options]
) -> xr.Dataset:
    """The number of clones that each pair of samples shares.

    Parameters
    ----------
    {cohort}
    {depth}
    {interval}
    {options}

    Returns
    -------
    xarray.Dataset
        Over the dimensions ``sample_a`` and ``sample_b``, with richness on the diagonal.
        {variables}

    Examples
    --------
    >>> import clonoshare as cs
    >>> cohort = cs.from_counts([[2, 1, 1, 0], [0, 0, 4, 4]])
    >>> cs.pairwise_overlap(cohort).expected.values
    array([[3., 1.],
           [1., 2.]])
    >>> pair = cs.pairwise_overlap(cohort, interval="confidence").isel(sample_a=0, sample_b=1)
    >>> bool(pair.lower < 1 < pair.upper)
    True
    """
    depths, [pairs, diagonal] = _estimate([Pairs, Richness], cohort, depth, interval, **options)
    n = len(cohort)
    joined = [
        {name: np.concatenate([own[name], shared[name]]) for name in shared}
        for own, shared in zip(diagonal.values, pairs.values, strict=True)
    ]
    coords = {"sample_a": sample_labels(cohort), "sample_b": sample_labels(cohort)}
    # The method named is the pairs', unless they were exact and the diagonal was not.
    attrs = pairs.attrs
    if attrs["method"] == "tiles" and diagonal.attrs["method"] != "tiles":
        attrs = {**diagonal.attrs, "statistic": attrs["statistic"], "method": "series+tiles"}
    return to_dataset(
        cohort, depths, Estimates(joined, attrs), coords, lambda v: square(v[n:], v[:n])
    )


@documented(**HELP)
def sharing_spectrum(
    cohort: Cohort,
    depth: Depth = None,
    *,
    at_least: bool = False,
    interval: str = "subsample",
    **options: Unpack[Options],
) -> xr.Dataset:
    """The number of clones seen in exactly, or at least, 1, 2, ... M samples.

    Parameters
    ----------
    {cohort}
    {depth}
    at_least : bool, default False
        Count the clones that are in so many samples or more.
    {interval}
    {options}

    Returns
    -------
    xarray.Dataset
        Over the dimension ``sharing``: the number of samples.
        {variables}
        By series, ``variance_error`` is an estimate and not a bound.

    Examples
    --------
    >>> import clonoshare as cs
    >>> cohort = cs.from_counts([[2, 1, 1, 0], [0, 0, 4, 4]])
    >>> cs.sharing_spectrum(cohort, at_least=True).expected.values
    array([4., 1.])
    """
    if not isinstance(at_least, bool | np.bool_):
        raise ClonoshareError(
            f"at_least is {at_least!r}. Give True, and pick a number from the result's sharing."
        )
    depths, [estimates] = _estimate(
        [lambda n: Spectrum(n, bool(at_least))], cohort, depth, interval, **options
    )
    estimates.attrs["at_least"] = int(bool(at_least))
    return to_dataset(cohort, depths, estimates, {"sharing": np.arange(1, len(cohort) + 1)})


@documented(**HELP)
def rarefaction(
    cohort: Cohort, points: int = 20, *, interval: str = "subsample", **options: Unpack[Options]
) -> xr.Dataset:
    """Each sample's richness at evenly spaced depths, from 0 to its own total.

    Parameters
    ----------
    {cohort}
    points : int, default 20
        The number of depths on each curve.
    {interval}
    {options}

    Returns
    -------
    xarray.Dataset
        Over the dimensions ``sample`` and ``step``; ``depth`` is the number of cells drawn.
        {variables}

    Examples
    --------
    >>> import clonoshare as cs
    >>> curves = cs.rarefaction(cs.from_counts([[2, 1, 1], [4, 4, 0]]), points=3)
    >>> curves.depth.values
    array([[0, 2, 4],
           [0, 4, 8]])
    """
    check_cohort(cohort, "counts")
    if not isinstance(points, int | np.integer) or points < 2:
        raise ClonoshareError(f"points is {points!r}. Give a whole number of 2 or more.")
    steps = np.round(np.linspace(0, cohort.totals, points))
    curve = [dict(zip(cohort.ids, step.tolist(), strict=True)) for step in steps]
    depths, [estimates] = _estimate([Richness], cohort, curve, interval, **options)
    variables = {
        name: np.column_stack([values[name] for values in estimates.values])
        for name in estimates.values[0]
    }
    variables["depth"] = steps.T.astype(np.int64)
    return xr.Dataset(
        {name: (("sample", "step"), array) for name, array in variables.items()},
        {"sample": sample_labels(cohort), "step": np.arange(points)},
        {**depths._replace(draws=depths.draws[:1]).attrs(cohort), **estimates.attrs},
    )


def _estimate(
    measures: Sequence[Callable[[int], Measure]],
    cohort: Cohort,
    depth: Depth,
    interval: str,
    *,
    replace: bool | None = None,
    method: str = "auto",
    level: float = 0.95,
    rtol: float = 1e-6,
    checkpoint: str | Path | bool | None = None,
    **unknown: object,
) -> tuple[Depths, list[Estimates]]:
    """Each of ``measures`` makes a measure from the number of samples."""
    if unknown:
        known = name_some(["interval", *Options.__annotations__])
        raise ClonoshareError(f"There is no option {name_some(unknown)}. Choose from {known}.")
    depths = Depths.of(cohort, depth, replace)
    check_interval(cohort, depths.draws, interval)
    how = Method(method, rtol, checkpoint)
    return depths, [
        estimate(cohort, make(len(cohort)), depths.draws, how, level, interval) for make in measures
    ]
