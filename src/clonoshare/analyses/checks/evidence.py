"""What one pass over a cohort tells the sample checks, and what they hand back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from clonoshare.blocks import Block, Floats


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
    def unrelated(self) -> np.ndarray:
        """Pairs of samples from different donors, neither of them empty."""
        occupied = self.richness > 0
        return (self.donors[:, None] != self.donors) & occupied & occupied[:, None]

    @cached_property
    def expected(self) -> Floats:
        """What each pair would share if unrelated, judged from the cohort's other pairs.

        Sharing grows with both richnesses, and some samples are more public than others, so each
        has its own rate. Medians keep the pairs that we are looking for out of the baseline.
        """
        sizes = np.outer(*[np.maximum(self.richness, 1)] * 2)
        # The half keeps a rate above 0 where shallow samples share nothing.
        rates = (self.shared + 0.5) / sizes
        others = (self.richness > 0) & ~np.eye(len(rates), dtype=bool)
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
