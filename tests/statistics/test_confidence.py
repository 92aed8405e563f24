"""Confidence and prediction intervals, against studies repeated on known repertoires."""

import numpy as np
import pytest
from scipy.stats import gamma, poisson
from support.fresh_samples import Score, limits_of, score_intervals
from support.sharing import FORMS, components, compute, heavy_tailed_counts

import clonoshare as cs
from clonoshare.engine.standard_errors import Errors
from clonoshare.statistics.confidence import confidence_limits, prediction_limits
from clonoshare.statistics.results import SUBSAMPLE_AND_CONFIDENCE

COUNTS = heavy_tailed_counts(0, 3, 400, [300, 500, 900])
COHORT = cs.from_counts(COUNTS, samples=["a", "b", "c"])
SETTINGS = [
    ("flat", [1000] * 3, 1000),
    ("flat", [1000] * 3, 100),
    ("heavy-tailed", [600, 1500, 6000], 600),
    ("clonal", [1000] * 3, 700),
    ("one person", [1000] * 2, 1000),
]


@pytest.fixture(scope="module")
def scores():
    return [score_intervals(*setting, studies=300, seed=1) for setting in SETTINGS]


@pytest.mark.parametrize("name", FORMS)
def test_intervals_cover_and_are_not_much_wider_than_need_be(scores, name):
    of_statistic = [each[name] for each in scores]
    joined = Score(*map(np.concatenate, zip(*of_statistic, strict=True)))
    widest = 1.25 if name in ("richness", "pairwise_overlap") else 1.7
    for kind in ("confidence", "prediction"):
        coverages = [getattr(score, f"{kind}_coverage").mean() for score in of_statistic]
        assert min(coverages) >= 0.93, kind
        assert getattr(joined, f"{kind}_width")[joined.truth > 10].max() <= widest, kind


@pytest.mark.parametrize("name", FORMS)
def test_the_public_functions_give_the_limits_that_were_simulated(name):
    expected, error, confidence, prediction = limits_of(COUNTS[None], 250, level=0.9)[name]
    for kind, limits in ("confidence", confidence), ("prediction", prediction):
        result = compute(name, COHORT, 250, interval=kind, level=0.9)
        assert result.attrs["interval"] == kind
        variables = "expected", "standard_error", "lower", "upper"
        for variable, values in zip(variables, (expected, error, *limits), strict=True):
            np.testing.assert_allclose(components(result, variable), values[0], rtol=1e-9)


def of_poisson_count(count, weight=1.0):
    """As the engine would describe so many clones, each with this weight and very rare."""
    variance, nothing = weight**2 * count, 0 * count
    return weight * count, Errors(
        variance, weight * count, weight + nothing, nothing, variance, nothing
    )


@pytest.mark.parametrize("level", [0.8, 0.95, 0.99])
def test_a_small_count_gets_about_the_exact_poisson_limits(level):
    count, tail = np.arange(0.0, 40), (1 - level) / 2
    lower, upper = confidence_limits(*of_poisson_count(count, 0.1), 0, np.inf, level)
    exact_lower = np.append(0, gamma.ppf(tail, count[1:]))
    np.testing.assert_allclose(10 * lower, exact_lower, rtol=0.04, atol=0.1)
    # The upper limit lies near Garwood's, which errs high.
    exact_upper = gamma.ppf(1 - tail, count + 1)
    np.testing.assert_allclose(10 * upper, exact_upper, atol=1.4)


def test_limits_cover_every_small_poisson_mean():
    count, means = np.arange(0.0, 80), np.geomspace(0.01, 30, 200)[:, None]
    expected, errors = of_poisson_count(count)
    chances = poisson.pmf(count, means)
    lower, upper = confidence_limits(expected, errors, 0, np.inf, 0.95)
    assert (chances * ((lower <= means) & (means <= upper))).sum(axis=1).min() >= 0.94
    lower, upper = prediction_limits(expected, 0 * count, errors, 0, np.inf, 0.95)
    inside = poisson.cdf(upper, means) - poisson.cdf(lower - 1, means)
    assert (chances * inside).sum(axis=1).min() >= 0.95


def test_counts_at_either_end_of_their_range_keep_some_width():
    apart = cs.from_counts(np.kron(np.eye(2), np.ones(100)))
    none_shared = cs.overlap(apart, interval="confidence")
    assert (none_shared.expected, none_shared.lower, none_shared.standard_error) == (0, 0, 0)
    assert float(none_shared.upper) == pytest.approx(1.96**2, rel=1e-3)
    assert cs.overlap(apart, interval="prediction").upper == 4
    no_repeats = cs.richness(apart, interval="confidence").isel(sample=0)
    assert 95 < no_repeats.lower < 97
    assert no_repeats.upper == 100


