import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import expn, zeta

import clonoshare as cs


def exponential_integral(order, y):
    return quad(lambda t: t**-order * math.exp(-y * t), 1, math.inf, epsrel=1e-12)[0]


@pytest.mark.parametrize("x", [0.2, 1, 10])
def test_richness_and_its_cv_are_the_printed_formulae(x):
    def check(exponent, clones, depth, expected, cv2):
        result = cs.approximate_richness(exponent, clones, depth)
        assert (result.expected, result.cv2) == pytest.approx((expected, cv2), rel=1e-7)

    n = 1e6
    seen = 1 - math.exp(-1 / x)
    check(0, x * n, n, n * x * seen, math.exp(-1 / x) / (x * seen) / n)
    seen = 1 - 2 * expn(3, 1 / (2 * x))
    check(0.5, x * n, n, n * x * seen, 2 / x * (expn(3, 0.5 / x) - expn(3, 1 / x)) / seen**2 / n)
    log = math.log(x * 1e9)
    mean = n * (1 - math.log(n) / log + math.log(log) / log)
    big = math.log(x * 1e9 * log)
    check(1, x * 1e9, n, mean, log * (big - math.log(4 * n)) / (big - math.log(n)) ** 2 / n)
    single, double = (exponential_integral(1.5, k * x**-2 / zeta(2)) for k in (1, 2))
    seen = 1 - single / 2
    check(2, x * 1000, n, 1000 * x * seen, (single - double) / (2 * x * seen**2) / 1000)


@pytest.mark.parametrize("exponent", [0, 0.3, 0.5, 1, 2])
def test_the_variance_is_that_of_a_poisson_number_of_cells(exponent):
    weights = np.arange(1, 10**6 + 1) ** -float(exponent)
    missed = np.exp(-1e5 * weights / weights.sum())
    result = cs.approximate_richness(exponent, 1e6, 1e5)
    assert result.variance == pytest.approx(missed @ (1 - missed), rel=1e-5)


def test_the_variance_is_far_too_large_for_even_clones_at_a_fixed_depth():
    def ratio(exponent, clones, depth):
        exact = cs.richness(cs.power_law(exponent, clones), depth).variance.item()
        return cs.approximate_richness(exponent, clones, depth).variance.item() / exact

    assert ratio(0, 1e7, 1e5) > 200
    assert ratio(2, 1e6, 1e6) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(("exponent", "clones"), [(0.5, 1e20), (2, 1e20), (3, 1e30)])
def test_the_mean_keeps_its_digits_for_vast_repertoires(exponent, clones):
    depths = [1e8, 1e10]
    exact = cs.richness(cs.power_law(exponent, clones), depths).expected.values.ravel()
    np.testing.assert_allclose(
        cs.approximate_richness(exponent, clones, depths).expected, exact, 1e-3
    )


def test_overlap_and_its_variance_are_the_printed_formulae():
    uniform, share = cs.approximate_overlap(0, 1000, 500, samples=3), (1 - math.exp(-0.5)) ** 3
    assert uniform.expected == pytest.approx(1000 * share)
    assert uniform.variance == pytest.approx(1000 * share * (1 - share))
    scale = 20 / sum(i**-0.8 for i in range(1, 1001))
    steep = cs.approximate_overlap(0.8, 1000, 20, samples=3)
    assert steep.expected == pytest.approx(
        (1 - math.exp(-scale)) ** 3 * (scale / math.log(3)) ** 1.25
    )


def test_formulae_outside_their_range_give_no_number():
    with pytest.raises(cs.ClonoshareError, match="samples is 1"):
        cs.approximate_overlap(1, 1000, 10, samples=1)
    with pytest.warns(cs.ClonoshareWarning, match="outside its range"):
        assert cs.approximate_richness(1, 1000, [100, 1e6]).expected.isnull().values.tolist() == [
            0,
            1,
        ]
    with pytest.warns(cs.ClonoshareWarning, match="outside its range"):
        assert cs.approximate_overlap(0.5, 1000, 1e6, samples=2).expected.isnull()


@pytest.mark.parametrize("exponent", [0.99, 1.01])
def test_the_mean_near_exponent_one_is_far_off_and_says_so(exponent):
    exact = cs.richness(cs.power_law(exponent, 1e7), 1e5).expected.item()
    with pytest.warns(cs.ClonoshareWarning, match="too few for the closed form"):
        assert cs.approximate_richness(exponent, 1e7, 1e5).expected.item() < exact / 5
