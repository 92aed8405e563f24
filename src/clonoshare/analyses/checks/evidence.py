"""What one pass over a cohort tells the sample checks, and what they hand back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from clonoshare.blocks import Block, Floats

#: Two samples are copies if this share of the clones of each is in the other...
COPY_SHARE = 0.9
#: ...or if this share of the smaller is in the larger, and those clones are many.
PART_SHARE = 0.99
MIN_COPY_CLONES = 10
MIN_PART_CLONES = 100


class Findings(NamedTuple):
    rows: Sequence[dict[str, Any]] = ()
    found: int = 0  #: before the list was cut short
    notes: Sequence[str] = ()
    obstacle: str = ""  #: why the check could not be made


@dataclass(frozen=True, eq=False)
class Evidence:
    ids: list[str]
    donors: np.ndarray
    donor_names: list[str]
    totals: Floats
    marginal: Block
    shared: Floats  #: clones in both of two samples

    @cached_property
    def richness(self) -> Floats:
        return np.bincount(self.marginal.samples, self.marginal.sizes, len(self.ids)).astype(float)

    @cached_property
    def copies(self) -> np.ndarray:
        """Pairs that seem to be one sample twice. No baseline is needed, for most pairs may be."""
        least = np.maximum(COPY_SHARE * self.richness, MIN_COPY_CLONES)
        a, b = np.nonzero(self.shared >= least[:, None])
        shared, own, other = self.shared[a, b], self.richness[a], self.richness[b]
        is_part = shared >= np.maximum(PART_SHARE * own, MIN_PART_CLONES)
        is_copy = np.where(
            self.donors[a] == self.donors[b],
            # One donor's samples may well hold the same clones, but hardly in the same numbers.
            self.are_identical(a, b),
            is_part | (shared >= COPY_SHARE * other),
        )
        copies = np.zeros(self.shared.shape, bool)
        copies[a[is_copy], b[is_copy]] = True
        return copies | copies.T

    def are_identical(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """For each pair, whether both have the same clones, and as many of each size."""
        identical = (self.shared[a, b] == self.richness[a]) & (self.totals[a] == self.totals[b])
        if identical.any():
            identical &= self._size_patterns[a] == self._size_patterns[b]
        return identical

    @cached_property
    def _size_patterns(self) -> np.ndarray:
        """A number for each sample, equal for those that have as many clones of each size."""
        classes = self.marginal
        patterns: list[set[tuple[float, float]]] = [set() for _ in self.ids]
        for sample, *entry in zip(classes.samples, classes.values, classes.sizes, strict=True):
            patterns[sample].add(tuple(entry))
        numbers: dict[frozenset[tuple[float, float]], int] = {}
        return np.array([numbers.setdefault(frozenset(each), len(numbers)) for each in patterns])

    @cached_property
    def unrelated(self) -> np.ndarray:
        """Pairs of samples from different donors, neither of them empty or the other's copy."""
        occupied = self.richness > 0
        return (self.donors[:, None] != self.donors) & occupied & occupied[:, None] & ~self.copies

    def expected(self, a: np.ndarray | int, b: np.ndarray | int) -> Floats:
        """What these pairs would share if unrelated, judged from the cohort's other pairs."""
        own, typical = self._rates
        sizes = np.maximum(self.richness[a], 1) * np.maximum(self.richness[b], 1)
        # Among mostly tiny samples the typical rate is too high to divide by; hence the floor.
        return sizes * np.maximum(own[a] * own[b] / typical, np.minimum(own[a], own[b]))

    @cached_property
    def _rates(self) -> tuple[Floats, float]:
        """Each sample's shared clones for each pair of clones, and the typical sample's.

        Sharing grows with both richnesses, and some samples are more public than others, so each
        has its own rate. Medians keep the pairs that we are looking for out of the baseline.
        """
        richness = np.maximum(self.richness, 1)
        own = np.empty(len(richness))
        for a in range(len(own)):
            # The half keeps a rate above 0 where shallow samples share nothing.
            rates = (self.shared[a] + 0.5) / (richness[a] * richness)
            others = (self.richness > 0) & ~self.copies[a]
            others[a] = False
            # A mislabelled sample's relatives may be most of the "other donors", but not of all.
            own[a] = min(_low_median(rates[self.unrelated[a]]), _low_median(rates[others]))
        known = np.isfinite(own)
        own[~known] = typical = float(np.median(own[known]))
        return own, typical

    def pair(self, a: int, b: int, observed: float, expected: float) -> dict[str, Any]:
        return {
            "sample_a": self.ids[a],
            "sample_b": self.ids[b],
            "donor_a": self.donor_names[a] or None,
            "donor_b": self.donor_names[b] or None,
            "observed": observed,
            "expected": expected,
            "ratio": observed / expected,
        }


def _low_median(values: Floats) -> float:
    """The median, the lower one of two; infinite if there are no values."""
    middle = (len(values) - 1) // 2
    return np.partition(values, middle)[middle] if len(values) else np.inf


def about(number: float) -> str:
    """An estimate in words.

    >>> about(0.4), about(3.2), about(1234.5)
    ('less than 1', 'about 3', 'about 1,200')
    """
    return "less than 1" if number < 1 else f"about {float(f'{number:.2g}'):,.0f}"
