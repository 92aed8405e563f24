from itertools import product

import numpy as np
import pytest
from scipy import stats
from support.cohorts import cohort_of

import clonoshare as cs
from clonoshare.analyses.groups.group_means import _group_means


def test_means_weigh_donors_equally_and_never_pair_a_donor_with_itself():
    counts = np.random.default_rng(0).poisson(1.0, (10, 40))
    donors, groups = np.array(list("aaabcdaefg")), np.array(list("xxxxxxyyyz"))
    result = cs.compare_groups(cohort_of(counts, donor=donors, group=groups), "group", 15)
    seen = stats.hypergeom.sf(0, counts.sum(axis=1, keepdims=True), counts, 15)
    members = {
        group: {d: seen[(groups == group) & (donors == d)] for d in donors[groups == group]}
        for group in "xyz"
    }
    for a, b in product("xyz", repeat=2):
        pairs = {
            (d, e): (members[a][d] @ members[b][e].T).mean()
            for d, e in product(members[a], members[b])
            if d != e
        }
        cell = result.sel(group_a=a, group_b=b)
        mean = np.mean(list(pairs.values())) if pairs else np.nan
        assert cell.shared.item() == pytest.approx(mean, nan_ok=True)
        assert cell.donor_pairs == len(set(map(frozenset, pairs)))
    richness = [rows.sum(axis=1).mean() for rows in members["x"].values()]
    x = result.sel(group="x")
    assert (x.samples, x.donors) == (6, 4)
    totals = counts[:6].sum(axis=1)
    assert (x.min_total, x.median_total, x.max_total) == tuple(np.percentile(totals, [0, 50, 100]))
    assert x.richness.item() == pytest.approx(np.mean(richness))
    interval = stats.ttest_1samp(richness, 0).confidence_interval()
    assert (x.richness_lower.item(), x.richness_upper.item()) == pytest.approx(interval)
    assert np.isnan(result.richness_lower.sel(group="z"))
    assert "No interval is given for 'z'" in result.attrs["notes"][0]


def test_the_intervals_of_sharing_are_the_jackknifes():
    counts = np.random.default_rng(2).poisson(1.0, (9, 60))
    result = cs.compare_groups(cohort_of(counts, group=list("xxxxyyyyy")), "group", 20, level=0.8)
    seen = stats.hypergeom.sf(0, counts.sum(axis=1, keepdims=True), counts, 20)
    members = {"x": range(4), "y": range(4, 9)}
    for a, b in ("xx", "xy", "yy"):
        pairs = {(d, e): seen[d] @ seen[e] for d in members[a] for e in members[b] if d != e}
        variance = 0
        for group in {a, b}:
            left_out = [
                np.mean([x for pair, x in pairs.items() if d not in pair]) for d in members[group]
            ]
            variance += (len(left_out) - 1) * np.var(left_out)
        mean, freedom = np.mean([*pairs.values()]), len(members[a]) - 1
        cell = result.sel(group_a=a, group_b=b)
        limits = cell.shared_lower.item(), cell.shared_upper.item()
        assert limits == pytest.approx(stats.t.interval(0.8, freedom, mean, np.sqrt(variance)))


@pytest.mark.parametrize("n_donors", [4, 12])
def test_intervals_cover_the_mean_over_donors(n_donors):
    """Donors differ in how public they are, so pairs with a donor in common are correlated."""
    random, covered = np.random.default_rng(n_donors), []
    for _ in range(150):
        public = random.random((2 * n_donors, 200)) < random.uniform(0.2, 0.6, (2 * n_donors, 1))
        shared, donors = public @ public.T.astype(float), np.arange(2 * n_donors)
        _, (_, lower, upper, _) = _group_means(shared, donors % 2, donors, 0.95)
        truth = 200 * 0.4**2
        covered.append((lower <= truth) & (upper >= truth))
    coverage = np.mean(covered, axis=0)
    assert coverage.diagonal().mean() > 0.9 and coverage[0, 1] > 0.9
    assert coverage.mean() < 0.99


def test_a_pairwise_result_is_reused_only_if_it_is_of_this_depth():
    cohort = cohort_of(np.random.default_rng(1).poisson(1.0, (7, 40)), group=[*"aaabbb", ""])
    pairwise = cs.pairwise_overlap(cohort, 12)
    with pytest.warns(cs.ClonoshareWarning, match="'s6'"):
        direct = cs.compare_groups(cohort, "group", 12)
        reused = cs.compare_groups(cohort, "group", 12, pairwise=pairwise)
        with pytest.raises(cs.ClonoshareError, match="at this depth"):
            cs.compare_groups(cohort, "group", 13, pairwise=pairwise)
    assert reused.attrs["left_out"] == ["s6"]
    for name in direct.data_vars:
        np.testing.assert_allclose(reused[name], direct[name])


def test_unequal_depths_earn_a_warning():
    with pytest.warns(cs.ClonoshareWarning, match="from 2 to 9"):
        cs.compare_groups(cohort_of([[1, 1], [4, 5]], group=["a", "b"]), "group", None)
