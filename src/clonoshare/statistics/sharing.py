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
from clonoshare.engine.measures.base import Measure
from clonoshare.engine.measures.pairs import Pairs
from clonoshare.engine.measures.products import GroupRichness, Overlap, Private, Richness
from clonoshare.engine.measures.spectrum import Spectrum
from clonoshare.engine.moments import Method
from clonoshare.errors import ClonoshareError
from clonoshare.statistics.results import (
    VARIABLES,
    Depths,
    Estimates,
    estimate,
    sample_labels,
    square,
    to_dataset,
)

Depth = float | Mapping[str, float] | Sequence[Any] | np.ndarray | None


class Options(TypedDict, total=False):
    """The keywords that the statistics share. ``richness`` explains them."""

    replace: bool | None
    method: str
    level: float
    rtol: float
    checkpoint: str | Path | bool | None


def richness(cohort: Cohort, depth: Depth = None, **options: Unpack[Options]) -> xr.Dataset:
    """The number of distinct clones in each sample: the paper's R.

    Parameters
    ----------
    cohort
        From ``ingest``, ``open_cohort``, ``from_counts``, ``from_probabilities`` or a model.
    depth
        None for the samples as observed; a number of cells to draw from each; a mapping from
        sample id to number; or a list of those, for a curve along a dimension ``depth``.
    replace
        Whether cells are put back. By default not, for counts; always, for probabilities.
    method
        "tiles" adds up every pair of clones. "series" gives the same sum in linear time, to
        within ``variance_error``. "auto", the default, takes tiles where they are cheap.
    level
        Of the interval; 0.95 by default.
    rtol
        The relative error that the series should reach in the variance; 1e-6 by default.
    checkpoint
        A folder in which tiles keep their finished work, so that the same call can resume. By
        default, runs of over a minute use the user's cache folder; False turns that off.

    Returns
    -------
    xarray.Dataset
        ``expected``, ``variance``, ``variance_error``, ``lower``, ``upper`` and ``fano`` (NaN
        where the mean is 0), with the settings and the method used as attributes. The spread is
        that of drawing cells from these repertoires, not variation between donors.

    Examples
    --------
    >>> import clonoshare as cs
    >>> cohort = cs.from_counts([[2, 1, 1], [4, 4, 0]], samples=["a", "b"])
    >>> result = cs.richness(cohort, depth=2).sel(sample="a")
    >>> round(float(result.expected), 4), round(float(result.variance), 4)
    (1.8333, 0.1389)
    """
    depths, estimates = _estimate(Richness, cohort, depth, **options)
    return to_dataset(cohort, depths, estimates, {"sample": sample_labels(cohort)})


def group_richness(cohort: Cohort, depth: Depth = None, **options: Unpack[Options]) -> xr.Dataset:
    """The number of clones in at least one sample: the paper's R^(M). Options as for ``richness``.

    >>> import clonoshare as cs
    >>> float(cs.group_richness(cs.from_counts([[2, 1, 0], [0, 4, 4]])).expected)
    3.0
    """
    depths, estimates = _estimate(GroupRichness, cohort, depth, **options)
    return to_dataset(cohort, depths, estimates, {}, np.squeeze)


def overlap(cohort: Cohort, depth: Depth = None, **options: Unpack[Options]) -> xr.Dataset:
    """The number of clones in every sample: the paper's K^(M). Options as for ``richness``.

    ``privateness``, with its own limits, is the paper's Ω − K: the clones of the cohort that are
    not seen in every sample. Its variance is the overlap's.

    >>> import clonoshare as cs
    >>> result = cs.overlap(cs.from_counts([[2, 2, 0], [0, 4, 4]]), depth=1)
    >>> float(result.expected), float(result.variance), float(result.privateness)
    (0.25, 0.1875, 2.75)
    """
    depths, estimates = _estimate(Overlap, cohort, depth, **options)
    result = to_dataset(cohort, depths, estimates, {}, np.squeeze)
    clones = cohort.total_clones
    opposites = {"privateness": "expected", "privateness_lower": "upper"}
    for name, opposite in {**opposites, "privateness_upper": "lower"}.items():
        result[name] = result[opposite].dims, np.maximum(clones - result[opposite].values, 0)
    return result.assign_attrs(total_clones=clones)


