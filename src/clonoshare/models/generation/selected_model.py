"""A generation model with selection, at the depths that give each donor's number of clones.

Selection keeps a share q of the sequences, each with probability p/q (Elhanati and others, 2018).
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from clonoshare.blocks import Floats
from clonoshare.errors import ClonoshareError, warn
from clonoshare.execution import run_all

SMALLEST_FACTOR = 1e-9
#: With fewer clones that two donors share, chance alone moves the factor by a third.
FEWEST_SHARED = 10
CLASSES_PER_TASK = 128
#: The relative step of a numerical derivative.
STEP = 1e-3


def share_of_pairs(donors: int) -> Floats:
    """The share of all pairs of donors that hold a clone which is in 1, 2, ... of them."""
    sharing = np.arange(1, donors + 1)
    return sharing * (sharing - 1) / (donors * (donors - 1))


@dataclass(frozen=True)
class SelectedModel:
    """Classes of ``sizes`` sequences of probability ``p`` each, and each donor's clones."""

    p: Floats
    sizes: Floats
    clones: Floats

    def fit(self, overlap: float, shared_clones: int) -> float:
        """The factor at which the mean overlap is this. A smaller factor gives more overlap."""
        from scipy.optimize import brentq

        def excess(log_factor: float) -> float:
            return self.pair_overlap(math.exp(log_factor)) - overlap

        if shared_clones < FEWEST_SHARED:
            raise ClonoshareError(
                f"Only {shared_clones} of the clones are in two donors or more, too few to fit a "
                "selection factor. Give one, such as 1 for no selection."
            )
        if excess(0) >= 0:
            warn(
                "The donors share less than the model predicts with no selection at all, so the "
                "selection factor is left at 1. Check productive, and that the model is for this "
                "species and chain."
            )
            return 1.0
        # The sequences that pass must outnumber the richest donor's clones.
        lowest = math.log(max(SMALLEST_FACTOR, 1.01 * self.clones.max() / self.sizes.sum()))
        high = 0.0
        while excess(low := max(high - 2, lowest)) < 0:
            if low == lowest:
                raise ClonoshareError(
                    "The donors share more than any selection could explain. Check that they are "
                    "different people, and that the model is for this species and chain."
                )
            high = low
        return math.exp(brentq(excess, low, high, xtol=1e-7))

    def recombinations(self, factor: float) -> Floats:
        """Newton's method rises to the answer without overshooting, since richness is concave."""
        p, sizes = self.p / factor, self.sizes * factor
        if self.clones.max() >= sizes.sum():
            raise ClonoshareError(
                f"A donor has {self.clones.max():,.0f} clones, but the model has only about "
                f"{sizes.sum():,.0f} sequences that pass selection. Check the probabilities."
            )
        depths = self.clones.astype(float)
        for _ in range(200):
            presence = -np.expm1(-np.outer(depths, p))
            missing = self.clones - presence @ sizes
            if (missing <= 1e-9 * self.clones).all():
                break
            depths += missing / ((1 - presence) @ (p * sizes))
        return depths

    def pair_overlap(self, factor: float) -> float:
        """The mean over pairs of donors."""
        presence = -np.expm1(-np.outer(self.recombinations(factor), self.p / factor))
        in_earlier_donors = np.cumsum(presence[:-1], axis=0)
        pairs = (presence[1:] * in_earlier_donors).sum(axis=0)
        return float(factor * pairs @ self.sizes / math.comb(len(self.clones), 2))

    def factor_error(self, factor: float, overlap_error: float) -> float:
        """How far a fitted factor moves to make up for this error in the overlap."""
        fall = self.pair_overlap(factor) - self.pair_overlap(factor * (1 + STEP))
        return overlap_error * factor * STEP / fall

    def predict(self, factor: float, draws: int) -> tuple[Floats, Floats]:
        """The clones in 1, 2, ... donors and then the mean overlap, with Monte Carlo errors."""
        depths = self.recombinations(factor)
        bands = np.array_split(np.argsort(self.p), math.ceil(len(self.p) / CLASSES_PER_TASK))
        tasks = [(self.p[band], self.sizes[band], factor, depths) for band in bands]
        parts = run_all(_moments, tasks, label="Predicting the spectrum")
        mean, when_deeper, square, times_richness = np.sum(parts, axis=0)

        # A list that overstates richness, the last count, is given smaller depths. That takes
        # back part of its error in every other count.
        variance, covariance = square - mean**2, times_richness - mean * mean[-1]
        slope = (when_deeper - mean) / (when_deeper[-1] - mean[-1])
        variance = variance - 2 * slope * covariance + slope**2 * variance[-1]
        return mean[:-1], np.sqrt(np.maximum(variance[:-1], 0) / draws)


def _moments(p: Floats, sizes: Floats, factor: float, depths: Floats) -> Floats:
    """Each count is the mean over draws of a term, factor·chance/p. Classes stand for the draws."""
    terms = factor * _chances(p / factor, depths) / p
    deeper = factor * _chances(p / factor, depths * (1 + STEP)) / p
    return np.array([terms, deeper, terms**2, terms * terms[-1]]) @ (p * sizes)


def _chances(p: Floats, depths: Floats) -> Floats:
    """What a sequence adds to each count of the spectrum, to the mean overlap and to richness."""
    presence = -np.expm1(-np.outer(depths, p))
    richness = presence.sum(axis=0)
    # Most sequences are so rare that their chance of reaching many donors is nothing.
    most = min(len(depths), math.ceil(richness.max() + 10 * math.sqrt(richness.max())) + 15)
    in_so_many = np.zeros((len(depths) + 1, len(p)))
    in_so_many[0] = 1
    for chance in presence:
        gained = in_so_many[:most] * chance
        in_so_many[: most + 1] *= 1 - chance
        in_so_many[1 : most + 1] += gained
    spectrum = in_so_many[1:]
    return np.vstack([spectrum, share_of_pairs(len(depths)) @ spectrum, richness])
