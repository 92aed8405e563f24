"""Each donor's largest clones, followed through all of that donor's samples."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from scipy import sparse

from clonoshare.analyses.changes.comparisons import as_matrix, membership
from clonoshare.analyses.clones.clone_labels import plain
from clonoshare.blocks import Block, BlockSource, Clones, Floats
from clonoshare.cohort.core import Cohort, check_cohort


def follow_largest(
    cohort: Cohort, samples_of: Mapping[str, Sequence[str]], top: int = 10
) -> pd.DataFrame:
    """A row for each donor, each of its ``top`` clones, and each of its samples.

    Clones are ranked from 1 by the sum of their frequencies in the donor's samples. The columns
    are ``donor``, ``rank``, the clones' labels, ``sample``, ``count`` and ``frequency``.
    """
    check_cohort(cohort, "counts")
    donors, sets = list(samples_of), list(samples_of.values())
    totals = np.maximum(cohort.totals, 1)
    weights = sparse.diags_array(1 / totals) @ membership(cohort, sets)
    leaders = cohort.map_reduce(
        _leaders, partial(_merge, top), weights, top, label="Following the largest clones"
    )
    positions = [cohort.positions(samples) for samples in sets]
    ranks = pd.Series(leaders.donors).groupby(leaders.donors).cumcount().to_numpy() + 1
    cells = [(row, sample) for row, d in enumerate(leaders.donors) for sample in positions[d]]
    rows, samples = np.array(cells, np.int64).reshape(-1, 2).T
    block = leaders.clones.block
    counts = as_matrix(block, block.values)[rows, samples] if cells else np.empty(0)
    about = pd.DataFrame(
        {"donor": np.array(donors, object)[leaders.donors[rows]], "rank": ranks[rows]}
    )
    return pd.concat([about, leaders.clones.labels.take(rows).to_pandas()], axis=1).assign(
        sample=np.array(cohort.ids, object)[samples],
        count=counts.astype(np.int64),
        frequency=counts / totals[samples],
    )


class _Leaders(NamedTuple):
    """By donor, and then by falling score."""

    clones: Clones
    donors: np.ndarray
    scores: Floats


def _leaders(source: BlockSource, weights: sparse.csr_array, top: int) -> _Leaders:
    clones = source.load_clones(False)
    scores = (as_matrix(clones.block, clones.block.values) @ weights).tocoo()
    best = _best(scores.col, scores.data, top)
    return _Leaders(plain(clones.take(scores.row[best])), scores.col[best], scores.data[best])


def _merge(top: int, left: _Leaders, right: _Leaders) -> _Leaders:
    labels = pa.concat_tables([left.clones.labels, right.clones.labels])
    clones = Clones(labels, Block.concatenate([left.clones.block, right.clones.block]))
    donors, scores = np.append(left.donors, right.donors), np.append(left.scores, right.scores)
    best = _best(donors, scores, top)
    return _Leaders(clones.take(best), donors[best], scores[best])


def _best(donors: np.ndarray, scores: Floats, top: int) -> np.ndarray:
    order = np.lexsort((-scores, donors))
    places = np.arange(len(order)) - np.searchsorted(donors[order], donors[order])
    return order[places < top]
