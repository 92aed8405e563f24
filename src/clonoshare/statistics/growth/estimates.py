"""Estimates with limits, and the arithmetic that both growth curves need."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from clonoshare.blocks import Floats


class Limited(NamedTuple):
    expected: Floats
    lower: Floats
    upper: Floats


def shrink(
    own: Floats, noise: Floats, prior: Floats | float, spread: Floats | float
) -> tuple[Floats, Floats]:
    """A noisy value drawn toward a prior one, and its variance. The arguments are variances too.

    A value further off than both variances allow widens the prior, so that it is believed.
    """
    spread = np.maximum(spread, (own - prior) ** 2 / 4 - noise)
    weight = spread / (spread + noise)
    return prior + weight * (own - prior), weight * noise
