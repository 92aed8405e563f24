"""The table of pairs, piece by piece, says what the matrices say."""

import numpy as np
import pandas as pd
import pytest
from support.sharing import heavy_tailed_counts

import clonoshare as cs
from clonoshare.engine import moments, series
from clonoshare.engine.measures import base
from clonoshare.statistics.pair_table import iter_pairs


def table_of(cohort, depth):
    return pd.concat(map(pd.DataFrame, iter_pairs(cohort, depth)), ignore_index=True)


@pytest.mark.parametrize(
    ("clones", "cells", "depth"),
    [(2000, 30_000, 9000), (2000, 30_000, 30_000), (40, 60, 25), (3, 1, 1)],
    ids=["leading term", "every cell", "shallow", "one cell"],
)
def test_pieces_agree_with_the_matrices(clones, cells, depth, monkeypatch):
    counts = heavy_tailed_counts(0, 6, clones, cells)
    counts[2] = counts[2] // 9  # below the depth
    cohort, deep = cs.from_counts(counts), [0, 1, 3, 4, 5]
    chosen = cohort.select([cohort.ids[i] for i in deep])
    subsample = cs.pairwise_overlap(chosen, depth)
    confidence = cs.pairwise_overlap(chosen, depth, interval="confidence")
    monkeypatch.setattr(base, "BAND_FLOATS", 60)
    assert len(list(iter_pairs(cohort, depth))) > 1
    table = table_of(cohort, depth)

    a, b = np.triu_indices(6, 1)
    held = (counts > 0).astype(int)
    np.testing.assert_array_equal(table[["a", "b", "observed"]].T, [a, b, (held @ held.T)[a, b]])
    shallow = (a == 2) | (b == 2)
    assert table[shallow].iloc[:, 3:].isna().all(axis=None)
    matrices = {
        "expected": (subsample.expected, 1e-12),
        "variance": (subsample.variance, 1e-3),
        "lower": (subsample.lower, 0),
        "upper": (subsample.upper, 0),
        "standard_error": (confidence.standard_error, 1e-3 if depth > 100 else 0.05),
        "confidence_lower": (confidence.lower, 1e-3 if depth > 100 else 0.05),
        "confidence_upper": (confidence.upper, 1e-3 if depth > 100 else 0.05),
    }
    for name, (matrix, rtol) in matrices.items():
        wanted = matrix.values[np.triu_indices(5, 1)]
        np.testing.assert_allclose(table[name][~shallow], wanted, rtol, 1e-9, err_msg=name)


def test_many_pieces_that_miss_the_tolerance_warn_once(monkeypatch):
    monkeypatch.setattr(base, "BAND_FLOATS", 60)
    monkeypatch.setattr(series, "_ORDERS", (1, 2, 4))
    monkeypatch.setattr(series, "_AFFORDABLE", 0)
    monkeypatch.setattr(series, "series_cost", lambda view, measure, order: 100.0**order)
    monkeypatch.setattr(moments, "CHEAP_TILES", 0)
    monkeypatch.setattr(moments, "RESCUE_TILES", 0)
    with pytest.warns(cs.ClonoshareWarning, match="does not reach rtol 0.001") as caught:
        table_of(cs.from_counts(heavy_tailed_counts(0, 6, 5, 12)), 4)
    assert len(caught) == 1


def test_one_sample_has_no_pairs():
    assert list(iter_pairs(cs.from_counts([[1, 2]]), 1)) == []
