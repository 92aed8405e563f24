"""The factors of both laws against exact fractions."""

from fractions import Fraction
from math import comb, prod

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from clonoshare.blocks import Block
from clonoshare.sampling import Draw


def absence(count, total, depth, replace):
    if replace:
        return Fraction(total - count, total) ** depth
    return Fraction(comb(total - count, depth), comb(total, depth))


def factors(counts, total, depth, replace, order):
    draw = Draw(np.array([float(depth)]), np.array([float(total)]), replace)
    return draw.factors(Block.from_dense(np.array([counts])), order)


@settings(max_examples=300)
@given(st.integers(1, 30), st.integers(1, 30), st.integers(0, 30), st.booleans(), st.data())
def test_factors_multiply_out_to_the_covariance(a, b, rest, replace, data):
    total = a + b + rest
    depth = data.draw(st.integers(0, total))
    q = [absence(count, total, depth, replace) for count in (a, b, a + b)]
    found = factors([a, b], total, depth, replace, order=depth)
    left, right = found.terms[found.slots]
    covariance = (left * right * (-1.0) ** np.arange(1, depth + 1)).sum()
    assert covariance == pytest.approx(float(q[2] - q[0] * q[1]), rel=1e-12, abs=1e-17)
    assert found.absence[found.slots[0]] == pytest.approx(float(q[0]), rel=1e-13, abs=0)


@pytest.mark.parametrize(
    ("total", "depth", "counts"),
    [
        (10**12, 3, [1, 2, 10**6, 10**11]),
        (10**7, 2000, [1, 1999, 2000, 2001, 4500, 10**5, 10**5 + 1]),
        (10**9, 10**9 - 10, [1, 2, 10, 11]),
    ],
)
def test_large_samples_keep_their_digits(total, depth, counts):
    found = factors(counts, total, depth, False, order=0)
    for slot, count in zip(found.slots, counts, strict=True):
        small, large = sorted((count, depth))
        q = prod(Fraction(total - large - j, total - j) for j in range(small))
        assert found.absence[slot] == pytest.approx(float(q), rel=1e-13, abs=0)
        assert found.presence[slot] == pytest.approx(float(1 - q), rel=1e-14, abs=0)
