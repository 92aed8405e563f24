"""Clones that more donors carry in one group than outside it."""

from __future__ import annotations

import math
import operator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from scipy import sparse

from clonoshare.analyses.clones.clone_labels import beside_labels, first_rows, no_clones, plain
from clonoshare.analyses.groups.carriage import all_tails, fit_carriage
from clonoshare.analyses.groups.donor_groups import Chosen, DonorGroups, divide_donors
from clonoshare.analyses.groups.fisher import enrichment_p_values, q_values
from clonoshare.blocks import BlockSource, Clones, Floats
from clonoshare.cohort.core import Cohort, check_cohort
from clonoshare.docstrings import documented
from clonoshare.errors import ClonoshareError, warn
from clonoshare.statistics.arguments import row_limit
from clonoshare.statistics.intervals import check_level
from clonoshare.wording import counted

#: Groups whose median depths or richnesses differ by more than this factor earn a note.
IMBALANCE = 1.5


@documented()
def associated_clones(
    cohort: Cohort,
    column: str,
    *,
    donor: str | None = "donor",
    adjust: bool = True,
    fdr: float = 0.05,
    top: int | None = 100,
) -> pd.DataFrame:
    """The clones that more donors carry in one group than in the others.

    The units are donors: a donor carries a clone if any of its samples does. Each clone is tested
    in each group against all other groups.

    Parameters
    ----------
    {cohort}
    column : str
        The column of ``cohort.samples`` that gives each sample's group. Samples for which it is
        blank are left out, and so are donors with samples in several groups.
    {donor}
    adjust : bool, default True
        Deeper and richer samples carry more of every public clone. With True, a clone must also
        be commoner in the group than that explains. False is Fisher's one-sided exact test alone.
    fdr : float, default 0.05
        The false discovery rate: a row is ``significant`` if its ``q_value`` is at most this.
    top : int or None, default 100
        How many of the smallest p-values to list, significant or not. None lists all the
        significant ones.

    Returns
    -------
    pandas.DataFrame
        The clone's labels; its ``group``; ``carriers_in`` of the group's ``donors_in``, and
        ``carriers_out`` of the other ``donors_out``; ``odds_ratio``, which is not adjusted;
        ``p_value``, ``q_value`` and ``significant``; and the donors' ``median_total_in`` and
        ``median_total_out``. ``attrs`` count the ``tests`` and the ``significant`` rows, and hold
        ``notes``. ``attrs["burden"]`` has a record for each donor and each group with significant
        clones: the ``donor``, its ``group`` and its number of ``clones``, and how many it has
        ``carried`` of the ``associated`` clones of the group ``associated_with``.

    Examples
    --------
    >>> import clonoshare as cs
    >>> cohort = cs.from_counts([[1, 1, 0]] * 5 + [[0, 1, 1]] * 5, labels=["CAF", "CSF", "CTF"])
    >>> cohort.samples["group"] = ["case"] * 5 + ["control"] * 5
    >>> cs.associated_clones(cohort, "group")[["clone", "group", "carriers_in", "q_value"]]
      clone    group  carriers_in   q_value
    0   CAF     case            5  0.007937
    1   CTF  control            5  0.007937
    """
    check_cohort(cohort, "counts")
    check_level(fdr, "fdr")
    if not isinstance(adjust, bool | np.bool_):
        raise ClonoshareError(f"adjust is {adjust!r}. Give True, or False for Fisher's test.")
    top = row_limit(top)
    design, notes = divide_donors(cohort, column, donor)
    tally = _tally(cohort, design)
    p = _fisher(design, tally.carriers)
    if adjust:
        # A clone that is always seen if it is there does not depend on depth at all, and the
        # adjustment would find it in the shallower group. So it must pass both tests.
        p = np.maximum(p, _adjusted(design, tally))
    q, tests = _false_discovery_rates(design, tally, p, fdr)
    tables = tally.by_table
    tested = ~np.isnan(q)
    significant = tables[tested & (q <= fdr)].sum()

    groups = _describe_groups(cohort, design, tally.richness)
    imbalance = _imbalance(groups, adjust)
    for note in notes if adjust else notes + imbalance:
        warn(note)
    notes += imbalance
    if not significant:
        notes += _lack_of_power(design, tests, fdr)
    if top is not None and significant > top:
        notes.append(f"{significant:,.0f} tests are significant; the first {top:,} are listed.")

    listed = tested & (q <= fdr if top is None else p <= _cutoff(p[tested], tables[tested], top))
    frame = _list(cohort, Chosen(design, tally.carriers, np.where(listed, p, np.nan)), top)
    frame = _describe_tests(frame, cohort, design, tally.carriers, q, fdr)
    associated = Chosen(design, tally.carriers, np.where(tested & (q <= fdr), p, np.nan))
    frame.attrs = {
        **cohort.attrs,
        "column": column,
        "adjust": bool(adjust),
        "fdr": fdr,
        "tests": round(tests),
        "significant": round(significant),
        "groups": groups,
        "burden": _burden(cohort, associated, tally),
        "left_out": np.array(cohort.ids)[design.donor_of < 0].tolist(),
        "notes": notes,
    }
    return frame


