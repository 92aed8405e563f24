from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.cohorts import cohort_of

import clonoshare as cs
from clonoshare.analyses.groups.fisher import enrichment_p_values

pytestmark = pytest.mark.filterwarnings("ignore::clonoshare.ClonoshareWarning")


def fisher(inside, n_inside, outside, n_outside):
    table = [[inside, n_inside - inside], [outside, n_outside - outside]]
    return stats.fisher_exact(table, alternative="greater").pvalue


@pytest.mark.parametrize(("n_inside", "n_outside"), [(1, 1), (3, 8), (400, 600)])
def test_p_values_match_scipy(n_inside, n_outside):
    p = enrichment_p_values(n_inside + n_outside, n_inside, np.arange(n_inside + n_outside + 1))
    for x, y in product(*(range(0, n + 1, 1 + n // 12) for n in (n_inside, n_outside))):
        assert p[x + y, x] == pytest.approx(fisher(x, n_inside, y, n_outside), rel=1e-10, abs=0)


@pytest.mark.parametrize("sizes", [(9, 12), (5, 7, 9)])
def test_the_table_matches_scipy_on_pooled_donors(sizes):
    random = np.random.default_rng(0)
    groups = np.repeat(list("xyz")[: len(sizes)], sizes)
    donors = random.permutation([*range(len(groups)), 0, 0, 10])
    counts = random.poisson(random.uniform(0, 0.8, 80), (len(donors), 80))
    counts[:, :4] = (groups[donors] == "y")[:, None]
    carried = pd.DataFrame(counts).groupby(donors).sum().to_numpy() > 0

    tests = {}
    for clone, group in product(range(80), set(groups)):
        inside, outside = carried[groups == group, clone], carried[groups != group, clone]
        carriers = inside.sum() + outside.sum()
        most = min(carriers, len(inside))
        if carriers > 1 and fisher(most, len(inside), carriers - most, len(outside)) <= 0.05:
            table = inside.sum(), len(inside), outside.sum(), len(outside)
            tests[clone, group] = (*table, fisher(*table))
    q = stats.false_discovery_control([test[-1] for test in tests.values()])
    q = dict(zip(tests, q, strict=True))

    cohort = cohort_of(counts, donor=donors, group=groups[donors])
    frame = cs.associated_clones(cohort, "group", adjust=False, top=1000)
    assert frame.attrs["tests"] == len(tests)
    assert len(frame) == sum(test[0] > 0 for test in tests.values())
    assert frame.p_value.is_monotonic_increasing
    for row in frame.itertuples():
        found = row.carriers_in, row.donors_in, row.carriers_out, row.donors_out, row.p_value
        assert found == pytest.approx(tests[row.clone, row.group], rel=1e-10)
        assert row.q_value == pytest.approx(q[row.clone, row.group], rel=1e-10)
    significant = cs.associated_clones(cohort, "group", adjust=False, top=None)
    assert significant.clone.tolist() == [clone for clone, _ in q if q[clone, _] <= 0.05]
    assert significant.attrs["significant"] == 4
    pd.testing.assert_frame_equal(
        cs.associated_clones(cohort, "group", adjust=False, top=10), frame[:10]
    )


def test_the_odds_ratio_is_of_carriers_in_the_group_over_carriers_outside():
    carried = [[1, 1]] * 7 + [[0, 1]] + [[1, 1]] * 2 + [[0, 1]] * 10
    row = cs.associated_clones(cohort_of(carried, group=["a"] * 8 + ["b"] * 12), "group").iloc[0]
    assert (row.group, row.carriers_in, row.carriers_out) == ("a", 7, 2)
    assert row.odds_ratio == pytest.approx(21)  # (7.5 / 1.5) / (2.5 / 10.5)


def test_false_discoveries_are_controlled_when_groups_mean_nothing():
    random = np.random.default_rng(1)
    cohort = cs.from_counts(random.random((30, 500)) < random.uniform(0, 0.6, 500))
    alarms = 0
    for _ in range(60):
        cohort.samples["group"] = random.permutation(["a", "b"] * 15)
        alarms += not cs.associated_clones(cohort, "group", top=None).empty
    assert alarms <= 3


def test_many_samples_of_one_donor_are_one_carrier():
    counts = [[1, 1]] * 10 + [[0, 1]] * 10
    cohort = cohort_of(counts, donor=["a"] * 10 + [""] * 10, group=["case"] * 10 + ["control"] * 10)
    frame = cs.associated_clones(cohort, "group")
    assert frame.empty and "Nothing was tested" in frame.attrs["notes"][-1]
    assert [group["donors"] for group in frame.attrs["groups"]] == [1, 10]
    assert cs.associated_clones(cohort, "group", donor=None, adjust=False).attrs["significant"] == 1


def test_blank_groups_and_donors_in_two_groups_are_left_out_by_name():
    groups = ["a"] * 5 + ["b"] * 5 + ["a", "b", " ", None]
    cohort = cohort_of(
        [[1, 0]] * 5 + [[0, 1]] * 5 + [[1, 1]] * 4, donor=[*"0123456789", *"xxyz"], group=groups
    )
    with pytest.warns(cs.ClonoshareWarning) as caught:
        frame = cs.associated_clones(cohort, "group")
    assert "'s12', 's13'" in str(caught[0].message) and "'x'" in str(caught[1].message)
    assert frame.attrs["left_out"] == ["s10", "s11", "s12", "s13"]
    assert frame.p_value.tolist() == pytest.approx([1 / 252] * 2)


def test_unequal_depths_are_shown_and_warned_of():
    cohort = cohort_of([[9, 1]] * 4 + [[2, 0]] * 4, group=["deep"] * 4 + ["shallow"] * 4)
    with pytest.warns(cs.ClonoshareWarning, match="10 in 'deep', against 2"):
        frame = cs.associated_clones(cohort, "group", adjust=False)
    row = frame.iloc[0]
    assert frame.attrs["groups"] == [
        {"group": "deep", "donors": 4, "median_total": 10, "median_clones": 2},
        {"group": "shallow", "donors": 4, "median_total": 2, "median_clones": 1},
    ]
    assert (row.median_total_in, row.median_total_out) == (10, 2)


def test_a_design_too_small_to_find_anything_says_so():
    counts = np.random.default_rng(2).integers(0, 2, (8, 300))
    frame = cs.associated_clones(cohort_of(counts, group=["a", "b"] * 4), "group")
    assert "Finding none says little" in frame.attrs["notes"][-1]
    assert f"(p = {1 / 70:.2g})" in frame.attrs["notes"][-1]


def test_blocks_with_different_numbers_of_carriers_add_up(monkeypatch):
    random = np.random.default_rng(3)
    counts, group = random.random((20, 90)) < np.linspace(0, 1, 90), ["a", "b"] * 10
    counts[:, [0, 50]] = np.tile([[1, 0], [0, 1]], (10, 1))
    whole = cs.associated_clones(cohort_of(counts, group=group), "group")
    monkeypatch.setattr("clonoshare.cohort.arrays.BLOCK_CLONES", 20)
    parts = cs.associated_clones(cohort_of(counts, group=group), "group")
    pd.testing.assert_frame_equal(parts, whole)
    assert parts.attrs == whole.attrs and whole.attrs["significant"] == 2


def test_clones_that_every_donor_carries_say_nothing_of_depth():
    depths = np.repeat([0.1, 0.6], 12)[:, None]
    counts = np.random.default_rng(0).poisson(depths, (24, 400))
    # Private clones take their place, so that each donor is as rich in both cohorts.
    universal, private = np.ones((24, 100), int), np.repeat(np.eye(24, dtype=int), 100, axis=1)
    groups = np.repeat(["shallow", "deep"], 12)
    with_universal, with_private = (
        cs.associated_clones(cohort_of(np.hstack([counts, more]), group=groups), "group", top=50)
        for more in (universal, private)
    )
    assert len(with_private) == 50
    np.testing.assert_allclose(with_universal.p_value, with_private.p_value, rtol=1e-9)


def test_designs_without_two_groups_of_donors_are_refused():
    cohort = cohort_of([[1]] * 4, donor=list("xxyy"), visit=list("1212"), site=["here"] * 4)
    for column, problem in [
        ("visit", "more than one group"),
        ("site", "gives 1"),
        ("age", "no col"),
    ]:
        with pytest.raises(cs.ClonoshareError, match=problem):
            cs.associated_clones(cohort, column)
    with pytest.raises(cs.ClonoshareError, match="no column 'patient'"):
        cs.associated_clones(cohort, "visit", donor="patient")
