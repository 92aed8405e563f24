import numpy as np
import pytest
from support.sharing import heavy_tailed_counts

import clonoshare as cs


def test_indices_follow_their_definitions():
    counts = heavy_tailed_counts(0, 4, 200, 300) * [[1], [2], [5], [1]]
    found = cs.pairwise_indices(cs.from_counts(counts))
    for i, j in np.ndindex(4, 4):
        a, b = set(np.flatnonzero(counts[i])), set(np.flatnonzero(counts[j]))
        x, y = counts[i] / counts[i].sum(), counts[j] / counts[j].sum()
        assert found.shared[i, j] == len(a & b)
        assert found.jaccard[i, j] == len(a & b) / len(a | b)
        assert found.overlap_coefficient[i, j] == len(a & b) / min(len(a), len(b))
        assert float(found.morisita_horn[i, j]) == pytest.approx(2 * x @ y / (x @ x + y @ y))


def test_one_sample_is_just_like_itself():
    found = cs.pairwise_indices(cs.from_counts([3, 1]))
    assert found.to_dataarray().values.ravel().tolist() == [2, 1, 1, 1]
