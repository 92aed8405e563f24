"""How a clone's chance of being drawn would vary if the person were sequenced again.

A sample holds n cells of a clone, and a share t of the sample is drawn. Taking n as Poisson,
q = (1 − t)^n estimates the chance of missing the clone, and (1 − 2t)^n its square, both without
bias. docs/inference.md has the whole argument.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clonoshare.blocks import Block, Floats
from clonoshare.sampling.laws import Draw

#: ``damped_noise`` is at least this share of the true variance, and at most all of it.
DAMPING = 1 / 3
#: Past t = 1/2 the sign of (1 − 2t)^n alternates, and sums of it are mostly noise. Euler's
#: weights for n = 0, 1, 2... fade the larger counts out, and leave the sum's mean nearly as it is.
_EULER_WEIGHTS = np.array([16, 16, 15, 11, 5, 1, 0]) / 16
#: A share just short of the whole sample keeps ratios such as gain / absence finite.
_NEARLY_ALL = 1 - 1e-9


class Influence(NamedTuple):
    """A table with one row, or slot, for each distinct (sample, count) of a block."""

    slots: NDArray[np.int64]  #: the slot of each entry of the block
    presence: Floats  #: ρ = 1 − q
    absence: Floats  #: q
    noise: Floats  #: estimates the variance of q, and so of ρ; may be negative
    damped_noise: Floats  #: a steadier estimate, which errs low
    gain: Floats  #: n times what the last cell adds to ρ: estimates the covariance of ρ and n


def drawn_shares(draw: Draw) -> Floats:
    """The share t of each sample that is drawn; 0 for an empty sample."""
    return draw.depths / np.maximum(draw.totals, 1)


def influence(block: Block, draw: Draw) -> Influence:
    slots, samples, counts = block.distinct_entries()
    shares = np.minimum(drawn_shares(draw), _NEARLY_ALL)[samples]
    log_absence = counts * np.log1p(-shares)
    absence = np.exp(log_absence)
    weights = _EULER_WEIGHTS[np.minimum(counts, len(_EULER_WEIGHTS) - 1).astype(np.int64)]
    square = (1 - 2 * shares) ** counts * np.where(shares > 0.5, weights, 1)
    damped_square = ((1 - shares) ** 2 - DAMPING * shares**2) ** counts
    return Influence(
        slots,
        -np.expm1(log_absence),
        absence,
        absence**2 - square,
        absence**2 - damped_square,
        counts * absence * shares / (1 - shares),
    )