class _Tally(NamedTuple):
    """Numbers of clones. Only the numbers of ``carriers`` that occur, from 2 up, have a row."""

    carriers: np.ndarray
    by_table: Floats  #: ``carriers`` × columns
    by_carriers: np.ndarray
    richness: np.ndarray  #: by donor
    public: np.ndarray  #: by donor: those that some other donor carries, but not all


def _tally(cohort: Cohort, design: DonorGroups) -> _Tally:
    counts = cohort.map_reduce(_count_block, _add, design, label="Testing clones")
    by_table, by_carriers, richness, public = counts
    carriers = np.flatnonzero(by_carriers)
    return _Tally(carriers, by_table[carriers].toarray(), by_carriers[carriers], richness, public)


def _count_block(source: BlockSource, design: DonorGroups) -> tuple[Any, ...]:
    """The parts of a tally, with a row for every number of carriers. Few tables occur."""
    donors = design.by_donor(source.load())
    n_donors, shared = donors.n_samples, donors.take(np.flatnonzero(donors.sharing > 1))
    carriers, (rows, columns) = shared.sharing, design.columns(shared)
    tables = shared.sizes[rows], (carriers[rows], columns)
    public = np.repeat(shared.sizes * (carriers < n_donors), carriers)
    return (
        sparse.csr_array(tables, (n_donors + 1, design.width)),
        np.bincount(carriers, shared.sizes, n_donors + 1).astype(float),
        np.bincount(donors.samples, donors.entry_sizes, n_donors),
        np.bincount(shared.samples, public, n_donors),
    )