def private(cohort: Cohort, depth: Depth = None, **options: Unpack[Options]) -> xr.Dataset:
    """The number of clones seen in each sample and in no other. Options as for ``richness``.

    >>> import clonoshare as cs
    >>> cs.private(cs.from_counts([[2, 1, 1, 0], [0, 0, 4, 4]])).expected.values
    array([2., 1.])
    """
    depths, estimates = _estimate(Private, cohort, depth, **options)
    return to_dataset(cohort, depths, estimates, {"sample": sample_labels(cohort)})


def pairwise_overlap(cohort: Cohort, depth: Depth = None, **options: Unpack[Options]) -> xr.Dataset:
    """The overlap of each pair of samples; richness on the diagonal. Options as for ``richness``.

    >>> import clonoshare as cs
    >>> cs.pairwise_overlap(cs.from_counts([[2, 1, 1, 0], [0, 0, 4, 4]])).expected.values
    array([[3., 1.],
           [1., 2.]])
    """
    depths, pairs = _estimate(Pairs, cohort, depth, **options)
    _, diagonal = _estimate(Richness, cohort, depth, **options)
    n = len(cohort)
    joined = [np.hstack(parts) for parts in zip(diagonal.values, pairs.values, strict=True)]
    coords = {"sample_a": sample_labels(cohort), "sample_b": sample_labels(cohort)}
    # The method named is the pairs', unless they were exact and the diagonal was not.
    attrs = pairs.attrs
    if attrs["method"] == "tiles" != diagonal.attrs["method"]:
        attrs = {**diagonal.attrs, "statistic": attrs["statistic"], "method": "series+tiles"}
    return to_dataset(
        cohort, depths, Estimates(joined, attrs), coords, lambda v: square(v[n:], v[:n])
    )


def sharing_spectrum(
    cohort: Cohort, depth: Depth = None, *, at_least: bool = False, **options: Unpack[Options]
) -> xr.Dataset:
    """The number of clones seen in exactly, or ``at_least``, 1, 2, ... M samples.

    Options as for ``richness``. By series, ``variance_error`` is an estimate and not a bound.

    >>> import clonoshare as cs
    >>> cohort = cs.from_counts([[2, 1, 1, 0], [0, 0, 4, 4]])
    >>> cs.sharing_spectrum(cohort, at_least=True).expected.values
    array([4., 1.])
    """
    if not isinstance(at_least, bool | np.bool_):
        raise ClonoshareError(
            f"at_least is {at_least!r}. Give True, and pick a number from the result's sharing."
        )
    depths, estimates = _estimate(lambda n: Spectrum(n, bool(at_least)), cohort, depth, **options)
    estimates.attrs["at_least"] = int(bool(at_least))
    return to_dataset(cohort, depths, estimates, {"sharing": np.arange(1, len(cohort) + 1)})


def rarefaction(cohort: Cohort, points: int = 20, **options: Unpack[Options]) -> xr.Dataset:
    """Each sample's richness at evenly spaced depths, from 0 to its own total.

    The result has dimensions ``sample`` and ``step``, and a variable ``depth``.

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
    depths, estimates = _estimate(Richness, cohort, curve, **options)
    values = np.stack(estimates.values, axis=-1)
    variables = {**dict(zip(VARIABLES, values, strict=True)), "depth": steps.T.astype(np.int64)}
    return xr.Dataset(
        {name: (("sample", "step"), array) for name, array in variables.items()},
        {"sample": sample_labels(cohort), "step": np.arange(points)},
        {**depths._replace(draws=depths.draws[:1]).attrs(cohort), **estimates.attrs},
    )


def _estimate(
    measure_for: Callable[[int], Measure],
    cohort: Cohort,
    depth: Depth,
    *,
    replace: bool | None = None,
    method: str = "auto",
    level: float = 0.95,
    rtol: float = 1e-6,
    checkpoint: str | Path | bool | None = None,
    **unknown: object,
) -> tuple[Depths, Estimates]:
    if unknown:
        known = name_some(Options.__annotations__)
        raise ClonoshareError(f"There is no option {name_some(unknown)}. Choose from {known}.")
    depths = Depths.of(cohort, depth, replace)
    measure = measure_for(len(cohort))
    return depths, estimate(cohort, measure, depths.draws, Method(method, rtol, checkpoint), level)
