"""The test of association that allows for each donor's depth."""

import json
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from support.cohorts import cohort_of

import clonoshare as cs
from clonoshare.analyses.groups.carriage import (
    Carriage,
    adjusted_tails,
    all_tails,
    count_tasks,
    fit_carriage,
)


def test_tails_match_an_enumeration_of_who_carries():
    chances = np.random.default_rng(0).uniform(0.05, 0.95, (3, 9))
    group_of, carriers = np.array([2, 0, 1, 1, 0, 2, 1, 2, 2]), np.array([2, 5, 8])
    for tails, p, k in zip(
        adjusted_tails(carriers, chances, group_of), chances, carriers, strict=True
    ):
        ways = np.array([np.isin(range(9), chosen) for chosen in combinations(range(9), k)])
        mass = np.where(ways, p, 1 - p).prod(axis=1)
        expected = [
            mass[ways[:, group_of == group].sum(axis=1) >= x].sum() / mass.sum()
            for group, size in enumerate([2, 3, 4])
            for x in range(size + 1)
        ]
        np.testing.assert_allclose(tails, expected, rtol=1e-12)


def test_the_fit_finds_the_true_chances_from_a_poor_guess():
    from scipy.optimize import brentq

    weights, carriers = np.geomspace(0.1, 5, 30), np.array([2, 3, 10, 25, 29])
    rates = [brentq(lambda r, k=k: -np.expm1(-r * weights).sum() - k, 0, 1e3) for k in carriers]
    truth, clones = -np.expm1(-np.outer(rates, weights)), np.array([1e7, 3e6, 1e5, 1e4, 1e3])
    found = fit_carriage(carriers, clones, clones @ truth, np.ones(30)).chances()
    np.testing.assert_allclose(found, truth, rtol=1e-3)


def carriage(random, n_donors, factor, kind, n_clones=1500):
    """Donors × clones, of which odd donors are ``factor`` times as deep or as rich."""
    depths = random.lognormal(0, 0.3, n_donors) * np.tile([1, factor], n_donors // 2)
    cells = np.outer(depths, np.minimum(random.pareto(0.9, n_clones) * 3 / n_donors, 6))
    chances = {
        "even": 1 - np.exp(-cells),
        "uneven": cells / (1 + cells),  # a clone's size varies between donors
        "capped": (1 - np.exp(-cells)) * random.uniform(0.3, 1, n_clones),  # some donors lack it
    }
    return random.random(cells.shape) < chances[kind]


def significant(carried, **options):
    cohort = cohort_of(carried, group=["shallow", "deep"] * (len(carried) // 2))
    return cs.associated_clones(cohort, "group", top=None, **options)


def test_cohorts_with_one_deeper_group_seldom_give_any_clone():
    random = np.random.default_rng(0)
    designs = [(40, 1), (40, 3), (100, 1.3), (100, 2)] * 4 + [(300, 3), (666, 1.3)]
    alarms = [
        len(significant(carriage(random, n_donors, factor, kind))) > 0
        for n_donors, factor in designs
        for kind in ("even", "uneven", "capped")
    ]
    assert np.mean(alarms) <= 0.06


@pytest.mark.filterwarnings("ignore::clonoshare.ClonoshareWarning")
@pytest.mark.parametrize(("n_donors", "inside"), [(40, 0.9), (300, 0.3)])
def test_planted_clones_are_found_in_either_group_where_fisher_is_swamped(n_donors, inside):
    random = np.random.default_rng(1)
    carried = carriage(random, n_donors, 3, "uneven")
    in_group = np.arange(n_donors)[:, None] % 2 == np.arange(20) % 2
    carried[:, :20] = random.random((n_donors, 20)) < np.where(in_group, inside, 0.02)
    found = significant(carried)
    assert (found.clone < 20).sum() >= 18 and (found.clone >= 20).sum() <= 2
    assert (significant(carried, adjust=False).clone >= 20).sum() > 10
    assert "the test allows for that" in found.attrs["notes"][0]


def test_with_equal_donors_it_is_fishers_test():
    clones = [np.roll(np.arange(12) < k, shift) for k in (3, 5, 6) for shift in range(12)]
    cohort = cohort_of(np.transpose(clones), group=["a"] * 5 + ["b"] * 7)
    adjusted, plain = (cs.associated_clones(cohort, "group", adjust=flag) for flag in (True, False))
    assert adjusted.attrs["adjust"] and not plain.attrs["adjust"]
    tables = (each.sort_values(["clone", "group"], ignore_index=True) for each in (adjusted, plain))
    pd.testing.assert_frame_equal(*tables, rtol=1e-9)


def test_each_donors_burden_counts_all_the_significant_clones_of_each_group():
    random = np.random.default_rng(2)
    donors = np.array([*range(30), 0, 1])
    groups = np.array(["a", "b"])[donors % 2]
    counts = random.poisson(0.5, (32, 300))
    counts[:, :5] = random.poisson(2, (32, 5)) * (groups[:, None] == list("aaabb"))
    counts[3, 0] = 1
    cohort = cohort_of(counts, donor=[f"d{donor}" for donor in donors], group=groups)
    result = cs.associated_clones(cohort, "group", top=1)
    carried = pd.DataFrame(counts).groupby(donors).sum().to_numpy() > 0
    expected = [
        {
            "donor": f"d{donor}",
            "group": groups[donor],
            "clones": carried[donor].sum(),
            "associated_with": group,
            "associated": len(clones),
            "carried": carried[donor, clones].sum(),
        }
        for group, clones in {"a": [0, 1, 2], "b": [3, 4]}.items()
        for donor in range(30)
    ]
    assert json.loads(json.dumps(pd.concat([result, result]).head().attrs["burden"])) == expected


def test_real_donors_sequenced_three_times_deeper_give_no_clone(aging_lite):
    deep = np.arange(len(aging_lite)) % 4 < 2
    depths = dict(zip(aging_lite.ids, np.where(deep, 9000, 3000).tolist(), strict=True))
    cohort = cs.subsample(aging_lite, depths, seed=0)
    cohort.samples["depth"] = np.where(deep, "deep", "shallow")
    assert cs.associated_clones(cohort, "depth", donor=None).attrs["significant"] == 0


def test_tails_are_the_same_in_many_tasks(monkeypatch):
    monkeypatch.setattr("clonoshare.analyses.groups.carriage._STEPS_IN_A_TASK", 1000)
    carriers, group_of = np.arange(2, 19), np.arange(20) % 3
    fit = Carriage(carriers / 15, np.linspace(0.5, 2, 20))
    assert count_tasks(len(carriers), len(group_of)) == 7
    expected = adjusted_tails(carriers, fit.chances(), group_of)
    np.testing.assert_array_equal(all_tails(carriers, fit, group_of), expected)
