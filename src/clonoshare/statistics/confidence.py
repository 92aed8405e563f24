"""Limits that speak of the people: for the mean over fresh samples, and for one fresh sample."""

from __future__ import annotations

from statistics import NormalDist

import numpy as np

from clonoshare.blocks import Floats
from clonoshare.cohort.core import Cohort, name_some
from clonoshare.engine.standard_errors import Errors
from clonoshare.errors import ClonoshareError, warn
from clonoshare.statistics.intervals import interval, poisson_limits

#: Until a count says otherwise, it is taken to hold this many clones of the greatest weight.
PRIOR_CLONES = 2
#: Standard deviations by which each of the rarest clones' numbers may be off.
BY_CHANCE = 2
#: The factors by which limits raise the variance, since it is itself only an estimate.
LEAST_WIDENING, MOST_WIDENING = 1.08, 1.5


def confidence_limits(
    expected: Floats, errors: Errors, least: Floats | float, most: Floats | float, level: float
) -> tuple[Floats, Floats]:
    """Limits for the mean over fresh samples, skewed as those of a Poisson count are.

    The estimate is a sum over clones with unequal weights. Were it larger, its variance would be
    too, by a typical clone's weight for each unit: so the upper limit is a score limit, which is
    above 0 for a count of 0. A count near its ceiling has the same skew the other way.
    """
    z = NormalDist().inv_cdf((1 + level) / 2)
    variance, slope, most_gained, most_lost = errors[:4]
    least_reach = _student_reach(expected, errors, z)
    prior = PRIOR_CLONES * most_gained
    of_counted = _ratio(variance + prior * most_gained, expected + prior)
    of_uncertain = _ratio(variance + prior * most_gained, slope + prior)
    upward = np.minimum(np.maximum(of_counted, of_uncertain), most_gained)
    downward = np.clip(2 * (upward - of_counted), most_lost, most_gained)
    upper = expected + np.maximum(_score_reach(variance, upward, z), least_reach)

    # Wilson and Hilferty's cube root gives the lower limit of a gamma distribution.
    reach = np.maximum(_score_reach(variance, downward, z), least_reach)
    spread = np.minimum(_ratio(reach / z, 3 * expected), 1)
    lower = expected * np.maximum(1 - spread**2 - z * spread, 0) ** 3
    return np.clip(least, lower, expected), np.clip(most, expected, upper)


def prediction_limits(
    expected: Floats,
    subsample_variance: Floats,
    errors: Errors,
    least: Floats | float,
    most: Floats | float,
    level: float,
) -> tuple[Floats, Floats]:
    """Whole-number limits for the count in a fresh sample.

    That count has the variance of a subsample plus that of the estimate. The estimate's error
    then counts once more, on each side as far as the confidence interval reaches.
    """
    z = NormalDist().inv_cdf((1 + level) / 2)
    low, high = confidence_limits(expected, errors, 0, np.inf, level)
    fresh = subsample_variance + errors.variance
    below = fresh + np.maximum(((expected - low) / z) ** 2, errors.variance)
    above = fresh + ((high - expected) / z) ** 2
    return (
        interval(expected, below, least, most, level)[0],
        interval(expected, above, least, most, level)[1],
    )


def check_counts_are_cells(cohort: Cohort, replace: bool) -> None:
    """Refuse what has no sampling error to estimate, and warn of counts that understate it."""
    if cohort.kind != "counts":
        raise ClonoshareError(
            "Confidence and prediction intervals allow for having sequenced only some of a "
            "person's cells. This cohort holds probabilities, which are taken as known, so the "
            "default interval already describes fresh samples. If they are frequencies in a "
            "sample, give its counts to from_counts."
        )
    if replace:
        raise ClonoshareError(
            "Confidence and prediction intervals need cells drawn without replacement: with it, "
            "the mean is not that of a fresh sample. Leave replace unset, or use extrapolate for "
            "a depth above a sample's total."
        )
    if cohort.attrs.get("count_unit") == "reads":
        warn(
            "The counts are reads, and confidence and prediction intervals take each for a "
            "cell. Amplified reads make them too narrow. Use UMIs, templates or cells if you "
            "have them."
        )
    elif (lost := has_lost_singletons(cohort)).any():
        warn(
            "Singletons, the clones with a count of 1, are too few for counts of cells in "
            f"{name_some(np.array(cohort.ids)[lost])}. If rare clones were filtered out, or "
            "counts were scaled up, confidence and prediction intervals are too narrow."
        )


def has_lost_singletons(cohort: Cohort) -> np.ndarray:
    """In cells from any repertoire, f₁ is at least about 2f₂² / 3f₃.

    A sample has lost singletons if it has under half of that, by more than chance allows.
    """
    ones, twos, threes = clones_of_sizes(cohort, 3)
    most_ones, most_threes = (
        poisson_limits(ones, BY_CHANCE)[1],
        poisson_limits(threes, BY_CHANCE)[1],
    )
    fewest_twos = poisson_limits(twos, BY_CHANCE)[0]
    return 3 * most_ones * most_threes < fewest_twos**2


def clones_of_sizes(cohort: Cohort, largest: int) -> Floats:
    """f₁, f₂ and so on: a row for each count up to ``largest``, and a column for each sample."""
    classes = cohort.marginal()
    sizes = range(1, largest + 1)
    weights = (classes.sizes * (classes.values == size) for size in sizes)
    return np.array([np.bincount(classes.samples, each, len(cohort)) for each in weights], float)


def _score_reach(variance: Floats, weight: Floats, z: float) -> Floats:
    """The distance d at which d² = z² (variance + weight × d)."""
    half = z * weight / 2
    return z * (half + np.sqrt(variance + half**2))


def _student_reach(expected: Floats, errors: Errors, z: float) -> Floats:
    """z standard errors, widened as Student's t is for the noise in their own estimate."""
    noise = errors.roughness * np.minimum(_ratio(errors.squares, expected), 1) ** 3
    # To first order, t² / z² is 1 + (z² + 1) / 2ν, with ν = 2 variance² / noise.
    widening = 1 + (z * z + 1) / 4 * _ratio(noise, errors.variance**2)
    widened = errors.variance * np.clip(widening, LEAST_WIDENING, MOST_WIDENING)
    # An estimate far below its own noise is not to be believed.
    return z * np.sqrt(np.maximum(widened, np.sqrt(noise) / 3))


def _ratio(numerator: Floats, denominator: Floats) -> Floats:
    return numerator / np.maximum(denominator, 1e-150)
