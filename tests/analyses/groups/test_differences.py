from itertools import combinations, permutations, product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.cohorts import cohort_of

import clonoshare as cs
from clonoshare.analyses.groups.contrasts import donor_differences, is_trend

pytestmark = pytest.mark.filterwarnings("ignore::clonoshare.ClonoshareWarning")
DEPTH = 25


def random_counts(n_samples, seed=0):
    random = np.random.default_rng(seed)
    return random.poisson(random.gamma(random.uniform(0.4, 3, (n_samples, 1)), 2, (n_samples, 40)))


def measures(counts):
    """Richness, and the matrices of shared clones and of rates, from SciPy's hypergeometric."""
    seen = stats.hypergeom.sf(0, counts.sum(axis=1, keepdims=True), counts, DEPTH)
    richness, shared = seen.sum(axis=1), seen @ seen.T
    rate = 1e6 * shared / np.outer(richness, richness)
    return {"richness": richness, "shared": shared, "sharing_rate": rate}


def differences(counts, column, donor=None, **options):
    donor = range(len(counts)) if donor is None else list(donor)
    cohort = cohort_of(counts, x=column, donor=donor)
    return cs.group_differences(cohort, "x", DEPTH, **options).set_index("measure")


def test_the_sharing_rate_is_the_overlap_per_million_pairs_of_clones():
    counts = random_counts(5)
    cohort, expected = cs.from_counts(counts), measures(counts)["sharing_rate"]
    np.fill_diagonal(expected, np.nan)
    np.testing.assert_allclose(cs.sharing_rate(cohort, DEPTH).expected, expected)
    pairwise = cs.pairwise_overlap(cohort, DEPTH)
    np.testing.assert_allclose(cs.sharing_rate(cohort, DEPTH, pairwise=pairwise).expected, expected)
    with pytest.raises(cs.ClonoshareError, match="at this depth"):
        cs.sharing_rate(cohort, DEPTH - 1, pairwise=pairwise)


def test_an_empty_sample_has_no_sharing_rate_and_is_named():
    counts = np.vstack([random_counts(7), np.zeros(40, int)])
    cohort = cohort_of(counts, group=["a", "b"] * 4)
    with pytest.warns(cs.ClonoshareWarning, match="No sharing rate is given for 's7'"):
        assert cs.sharing_rate(cohort, None).expected.isnull().all("sample_b").sum() == 1
    result = cs.group_differences(cohort, "group", None)
    assert result.donors_a.tolist() == [4, 4, 3] and result.p_value.notna().all()


def test_richness_in_two_groups_matches_scipy():
    counts = random_counts(10)
    richness = measures(counts)["richness"]
    a, b = richness[4:], richness[:4]
    row = differences(counts, ["x"] * 4 + ["y"] * 6, level=0.9).loc["richness"]
    assert (row.contrast, row.design, row.donors_a, row.donors_b) == ("y - x", "unpaired", 6, 4)
    assert (row.mean_a, row.mean_b) == pytest.approx((a.mean(), b.mean()))
    welch = stats.ttest_ind(a, b, equal_var=False)
    assert (row.lower, row.upper) == pytest.approx(welch.confidence_interval(0.9))

    def size_of_t(a, b, axis):
        return abs(stats.ttest_ind(a, b, equal_var=False, axis=axis).statistic)

    exact = stats.permutation_test((a, b), size_of_t, alternative="greater").pvalue
    assert row.p_value == pytest.approx(exact)


def test_donors_in_both_groups_are_compared_with_themselves():
    counts, order = random_counts(12), [3, 0, 5, 1, 4, 2]
    richness = measures(counts)["richness"]
    changes = richness[6:] - richness[order]
    row = differences(counts, ["pre"] * 6 + ["post"] * 6, [*range(6), *order]).loc["richness"]
    assert row.design == "paired"
    assert (row.lower, row.upper) == pytest.approx(
        stats.ttest_1samp(changes, 0).confidence_interval()
    )
    flipped = np.array([*product([1, -1], repeat=6)]) @ changes
    assert row.p_value == pytest.approx(np.mean(abs(flipped) >= abs(changes.sum()) - 1e-9))


def side_mean(values, side):
    """``side`` maps each donor to its samples."""
    if values.ndim == 1:
        return np.mean([values[samples].mean() for samples in side.values()])
    return np.mean([values[np.ix_(a, b)].mean() for a, b in combinations(side.values(), 2)])


def jackknife(values, a, b):
    """The difference, and each donor's part of its variance, by leaving donors out in turn."""
    pulls = dict.fromkeys(a | b, 0.0)
    for sign, side in ((1, a), (-1, b)):
        for donor in side:
            rest = {other: samples for other, samples in side.items() if other != donor}
            shift = side_mean(values, rest) - side_mean(values, side)
            pulls[donor] += sign * shift * np.sqrt((len(side) - 1) / len(side))
    return side_mean(values, a) - side_mean(values, b), {d: x**2 for d, x in pulls.items()}


