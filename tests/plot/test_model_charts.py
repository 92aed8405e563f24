import math

import numpy as np
import pytest
from matplotlib.figure import Figure

import clonoshare as cs

COHORT = cs.from_counts([[5, 3, 1, 0], [2, 0, 0, 6]])


def drawn_values(plot, result):
    figure = Figure()
    ax = plot(result, figure.add_subplot())
    figure.draw_without_rendering()
    values = [line.get_ydata() for line in ax.lines]
    assert ax.get_ylim()[0] <= np.min(values) <= np.max(values) <= ax.get_ylim()[1]
    return values


def test_the_posterior_is_drawn_above_what_was_observed():
    result = cs.posterior_richness(COHORT, cs.from_probabilities([0.25] * 4), 12)
    values = drawn_values(cs.plot.posterior_richness, result)
    np.testing.assert_array_equal(values, [result.expected, result.observed])


def test_the_loss_is_drawn_below_the_whole_entropy():
    result = cs.information_loss(COHORT, cs.coarse_grain(COHORT, bins=2))
    values = drawn_values(cs.plot.information_loss, result)
    np.testing.assert_array_equal(values, [result.loss, result.entropy])


@pytest.mark.parametrize("bins", [4, [2, 4, 8]])
@pytest.mark.parametrize("density", [math.exp, lambda x: 1])
def test_discretisation_is_drawn_even_with_one_point_or_no_loss(density, bins):
    result = cs.discretisation_loss(density, bins)
    [values] = drawn_values(cs.plot.discretisation_loss, result)
    np.testing.assert_array_equal(values, np.atleast_1d(result.loss))
