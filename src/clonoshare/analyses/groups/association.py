"""Clones that more donors carry in one group than outside it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from clonoshare.analyses.clones.clone_labels import beside_labels, first_rows, no_clones, plain
from clonoshare.analyses.groups.fisher import enrichment_p_values, q_values
from clonoshare.analyses.membership import donors_of, groups_of
from clonoshare.blocks import Block, BlockSource, Clones, Floats
from clonoshare.cohort.core import Cohort, check_cohort, name_some
from clonoshare.errors import ClonoshareError, warn
from clonoshare.statistics.arguments import row_limit
from clonoshare.wording import counted

#: Groups whose median depths or richnesses differ by more than this factor earn a warning.
IMBALANCE = 1.5


def associated_clones(
    cohort: Cohort,
    column: str,
    *,
    donor: str | None = "donor",
    fdr: float = 0.05,
    top: int | None = 100,
) -> pd.DataFrame:
    """Test each clone in each group against the other groups, by Fisher's one-sided exact test.

    The units are donors: a donor carries a clone if any of its samples does. ``q_value`` is
    Benjamini and Hochberg's, over all ``attrs["tests"]`` pairs of a clone and a group for which
    the number of carriers could give a p-value of ``fdr`` or less.

    Returns the ``top`` smallest p-values, ``significant`` or not; with ``top=None``, all the
    significant ones. Deeper samples carry more clones, so compare ``median_total_in`` with
    ``median_total_out`` before you believe a row, and read ``attrs["notes"]``.

    >>> import clonoshare as cs
    >>> cohort = cs.from_counts([[1, 1, 0]] * 5 + [[0, 1, 1]] * 5, labels=["CAF", "CSF", "CTF"])
    >>> cohort.samples["group"] = ["case"] * 5 + ["control"] * 5
    >>> cs.associated_clones(cohort, "group")[["clone", "group", "carriers_in", "q_value"]]
      clone    group  carriers_in   q_value
    0   CAF     case            5  0.007937
    1   CTF  control            5  0.007937
    """
    check_cohort(cohort, "counts")
    if not (isinstance(fdr, Real) and 0 < fdr < 1):
        raise ClonoshareError(f"fdr is {fdr!r}. Give a number between 0 and 1, such as 0.05.")
    top = row_limit(top)
    design, notes = _design(cohort, column, donor)
    tables, carried, richness = cohort.map_reduce(_tally, _add, design, label="Testing clones")
    p, q, tests = _test(design, tables, carried, fdr)
    tested = ~np.isnan(q)
    significant = tables[tested & (q <= fdr)].sum()

    groups = _describe_groups(cohort, design, richness)
    notes += _imbalance(groups)
    for note in notes:
        warn(note)
    if not significant:
        notes += _lack_of_power(design, p, tests, fdr)
    if top is not None and significant > top:
        notes.append(f"{significant:,.0f} tests are significant; the first {top:,} are listed.")

    listed = tested & (q <= fdr if top is None else p <= _cutoff(p[tested], tables[tested], top))
    frame = _list(cohort, design, np.where(listed, p, np.nan), top)
    frame = _describe_tests(frame, cohort, design, q, fdr)
    frame.attrs = {
        **cohort.attrs,
        "column": column,
        "fdr": fdr,
        "tests": round(tests),
        "significant": round(significant),
        "groups": groups,
        "left_out": np.array(cohort.ids)[design.donor_of < 0].tolist(),
        "notes": notes,
    }
    return frame


@dataclass(frozen=True, eq=False)
class _DonorGroups:
    """Donors in groups. Every 2 × 2 table has a cell [carriers, starts[group] + carriers in it]."""

    donor_of: np.ndarray  #: by sample; -1 if left out
    group_of: np.ndarray  #: by donor
    names: list[str]

    @cached_property
    def sizes(self) -> np.ndarray:
        return np.bincount(self.group_of)

    @cached_property
    def starts(self) -> np.ndarray:
        return np.cumsum(self.sizes + 1) - self.sizes - 1

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.group_of) + 1, len(self.group_of) + len(self.names)

    def by_donor(self, block: Block) -> Block:
        if np.array_equal(self.donor_of, np.arange(block.n_samples)):
            return block
        return block.regroup(self.donor_of, len(self.group_of))

    def cells(self, donors: Block) -> tuple[np.ndarray, np.ndarray]:
        """The row and the flat cell of each group that holds a carrier of that row."""
        groups = replace(donors, values=np.ones(len(donors.values)))
        groups = groups.regroup(self.group_of, len(self.names))
        rows = groups.entry_rows
        columns = self.starts[groups.samples] + groups.values.astype(np.int64)
        return rows, donors.sharing[rows] * self.shape[1] + columns

    def totals(self, cohort: Cohort) -> Floats:
        return np.bincount(self.donor_of + 1, cohort.totals)[1:].astype(float)


def _design(cohort: Cohort, column: str, donor: str | None) -> tuple[_DonorGroups, list[str]]:
    groups, names, notes = groups_of(cohort, column)
    donors, donor_names = donors_of(cohort, donor)
    kept = groups >= 0
    n_groups = pd.Series(groups[kept]).groupby(donors[kept]).nunique()
    divided = np.isin(donors, n_groups.index[n_groups > 1])
    if divided.any():
        who = list(dict.fromkeys(np.array(donor_names)[divided]))
        notes.append(
            f"Left out {counted(len(who), 'donor')} with samples in more than one group, because "
            f"Fisher's test needs groups of different donors: {name_some(who)}."
        )
    kept &= ~divided
    present, group_of_sample = np.unique(groups[kept], return_inverse=True)
    if len(present) < 2:
        raise ClonoshareError(
            f"Testing clones takes two groups of donors, and column {column!r} gives "
            f"{len(present)}. {' '.join([*notes, 'Choose a column that divides the donors.'])}"
        )
    donor_of = np.full(len(cohort), -1, np.int32)
    _, first, donor_of[kept] = np.unique(donors[kept], return_index=True, return_inverse=True)
    return _DonorGroups(
        donor_of, group_of_sample[first], [names[group] for group in present]
    ), notes


def _tally(source: BlockSource, design: _DonorGroups) -> tuple[np.ndarray, ...]:
    """Clones by 2 × 2 table, by number of carriers, and by donor."""
    donors = design.by_donor(source.load())
    rows, cells = design.cells(donors)
    height, width = design.shape
    return (
        np.bincount(cells, donors.sizes[rows], height * width).reshape(height, width),
        np.bincount(donors.sharing, donors.sizes, height),
        np.bincount(donors.samples, donors.entry_sizes, height - 1),
    )


def _add(left: tuple[Floats, ...], right: tuple[Floats, ...]) -> tuple[Floats, ...]:
    return tuple(a + b for a, b in zip(left, right, strict=True))


def _test(
    design: _DonorGroups, tables: Floats, carried: Floats, fdr: float
) -> tuple[Floats, Floats, float]:
    """Each cell's p and q (NaN if it is untested or empty), and the number of tests."""
    n_donors = len(design.group_of)
    by_size = {size: enrichment_p_values(n_donors, size) for size in set(design.sizes.tolist())}
    p = np.hstack([by_size[size] for size in design.sizes])
    carriers = np.arange(n_donors + 1)[:, None]
    best = p[carriers, design.starts + np.minimum(carriers, design.sizes)]
    # This filter sees only the margins of a table, so it cannot favour a clone that leans one way.
    testable = (best <= fdr * (1 + 1e-9)) & (carriers >= 2)
    tests = float(carried @ testable.sum(axis=1))
    tested = np.repeat(testable, design.sizes + 1, axis=1) & (tables > 0)
    q = np.full(p.shape, np.nan)
    q[tested] = q_values(p[tested], tables[tested], tests)
    return p, q, tests