@pytest.mark.parametrize("measure", ["richness", "shared", "sharing_rate"])
def test_a_mixed_design_with_replicates_matches_brute_force(measure):
    counts = random_counts(10, 1)
    values = measures(counts)[measure]
    row = differences(counts, list("xxxxxyyyyy"), "ppqrsqptuu").loc[measure]
    b, a = {"p": [0, 1], "q": [2], "r": [3], "s": [4]}, {"q": [5], "p": [6], "t": [7], "u": [8, 9]}
    difference, parts = jackknife(values, a, b)
    variance = sum(parts.values())
    freedom = variance**2 / sum(sum(parts[d] for d in kind) ** 2 for kind in ("pq", "rs", "tu"))
    assert (row.design, row.difference) == ("mixed", pytest.approx(difference))
    assert (row.lower, row.upper) == pytest.approx(
        stats.t.interval(0.95, freedom, difference, np.sqrt(variance))
    )

    statistics, either = [], a | b
    for chosen, *flips in product(combinations("rstu", 2), *[[(a, b), (b, a)]] * 2):
        left = {d: either[d] for d in chosen}
        right = {d: either[d] for d in "rstu" if d not in chosen}
        for donor, (first, second) in zip("pq", flips, strict=True):
            left[donor], right[donor] = first[donor], second[donor]
        estimate, parts = jackknife(values, left, right)
        statistics.append(estimate**2 / sum(parts.values()))
    assert row.p_value == pytest.approx(np.mean(statistics >= difference**2 / variance * 0.99999))
    assert row.note == "With so few donors, p cannot be below 0.083."


def test_random_relabellings_are_seeded_and_agree_with_all_of_them():
    counts, groups, donors = random_counts(16, 2), ["x"] * 8 + ["y"] * 8, "abcdefghabcijklm"
    exact = differences(counts, groups, donors).p_value
    sampled = [differences(counts, groups, donors, permutations=2000, seed=s) for s in (1, 1, 2)]
    assert sampled[0].equals(sampled[1]) and not sampled[0].equals(sampled[2])
    np.testing.assert_allclose(sampled[0].p_value, exact, atol=0.04)


@pytest.mark.parametrize("measure", ["richness", "sharing_rate"])
def test_a_column_of_numbers_is_a_trend_that_matches_brute_force(measure):
    counts, ages = random_counts(7, 3), np.array([20, 31, 35, 47, 47, 60, 82.5])
    values = measures(counts)[measure]

    def own(donors):
        if values.ndim == 1:
            return values[donors]
        return np.array([np.mean([values[d, e] for e in donors if e != d]) for d in donors])

    everyone = np.arange(7)
    line = stats.linregress(ages, own(everyone))
    rests = [np.delete(everyone, d) for d in everyone]
    error = np.sqrt(6 * np.var([stats.linregress(ages[r], own(r)).slope for r in rests]))
    row = differences(counts, ages).loc[measure]
    assert (row.contrast, row.design) == ("per unit of x", "trend")
    assert (row.group_b, row.group_a) == ("20", "82.5")
    assert (row.mean_b, row.mean_a) == pytest.approx(line.intercept + line.slope * ages[[0, -1]])
    assert row.difference == pytest.approx(line.slope)
    assert (row.lower, row.upper) == pytest.approx(stats.t.interval(0.95, 5, line.slope, error))
    terms = np.array([*permutations(ages - ages.mean())]) * (own(everyone) - own(everyone).mean())
    statistics = terms.sum(axis=1) ** 2 / (terms**2).sum(axis=1)
    assert row.p_value == pytest.approx(np.mean(statistics >= statistics[0] - 1e-9), abs=0.04)


@pytest.mark.parametrize("measure", ["richness", "shared"])
def test_a_time_course_is_a_trend_within_donors(measure):
    counts, days, donors = random_counts(18, 4), np.tile([0, 7, 30], 6), np.repeat(range(6), 3)
    values = measures(counts)[measure]
    if values.ndim == 2:
        values = np.array([values[i, donors != donors[i]].mean() for i in range(18)])
    slopes = [stats.linregress(days[:3], each).slope for each in values.reshape(6, 3)]
    row = differences(counts, days, donors).loc[measure]
    assert (row.design, row.donors_a) == ("trend within donors", 6)
    assert (row.lower, row.upper) == pytest.approx(
        stats.ttest_1samp(slopes, 0).confidence_interval()
    )
    assert row.mean_b == pytest.approx(stats.linregress(days, values).intercept)


@pytest.mark.parametrize(
    ("column", "trend"),
    [
        (["41", "7.5", "NA", "60"], True),
        ([1, 0, 0, 1], False),
        ([3.0, 14.0, np.nan, 3.0], False),
        (["1", "2", "3", "none"], False),
        (pd.Categorical([1, 2, 3, 4]), False),
    ],
)
def test_which_columns_are_trends(column, trend):
    assert is_trend(cohort_of(np.ones((4, 2)), x=column), "x") == trend


