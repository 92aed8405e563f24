"""Cohorts in which groups of clones are merged into one."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from clonoshare.analyses.clones.clone_labels import identifying_labels, plain_labels
from clonoshare.blocks import Block, BlockSource, Floats
from clonoshare.cohort.arrays import from_counts, from_probabilities
from clonoshare.cohort.core import MAX_TOTAL, Cohort, check_cohort, name_some
from clonoshare.docstrings import documented
from clonoshare.errors import ClonoshareError, warn
from clonoshare.statistics.arguments import one_or_several, whole_number

Grouping = Callable[[pd.DataFrame], Any]
SPECTRATYPES = {"length": ["length"], "v": ["v_call"], "length+v": ["length", "v_call"]}
GENE_KEYS = {"j_call": "aa+vj", "v_call": "aa+v"}


class MergedClones(NamedTuple):
    """Row i of ``names`` names row i of ``block``."""

    names: pd.DataFrame
    block: Block


@documented()
def spectratype(cohort: Cohort, by: str = "length") -> Cohort:
    """Merge the clones of each junction length, each V gene, or each combination of the two.

    Parameters
    ----------
    {cohort}
    by : {"length", "v", "length+v"}, default "length"
        Lengths are in amino acids. For V genes, open the cohort with a key that has them.

    Returns
    -------
    Cohort
        The same samples, in memory, with one clone for each length, gene or combination.

    Examples
    --------
    >>> import clonoshare as cs
    >>> names = pd.DataFrame({"junction_aa": ["CASF", "CATF", "CASSF"]})
    >>> spectratype(cs.from_counts([[1, 2, 3], [4, 5, 0]], labels=names)).samples["clones"].tolist()
    [2, 1]
    """
    check_cohort(cohort)
    if not isinstance(by, str) or by not in SPECTRATYPES:
        raise ClonoshareError(f"by is {by!r}. Use one of {name_some(SPECTRATYPES)}.")
    columns = SPECTRATYPES[by]
    _require_in_key(cohort, columns)
    return _merged(cohort, partial(_spectratypes, columns), by)


@documented()
def coarse_grain(
    cohort: Cohort, by: str | Sequence[str] | Grouping | None = None, *, bins: int | None = None
) -> Cohort:
    """Merge clones, summing their counts or probabilities.

    Parameters
    ----------
    {cohort}
    by : str, list of str or function, optional
        Merge the clones that agree in these label columns. A function takes a DataFrame of labels
        and gives a group for each row; genes are among the labels only if they are in the key.
    bins : int, optional
        Instead of ``by``, take the Ω clones in their order and merge each run of ⌈Ω / bins⌉, so
        that the last bins may be short or empty.

    Returns
    -------
    Cohort
        The same samples, in memory, with one clone for each group or bin.

    Examples
    --------
    >>> import clonoshare as cs
    >>> cohort = cs.from_counts([[1, 2, 3, 4], [5, 0, 6, 0]])
    >>> coarse_grain(cohort, lambda labels: labels["clone"] % 2).samples["clones"].tolist()
    [2, 1]
    >>> coarse_grain(cohort, bins=2).samples["clones"].tolist()
    [2, 2]
    """
    check_cohort(cohort)
    if (by is None) == (bins is None):
        raise ClonoshareError("Say how to merge the clones: give either by or bins, not both.")
    if by is None:
        return _binned(cohort, whole_number("bins", bins, 1))
    if callable(by):
        return _merged(cohort, partial(_apply, by, _genes_outside_key(cohort)), "group")
    columns = one_or_several(by)
    if not columns or not all(isinstance(column, str) for column in columns):
        raise ClonoshareError(
            "by must name label columns, or be a function of the labels, such as "
            "lambda labels: groups[labels['clone']]."
        )
    _require_in_key(cohort, columns)
    return _merged(cohort, partial(_columns, columns), "+".join(columns))


def _genes_outside_key(cohort: Cohort) -> list[str]:
    """Such a label is only a clone's commonest gene, so merging by it would misplace cells."""
    key = identifying_labels(cohort.attrs)
    return [gene for gene in GENE_KEYS if key and gene not in key]


def _require_in_key(cohort: Cohort, columns: list[str]) -> None:
    for gene in _genes_outside_key(cohort):
        if gene in columns:
            raise ClonoshareError(
                f"Under the key {cohort.attrs['key']!r} a clone can have more than one {gene}. "
                f"Open the cohort with a key that has it, such as key={GENE_KEYS[gene]!r}."
            )


def _apply(grouping: Grouping, hidden: list[str], labels: pd.DataFrame) -> Any:
    labels = labels.drop(columns=hidden, errors="ignore")
    try:
        return grouping(labels)
    except (KeyError, AttributeError) as error:
        genes = " To merge by genes, open the cohort with a key that has them." if hidden else ""
        raise ClonoshareError(
            f"The function failed with {error!r} on the labels {name_some(labels)}. Check the "
            f"columns that it uses.{genes}"
        ) from error


def _spectratypes(columns: list[str], labels: pd.DataFrame) -> pd.DataFrame:
    if "length" in columns:
        labels = labels.assign(length=_columns(["junction_aa"], labels)["junction_aa"].str.len())
    return _columns(columns, labels)


def _columns(columns: list[str], labels: pd.DataFrame) -> pd.DataFrame:
    if missing := [column for column in columns if column not in labels]:
        raise ClonoshareError(
            f"The clones have no label {name_some(missing)}, only {name_some(labels)}. Use a "
            "cohort from ingest, or give it labels with that column."
        )
    return labels[columns]


