"""P-values from relabelling donors, and the other parts that all tests between donors share."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import combinations, islice, product
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from clonoshare.blocks import Floats
from clonoshare.statistics.arguments import whole_number
from clonoshare.statistics.intervals import check_level

#: With fewer donors in a group, leaving one out leaves no pair to measure.
MIN_DONORS = 3
#: Relabellings, or rows of a matrix, that are held at once.
BATCH = 500
#: Once this many relabellings are as extreme as the data, p is known to within 5% of itself.
ENOUGH_AS_EXTREME = 500


class Difference(NamedTuple):
    mean_a: float
    mean_b: float
    donors_a: int
    donors_b: int
    difference: float
    lower: float = np.nan
    upper: float = np.nan
    p_value: float = np.nan
    note: str = ""  #: why a number is missing, or says little


@dataclass(frozen=True)
class Inference:
    """The settings of intervals and tests."""

    level: float = 0.95
    permutations: int = 9999
    seed: int = 0

    def __post_init__(self) -> None:
        check_level(self.level)
        object.__setattr__(self, "permutations", whole_number("permutations", self.permutations, 1))
        object.__setattr__(self, "seed", whole_number("seed", self.seed))

    def limits(self, estimate: float, variance: float, freedom: float) -> tuple[float, float]:
        half = special.stdtrit(freedom, (1 + self.level) / 2) * math.sqrt(variance)
        return estimate - half, estimate + half

    def sampled_p_value(
        self, observed: float, relabelled: Callable[[np.random.Generator, int], Floats]
    ) -> float:
        """``relabelled(random, n)`` gives the statistic for n random relabellings."""
        random = np.random.default_rng(self.seed)
        done = extreme = 0
        while done < self.permutations and extreme < ENOUGH_AS_EXTREME:
            batch = min(BATCH, self.permutations - done)
            extreme += as_extreme(relabelled(random, batch), observed)
            done += batch
        # The true labels count as one of the relabellings, so p is never 0.
        return (extreme + 1) / (done + 1)


def as_extreme(statistics: Floats, observed: float) -> int:
    """Two-sided. Ties count, though rounding may have broken them."""
    return int(np.count_nonzero(np.abs(statistics) >= abs(observed) * (1 - 1e-7) - 1e-9))


class Relabellings(NamedTuple):
    """The ways to put members on side a or b. A member is one donor's samples on one side.

    Members come in this order: those of donors on side a alone, those of donors on side b alone,
    side a of the donors on both, and side b of the same donors.
    """

    only_a: int
    only_b: int
    both: int

    @property
    def unpaired(self) -> int:
        return self.only_a + self.only_b

    @property
    def number(self) -> int:
        return math.comb(self.unpaired, self.only_a) * 2**self.both

    @property
    def least_p(self) -> float:
        """With sides of equal size, every relabelling has a mirror image that is as extreme."""
        return (2 if self.only_a == self.only_b else 1) / self.number

    def actual(self) -> np.ndarray:
        return np.repeat([[True, False, True, False]], [*self, self.both], axis=1)

    def at_random(self, random: np.random.Generator, n: int) -> np.ndarray:
        shuffled = random.permuted(self.actual()[:, : self.unpaired].repeat(n, axis=0), axis=1)
        kept = random.random((n, self.both)) < 0.5
        return np.hstack([shuffled, kept, ~kept])

    def every(self) -> Iterator[np.ndarray]:
        choices = combinations(range(self.unpaired), self.only_a)
        ways = product(choices, product([True, False], repeat=self.both))
        while batch := list(islice(ways, BATCH)):
            chosen, kept = zip(*batch, strict=True)
            on_a = np.zeros((len(batch), self.unpaired), bool)
            np.put_along_axis(on_a, np.array(chosen, int), True, axis=1)
            yield np.hstack([on_a, np.array(kept, bool), ~np.array(kept, bool)])


def averaged(values: Floats, member_of: np.ndarray) -> Floats:
    """The mean over each member's samples (-1 for none), along each axis of the values."""
    samples = np.flatnonzero(member_of >= 0)
    members = member_of[samples]
    sizes = np.bincount(members)
    weights = sparse.csr_array((1 / sizes[members], (members, samples)), (len(sizes), len(values)))
    if values.ndim == 1:
        return weights @ values
    means = np.empty((len(sizes), len(sizes)))
    for start in range(0, len(sizes), BATCH):
        means[start : start + BATCH] = weights[start : start + BATCH] @ values @ weights.T
    return means


def holm(p: Floats) -> Floats:
    """Holm's adjustment for testing all of these at once. NaN is no test.

    >>> holm(np.array([0.04, np.nan, 0.01, 0.03])).round(2)
    array([0.06,  nan, 0.03, 0.06])
    """
    order = np.argsort(p)[: np.count_nonzero(~np.isnan(p))]
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return adjusted
