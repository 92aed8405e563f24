"""The information lost when a density is cut into bins, or clones are merged. In nats."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from clonoshare.blocks import BlockSource, Floats
from clonoshare.cohort.core import Cohort, name_some
from clonoshare.errors import ClonoshareError
from clonoshare.models.checks import real_number, whole_number
from clonoshare.models.samples import require_cohort

if TYPE_CHECKING:
    import xarray as xr

Density = Callable[[float], float]


def information_loss(cohort: Cohort, coarse: Cohort) -> xr.Dataset:
    """Each sample's ``entropy``, its ``coarse_entropy`` and their difference, the ``loss``.

    ``coarse`` is what ``spectratype`` or ``coarse_grain`` made of ``cohort``.

    >>> import clonoshare as cs
    >>> uniform = cs.power_law(0, 1000)
    >>> round(information_loss(uniform, cs.coarse_grain(uniform, bins=10)).loss.item(), 4)  # ln 100
    4.6052
    """
    import xarray as xr

    require_cohort("cohort", cohort)
    require_cohort("coarse", coarse, cohort.kind)
    coarse = coarse.select(cohort.ids)
    entropy, coarse_entropy = _entropy(cohort), _entropy(coarse)
    unrelated = ~np.isclose(cohort.totals, coarse.totals, rtol=1e-9, atol=0)
    if (unrelated := unrelated | (coarse_entropy > entropy + 1e-9)).any():
        raise ClonoshareError(
            f"The second cohort does not merge the clones of the first in "
            f"{name_some(np.array(cohort.ids)[unrelated])}: its total or its entropy is wrong for "
            "that. Give the fine cohort first, then what spectratype or coarse_grain made of it."
        )
    loss = np.maximum(entropy - coarse_entropy, 0)
    variables = {"entropy": entropy, "coarse_entropy": coarse_entropy, "loss": loss}
    return xr.Dataset(
        {name: ("sample", values) for name, values in variables.items()},
        coords={"sample": cohort.ids},
        attrs={**coarse.attrs, "unit": "nats"},
    )


def _entropy(cohort: Cohort) -> Floats:
    """NaN for an empty sample."""
    totals = np.where(cohort.totals > 0, cohort.totals, np.nan)
    entropy = cohort.map_reduce(_block_entropy, operator.add, totals, label="Entropy")
    return np.where(cohort.totals > 0, entropy, np.nan)


def _block_entropy(source: BlockSource, totals: Floats) -> Floats:
    block = source.load()
    shares = block.values / totals[block.samples]
    terms = -block.entry_sizes * shares * np.log(shares)
    return np.bincount(block.samples, terms, len(totals)).astype(float)


def discretisation_loss(
    density: Density, bins: Any, *, support: tuple[float, float] = (0, 1)
) -> xr.Dataset:
    """The information lost by cutting a density into equal bins: a number of them, or a list.

    ``loss`` is |``differential_entropy`` − ln Δ − ``entropy``|, with Δ the width of a bin. The
    density takes one number. It need not be normalised, and may diverge at the ends of ``support``.
    For a single number of bins, the result also has the ``probability`` of each ``bin``.

    >>> from math import exp, sqrt
    >>> discretisation_loss(lambda x: exp(-x) / sqrt(x), [10, 100]).loss.values.round(4)
    array([0.1372, 0.0417])
    """
    import xarray as xr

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
    # The finest bins serve the whole integrals too, so both see the same narrow features.
    finest = np.linspace(start, end, max(*numbers, 64) + 1)
    mass = math.fsum(_integrals(checked, finest))
    if not mass > 0:
        raise ClonoshareError(f"The density is 0 from {start:g} to {end:g}. Check the support.")
    differential = math.fsum(_integrals(lambda x: _surprise(checked(x) / mass), finest))
    binned = [np.array(_integrals(checked, np.linspace(start, end, n + 1))) / mass for n in numbers]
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
    if np.shape(support) == (2,) and np.isfinite(support).all() and support[0] < support[1]:
        return float(support[0]), float(support[1])
    raise ClonoshareError(f"support is {support!r}. Give two finite numbers, the smaller first.")


def _checked(density: Density) -> Density:
    def checked(x: float) -> float:
        value = float(density(x))
        if not 0 <= value < math.inf:
            real_number(f"The density at {x:g}", value)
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
                f"The density cannot be integrated accurately in the bin that starts at {start:g}. "
                "Check that its integral is finite, and that it diverges only at the ends."
            )
    return [result[0] for result in results]
