"""Pair products are the same whichever classes go to BLAS."""

import numpy as np
import pytest

from clonoshare.blocks import Block
from clonoshare.engine import dense_products
from clonoshare.engine.measures.pairs import pairs_in, sum_products

SAMPLES = 230


@pytest.fixture(scope="module")
def counts():
    return np.random.default_rng(0).poisson(np.geomspace(0.01, 3, 300), (SAMPLES, 300))


@pytest.mark.parametrize("band", [range(SAMPLES), range(17, 225)])
@pytest.mark.parametrize("n_columns", [1, 3, 8, 9])
def test_products_match_plain_matrices(counts, band, n_columns, monkeypatch):
    monkeypatch.setattr(dense_products, "MATRIX", 10_000)
    sizes = np.arange(1.0, 301)
    block = Block.from_dense(counts, sizes)
    assert 32 < len(dense_products.choose_rows(block, n_columns)) < 200
    slots, _, values = block.distinct_entries()
    powers = range(n_columns)
    sums = sum_products(block, slots, [(values**-k, values ** (k / 2)) for k in powers], band)
    held = np.maximum(counts, 1.0)
    for k in powers:
        plain = ((counts > 0) * held**-k * sizes) @ ((counts > 0) * held ** (k / 2)).T
        np.testing.assert_allclose(sums[:, k], plain[pairs_in(SAMPLES, band)], rtol=1e-13)


@pytest.mark.parametrize("size", [2**24 + 1, 0.1])
def test_counts_that_single_precision_would_round_stay_exact(counts, size):
    block, one = Block.from_dense(counts, np.full(300, float(size))), np.ones(1)
    sums = sum_products(block, np.zeros(len(block.values), np.int64), [(one, one)], range(SAMPLES))
    plain = (counts > 0).astype(float) @ (counts > 0).T
    np.testing.assert_allclose(sums[:, 0], size * plain[np.triu_indices(SAMPLES, 1)], rtol=1e-13)
