"""The paper's closed forms for power laws. They are approximations, and some are rough."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from clonoshare.docstrings import documented
from clonoshare.errors import ClonoshareError, warn
from clonoshare.models.power_laws import POWER_LAW, check_power_law, harmonic_number
from clonoshare.statistics.arguments import real_number, whole_number

#: The forms replace H by its limit. Beyond this relative gap they are off by about as much.
FAR_FROM_LIMIT = 0.1


@documented(power_law=POWER_LAW)
def approximate_richness(exponent: float, clones: float, depth: Any) -> xr.Dataset:
    """The paper's closed forms for the richness under a power law.

    They assume many clones and many cells. The variance holds for a Poisson number of cells: at a
    fixed depth it can be far too large. For exact values use
    ``richness(power_law(exponent, clones), depth)``.

    Parameters
    ----------
    {power_law}
    depth : number or list
        The number of cells. A list gives a curve along a dimension ``depth``.

    Returns
    -------
    xarray.Dataset
        ``expected``, ``variance`` and ``cv2``, the squared coefficient of variation. An impossible
        value is NaN, with a warning.

    Examples
    --------
    >>> result = approximate_richness(0, 1e7, 1e5)
    >>> round(result.expected.item()), round(result.variance.item())  # exactly 99502 and 492
    (99502, 98512)
    """
    exponent, clones = check_power_law(exponent, clones)
    if exponent == 1 and clones < 3:
        raise ClonoshareError(
            f"The closed form at exponent 1 is undefined for {clones} clones. Use power_law."
        )
    harmonic = harmonic_number(exponent, clones)
    if exponent != 1 and abs(_harmonic_limit(exponent, clones) / harmonic - 1) > FAR_FROM_LIMIT:
        warn(
            f"At exponent {exponent:g}, {clones:.3g} clones are too few for the closed form, "
            "whose mean may be several times too small. Use power_law, which is exact."
        )
    formula = partial(_richness, exponent, clones, harmonic)
    return _along_depth(formula, depth, exponent=exponent, clones=float(clones))


@documented(power_law=POWER_LAW)
def approximate_overlap(exponent: float, clones: float, depth: Any, *, samples: int) -> xr.Dataset:
    """The paper's closed forms for the overlap of identical power-law samples.

    The mean is meant for exponent 0, or from about 0.7 up; the variance is a binomial's. For exact
    values use ``overlap(power_law(exponent, clones, samples), depth)``.

    Parameters
    ----------
    {power_law}
    depth : number or list
        The number of cells in each sample. A list gives a curve along a dimension ``depth``.
    samples : int
        The number of samples that must all hold a clone.

    Returns
    -------
    xarray.Dataset
        ``expected`` and ``variance``. An impossible value is NaN, with a warning.

    Examples
    --------
    >>> round(approximate_overlap(2, 1e7, 1e6, samples=4).expected.item())  # exactly 612
    662
    """
    exponent, clones = check_power_law(exponent, clones)
    # Except for a uniform law, the formula divides by log M.
    samples = whole_number("samples", samples, 1 if exponent == 0 else 2)
    formula = partial(_overlap, exponent, clones, harmonic_number(exponent, clones), samples)
    return _along_depth(formula, depth, exponent=exponent, clones=float(clones), samples=samples)


def _richness(exponent: float, clones: int, harmonic: float, depth: float) -> dict[str, float]:
    def moments(harmonic: float) -> tuple[float, float]:
        rarest = math.log(depth / harmonic) - exponent * math.log(clones)
        if exponent == 0:
            seen = -clones * math.expm1(-depth / clones)
            return seen, seen * math.exp(-depth / clones)
        seen = clones * _fraction_seen(exponent, rarest)
        return seen, clones * _fraction_seen(exponent, rarest + math.log(2)) - seen

    if exponent == 1:
        log_clones = math.log(clones)
        excess = math.log(clones * log_clones / depth)
        expected = depth * excess / log_clones
        cv2 = log_clones * (excess - math.log(4)) / excess**2 / depth
    else:
        expected, spread = moments(_harmonic_limit(exponent, clones))
        cv2 = spread / expected**2
    return {"expected": expected, "variance": moments(harmonic)[1], "cv2": cv2}


def _harmonic_limit(exponent: float, clones: int) -> float:
    from scipy.special import zeta

    return zeta(exponent) if exponent > 1 else clones ** (1 - exponent) / (1 - exponent)


def _fraction_seen(exponent: float, log_y: float) -> float:
    """1 − E(1 + 1/ν, y) / ν, as 1 − e⁻ʸ + y E(1/ν, y), which does not cancel at small y."""
    from scipy.integrate import quad

    decay = 1 / exponent - 1
    end = min(max(5 - log_y, 0), 50 / decay if decay > 0 else math.inf)
    integral, _ = quad(
        lambda u: math.exp(log_y - decay * u - math.exp(log_y + u)),
        *(0, end),
        epsabs=0,
        epsrel=1e-11,
        limit=200,
    )
    return integral - math.expm1(-math.exp(log_y))


def _overlap(
    exponent: float, clones: int, harmonic: float, samples: int, depth: float
) -> dict[str, float]:
    commonest = (-math.expm1(-depth / harmonic)) ** samples
    if exponent == 0:
        expected = clones * commonest
    else:
        with np.errstate(over="ignore"):
            expected = float(
                commonest * np.power(depth / harmonic / math.log(samples), 1 / exponent)
            )
    return {"expected": expected, "variance": expected * (1 - expected / clones)}


def _along_depth(
    formula: Callable[[float], dict[str, float]], depth: Any, **settings: float
) -> xr.Dataset:
    is_curve = np.ndim(depth) > 0
    depths = [real_number("depth", each, 1) for each in (depth if is_curve else [depth])]
    if not depths:
        raise ClonoshareError("The list of depths is empty. Give at least one.")
    rows = [formula(each) for each in depths]
    result = xr.Dataset(
        {name: ("depth", [row[name] for row in rows]) for name in rows[0]},
        coords={"depth": depths},
        attrs={"method": "closed-form approximation", **settings},
    )
    possible = (result >= 0) & (result.expected <= settings["clones"] * (1 + 1e-9))
    if not possible.to_dataarray().all():
        warn(
            "A closed form is far outside its range here, and is given as NaN. "
            "Use power_law, which is exact."
        )
        result = result.where(possible)
    return result if is_curve else result.isel(depth=0)