def _cutoff(p: Floats, repeats: Floats, top: int) -> float:
    """A p-value that the first ``top`` rows do not exceed."""
    order = np.argsort(p)
    enough = np.flatnonzero(np.cumsum(repeats[order]) >= top)
    return float(p[order[enough[0]]]) if len(enough) else 1.0


def _list(cohort: Cohort, design: _DonorGroups, p: Floats, top: int | None) -> pd.DataFrame:
    """The clones of the cells whose p is not NaN."""
    parts = cohort.map_blocks(_list_block, design, p, top, label="Naming clones")
    tables = [part for part in parts if part is not None]
    return _first(tables or [_rows(no_clones(cohort), design, p)], top).to_pandas()


def _list_block(
    source: BlockSource, design: _DonorGroups, p: Floats, top: int | None
) -> pa.Table | None:
    if not len(_listed(source.load(), design, p)[0]):
        return None
    return _first([_rows(source.load_clones(True), design, p)], top)


def _listed(block: Block, design: _DonorGroups, p: Floats) -> tuple[np.ndarray, np.ndarray]:
    """The rows, and their cells, for which p is not NaN."""
    # Most shared clones are in too few samples to be among them.
    fewest = np.flatnonzero(~np.isnan(p).all(axis=1)).min(initial=block.n_samples + 1)
    candidates = np.flatnonzero(block.sharing >= fewest)
    rows, cells = design.cells(design.by_donor(block.take(candidates)))
    wanted = ~np.isnan(p.flat[cells])
    return candidates[rows[wanted]], cells[wanted]


