"""Samples before and after, and how many clones have each pair of counts in them.

That small table is all that the tests and the turnover need, and one pass over the blocks gives
it for any number of comparisons.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from clonoshare.blocks import Block, BlockSource, Floats
from clonoshare.cohort.core import Cohort, as_ids, check_cohort, name_some
from clonoshare.cohort.membership import donors_of
from clonoshare.errors import ClonoshareError, warn
from clonoshare.statistics.confidence import has_lost_singletons

Samples = str | Iterable[str]

BEFORE_AND_AFTER = """
    before, after : str or list of str
        The ids of the samples to compare. Several ids are replicates, whose counts are summed.
    """
KEYS = ["comparison", "before", "after"]
_NOT_CELLS = {
    "reads": "The counts are reads, and one cell gives many. A clone that was simply missed then "
    "seems to have changed, and turnover seems to exceed sampling. Use UMIs, templates or cells.",
    "rows": "The counts are rows. Unless each row is one cell, they do not show how clones "
    "changed, nor what sampling alone would give.",
    "mixed": "The samples are counted in different units. Where the counts are reads, or the two "
    "sides differ in unit, clones seem to change that did not.",
}


class Comparison(NamedTuple):
    before: list[str]
    after: list[str]
    total_before: int
    total_after: int
    #: A row for each pair of counts ``before`` and ``after``, with the number of ``clones`` that
    #: have it, and their summed ``scatter_before`` and ``scatter_after`` among replicates.
    tally: pd.DataFrame

    def attrs(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._fields if name != "tally"}


def compare_counts(cohort: Cohort, pairs: Sequence[tuple[Samples, Samples]]) -> list[Comparison]:
    """One comparison for each (before, after), from one pass. A sample may be in several."""
    check_cohort(cohort, "counts")
    if not pairs:
        return []
    named = [(as_ids(before), as_ids(after)) for before, after in pairs]
    sides = Sides.of(cohort, named)
    _warn_of_two_donors(cohort, named)
    tally = cohort.map_reduce(_tally, _add, sides, label="Comparing samples").sort_values(KEYS)
    tallies = dict(iter(tally.groupby("comparison")))
    totals_before, totals_after = cohort.totals @ sides.before, cohort.totals @ sides.after
    return [
        Comparison(
            before,
            after,
            int(totals_before[i]),
            int(totals_after[i]),
            tallies[i].drop(columns="comparison").reset_index(drop=True),
        )
        for i, (before, after) in enumerate(named)
    ]


def doubts_about_counts(cohort: Cohort, samples: Iterable[str]) -> list[str]:
    """The tests and the ranges for sampling alone take each count for one cell."""
    unit = cohort.attrs.get("count_unit")
    if unit in _NOT_CELLS:
        return [_NOT_CELLS[unit]]
    lost = set(np.array(cohort.ids, object)[has_lost_singletons(cohort)])
    if not (named := [sample for sample in samples if sample in lost]):
        return []
    return [
        f"Clones with a count of 1 are too few for counts of cells in {name_some(named)}. If rare "
        "clones were filtered out, or counts were scaled up, clones seem to change, appear and "
        "vanish that did not."
    ]


def _warn_of_two_donors(cohort: Cohort, pairs: Sequence[tuple[list[str], list[str]]]) -> None:
    donor_of = dict(zip(cohort.ids, donors_of(cohort, "donor")[1], strict=True))
    for before, after in pairs:
        if len(donors := sorted({donor_of[sample] for sample in before + after} - {""})) > 1:
            warn(
                f"The samples before and after come from different donors ({name_some(donors)}), "
                "so what differs between them is no change over time. Check the ids."
            )


@dataclass(frozen=True, eq=False)
class Sides:
    """Two matrices of samples × comparisons, with 1 where a sample is on that side."""

    before: sparse.csr_array
    after: sparse.csr_array
    totals: Floats

    @classmethod
    def of(cls, cohort: Cohort, pairs: Sequence[tuple[list[str], list[str]]]) -> Sides:
        for before, after in pairs:
            if twice := [sample for sample in before if sample in after]:
                raise ClonoshareError(
                    f"Sample {name_some(twice)} is both before and after. Give different samples."
                )
        sides = [membership(cohort, side) for side in zip(*pairs, strict=True)]
        for side, matrix in enumerate(sides):
            if len(empty := np.flatnonzero(cohort.totals @ matrix == 0)):
                raise ClonoshareError(
                    f"Sample {name_some(pairs[empty[0]][side])} holds no clones, so it cannot be "
                    "compared. Choose another."
                )
        return cls(sides[0], sides[1], cohort.totals)

    def counts(self, block: Block) -> pd.DataFrame:
        """Each ``row`` of the block in each comparison that holds it, with its two counts."""
        # Complex numbers carry both sums through one sparse product, and keep them aligned.
        sums = (as_matrix(block, block.values) @ (self.before + 1j * self.after)).tocoo()
        columns = [sums.row, sums.col, sums.data.real, sums.data.imag]
        return pd.DataFrame(dict(zip(["row", *KEYS], columns, strict=True)))

    def scatter(self, block: Block, counts: pd.DataFrame, side: str) -> Floats:
        """Pearson's chi-square of each clone over one side's replicates, given its sum."""
        matrix = getattr(self, side)
        scatter = np.zeros(len(counts))
        sums, comparisons = counts[side].to_numpy(), counts["comparison"].to_numpy()
        wanted = np.flatnonzero((matrix.sum(axis=0) > 1)[comparisons] & (sums > 0))
        if len(wanted):
            sums, comparisons = sums[wanted], comparisons[wanted]
            squares = as_matrix(block, block.values**2 / self.totals[block.samples]) @ matrix
            squares.sort_indices()
            own = squares[counts["row"].to_numpy()[wanted], comparisons]
            scatter[wanted] = own * (self.totals @ matrix)[comparisons] / sums - sums
        return scatter


def membership(cohort: Cohort, sets: Sequence[Samples]) -> sparse.csr_array:
    """Samples × sets, with 1 where a sample is in a set."""
    positions = [cohort.positions(samples) for samples in sets]
    columns = np.repeat(np.arange(len(sets)), [len(each) for each in positions])
    entries = np.ones(len(columns)), (np.concatenate(positions), columns)
    return sparse.csr_array(entries, (len(cohort), len(sets)))


def as_matrix(block: Block, values: Floats) -> sparse.csr_array:
    return sparse.csr_array((values, block.samples, block.offsets), (len(block), block.n_samples))


def _tally(source: BlockSource, sides: Sides) -> pd.DataFrame:
    block = source.load()
    counts = sides.counts(block)
    counts["clones"] = block.sizes[counts["row"]]
    for side in ("before", "after"):
        counts[f"scatter_{side}"] = counts["clones"] * sides.scatter(block, counts, side)
    return _add(counts.drop(columns="row"))


def _add(*tallies: pd.DataFrame) -> pd.DataFrame:
    return pd.concat(tallies).groupby(KEYS, as_index=False, sort=False).sum()
