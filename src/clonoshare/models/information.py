"""The information lost when a density is cut into bins, or clones are merged. In nats."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from clonoshare.blocks import Floats
from clonoshare.cohort.core import Cohort, check_cohort, name_some
from clonoshare.docstrings import documented
from clonoshare.errors import ClonoshareError
from clonoshare.statistics.arguments import one_or_several, whole_number
from clonoshare.statistics.diversity import by_sample, plain_indices

Density = Callable[[float], float]

#: Quadrature can step over a narrow peak, so even a few bins are integrated in this many pieces.
FEWEST_PIECES = 256


@documented()
def information_loss(cohort: Cohort, coarse: Cohort) -> xr.Dataset:
    """How much of each sample's entropy is lost by merging its clones.

    Parameters
    ----------
    {cohort}
    coarse : Cohort
        What ``spectratype`` or ``coarse_grain`` made of ``cohort``.

    Returns
    -------
    xarray.Dataset
        Along ``sample``, in nats: ``entropy``, ``coarse_entropy`` and their difference, ``loss``.

    Examples
    --------
    >>> import clonoshare as cs
    >>> uniform = cs.power_law(0, 1000)
    >>> round(information_loss(uniform, cs.coarse_grain(uniform, bins=10)).loss.item(), 4)  # ln 100
    4.6052
    """
    check_cohort(cohort)
    check_cohort(coarse, cohort.kind, "coarse")
    coarse = coarse.select(cohort.ids)
    entropy, coarse_entropy = plain_indices(cohort)[1], plain_indices(coarse)[1]
    rounding = 0 if cohort.kind == "counts" else 2e-6
    unrelated = ~np.isclose(cohort.totals, coarse.totals, rtol=rounding, atol=0)
    if (unrelated := unrelated | (coarse_entropy > entropy + 1e-9)).any():
        raise ClonoshareError(
            f"The second cohort does not merge the clones of the first in "
            f"{name_some(np.array(cohort.ids)[unrelated])}: its total or its entropy is wrong for "
            "that. Give the fine cohort first, then what spectratype or coarse_grain made of it."
        )
    loss = np.maximum(entropy - coarse_entropy, 0)
    result = by_sample(coarse, entropy=entropy, coarse_entropy=coarse_entropy, loss=loss)
    return result.assign_attrs(unit="nats")


def discretisation_loss(
    density: Density, bins: Any, *, support: tuple[float, float] = (0, 1)
) -> xr.Dataset:
    """The information lost by cutting a density into equal bins.

    Parameters
    ----------
    density : function of one number
        It need not be normalised, and may diverge at the ends of ``support``.
    bins : int or list of int
        The number of bins. A list gives a curve along a dimension ``bins``.
    support : pair of float, default (0, 1)
        Where the density starts and ends.

    Returns
    -------
    xarray.Dataset
        In nats: the bins' ``entropy``, the density's ``differential_entropy``, and the ``loss``,
        which is |``differential_entropy`` − ln Δ − ``entropy``| for bins of width Δ. For a single
        number of bins, also the ``probability`` of each ``bin``.

    Examples
    --------
    >>> from math import exp, sqrt
    >>> discretisation_loss(lambda x: exp(-x) / sqrt(x), [10, 100]).loss.values.round(4)
    array([0.1372, 0.0417])
    """
    if not callable(density):
        raise ClonoshareError(
            f"The density is a {type(density).__name__}. Give a function of one number; for a "
            "list of probabilities use coarse_grain and information_loss."
        )
    start, end = _check_support(support)
    is_curve = np.ndim(bins) > 0
    numbers = [whole_number("bins", each, 1) for each in (bins if is_curve else [bins])]
    if not numbers:
        raise ClonoshareError("The list of bins is empty. Give at least one number.")

    checked = _checked(density)
    # Every integral is summed from the same pieces, so all see the same narrow features.
    cuts = np.unique(np.concatenate([np.arange(n + 1) / n for n in (*numbers, FEWEST_PIECES)]))
    edges = start * (1 - cuts) + end * cuts
    masses = np.array(_integrals(checked, edges))
    mass = math.fsum(masses)
    if not mass > 0:
        raise ClonoshareError(f"The density is 0 from {start:g} to {end:g}. Check the support.")
    differential = math.fsum(_integrals(lambda x: _surprise(checked(x) / mass), edges))
    binned = [np.add.reduceat(masses, cuts.searchsorted(np.arange(n) / n)) / mass for n in numbers]
    entropy = np.array([math.fsum(map(_surprise, probabilities)) for probabilities in binned])
    loss = np.abs(differential - np.log((end - start) / np.array(numbers)) - entropy)
    result = xr.Dataset(
        {
            "loss": ("bins", loss),
            "entropy": ("bins", entropy),
            "differential_entropy": differential,
        },
        coords={"bins": numbers},
        attrs={"unit": "nats", "support": [start, end]},
    )
    return result if is_curve else result.isel(bins=0).assign(probability=("bin", binned[0]))


def _check_support(support: Any) -> tuple[float, float]:
    ends = one_or_several(support)
    is_pair = len(ends) == 2 and all(isinstance(end, Real) for end in ends)
    if is_pair and -math.inf < ends[0] < ends[1] < math.inf:
        return float(ends[0]), float(ends[1])
    raise ClonoshareError(f"support is {support!r}. Give two finite numbers, the smaller first.")


def _checked(density: Density) -> Density:
    def checked(x: float) -> float:
        given = density(x)
        try:
            value = float(given)
        except (TypeError, ValueError):
            value = math.nan
        if not 0 <= value < math.inf:
            raise ClonoshareError(
                f"The density at {x:g} is {given!r}. It must give one finite number of 0 or more."
            )
        return value

    return checked


def _surprise(p: float) -> float:
    return -p * math.log(p) if p > 0 else 0.0


def _integrals(function: Density, edges: Floats) -> list[float]:
    from scipy.integrate import quad

    results = [
        quad(function, a, b, epsabs=0, epsrel=1e-10, limit=200, full_output=True)
        for a, b in pairwise(edges)
    ]
    scale = math.fsum(abs(result[0]) for result in results)
    for start, (_, error, _, *failure) in zip(edges, results, strict=False):
        if failure and (error > 1e-7 * scale or "divergent" in failure[0]) and error > 1e-14:
            raise ClonoshareError(
                f"The density cannot be integrated accurately near {start:g}. "
                "Check that its integral is finite, and that it diverges only at the ends."
            )
    return [result[0] for result in results]
