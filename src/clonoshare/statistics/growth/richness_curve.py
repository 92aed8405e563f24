"""The clones that a sample would gain beyond its total, from its rarest clones.

At x times the total the curve's slope is s(x), and s(1) = f₁, s′(1) = −2f₂, s″(1) = 6f₃. It is
continued as s(x) = f₁ exp(−b (x^κ − 1) / κ), with b = 2f₂/f₁ and κ = 1 + b − 3f₃/f₂. The two ends
are exact for clones of one size (κ = 1, Chao's formula) and for a power law (κ = 0).
"""

from __future__ import annotations

import numpy as np

from clonoshare.blocks import Floats
from clonoshare.statistics.growth.estimates import Limited, shrink
from clonoshare.statistics.intervals import poisson_limits

#: The mean and standard deviation of κ among repertoires, for samples too small to show theirs.
TYPICAL_BEND, BEND_SPREAD = 0.35, 0.35

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)


def richness_gain(rarest: Floats, multiples: Floats, z: float) -> Limited:
    """``rarest`` has the rows f₁, f₂ and f₃. Multiples of 1 or less gain nothing."""
    ones, twos, threes = rarest
    reach = np.log(np.maximum(multiples, 1))
    expected = _gain(ones, twos, threes, reach)

    # Each source of error is moved to its limit in turn, and the changes add in quadrature.
    ends = []
    limits = poisson_limits(ones, z), poisson_limits(twos, z)[::-1], _form_errors(ones, twos)
    for sign, other_ones, other_twos, form_error in zip((-1, 1), *limits, strict=True):
        others = [
            _gain(other_ones, twos, threes, reach),
            _gain(ones, other_twos, threes, reach),
            _gain(ones, twos, threes, reach, straightened=sign * z),
            expected * np.exp(sign * z * form_error * reach),
            expected + sign * z * np.sqrt(expected),
        ]
        ends.append(expected + sign * np.linalg.norm(others - expected, axis=0))
    return Limited(expected, np.maximum(ends[0], 0), ends[1])


def _form_errors(ones: Floats, twos: Floats) -> tuple[Floats, Floats]:
    """Standard deviations of the gain's logarithm for each unit of log x: downward, and upward.

    They were fitted to the errors on real and simulated repertoires. A curve that already bends
    a good deal can flatten sooner than its form says, and with few doubletons that goes unseen.
    """
    decay = _decay(ones, twos)
    flattening = 1.5 * decay**2 + 6 * decay / (twos + 10)
    return 0.008 + np.minimum(flattening, 0.15), 0.01 + 0.1 * np.minimum(decay, 1)


def _decay(ones: Floats, twos: Floats) -> Floats:
    return 2 * twos / np.maximum(ones, 0.5)


def _gain(
    ones: Floats, twos: Floats, threes: Floats, reach: Floats, straightened: float = 0
) -> Floats:
    """The integral of s(x) up to log x = ``reach``, with κ less so many standard errors."""
    decay = _decay(ones, twos)
    # Half a clone keeps a count of 0 from looking certain.
    ratio = (threes + 0.5) / (twos + 0.5)
    noise = 9 * ratio * (1 + ratio) / (twos + 0.5) + 4 * (twos + 0.5) / (ones + 0.5) ** 2
    bend, variance = shrink(1 + decay - 3 * ratio, noise, TYPICAL_BEND, BEND_SPREAD**2)
    # Below 0, rare clones are taking over from expanded ones. Only the upper limit counts on that
    # to last.
    bend = np.clip(bend, -np.inf if straightened > 0 else 0, 1)
    bend = np.clip(bend - straightened * np.sqrt(variance), -1, 1.5)
    bend = np.where(np.abs(bend) < 1e-9, 1e-9, bend)
    g = np.multiply.outer((_NODES + 1) / 2, reach)
    slopes = np.exp(g - decay * np.expm1(bend * g) / bend)
    return ones * reach * (_WEIGHTS[:, None] / 2 * slopes).sum(axis=0)
