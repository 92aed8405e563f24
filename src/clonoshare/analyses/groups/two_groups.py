"""The difference between two groups of donors, who may be different people, the same, or a mix."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clonoshare.analyses.groups.permutations import (
    MIN_DONORS,
    Difference,
    Inference,
    Relabellings,
    as_extreme,
    averaged,
)
from clonoshare.blocks import Floats
from clonoshare.wording import counted

#: A variance below this, for values of about 1, is rounding error.
_ROUNDING = 1e-22


def compare_sides(
    values: Floats, donors: np.ndarray, on_a: np.ndarray, on_b: np.ndarray, inference: Inference
) -> Difference:
    """The mean on side a less that on side b. The masks say which samples are on each.

    ``values`` has one for each sample, or is a symmetric matrix over pairs of samples. A side's
    mean is then over its pairs of different donors.
    """
    ways, member_of = _members(donors, on_a, on_b)
    members = averaged(values, member_of)
    if members.ndim == 2:
        np.fill_diagonal(members, 0)
    actual = ways.actual()
    sides = [np.flatnonzero(actual), np.flatnonzero(~actual)]
    mean_a, mean_b = (_mean(members, side) for side in sides)
    fewest = min(map(len, sides))
    found = Difference(mean_a, mean_b, len(sides[0]), len(sides[1]), mean_a - mean_b)
    if fewest < MIN_DONORS:
        return found._replace(
            note=f"One side has {counted(fewest, 'donor')}, and a test takes three on each."
        )

    unit = float(max(members.max(), -members.min())) or 1.0
    members /= unit
    measure = _Measure(members, ways)
    _, parts = measure.estimate(actual)
    observed = measure.statistic(actual)[0]
    if ways.number <= inference.permutations:
        extreme = sum(as_extreme(measure.statistic(each), observed) for each in ways.every())
        found = found._replace(p_value=extreme / ways.number)
    else:
        p = inference.sampled_p_value(
            observed, lambda random, n: measure.statistic(ways.at_random(random, n))
        )
        found = found._replace(p_value=p)

    variance = parts.sum()
    if variance < _ROUNDING:
        return found._replace(note="The donors do not vary, so there is no interval.")
    # Welch and Satterthwaite's degrees of freedom, over the three kinds of donor.
    freedom = variance**2 / np.sum(parts[0] ** 2 / np.maximum(np.array(ways) - 1, 1))
    lower, upper = inference.limits(found.difference, variance * unit**2, freedom)
    note = ""
    if ways.least_p > 1 - inference.level:
        note = f"With so few donors, p cannot be below {ways.least_p:.2g}."
    return found._replace(lower=lower, upper=upper, note=note)


def _members(
    donors: np.ndarray, on_a: np.ndarray, on_b: np.ndarray
) -> tuple[Relabellings, np.ndarray]:
    """The kinds of donor, and each sample's member in the order that they require."""
    paired = np.isin(donors, np.intersect1d(donors[on_a], donors[on_b]))
    member_of = np.full(len(donors), -1)
    sizes: list[int] = []
    for kind in (on_a & ~paired, on_b & ~paired, on_a & paired, on_b & paired):
        distinct, places = np.unique(donors[kind], return_inverse=True)
        member_of[kind] = sum(sizes) + places
        sizes.append(len(distinct))
    return Relabellings(*sizes[:3]), member_of


def _mean(members: Floats, side: np.ndarray) -> float:
    if len(side) < members.ndim:
        return np.nan
    if members.ndim == 1:
        return float(members[side].mean())
    return float(members[np.ix_(side, side)].sum() / (len(side) * (len(side) - 1)))


@dataclass(frozen=True, eq=False)
class _Measure:
    """The members' values, scaled to about 1, for many relabellings at once."""

    values: Floats
    ways: Relabellings

    @cached_property
    def row_sums(self) -> Floats:
        return self.values.sum(axis=1)

    def statistic(self, on_a: np.ndarray) -> Floats:
        """Dividing by the standard error keeps the test fair to groups of unequal spread."""
        difference, parts = self.estimate(on_a)
        difference = np.where(difference**2 < _ROUNDING, 0, difference)
        return difference / np.sqrt(np.maximum(parts.sum(axis=1), _ROUNDING))

    def estimate(self, on_a: np.ndarray) -> tuple[Floats, Floats]:
        """For each relabelling: the difference, and its jackknife variance by kind of donor."""
        n_a = self.ways.only_a + self.ways.both
        n_b = self.ways.only_b + self.ways.both
        if self.values.ndim == 1:
            own_a = own_b = self.values
        else:
            with_a = on_a @ self.values
            own_a, own_b = with_a / (n_a - 1), (self.row_sums - with_a) / (n_b - 1)
        mean_a = np.sum(own_a * on_a, axis=1, keepdims=True) / n_a
        mean_b = np.sum(own_b * ~on_a, axis=1, keepdims=True) / n_b
        pulls = np.where(
            on_a, (own_a - mean_a) * self._leverage(n_a), (mean_b - own_b) * self._leverage(n_b)
        )
        unpaired, first, second = np.split(
            pulls, [self.ways.unpaired, self.ways.unpaired + self.ways.both], axis=1
        )
        alone_on_a = on_a[:, : self.ways.unpaired]
        parts = [unpaired * alone_on_a, unpaired * ~alone_on_a, first + second]
        return (mean_a - mean_b)[:, 0], np.transpose([np.sum(part**2, axis=1) for part in parts])

    def _leverage(self, n: int) -> float:
        """How far leaving a member out moves its side's mean, times the jackknife's factor."""
        shift = 1 / (n - 1) if self.values.ndim == 1 else 2 / (n - 2)
        return shift * np.sqrt((n - 1) / n)