@pytest.mark.parametrize("kind", ["confidence", "prediction"])
@pytest.mark.parametrize("name", FORMS)
def test_odd_samples_give_ordered_limits(name, kind):
    cohort = cs.from_counts([[0, 0, 0], [1, 0, 0], [2, 2, 2], [1e12, 4, 1]])
    for depth in (None, 0, {"0": 0, "1": 1, "2": 1, "3": 3}):
        result = compute(name, cohort, depth, interval=kind)
        assert (result.standard_error >= 0).all()
        assert ((result.lower >= 0) & (result.lower <= result.expected)).all()
        assert ((result.expected <= result.upper) & np.isfinite(result.upper)).all()


@pytest.mark.parametrize("name", FORMS)
def test_only_the_limits_change_and_a_prediction_holds_a_subsample(name):
    plain, wider = (compute(name, COHORT, 200, interval=k) for k in ("subsample", "prediction"))
    assert "standard_error" not in plain
    assert plain[["expected", "variance"]].equals(wider[["expected", "variance"]])
    assert ((wider.lower <= plain.lower) & (plain.upper <= wider.upper)).all()


def test_both_intervals_at_once_are_each_of_them():
    kinds = "subsample", "confidence", SUBSAMPLE_AND_CONFIDENCE
    plain, confident, both = (cs.overlap(COHORT, [50, 300], interval=kind) for kind in kinds)
    assert both[list(plain.data_vars)].equals(plain)
    clones = COUNTS.any(axis=0).sum()
    for end, opposite in ("lower", "upper"), ("upper", "lower"):
        assert both[f"confidence_{end}"].equals(confident[end])
        assert both[f"privateness_confidence_{end}"].equals(confident[f"privateness_{end}"])
        assert confident[f"privateness_{end}"].equals(clones - confident[opposite])


def test_curves_selections_and_pools_give_what_their_counts_would():
    curves = cs.rarefaction(COHORT, 3, interval="confidence").isel(step=1)
    half = cs.richness(COHORT, {"a": 150, "b": 250, "c": 450}, interval="confidence")
    np.testing.assert_allclose(curves.upper, half.upper)
    cohort = cs.from_counts(COUNTS)
    cohort.samples["donor"] = ["x", "y", "x"]
    pooled = np.array([COUNTS[0] + COUNTS[2], COUNTS[1]])
    for derived, counts in (
        (cohort.pool("donor"), pooled),
        (cohort.select(["2", "0"]), COUNTS[::-2]),
    ):
        found = cs.private(derived, interval="confidence").upper
        direct = cs.private(cs.from_counts(counts), interval="confidence").upper
        np.testing.assert_allclose(found, direct)


def test_what_cannot_have_these_intervals_is_told_why():
    with pytest.raises(cs.ClonoshareError, match="holds probabilities"):
        cs.richness(cs.from_probabilities([0.5, 0.5]), 5, interval="confidence")
    with pytest.raises(cs.ClonoshareError, match="without replacement"):
        cs.overlap(COHORT, 5, replace=True, interval="prediction")
    with pytest.raises(cs.ClonoshareError, match="Choose from 'subsample', 'confidence'"):
        cs.overlap(COHORT, 5, interval="credible")


def test_counts_that_are_not_cells_are_warned_of():
    reads = cs.from_counts(COUNTS)
    reads.attrs["count_unit"] = "reads"
    with pytest.warns(cs.ClonoshareWarning, match="are reads") as caught:
        cs.pairwise_overlap(reads, interval="confidence")
    assert len(caught) == 1
    deep = heavy_tailed_counts(0, 1, 5000, 5000)[0]
    altered = cs.from_counts([deep, deep * (deep > 1), deep * 2], ["raw", "filtered", "doubled"])
    with pytest.warns(cs.ClonoshareWarning, match=r"cells in 'filtered',? (and )?'doubled'\."):
        cs.richness(altered, interval="confidence")


def test_real_replicates_fall_in_each_others_prediction_intervals(shared, tmp_path):
    cohort = cs.ingest(shared / "data/cohorts/aging_lite/metadata.tsv", tmp_path / "store")
    result = cs.pairwise_overlap(cohort, 9450, interval="prediction")
    inside = []
    for replicates in ["A3-i150", "A3-i151"], ["A4-i189", "A4-i190"]:
        rows = result.sel(sample_a=replicates).drop_sel(sample_b=replicates)
        other = rows.expected.values[::-1]
        inside.extend(((rows.lower <= other) & (other <= rows.upper)).values.ravel())
    assert len(inside) == 156
    assert sum(inside) >= 140
