"""How a pair's overlap would grow beyond the totals, from the rarest of its shared clones.

Let the two samples grow by the factors exp(g_a) and exp(g_b). The overlap's logarithm starts to
rise by β (g_a + g_b), where β is the share of singletons among the shared clones. As they are
seen again β falls, and its log odds are taken to fall in a straight line, by γ for each unit of g.
One pair shows β roughly and γ hardly at all, so both are drawn toward what other pairs show.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from clonoshare.blocks import Floats
from clonoshare.statistics.growth.estimates import Limited, shrink

#: Means and standard deviations among cohorts, for those too small to show their own.
TYPICAL_SHARE, SHARE_SPREAD = 0.8, 0.2
TYPICAL_FALL, FALL_SPREAD = 0.3, 0.3
#: How far a pair's own β and γ lie from what its samples' other pairs show.
PAIR_SHARE_SPREAD, PAIR_FALL_SPREAD = 0.05, 0.1
#: The error of the form itself, as a standard deviation of γ: a least value, and a part that
#: grows as γ leaves the typical one.
FORM_ERROR, FORM_ERROR_BY_FALL = 0.05, 0.3
#: Shares are kept this far from 0 and 1.
_EDGE = 1e-3


class Trend(NamedTuple):
    """β and γ for some pairs, with the variance of each."""

    share: Floats
    share_variance: Floats
    fall: Floats
    fall_variance: Floats


class Background(NamedTuple):
    """What the pairs of different donors show: β for each sample, and one shape for all."""

    shares: Floats
    share_variances: Floats
    fall: float  #: γ when both samples grow alike
    fall_variance: float
    correlation: float  #: between being a singleton in one sample and in the other


def background_of(sums: Floats, partners: Floats) -> Background:
    """From each sample's sums over its ``partners``: see ``engine.growth_sums.partner_sums``."""
    shared, ones, twos, both = sums
    total = max(shared.sum(), 1e-9)
    pooled = np.clip(ones.sum() / total, _EDGE, 1 - _EDGE)
    # One clone counts in many pairs, so these sums hold less evidence than their size.
    evidence = shared / np.sqrt(np.maximum(partners, 1))
    all_evidence = evidence.sum() / 2
    typical, typical_variance = shrink(
        pooled, _share_noise(pooled, all_evidence), TYPICAL_SHARE, SHARE_SPREAD**2
    )
    shares, variances = shrink(
        np.where(shared > 0, ones / np.maximum(shared, 1e-9), typical),
        _share_noise(typical, evidence),
        typical,
        typical_variance + (SHARE_SPREAD / 2) ** 2,
    )
    # A sample may stand out because of one partner, such as a replicate that is not labelled so.
    variances += (shares - typical) ** 2 / 4
    scatter = pooled * (1 - pooled)
    correlation = np.clip((both.sum() / total - pooled**2) / scatter, 0, 1)
    own_fall = (pooled**2 - (ones.sum() - 2 * twos.sum()) / total) / scatter - correlation
    fall, fall_variance = shrink(
        own_fall, _fall_noise(typical, all_evidence), TYPICAL_FALL, FALL_SPREAD**2
    )
    correlation *= all_evidence / (all_evidence + 10)
    return Background(shares, variances, float(fall), float(fall_variance), float(correlation))


def usual_trend(background: Background, pairs: np.ndarray, reaches: Floats) -> Trend:
    """What the background implies for ``pairs``. ``reaches`` has g_a and g_b as its rows."""
    weights = _weights(reaches)
    share = (weights * background.shares[pairs]).sum(axis=0)
    share_variance = (weights**2 * background.share_variances[pairs]).sum(axis=0)
    share_variance += PAIR_SHARE_SPREAD**2 * share * (1 - share)
    # Singletons that go together keep β up, but only as far as both samples grow.
    apart = 1 - 2 * weights.prod(axis=0) / (weights**2).sum(axis=0)
    fall = background.fall + apart * background.correlation
    fall_variance = np.full_like(fall, background.fall_variance + PAIR_FALL_SPREAD**2)
    return Trend(share, share_variance, fall, fall_variance)


