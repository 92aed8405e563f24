"""The charts of groups and of changes over time draw their results' own numbers."""

import io

import numpy as np
import pytest
from matplotlib.figure import Figure
from support.cohorts import cohort_of

import clonoshare as cs

pytestmark = pytest.mark.filterwarnings("ignore::clonoshare.ClonoshareWarning")
ODD = r"$\oops{$"


@pytest.fixture
def ax():
    ax = Figure().add_subplot()
    yield ax
    ax.figure.savefig(io.BytesIO(), format="svg")  # a name read as a formula would raise here


@pytest.fixture(scope="module")
def cohort():
    counts = np.random.default_rng(0).poisson(0.7, (16, 80))
    counts[:, 0] = [5] * 8 + [0] * 8
    return cohort_of(counts, group=[ODD] * 8 + ["b"] * 8, age=range(20, 36))


@pytest.mark.parametrize(("column", "span"), [("group", 1), ("age", 15)])
def test_differences_are_drawn_as_shares_of_the_second_mean(cohort, ax, column, span):
    result = cs.group_differences(cohort, column, 20, permutations=99)
    intervals, dots = cs.plot.group_differences(result, ax).collections
    relative = result[["difference", "lower", "upper"]].div(result.mean_b / span, axis=0).values
    np.testing.assert_allclose(dots.get_offsets()[:, 0], relative[:, 0])
    np.testing.assert_allclose(np.array(intervals.get_segments())[:, :, 0], relative[:, 1:])
    assert [text.get_text() for text in ax.texts] == [f"p = {p:.2g}" for p in result.p_adjusted]


def test_one_measure_is_drawn_in_its_own_units_even_if_untested(cohort, ax):
    result = cs.group_differences(cohort.select(cohort.ids[6:]), "group", 20)
    dots = cs.plot.group_differences(result, ax, measure="shared").collections[1]
    assert dots.get_offsets()[:, 0].tolist() == [result.difference[1]]
    assert ax.texts[0].get_text() == "not tested"
    with pytest.raises(cs.ClonoshareError, match="no measure 'size'"):
        cs.plot.group_differences(result, ax, measure="size")


def test_the_burden_has_a_dot_for_each_donor(cohort, ax):
    cs.plot.associated_clones(cs.associated_clones(cohort, "group"), ax, show="burden")
    dots = np.concatenate([line.get_xydata() for line in ax.lines])
    assert dots.T.tolist() == [cohort.samples["clones"].tolist(), [1] * 8 + [0] * 8]


def test_changes_are_coloured_and_unseen_clones_stand_at_half_a_cell(ax):
    cohort = cs.from_counts([[900, 100, 0], [1800, 4, 196]], [ODD, "b"])
    points = cs.plot.clone_changes(cs.clone_changes(cohort, ODD, "b"), ax).collections
    drawn = [each.get_offsets().tolist() for each in points]
    assert drawn == [[[0.9, 0.9]], [[0.0005, 0.098]], [[0.1, 0.002]]]


def test_results_with_nothing_to_show_still_draw(ax):
    cohort = cohort_of([[1, 0], [0, 1]], group=["a", "b"])
    assert cs.plot.clone_changes(cs.clone_changes(cohort, "s0", "s1"), ax) is ax
    other = ax.figure.add_subplot()
    cs.plot.associated_clones(cs.associated_clones(cohort, "group"), other, show="burden")
    assert other.texts[0].get_text() == "No clone is significant."


@pytest.mark.parametrize(("show", "prefix"), [("clones", ""), ("share", "share_")])
def test_turnover_stands_beside_sampling_alone(cohort, ax, show, prefix):
    result = cs.turnover(cohort, "s0", "s9")
    cs.plot.turnover(result, ax, show=show)
    assert [bar.get_height() for bar in ax.patches] == [*result[show], *result[prefix + "expected"]]
    ends = np.array(ax.collections[0].get_segments())[:, :, 1]
    np.testing.assert_array_equal(ends, result[[prefix + "lower", prefix + "upper"]])


@pytest.mark.parametrize("name", ["pairwise_overlap", "sharing_rate"])
def test_heat_maps_are_ordered_by_the_sharing_rate_and_not_by_richness(ax, name):
    """Samples of one letter are three times as likely to share a clone. Capitals are rich."""
    names = list("aBAbaBAb")
    chances = np.array([np.repeat([6, 1] if n in "aA" else [1, 6], 2000) for n in names])
    chances = chances * np.array([[0.15 if n.isupper() else 0.02] for n in names])
    ids = [f"{name}{number}" for number, name in enumerate(names)]
    cohort = cs.from_counts(np.random.default_rng(1).random(chances.shape) < chances, ids)
    result = getattr(cs, name)(cohort, None)
    order = [text.get_text() for text in getattr(cs.plot, name)(result, ax).get_yticklabels()]
    assert "".join(each[0] for each in order).lower() in ("aaaabbbb", "bbbbaaaa")
    assert ax.images[0].get_array()[0, 1] == result.expected.sel(
        sample_a=order[0], sample_b=order[1]
    )


@pytest.mark.parametrize("name", ["sharing_rate", "group_differences", "clone_changes", "turnover"])
def test_a_cohort_in_place_of_a_result_is_refused(cohort, ax, name):
    with pytest.raises(cs.ClonoshareError, match=f"result of clonoshare.{name}"):
        getattr(cs.plot, name)(cohort, ax)
