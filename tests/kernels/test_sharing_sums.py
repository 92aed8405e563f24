from functools import reduce

import numpy as np
import pytest

from clonoshare.kernels.variance.sampled import Sampled
from clonoshare.kernels.variance.sharing_sums import sharing_sums


@pytest.mark.parametrize("band", [range(1, 601), range(280, 300)])
def test_each_sample_of_a_widely_shared_clone_is_left_out_of_its_law(band):
    random, n = np.random.default_rng(0), 600
    seen, factors = np.append([0, 0.5, 1], random.random(n - 3)), random.random(n)
    entries = np.array([0, n]), np.arange(n, dtype=np.int32), np.array([3.0]), np.arange(n)
    clone = Sampled(*entries, seen, 1 - seen, factors[:, None].copy(), n)

    _, sums, _ = sharing_sums(clone, np.zeros((0, 2)), 1e-30, band.start, band.stop)

    for sample in (0, 1, 2, 3, 255, 256, 257, 511, 512, n - 1):
        others = reduce(np.convolve, ([1 - p, p] for p in np.delete(seen, sample)))
        expected = 3 * factors[sample] * np.append(others, 0)[band.start - 1 : band.stop]
        np.testing.assert_allclose(sums[sample], expected, rtol=1e-9, atol=1e-10)