def unknown_trend(size: int) -> Trend:
    """For pairs of which the background says nothing, such as two samples of one donor."""
    return Trend(*np.outer([0.5, 0.3**2, 0.1, FALL_SPREAD**2], np.ones(size)))


def own_trend(prior: Trend, shared: Floats, rise: Floats, bend: Floats, reaches: Floats) -> Trend:
    """``rise`` and ``bend`` are the overlap's first two derivatives on the way to the depths."""
    length, count = reaches.sum(axis=0), np.maximum(shared, 1e-9)
    own_share = np.where(shared > 0, rise / (count * length), prior.share)
    share, share_variance = shrink(
        own_share, _share_noise(prior.share, shared), prior.share, prior.share_variance
    )
    share = np.clip(share, _EDGE, 1 - _EDGE)
    curvature = (own_share * length) ** 2 - bend / count
    own_fall = curvature / (share * (1 - share) * (reaches**2).sum(axis=0))
    own_fall = np.where(shared > 0, own_fall, prior.fall)
    fall, fall_variance = shrink(
        own_fall, _fall_noise(share, shared), prior.fall, prior.fall_variance
    )
    return Trend(share, share_variance, fall, fall_variance)


def growth_factor(trend: Trend, reaches: Floats, z: float) -> Limited:
    """How many times the overlap grows."""
    form = FORM_ERROR + FORM_ERROR_BY_FALL * np.abs(trend.fall - TYPICAL_FALL)
    share_reach = z * np.sqrt(trend.share_variance)
    fall_reach = z * np.sqrt(trend.fall_variance + form**2)
    # β can rise for a while, as rare clones take over from expanded ones, but it never keeps on.
    fall = np.maximum(trend.fall, -0.05)
    middle = _log_growth(trend.share, fall, reaches)
    ends = []
    for sign in (-1, 1):
        by_share = _log_growth(trend.share + sign * share_reach, fall, reaches) - middle
        by_fall = _log_growth(trend.share, fall - sign * fall_reach, reaches) - middle
        ends.append(np.clip(middle + sign * np.hypot(by_share, by_fall), 0, reaches.sum(axis=0)))
    return Limited(np.exp(middle), np.exp(ends[0]), np.exp(ends[1]))


def grown(start: Limited, factor: Limited, z: float) -> Limited:
    """The product of two estimates, with the Poisson noise of the clones that are gained."""
    expected = start.expected * factor.expected
    gained = z * z * (expected - start.expected)
    known = np.maximum(start.lower, 1e-300)
    below = np.hypot(
        np.log(np.maximum(start.expected, known) / known), np.log(factor.expected / factor.lower)
    )
    by_start = (start.upper - start.expected) * factor.expected
    by_factor = start.upper * (factor.upper - factor.expected)
    # Shared clones that were missed are rare, and so grow fastest: for small counts, errors add.
    together = 1 - start.expected / np.maximum(start.upper, 1e-300)
    above = np.sqrt(by_start**2 + by_factor**2 + 2 * together * by_start * by_factor)
    lower = expected - np.sqrt((expected * np.expm1(-below)) ** 2 + gained)
    least = np.minimum(start.lower, expected)
    return Limited(expected, np.maximum(lower, least), expected + np.sqrt(above**2 + gained))


def _log_growth(share: Floats, fall: Floats, reaches: Floats) -> Floats:
    """The integral of β on the way to the depths."""
    share = np.clip(share, _EDGE, 1)
    drop = fall * (_weights(reaches) * reaches).sum(axis=0)
    drop = np.where(np.abs(drop) < 1e-9, 1e-9, drop)
    return reaches.sum(axis=0) * -np.log1p(share * np.expm1(-drop)) / drop


def _weights(reaches: Floats) -> Floats:
    return reaches / reaches.sum(axis=0)


def _share_noise(share: Floats, clones: Floats) -> Floats:
    """The variance of a share among so many shared clones."""
    return (share * (1 - share) + 0.02) / np.maximum(clones, 1e-9)


def _fall_noise(share: Floats, clones: Floats) -> Floats:
    """Roughly that of γ, which is mostly the noise in the number of doubletons."""
    return 2 / np.maximum(clones * share * (1 - share), 1e-9)
