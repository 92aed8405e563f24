"""Intervals for a count, from its exact mean and variance and the range that it can take."""

from __future__ import annotations

import math
from numbers import Real
from statistics import NormalDist

import numpy as np

from clonoshare.blocks import Floats
from clonoshare.errors import ClonoshareError


def check_level(level: float, name: str = "level") -> None:
    if not (isinstance(level, Real) and 0 < level < 1):
        raise ClonoshareError(f"{name} is {level!r}. Give a number between 0 and 1, such as 0.95.")


def interval(
    expected: Floats, variance: Floats, least: Floats | float, most: Floats | float, level: float
) -> tuple[Floats, Floats]:
    """Whole-number limits that hold the mean, and the count with at least this probability.

    A count of clones is about as skewed as a Poisson count at worst, in either direction. Each
    limit is the Cornish-Fisher quantile for the skew that pushes it outward, and is then drawn
    in wherever Cantelli's inequality or the feasible range proves that it can be.
    """
    tail = (1 - level) / 2
    z = -NormalDist().inv_cdf(tail)
    deviation = np.sqrt(variance)
    reach = z * deviation + max(z * z - 1, 0) / 6 - 0.5
    proven = deviation * math.sqrt(1 / tail - 1)
    lower = np.maximum(np.floor(expected - reach), np.floor(expected - proven) + 1)
    upper = np.minimum(np.ceil(expected + reach), np.ceil(expected + proven) - 1)
    lower = np.minimum(np.maximum(lower, np.round(least)), np.floor(expected))
    upper = np.maximum(np.minimum(upper, np.round(most)), np.ceil(expected))
    return lower + 0.0, upper + 0.0


def poisson_limits(count: Floats, z: float) -> tuple[Floats, Floats]:
    """Score limits for the mean of a Poisson count."""
    middle, reach = count + z * z / 2, z * np.sqrt(count + z * z / 4)
    return np.maximum(middle - reach, 0), middle + reach


def chance_of_reaching(
    target: float, expected: float, variance: float, least: float, most: float
) -> float:
    """P(count ≥ target), under a law with this mean and variance that is skewed as counts are.

    The law is binomial, or negative binomial if the variance is too large for that, counted
    from whichever end of the feasible range is nearer the mean.
    """
    target, least, most = math.ceil(target), round(least), round(most)
    if variance == 0 or not least < target <= most:
        return float(round(expected) >= target)
    if most - expected < expected - least:
        return 1 - _upper_tail(most - target + 1, most - expected, variance)
    return _upper_tail(target - least, expected - least, variance)


def chance_under(law: Floats, first: int, target: float, mean: float, narrowing: float) -> float:
    """P(count ≥ target) under a law whose variance is scaled by ``narrowing`` about its mean."""
    edge = mean + (math.ceil(target) - 0.5 - mean) / math.sqrt(narrowing)
    at_least = np.append(np.cumsum(law[::-1])[::-1], 0)
    return float(np.interp(edge, first - 0.5 + np.arange(len(at_least)), at_least))


def _upper_tail(target: float, mean: float, variance: float) -> float:
    from scipy.special import betainc, gammainc

    if mean <= 0:
        return 0.0
    p = 1 - variance / mean
    if abs(p) < 1e-9:
        return float(gammainc(target, mean))
    if p < 0:
        return float(betainc(target, -mean / p, p / (p - 1)))
    rest = mean / p - target + 1
    return float(betainc(target, rest, p)) if rest > 0 else 0.0