def _rows(clones: Clones, design: _DonorGroups, p: Floats) -> pa.Table:
    rows, cells = _listed(clones.block, design, p)
    labels = plain(clones.take(rows)).labels
    return beside_labels(labels, {"p_value": p.flat[cells], "cell": cells})


def _first(tables: list[pa.Table], top: int | None) -> pa.Table:
    names = ["p_value", *(name for name in tables[0].column_names if name != "p_value")]
    return first_rows(tables, [(name, "ascending") for name in names], top)


def _describe_tests(
    frame: pd.DataFrame, cohort: Cohort, design: _DonorGroups, q: Floats, fdr: float
) -> pd.DataFrame:
    carriers, columns = np.divmod(frame["cell"].to_numpy(), design.shape[1])
    group = np.searchsorted(design.starts, columns, side="right") - 1
    inside, donors_in = columns - design.starts[group], design.sizes[group]
    outside, donors_out = carriers - inside, len(design.group_of) - donors_in
    totals = design.totals(cohort)
    members = design.group_of == np.arange(len(design.names))[:, None]
    return frame.drop(columns=["p_value", "cell"]).assign(
        group=np.array(design.names)[group],
        carriers_in=inside,
        donors_in=donors_in,
        carriers_out=outside,
        donors_out=donors_out,
        # A half in each cell keeps the ratio finite for a clone that is in one group alone.
        odds_ratio=((inside + 0.5) * (donors_out - outside + 0.5))
        / ((outside + 0.5) * (donors_in - inside + 0.5)),
        p_value=frame["p_value"],
        q_value=q[carriers, columns],
        significant=q[carriers, columns] <= fdr,
        median_total_in=np.array([np.median(totals[each]) for each in members])[group],
        median_total_out=np.array([np.median(totals[~each]) for each in members])[group],
    )


def _describe_groups(
    cohort: Cohort, design: _DonorGroups, richness: Floats
) -> list[dict[str, Any]]:
    totals = design.totals(cohort)
    return [
        {
            "group": name,
            "donors": int(design.sizes[group]),
            "median_total": float(np.median(totals[design.group_of == group])),
            "median_clones": float(np.median(richness[design.group_of == group])),
        }
        for group, name in enumerate(design.names)
    ]


def _imbalance(groups: list[dict[str, Any]]) -> list[str]:
    for measure, noun in (
        ("median_total", "a total count of {:,.0f}"),
        ("median_clones", "{:,.0f} clones"),
    ):
        low, *_, high = sorted(groups, key=lambda group: group[measure])
        if high[measure] > IMBALANCE * low[measure]:
            return [
                f"The median donor has {noun.format(high[measure])} in {high['group']!r}, against "
                f"{low[measure]:,.0f} in {low['group']!r}. Larger repertoires carry more of every "
                "public clone, which alone can make clones look associated."
            ]
    return []


def _lack_of_power(design: _DonorGroups, p: Floats, tests: float, fdr: float) -> list[str]:
    if not tests:
        return ["Nothing was tested: no clone is in enough donors to give a small p-value."]
    perfect = p[design.sizes, design.starts + design.sizes].min()
    if perfect * tests <= fdr:
        return []
    return [
        f"With {counted(len(design.group_of), 'donor')} and {counted(tests, 'test')}, even a clone "
        f"in every donor of one group and in no other (p = {perfect:.2g}) would not be significant "
        "on its own. Finding none says little."
    ]
