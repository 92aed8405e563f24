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
    reach: Floats  #: [a, k]: clones of sample a that are in k samples of other donors
    floors: Floats  #: the least count of a large clone in each sample
    large: Block  #: the classes that are large in some sample

    @cached_property
    def richness(self) -> Floats:
        return self.reach.sum(axis=1)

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

    @cached_property
    def expected(self) -> Floats:
        """What each pair would share if unrelated, judged from the cohort's other pairs.

        Sharing grows with both richnesses, and some samples are more public than others, so each
        has its own rate. Medians keep the pairs that we are looking for out of the baseline.
        """
        richness = np.maximum(self.richness, 1)
        sizes = np.outer(richness, richness)
        # The half keeps a rate above 0 where shallow samples share nothing.
        rates = (self.shared + 0.5) / sizes
        others = (self.richness > 0) & ~np.eye(len(rates), dtype=bool) & ~self.copies
        # A mislabelled sample's relatives may be most of the "other donors", but not of everyone.
        own = np.minimum(_low_medians(rates, self.unrelated), _low_medians(rates, others))
        known = np.isfinite(own)
        own[~known] = typical = np.median(own[known])
        # Among mostly tiny samples the typical rate is too high to divide by; hence the floor.
        return sizes * np.maximum(np.outer(own, own) / typical, np.minimum.outer(own, own))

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


def _low_medians(values: Floats, included: np.ndarray) -> Floats:
    """Each row's median, the lower one of two; infinite for a row with nothing included."""
    middle = np.maximum(included.sum(axis=1) - 1, 0) // 2
    return np.sort(np.where(included, values, np.inf))[np.arange(len(values)), middle]


def about(number: float) -> str:
    """An estimate in words.

    >>> about(0.4), about(3.2), about(1234.5)
    ('less than 1', 'about 3', 'about 1,200')
    """
    return "less than 1" if number < 1 else f"about {float(f'{number:.2g}'):,.0f}"