def _merged(cohort: Cohort, grouping: Grouping, key: str) -> Cohort:
    groups = cohort.map_reduce(_group_block, _add_groups, grouping, label="Merging clones")
    return _as_cohort(cohort, groups, key)


def _group_block(source: BlockSource, grouping: Grouping) -> MergedClones:
    labels, block = source.load_clones(False)
    names = grouping(plain_labels(labels).to_pandas(ignore_metadata=True))
    if np.ndim(names) == 0 or len(names) != len(block):
        raise ClonoshareError(
            f"The function gave shape {np.shape(names)} for {len(block):,} rows of labels. "
            "It must give one group for each row."
        )
    frame = names if isinstance(names, pd.DataFrame) else pd.DataFrame({"group": names})
    return _sum_by_name(frame, block)


def _add_groups(*parts: MergedClones) -> MergedClones:
    # The column types of an empty part are arbitrary.
    parts = tuple(part for part in parts if len(part.block)) or parts[:1]
    names = pd.concat([part.names for part in parts])
    return _sum_by_name(names, Block.concatenate([part.block for part in parts]))


def _sum_by_name(names: pd.DataFrame, block: Block) -> MergedClones:
    names = names.reset_index(drop=True)
    group_of = names.groupby(list(names), dropna=False, observed=True).ngroup().to_numpy(np.int64)
    first = np.unique(group_of, return_index=True)[1]
    n_samples = block.n_samples
    places, place_of = np.unique(
        group_of[block.entry_rows] * n_samples + block.samples, return_inverse=True
    )
    summed = Block(
        np.searchsorted(places, np.arange(len(first) + 1) * n_samples),
        places % n_samples,
        np.bincount(place_of, block.values * block.entry_sizes).astype(float),
        np.ones(len(first)),
        n_samples,
    )
    return MergedClones(names.iloc[first], summed)


def _binned(cohort: Cohort, bins: int) -> Cohort:
    if "store" in cohort.attrs:
        raise ClonoshareError(
            "The clones of a store are in no meaningful order, so they cannot be cut into bins. "
            "Use spectratype, or merge them by their labels."
        )
    clones, gaps = np.transpose(cohort.map_blocks(_count_clones, label="Counting clones"))
    if clones.sum() >= MAX_TOTAL:
        raise ClonoshareError(
            f"{clones.sum():.3g} clones are too many to number exactly ({MAX_TOTAL:.3g}). "
            "Merge them by a function of their labels instead."
        )
    if gaps.any():
        warn(
            "Clones that are 0 in every sample take no place in a bin. To bin by column instead, "
            "use by=lambda labels: labels['clone'] // width."
        )
    width = max(1, math.ceil(clones.sum() / bins))
    firsts = (np.cumsum(clones) - clones).astype(np.int64)
    placed = cohort.derive(partial(_placed, firsts), cohort.samples.loc[cohort.ids])
    parts = placed.map_blocks(_bin_block, width, label="Merging clones")
    edges = _add_groups(*(edge for edge, _ in parts))
    names = pd.concat([edges.names, *(whole.names for _, whole in parts)], ignore_index=True)
    block = Block.concatenate([edges.block, *(whole.block for _, whole in parts)])
    order = np.argsort(names["bin"].to_numpy())
    return _as_cohort(cohort, MergedClones(names.iloc[order], block.take(order)), "bin")


def _count_clones(source: BlockSource) -> tuple[float, bool]:
    """Also whether the positions of an array's columns have gaps."""
    labels, block = source.load_clones(False)
    positions = labels["clone"].to_numpy() if "clone" in labels.column_names else np.zeros(0)
    gaps = positions.dtype.kind == "i" and bool((np.diff(positions) > 1).any())
    return float(block.sizes.sum()), gaps


@dataclass(frozen=True)
class Placed:
    """A source, and the number of clones before it."""

    source: BlockSource
    first: int


def _placed(firsts: Floats, source: BlockSource, index: int) -> Any:
    return Placed(source, int(firsts[index]))


def _bin_block(placed: Placed, width: int) -> tuple[MergedClones, MergedClones]:
    """Bins that take part of a class, and those wholly inside one, which form a class again."""
    block = placed.source.load_clones(False).block
    sizes = block.sizes.astype(np.int64)
    starts = placed.first + np.cumsum(sizes) - sizes
    heads = np.minimum(sizes, -starts % width)
    inside, tails = np.divmod(sizes - heads, width)
    first_inside = (starts + heads) // width

    def part(numbers: Floats, bins: Floats, scale: int) -> MergedClones:
        rows = np.flatnonzero(numbers)
        taken = block.take(rows)
        sized = replace(taken, values=taken.values * scale, sizes=numbers[rows])
        return MergedClones(pd.DataFrame({"bin": bins[rows]}), sized)

    edges = _add_groups(part(heads, starts // width, 1), part(tails, first_inside + inside, 1))
    return edges, part(inside, first_inside, width)


def _as_cohort(cohort: Cohort, groups: MergedClones, key: str) -> Cohort:
    from scipy.sparse import csc_array

    block = groups.block
    is_counts = cohort.kind == "counts"
    values = block.values
    if not is_counts:  # in single precision they may sum to a little more than 1
        values = np.minimum(values / np.maximum(cohort.totals, 1)[block.samples], 1)
    matrix = csc_array((values, block.samples, block.offsets), (len(cohort), len(block)))
    make = from_counts if is_counts else from_probabilities
    coarse = make(matrix, cohort.samples.loc[cohort.ids], block.sizes, labels=groups.names)
    # Without the prefix, a label column named "aa" or "nt" would pass for a store's key.
    coarse.attrs = {**cohort.attrs, "key": f"merged by {key}"}
    coarse.attrs.pop("store", None)
    return coarse
