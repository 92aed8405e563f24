"""Clones that expanded or contracted between two samples of one donor."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from scipy import special

from clonoshare.analyses.changes.comparisons import (
    BEFORE_AND_AFTER,
    KEYS,
    Comparison,
    Samples,
    Sides,
    compare_counts,
    doubts_about_counts,
)
from clonoshare.analyses.clones.clone_labels import beside_labels, no_clones, plain_labels
from clonoshare.analyses.clones.public_output import CLASS_SIZE
from clonoshare.analyses.groups.fisher import q_values
from clonoshare.blocks import Block, BlockSource, Clones, Floats
from clonoshare.cohort.core import Cohort
from clonoshare.docstrings import documented
from clonoshare.errors import warn
from clonoshare.statistics.arguments import real_number
from clonoshare.statistics.intervals import check_level

#: Replicates show their noise in the clones with at least this count, if there are this many.
MIN_COUNT_FOR_NOISE, MIN_CLONES_FOR_NOISE = 5, 10
_RESULTS = ["frequency_before", "frequency_after", "fold_change", "p_value", "q_value", "change"]


@documented(sides=BEFORE_AND_AFTER)
def clone_changes(
    cohort: Cohort, before: Samples, after: Samples, *, min_fold: float = 2, fdr: float = 0.05
) -> pd.DataFrame:
    """Which clones expanded or contracted between two samples of one donor.

    Two libraries of one blood sample differ by more than sampling alone, so a clone has changed
    only if its frequency surely moved by more than ``min_fold``. Where a side has replicates, the
    noise between them is allowed for too.

    Parameters
    ----------
    {cohort}
    {sides}
    min_fold : float, default 2
        The change in frequency that a clone must be shown to exceed. 1 tests for any change,
        which is sound only with replicates.
    fdr : float, default 0.05
        The false discovery rate: a clone has changed if its ``q_value`` is at most this.

    Returns
    -------
    pandas.DataFrame
        A row for each clone with enough cells to be tested, the surest changes first: its
        labels, ``count_before``, ``count_after``, ``frequency_before``, ``frequency_after``,
        ``fold_change`` (after over before, with half a cell in place of none), ``p_value``,
        ``q_value``, and ``change``, which is "expanded", "contracted" or "unchanged".
        ``attrs`` count the ``tests`` and the clones ``expanded`` and ``contracted``.

    Examples
    --------
    >>> import clonoshare as cs
    >>> counts = [[500, 495, 5], [450, 450, 100]]
    >>> cohort = cs.from_counts(counts, ["day0", "day14"], labels=["CAF", "CSF", "CTF"])
    >>> cs.clone_changes(cohort, "day0", "day14")[["clone", "fold_change", "change"]].round(1)
      clone  fold_change     change
    0   CTF         20.0   expanded
    1   CAF          0.9  unchanged
    2   CSF          0.9  unchanged
    """
    _check_settings(min_fold, fdr)
    (comparison,) = compare_counts(cohort, [(before, after)])
    tests = judge_counts(comparison, min_fold=min_fold, fdr=fdr)
    tests.attrs["notes"] += doubts_about_counts(cohort, comparison.before + comparison.after)
    for note in tests.attrs["notes"]:
        warn(note)
    frame = name_clones(cohort, [comparison], [tests[tests["tested"]]]).drop(columns="comparison")
    frame.attrs = {**cohort.attrs, **tests.attrs}
    return frame


def _check_settings(min_fold: float, fdr: float) -> None:
    real_number("min_fold", min_fold, 1)
    check_level(fdr, "fdr")


def judge_counts(comparison: Comparison, *, min_fold: float = 2, fdr: float = 0.05) -> pd.DataFrame:
    """A row for each pair of counts, with its number of ``clones`` and, if ``tested``, its test."""
    _check_settings(min_fold, fdr)
    before, after, clones = (
        comparison.tally[name].to_numpy() for name in ("before", "after", "clones")
    )
    total_before, total_after = comparison.total_before, comparison.total_after
    # The chance that one cell of a clone is on a side, if the clone is min_fold commoner there.
    if_up = min_fold * total_after / (min_fold * total_after + total_before)
    if_down = min_fold * total_before / (min_fold * total_before + total_after)
    noise, notes = _noise_in_replicates(comparison)
    libraries = len(comparison.before) + len(comparison.after)
    inflation = noise.at((before + after) / libraries)

    # Which clones are tested depends on their sums alone, so it cannot favour those that changed.
    tested = 2 * min(if_up, if_down) ** ((before + after) / inflation) <= fdr
    up = _at_least(after / inflation, before / inflation, if_up)
    down = _at_least(before / inflation, after / inflation, if_down)
    p = np.where(tested, np.minimum(2 * np.minimum(up, down), 1), np.nan)
    q = np.full(len(p), np.nan)
    q[tested] = q_values(p[tested], clones[tested], clones[tested].sum())
    change = np.where(q <= fdr, np.where(up < down, "expanded", "contracted"), "unchanged")
    if not tested.any():
        notes.append("Nothing was tested: no clone has enough cells to show a change.")

    frame = pd.DataFrame(
        {
            "count_before": before.astype(np.int64),
            "count_after": after.astype(np.int64),
            "clones": clones,
            "tested": tested,
            "frequency_before": before / total_before,
            "frequency_after": after / total_after,
            "fold_change": (after.clip(0.5) / total_after) / (before.clip(0.5) / total_before),
            "p_value": p,
            "q_value": q,
            "change": change,
        }
    )
    frame.attrs = {
        **comparison.attrs(),
        "min_fold": min_fold,
        "fdr": fdr,
        "tests": round(clones[tested].sum()),
        **{name: round(clones[change == name].sum()) for name in ("expanded", "contracted")},
        "dispersion": noise.constant,
        "dispersion_per_count": noise.per_count,
        "notes": notes,
    }
    return frame


def _at_least(hits: Floats, misses: Floats, chance: float) -> Floats:
    """The binomial's upper tail, for counts that need not be whole."""
    return np.where(hits > 0, special.betainc(hits.clip(1e-300), misses + 1, chance), 1.0)


