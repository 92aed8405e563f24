"""Count what became of each sample's rows, and say when that suggests a misread."""

from collections import Counter, defaultdict

import numpy as np

from clonoshare.readers.account import Account, Sieve
from clonoshare.readers.rows.sample_column import NO_SAMPLE

# The share of a sample's rows that sound files seldom lose for each reason, and what to look at.
_SUSPICIOUS = {
    "junction is not amino acids": (0.05, "that the right column is read as junction_aa"),
    "ambiguous amino acid": (0.2, "that the right columns are read as junction_aa and junction"),
    "stop codon or frameshift": (0.6, "that each value is one whole junction, in frame"),
    "no junction": (0.6, "that the column of junctions is the one that is filled"),
    "not marked as productive": (0.6, "that the column of flags is filled"),
    "no cell id": (0.1, "that the cells' ids are filled"),
    "count of zero": (0.5, "that the right column is counted"),
}
_FEWEST_SUSPICIOUS = 3


class RowTally:
    def __init__(self) -> None:
        self.rows: Counter[int] = Counter()
        self._dropped: dict[int, Counter[str]] = defaultdict(Counter)

    def add(self, samples: np.ndarray, sieve: Sieve) -> None:
        self.rows.update(_counted(samples))
        for reason, rows in sieve.dropped:
            for sample, number in _counted(samples[rows]).items():
                self._dropped[sample][reason] += number

    def dropped(self, sample: int) -> dict[str, int]:
        return dict(sorted(self._dropped[sample].items()))

    def is_empty(self, sample: int) -> bool:
        return self.rows[sample] == self._dropped[sample].total()

    def add_to(self, account: Account, sample: int) -> None:
        """Count in this account the rows of a sample that has none of its own."""
        account.rows_read += self.rows[sample]
        account.dropped = dict(sorted((Counter(account.dropped) + self._dropped[sample]).items()))

    def suspicions(self, sample: int, expected: tuple[str, ...] = ()) -> list[str]:
        """The sentences hold no figures, so that many samples share one warning."""
        return [
            f"Over {share:.0%} of the rows were dropped ({reason}), which suggests that the file "
            f"was misread. Check {what}; inspecting the store gives the figures."
            for reason, (share, what) in _SUSPICIOUS.items()
            if reason not in expected
            and (dropped := self._dropped[sample][reason]) >= _FEWEST_SUSPICIOUS
            and dropped > share * self.rows[sample]
        ]


def _counted(samples: np.ndarray) -> dict[int, int]:
    if samples.min() == samples.max():
        return {int(samples[0]): samples.size}
    counts = np.bincount(samples - NO_SAMPLE)
    return {place + NO_SAMPLE: int(counts[place]) for place in np.flatnonzero(counts).tolist()}