def _add(left: tuple[Any, ...], right: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(map(operator.add, left, right))


def _fisher(design: DonorGroups, carriers: np.ndarray) -> Floats:
    """Each table's p-value."""
    n_donors, sizes = len(design.group_of), design.sizes.tolist()
    by_size = {size: enrichment_p_values(n_donors, size, carriers) for size in set(sizes)}
    return np.hstack([by_size[size] for size in sizes])


def _adjusted(design: DonorGroups, tally: _Tally) -> Floats:
    """Each table's p-value given the donors' depths."""
    p = np.ones(tally.by_table.shape)
    if (public := tally.carriers < len(design.group_of)).any():
        carriers, clones = tally.carriers[public], tally.by_carriers[public]
        fit = fit_carriage(carriers, clones, tally.public, np.maximum(tally.richness, 0.01))
        p[public] = all_tails(carriers, fit, design.group_of)
    return p


def _false_discovery_rates(
    design: DonorGroups, tally: _Tally, p: Floats, fdr: float
) -> tuple[Floats, float]:
    """Each table's q (NaN if it is untested or empty), and the number of tests."""
    most_inside = design.starts + np.minimum(tally.carriers[:, None], design.sizes)
    # This filter sees only the margins of a table, so it cannot favour a clone that leans one way.
    testable = np.take_along_axis(p, most_inside, axis=1) <= fdr * (1 + 1e-9)
    tests = float(tally.by_carriers @ testable.sum(axis=1))
    tested = np.repeat(testable, design.sizes + 1, axis=1) & (tally.by_table > 0)
    q = np.full(p.shape, np.nan)
    q[tested] = q_values(p[tested], tally.by_table[tested], tests)
    return q, tests


def _cutoff(p: Floats, repeats: Floats, top: int) -> float:
    """A p-value that the first ``top`` rows do not exceed."""
    order = np.argsort(p)
    enough = np.flatnonzero(np.cumsum(repeats[order]) >= top)
    return float(p[order[enough[0]]]) if len(enough) else 1.0


def _list(cohort: Cohort, chosen: Chosen, top: int | None) -> pd.DataFrame:
    parts = cohort.map_blocks(_list_block, chosen, top, label="Naming clones")
    tables = [part for part in parts if part is not None]
    return _first(tables or [_rows(no_clones(cohort), chosen)], top).to_pandas()


def _list_block(source: BlockSource, chosen: Chosen, top: int | None) -> pa.Table | None:
    if not len(chosen.find(source.load())[0]):
        return None
    return _first([_rows(source.load_clones(True), chosen)], top)


def _rows(clones: Clones, chosen: Chosen) -> pa.Table:
    rows, cells = chosen.find(clones.block)
    labels = plain(clones.take(rows)).labels
    return beside_labels(labels, {"p_value": chosen.p.flat[cells], "cell": cells})


def _first(tables: list[pa.Table], top: int | None) -> pa.Table:
    names = ["p_value", *(name for name in tables[0].column_names if name != "p_value")]
    return first_rows(tables, [(name, "ascending") for name in names], top)


def _burden(cohort: Cohort, chosen: Chosen, tally: _Tally) -> list[dict[str, Any]]:
    """How many of the chosen clones each donor carries, group by group."""
    design = chosen.design
    by_column = np.sum(tally.by_table, axis=0, where=~np.isnan(chosen.p))
    associated = np.add.reduceat(by_column, design.starts)
    if not associated.any():
        return []
    carried = cohort.map_reduce(_carried, operator.add, chosen, label="Counting associated clones")
    return [
        {
            "donor": name,
            "group": design.names[design.group_of[donor]],
            "clones": round(tally.richness[donor]),
            "associated_with": design.names[group],
            "associated": round(associated[group]),
            "carried": round(carried[group, donor]),
        }
        for group in np.flatnonzero(associated)
        for donor, name in enumerate(design.donors)
    ]


def _carried(source: BlockSource, chosen: Chosen) -> Floats:
    block, design = source.load(), chosen.design
    rows, cells = chosen.find(block)
    donors = design.by_donor(block.take(rows))
    carried = np.zeros((len(design.names), donors.n_samples))
    groups = design.group_at(cells % design.width)
    np.add.at(carried, (groups[donors.entry_rows], donors.samples), donors.entry_sizes)
    return carried


def _describe_tests(
    frame: pd.DataFrame,
    cohort: Cohort,
    design: DonorGroups,
    carriers: np.ndarray,
    q: Floats,
    fdr: float,
) -> pd.DataFrame:
    rows, columns = np.divmod(frame["cell"].to_numpy(), design.width)
    group = design.group_at(columns)
    inside, donors_in = columns - design.starts[group], design.sizes[group]
    outside, donors_out = carriers[rows] - inside, len(design.group_of) - donors_in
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
        q_value=q[rows, columns],
        significant=q[rows, columns] <= fdr,
        median_total_in=np.array([np.median(totals[each]) for each in members])[group],
        median_total_out=np.array([np.median(totals[~each]) for each in members])[group],
    )


def _describe_groups(cohort: Cohort, design: DonorGroups, richness: Floats) -> list[dict[str, Any]]:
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


def _imbalance(groups: list[dict[str, Any]], adjusted: bool) -> list[str]:
    upshot = (
        "and the test allows for that"
        if adjusted
        else "which alone can make clones look associated"
    )
    for measure, noun in (
        ("median_total", "a total count of {:,.0f}"),
        ("median_clones", "{:,.0f} clones"),
    ):
        low, *_, high = sorted(groups, key=lambda group: group[measure])
        if high[measure] > IMBALANCE * low[measure]:
            return [
                f"The median donor has {noun.format(high[measure])} in {high['group']!r}, against "
                f"{low[measure]:,.0f} in {low['group']!r}. Larger repertoires carry more of every "
                f"public clone, {upshot}."
            ]
    return []


def _lack_of_power(design: DonorGroups, tests: float, fdr: float) -> list[str]:
    if not tests:
        return ["Nothing was tested: no clone is in enough donors to give a small p-value."]
    perfect = 1 / max(math.comb(len(design.group_of), size) for size in design.sizes.tolist())
    if perfect * tests <= fdr:
        return []
    return [
        f"With {counted(len(design.group_of), 'donor')} and {counted(tests, 'test')}, even a clone "
        f"in every donor of one group and in no other (p = {perfect:.2g}) would not be significant "
        "on its own. Finding none says little."
    ]