def test_coded_groups_are_in_numerical_order_and_can_be_asked_for():
    assert differences(random_counts(6), [1, 0] * 3).contrast.iloc[0] == "1 - 0"
    result = differences(random_counts(9), [10, 2, 1] * 3, trend=False)
    assert result.loc["richness"].contrast.tolist() == ["2 - 1", "10 - 1", "10 - 2"]


def test_p_values_are_adjusted_over_the_contrasts_of_each_measure():
    values = np.random.default_rng(0).normal(np.repeat([0, 1.5, 5], 5))
    groups = pd.Series(np.repeat(list("abc"), 5), name="group")
    result = donor_differences({"one": values, "other": -values}, range(15), groups)
    for _, rows in result.sort_values("p_value").groupby("measure"):
        holm = np.maximum.accumulate(rows.p_value * [3, 2, 1])
        assert rows.p_adjusted.tolist() == pytest.approx(holm.tolist())


def test_many_groups_are_each_compared_with_the_others():
    values = np.append(np.arange(21.0), np.nan)
    groups = pd.Series([*"abcdefg" * 3, "a"], name="site")
    result = donor_differences({"x": values}, range(22), groups)
    assert result.contrast.tolist() == [f"{group} - the others" for group in "abcdefg"]
    assert result.mean_a.tolist() == pytest.approx(range(7, 14))
    assert result.mean_b.tolist() == pytest.approx((210 - 3 * np.arange(7, 14)) / 18)


@pytest.mark.parametrize(
    ("column", "donor", "reason"),
    [
        (list("xxxxyy"), "abcdef", "One side has 2 donors"),
        (list("xxxyyy"), "abcddd", "One side has 1 donor"),
        ([1, 2, 3, 4, None, None], "abcdef", "takes five donors or more, and there are 4"),
        ([1, 2, 3, 1, 2, 3], "aaabbb", "2 donors can be followed"),
    ],
)
def test_too_few_donors_give_a_sentence_and_no_test(column, donor, reason):
    with pytest.warns(cs.ClonoshareWarning, match="too few donors"):
        result = differences(random_counts(6), column, donor)
    assert result[["lower", "upper", "p_value", "p_adjusted"]].isna().all(axis=None)
    assert result.note.str.contains(reason).all() and reason in result.attrs["notes"][-1]


@pytest.mark.parametrize("column", [["x", "y"] * 4, range(8)])
def test_donors_that_do_not_vary_give_no_interval_and_no_finding(column):
    result = differences(np.repeat(random_counts(1), 8, axis=0), column)
    assert (result.p_value == 1).all() and result.note.str.contains("do not vary").all()


@pytest.mark.parametrize(
    ("column", "options", "problem"),
    [
        (["x"] * 8, {}, "two groups"),
        ([*range(40, 47), "90+"], {}, r"also holds '90\+'"),
        (["x", "y"] * 4, {"trend": True}, "takes numbers"),
        (["x", "y"] * 4, {"trend": "no"}, "trend is"),
        (["x", "y"] * 4, {"permutations": 0}, "permutations is"),
        (["x", "y"] * 4, {"seed": -1}, "seed is"),
        (["x", "y"] * 4, {"level": 95}, "level is"),
    ],
)
def test_bad_columns_and_settings_are_refused(column, options, problem):
    with pytest.raises(cs.ClonoshareError, match=problem):
        differences(random_counts(8), column, **options)


def test_richness_falls_with_age_but_the_sharing_rate_does_not(aging_lite):
    result = cs.group_differences(aging_lite, "group", 9450).set_index("measure")
    old = result[result.contrast == "old - young"]
    assert old.p_adjusted["richness"] < 0.001 and old.upper["richness"] < 0
    assert (old.mean_a["shared"], old.mean_b["shared"]) == pytest.approx((24, 57), abs=0.5)
    assert (result.p_value["sharing_rate"] > 0.1).all()


def test_ages_at_yearly_visits_are_a_trend_between_donors():
    """Richness falls with age, though each second visit happened to be a little richer."""
    ages = np.repeat(np.arange(20, 80, 10), 2) + np.tile([0, 1], 6)
    richness = 1000 - 5.0 * ages + np.tile([0, 20], 6) + np.repeat([3, -8, 5, 0, 9, -4], 2)
    donors = np.repeat(range(6), 2)
    row = donor_differences({"richness": richness}, donors, pd.Series(ages, name="age")).iloc[0]
    means = (values.reshape(6, 2).mean(axis=1) for values in (ages, richness))
    assert row["design"] == "trend"
    assert row["difference"] == pytest.approx(stats.linregress(*means).slope)


def test_a_category_with_no_sample_is_named():
    cohort = cs.from_counts(random_counts(6))
    cohort.samples["arm"] = pd.Categorical(list("aaabbb"), list("abc"))
    with pytest.warns(cs.ClonoshareWarning, match="Left out 'c' of 'arm': no sample"):
        cs.group_differences(cohort, "arm", DEPTH)
