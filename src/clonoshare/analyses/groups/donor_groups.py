"""Donors divided into groups, and the 2 × 2 tables that clones make of them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from clonoshare.blocks import Block, Floats
from clonoshare.cohort.core import Cohort, name_some
from clonoshare.cohort.membership import donors_of, groups_of
from clonoshare.errors import ClonoshareError
from clonoshare.wording import counted


@dataclass(frozen=True, eq=False)
class DonorGroups:
    """Donors in groups. A 2 × 2 table is a number of carriers and a column.

    The column is ``starts[group]`` plus the number of the carriers who are in that group.
    """

    donor_of: np.ndarray  #: by sample; -1 if left out
    group_of: np.ndarray  #: by donor
    names: list[str]  #: by group
    donors: list[str]  #: each donor's name, or else that of its sample

    @cached_property
    def sizes(self) -> np.ndarray:
        return np.bincount(self.group_of)

    @cached_property
    def starts(self) -> np.ndarray:
        return np.cumsum(self.sizes + 1) - self.sizes - 1

    @property
    def width(self) -> int:
        return len(self.group_of) + len(self.names)

    def group_at(self, columns: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.starts, columns, side="right") - 1

    def by_donor(self, block: Block) -> Block:
        if np.array_equal(self.donor_of, np.arange(block.n_samples)):
            return block
        return block.regroup(self.donor_of, len(self.group_of))

    def columns(self, donors: Block) -> tuple[np.ndarray, np.ndarray]:
        """The row and the column of each group that holds a carrier of that row."""
        groups = replace(donors, values=np.ones(len(donors.values)))
        groups = groups.regroup(self.group_of, len(self.names))
        return groups.entry_rows, self.starts[groups.samples] + groups.values.astype(np.int64)

    def totals(self, cohort: Cohort) -> Floats:
        return np.bincount(self.donor_of + 1, cohort.totals)[1:].astype(float)


@dataclass(frozen=True, eq=False)
class Chosen:
    """Some of the 2 × 2 tables: those whose ``p`` is not NaN."""

    design: DonorGroups
    carriers: np.ndarray  #: ascending; each number of carriers that some clone has, from 2 up
    p: Floats  #: ``carriers`` × columns

    @cached_property
    def fewest_carriers(self) -> int:
        none = len(self.design.donor_of) + 1
        return int(self.carriers[~np.isnan(self.p).all(axis=1)].min(initial=none))

    def find(self, block: Block) -> tuple[np.ndarray, np.ndarray]:
        """The block's rows that make such a table, and that table's flat place in ``p``."""
        # Most shared clones are in too few samples to be among them.
        fewest = self.fewest_carriers
        candidates = np.flatnonzero(block.sharing >= fewest)
        donors = self.design.by_donor(block.take(candidates))
        rows, columns = self.design.columns(donors)
        carriers = donors.sharing[rows]
        cells = np.searchsorted(self.carriers, carriers) * self.design.width + columns
        wanted = (carriers >= fewest) & ~np.isnan(self.p.flat[cells])
        return candidates[rows[wanted]], cells[wanted]


def divide_donors(cohort: Cohort, column: str, donor: str | None) -> tuple[DonorGroups, list[str]]:
    groups, names, notes = groups_of(cohort, column)
    donors, donor_names = donors_of(cohort, donor)
    kept = groups >= 0
    n_groups = pd.Series(groups[kept]).groupby(donors[kept]).nunique()
    divided = np.isin(donors, n_groups.index[n_groups > 1])
    if divided.any():
        who = list(dict.fromkeys(np.array(donor_names)[divided]))
        notes.append(
            f"Left out {counted(len(who), 'donor')} with samples in more than one group, because "
            f"the test needs groups of different donors: {name_some(who)}."
        )
    kept &= ~divided
    present, group_of_sample = np.unique(groups[kept], return_inverse=True)
    if len(present) < 2:
        way_out = "Choose a column that divides the donors."
        if divided.any():
            way_out += " To compare one donor's samples, use clone_changes, or a report by time."
        raise ClonoshareError(
            f"Testing clones takes two groups of donors, and column {column!r} gives "
            f"{len(present)}. {' '.join([*notes, way_out])}"
        )
    donor_of = np.full(len(cohort), -1, np.int32)
    _, first, donor_of[kept] = np.unique(donors[kept], return_index=True, return_inverse=True)
    own_names = [name or sample for name, sample in zip(donor_names, cohort.ids, strict=True)]
    design = DonorGroups(
        donor_of,
        group_of_sample[first],
        [names[group] for group in present],
        [own_names[sample] for sample in np.flatnonzero(kept)[first]],
    )
    return design, notes
