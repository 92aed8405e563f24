"""Richness and overlap at any depth: exact up to a sample's total, and by its curve beyond."""

from __future__ import annotations

from functools import partial
from statistics import NormalDist

import numpy as np

from clonoshare.blocks import Floats
from clonoshare.cohort.core import Cohort
from clonoshare.cohort.donors import DONOR
from clonoshare.cohort.membership import donors_of
from clonoshare.engine import survey
from clonoshare.engine.growth_sums import PAIR_COLUMNS, pair_growth_sums, partner_sums
from clonoshare.engine.measures.base import Sums
from clonoshare.engine.measures.pairs import pair_bands, pairs_in
from clonoshare.engine.measures.products import Richness
from clonoshare.engine.moments import find_means
from clonoshare.engine.series import sum_bands, widen
from clonoshare.engine.standard_errors import errors_of, find_errors, pair_errors
from clonoshare.sampling import Draw
from clonoshare.statistics.confidence import clones_of_sizes, confidence_limits
from clonoshare.statistics.growth import overlap_curve
from clonoshare.statistics.growth.estimates import Limited
from clonoshare.statistics.growth.overlap_curve import Background, Trend
from clonoshare.statistics.growth.richness_curve import richness_gain


def multiples_of(cohort: Cohort, depths: Floats) -> Floats:
    return depths / np.maximum(cohort.totals, 1)


def richness_at(cohort: Cohort, depths: Floats, level: float) -> Limited:
    measure, draw = Richness(len(cohort)), _up_to_totals(cohort, depths)
    view = measure.view(cohort)
    moments = find_means(view, measure, draw, errors_of(measure))
    errors = find_errors(view, measure, draw, moments.rider)
    least = np.minimum(depths, 1)
    lower, upper = confidence_limits(moments.expected, errors, least, draw.depths, level)
    gain = richness_gain(clones_of_sizes(cohort, 3), multiples_of(cohort, depths), _z(level))
    # A sample that is rich by chance also has many singletons, so the two errors add in full.
    sums = moments.expected + gain.expected, lower + gain.lower, upper + gain.upper
    return Limited(*np.minimum(sums, depths))


def overlaps_at(cohort: Cohort, depths: Floats, level: float) -> Limited:
    """For the pairs a < b, in the order 0-1, 0-2, ..., 1-2, ..."""
    n, draw = len(cohort), _up_to_totals(cohort, depths)
    reaches = np.log(np.maximum(multiples_of(cohort, depths), 1))
    donors, view = donors_of(cohort, DONOR)[0], survey.everything(cohort)
    background = _background(cohort, donors) if reaches.any() else None
    ceilings = richness_at(cohort, depths, level)
    parts = sum_bands(
        view,
        partial(pair_growth_sums, draw, reaches),
        partial(_grow_band, draw, reaches, donors, background, ceilings, level),
        widen(pair_bands(n, PAIR_COLUMNS), view.entries),
        n * n * PAIR_COLUMNS / 2,
        "Extrapolating overlaps",
    )
    return Limited(*np.concatenate(parts, axis=1))


def typical_pair_growth(cohort: Cohort, multiples: Floats, level: float) -> Limited | None:
    """How many times two donors' overlap would grow, at each of these multiples of every total.

    Multiples must be above 1. It takes one pass, which visits no pairs. None if no two donors
    share a clone.
    """
    donors = donors_of(cohort, DONOR)[0]
    shared = _partner_sums(cohort, donors)[0]
    if not shared.any():
        return None
    background = _background(cohort, donors)
    share = np.average(background.shares, weights=shared)
    share_variance = np.average(background.share_variances, weights=shared) / 2
    values = share, share_variance, background.fall, background.fall_variance
    trend = Trend(*np.outer(values, np.ones(len(multiples))))
    return overlap_curve.growth_factor(trend, np.log([multiples, multiples]), _z(level))


def _grow_band(
    draw: Draw,
    reaches: Floats,
    donors: np.ndarray,
    background: Background | None,
    ceilings: Limited,
    level: float,
    sums: Sums,
    band: range,
) -> Floats:
    shared, rise, bend, products = sums
    pairs, z = np.array(pairs_in(len(donors), band)), _z(level)
    errors, most = pair_errors(products, draw, pairs), draw.depths[pairs].min(axis=0)
    result = np.array([shared, *confidence_limits(shared, errors, 0, most, level)])
    growing = reaches[pairs].any(axis=0)
    if background is None or not growing.any():
        return result

    pairs = pairs[:, growing]
    ways = reaches[pairs]
    one_donor = donors[pairs[0]] == donors[pairs[1]]
    usual = overlap_curve.usual_trend(background, pairs, ways)
    prior = Trend(*np.where(one_donor, overlap_curve.unknown_trend(len(one_donor)), usual))
    trend = overlap_curve.own_trend(prior, shared[growing], rise[growing], bend[growing], ways)
    factor = overlap_curve.growth_factor(trend, ways, z)
    grown = overlap_curve.grown(Limited(*result[:, growing]), factor, z)
    # A pair cannot share more clones than either of its samples has.
    result[:, growing] = np.minimum(grown, np.array(ceilings)[:, pairs].min(axis=1))
    return result


def _up_to_totals(cohort: Cohort, depths: Floats) -> Draw:
    return Draw(np.minimum(depths, cohort.totals), cohort.totals, replace=False)


def _partner_sums(cohort: Cohort, donors: np.ndarray) -> Floats:
    return cohort.remember(("partners", donors.tobytes()), partial(partner_sums, cohort, donors))


def _background(cohort: Cohort, donors: np.ndarray) -> Background:
    partners = len(cohort) - np.bincount(donors)[donors]
    return overlap_curve.background_of(_partner_sums(cohort, donors), partners)


def _z(level: float) -> float:
    return NormalDist().inv_cdf((1 + level) / 2)