class _Noise(NamedTuple):
    """A count's variance over that of sampling alone: a line in the clone's count per library."""

    constant: float = 1.0
    per_count: float = 0.0

    def at(self, counts: Floats) -> Floats:
        return self.constant + self.per_count * counts


def _noise_in_replicates(comparison: Comparison) -> tuple[_Noise, list[str]]:
    """Counting a cell twice inflates all clones' variance alike; uneven PCR, large ones' most."""
    tally, parts = comparison.tally, []
    for side in ("before", "after"):
        if (replicates := len(getattr(comparison, side))) > 1:
            rows = tally[tally[side] >= MIN_COUNT_FOR_NOISE]
            freedom = rows["clones"] * (replicates - 1)
            parts.append([rows[side] / replicates, rows[f"scatter_{side}"] / freedom, freedom])
    if not parts:
        return _Noise(), []
    counts, dispersions, freedom = np.hstack(parts)
    if freedom.sum() < MIN_CLONES_FOR_NOISE:
        return _Noise(), [
            "The replicates have too few large clones to show their noise, so only the least fold "
            "change allows for it."
        ]
    from scipy.optimize import nnls

    noise = _Noise()
    for _ in range(8):
        # A dispersion's error is in proportion to itself, so each fit weighs the next.
        weights = np.sqrt(freedom) / noise.at(counts)
        terms = np.column_stack([weights, weights * counts])
        excess, per_count = nnls(terms, weights * (dispersions - 1))[0]
        noise = _Noise(1 + float(excess), float(per_count))
    return noise, []


def name_clones(
    cohort: Cohort, comparisons: Sequence[Comparison], wanted: Sequence[pd.DataFrame]
) -> pd.DataFrame:
    """The clones behind some rows of each comparison's ``judge_counts``, from one pass.

    The columns are ``comparison``, a position in the list, and those of ``clone_changes``.
    """
    sides = Sides.of(cohort, [(each.before, each.after) for each in comparisons])
    tests = pd.concat([rows.assign(comparison=i) for i, rows in enumerate(wanted)])
    tests = tests.rename(columns={"count_before": "before", "count_after": "after"})
    keys = tests[KEYS].astype(float).assign(test=np.arange(len(tests)))
    parts = cohort.map_blocks(_name_block, sides, keys, label="Naming clones")
    tables = [part for part in parts if part is not None]
    frame = pa.concat_tables(tables or [_named(no_clones(cohort), sides, keys)]).to_pandas()

    found = tests.iloc[frame.pop("test")].reset_index(drop=True)
    sizes = frame.pop(CLASS_SIZE)
    labels = list(frame.columns)
    frame = frame.assign(
        count_before=found["before"], count_after=found["after"], **found[_RESULTS]
    )
    frame.insert(0, "comparison", found["comparison"])
    if (sizes != 1).any():
        frame[CLASS_SIZE] = sizes
    return frame.sort_values(["comparison", "p_value", *labels], ignore_index=True)


def _matches(block: Block, sides: Sides, keys: pd.DataFrame) -> pd.DataFrame:
    counts = sides.counts(block)
    least = (keys["before"] + keys["after"]).min()
    return counts[counts["before"] + counts["after"] >= least].astype(float).merge(keys, on=KEYS)


def _name_block(source: BlockSource, sides: Sides, keys: pd.DataFrame) -> pa.Table | None:
    block = source.load()
    rows = _matches(block, sides, keys)["row"].to_numpy(np.int64)
    if not len(rows):
        return None
    return _named(source.load_clones(bool(block.sharing[rows].min() > 1)), sides, keys)


def _named(clones: Clones, sides: Sides, keys: pd.DataFrame) -> pa.Table:
    found = _matches(clones.block, sides, keys)
    rows = found["row"].to_numpy(np.int64)
    columns = {"test": found["test"].to_numpy(), CLASS_SIZE: clones.block.sizes[rows]}
    return beside_labels(plain_labels(clones.labels.take(rows)), columns)
