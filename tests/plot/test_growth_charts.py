import numpy as np
import pytest
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from support.sharing import heavy_tailed_counts

import clonoshare as cs

COHORT = cs.from_counts(heavy_tailed_counts(0, 5, 2000, [200, 400, 400, 400, 400]))


@pytest.fixture
def ax():
    return Figure().add_subplot()


def curves(ax):
    """The solid lines, and the dashed."""
    solid, dashed = (each for each in ax.collections if isinstance(each, LineCollection))
    assert solid.get_linestyle()[0][1] is None
    assert dashed.get_linestyle()[0][1]
    return solid.get_segments(), dashed.get_segments()


def test_each_samples_curve_turns_to_dashes_at_its_own_total(ax):
    result = cs.extrapolate(COHORT, "richness", [800, 100, 200, 400])
    solid, dashed = curves(cs.plot.extrapolate(result, ax))
    assert [line[-1, 0] for line in solid] == [200, 400, 400, 400, 400]
    np.testing.assert_array_equal([line[-1] for line in solid], [line[0] for line in dashed])
    np.testing.assert_allclose([line[-1, 1] for line in dashed], result.expected[0])


def test_the_pairs_shown_run_from_the_least_overlap_to_the_greatest(ax):
    result = cs.extrapolate(COHORT, "pairwise_overlap", [200, 800])
    ends = [line[-1, 1] for line in curves(cs.plot.extrapolate(result, ax))[1]]
    overlaps = result.expected.values[1][np.triu_indices(5, 1)]
    assert (len(ends), ends[0], ends[-1]) == (7, overlaps.min(), overlaps.max())


def test_one_depth_gives_dots_or_a_heat_map(ax):
    result = cs.extrapolate(COHORT, "richness", 800)
    np.testing.assert_allclose(
        cs.plot.extrapolate(result, ax).lines[0].get_ydata(), result.expected
    )
    pairs = cs.extrapolate(COHORT, "pairwise_overlap", [800])
    assert cs.plot.extrapolate(pairs, Figure().add_subplot()).images[0].get_array().shape == (5, 5)


@pytest.mark.parametrize("name", ["richness", "overlap", "sharing_spectrum", "rarefaction"])
@pytest.mark.parametrize("kind", ["subsample", "confidence", "prediction"])
def test_a_chart_says_which_interval_it_shows(ax, name, kind):
    result = getattr(cs, name)(COHORT, 3, interval=kind, level=0.9)
    note = getattr(cs.plot, name)(result, ax).get_title("right")
    assert note.startswith("90% ")
    assert kind in note
