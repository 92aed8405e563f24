"""The six statistics against exact enumeration, and the identities among them."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from support.enumeration import count_clones, exact_laws, mean_and_variance
from support.sharing import FORMS, STATISTICS, components, compute, heavy_tailed_counts

import clonoshare as cs


@st.composite
def tiny_draws(draw):
    samples = draw(st.integers(1, 4))
    clones = draw(st.integers(1, 3 if samples == 4 else 4))
    row = st.lists(st.sampled_from([0, 1, 1, 2, 3, 5, 40]), min_size=clones, max_size=clones)
    counts = draw(st.lists(row, min_size=samples, max_size=samples))
    return counts, [draw(st.integers(0, min(6, sum(row)))) for row in counts], draw(st.booleans())


def assert_enumerated(cohort, laws, depths, **options):
    depth = dict(zip(cohort.samples.index, depths, strict=True))
    for name in FORMS:
        expected, variance = np.reshape(list(map(mean_and_variance, laws[name])), (-1, 2)).T
        result = compute(name, cohort, depth, **options)
        found = components(result, "expected")
        np.testing.assert_allclose(found, expected.astype(float), rtol=1e-12, atol=1e-15)
        gap = np.abs(components(result, "variance") - variance.astype(float))
        assert (gap <= components(result, "variance_error") + 1e-13 * found + 1e-15).all(), name
        limits = components(result, "lower"), components(result, "upper")
        for law, lower, upper in zip(laws[name], *limits, strict=True):
            assert sum(chance for n, chance in law.items() if lower <= n <= upper) >= 0.94, name


@pytest.mark.parametrize("method", ["tiles", "series"])
@settings(max_examples=150)
@given(tiny_draws())
def test_counts_agree_with_enumeration(method, case):
    counts, depths, replace = case
    laws = exact_laws(counts, depths, replace)
    assert_enumerated(cs.from_counts(counts), laws, depths, replace=replace, method=method)


@settings(max_examples=40)
@given(tiny_draws().filter(lambda case: all(map(sum, case[0]))))
def test_probabilities_agree_with_enumeration(case):
    counts, depths, _ = case
    cohort = cs.from_probabilities(counts / np.sum(counts, axis=1, keepdims=True))
    assert_enumerated(cohort, exact_laws(counts, depths, True), depths)


def test_probabilities_may_leave_clones_uncounted():
    result = cs.richness(cs.from_probabilities([0.25, 0.25]), 2)
    # Of the 16 equally likely pairs of cells, 4 show neither clone and 2 show both.
    assert result.expected.item() == pytest.approx(14 / 16)
    assert result.variance.item() == pytest.approx(18 / 16 - (14 / 16) ** 2)


@pytest.mark.parametrize("method", ["tiles", "series"])
@settings(max_examples=15)
@given(st.integers(0, 1000), st.integers(2, 6), st.integers(100, 2000), st.booleans())
def test_statistics_agree_with_each_other(method, seed, samples, depth, replace):
    cohort = cs.from_counts(heavy_tailed_counts(seed, samples, 200, 2000))
    found = {name: compute(name, cohort, depth, replace=replace, method=method) for name in FORMS}
    spectrum, at_least = found["sharing_spectrum"], found["at_least"]
    pair = cs.overlap(cohort.select(["1", "0"]), depth, replace=replace, method=method)
    for left, right in [
        (spectrum.isel(sharing=-1), found["overlap"]),
        (at_least.isel(sharing=-1), found["overlap"]),
        (at_least.isel(sharing=0), found["group_richness"]),
        (found["pairwise_overlap"].isel(sample_a=0, sample_b=1), pair),
        (found["pairwise_overlap"].isel(sample_a=1, sample_b=1), found["richness"].isel(sample=1)),
    ]:
        assert float(left.expected) == pytest.approx(float(right.expected), rel=1e-12)
        allowed = left.variance_error + right.variance_error + 1e-13 * right.expected
        assert abs(left.variance - right.variance) <= allowed
    means = spectrum.expected.values
    assert means.sum() == pytest.approx(float(found["group_richness"].expected), rel=1e-12)
    assert means[0] == pytest.approx(float(found["private"].expected.sum()), rel=1e-12)
    np.testing.assert_allclose(at_least.expected, means[::-1].cumsum()[::-1], rtol=1e-12)


@pytest.mark.parametrize("method", ["tiles", "series"])
@pytest.mark.parametrize("name", FORMS)
def test_drawing_every_cell_gives_what_was_observed(name, method):
    counts = heavy_tailed_counts(1, 3, 50, 200)
    observed = count_clones([frozenset(np.flatnonzero(row)) for row in counts])
    for depth in (None, 200):
        result = compute(name, cs.from_counts(counts), depth, method=method)
        for variable in ("expected", "lower", "upper"):
            assert components(result, variable).tolist() == observed[name]
        assert not result.variance.any() and not result.variance_error.any()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", ["tiles", "series", "auto"])
@pytest.mark.parametrize("replace", [False, True])
@pytest.mark.parametrize("depth", [0, 1, 3])
@pytest.mark.parametrize(
    "counts", [[[5]], [[4], [3]], [[2, 1, 1]], [[3, 0], [0, 4]], [[1, 2, 0, 0], [0, 0, 2, 2]]]
)
def test_corner_cases_are_right_and_quiet(counts, depth, replace, method):
    cohort, depths = cs.from_counts(counts), [depth] * len(counts)
    laws = exact_laws(counts, depths, replace)
    assert_enumerated(cohort, laws, depths, replace=replace, method=method)
    for name in FORMS:
        result = compute(name, cohort, depth, replace=replace, method=method)
        assert result.drop_vars("fano").to_dataarray().notnull().all()
        assert (result.fano.isnull() == (result.expected == 0)).all()


@pytest.mark.parametrize("name", STATISTICS)
def test_a_cohort_with_no_clones_counts_nothing(name):
    for counts in (np.zeros((2, 3)), np.zeros((2, 0))):
        assert not compute(name, cs.from_counts(counts), None).upper.any()


@pytest.mark.parametrize("name", STATISTICS)
def test_a_list_of_depths_is_a_curve(name):
    cohort = cs.from_counts(heavy_tailed_counts(2, 3, 50, 200))
    curve = compute(name, cohort, np.array([10, 1e2]))
    assert curve.expected.dims[0] == "depth"
    xr.testing.assert_equal(curve.sel(depth=100, drop=True), compute(name, cohort, 100))


def test_depths_may_name_samples_that_a_selection_left_behind():
    cohort = cs.from_counts([[4, 4], [2, 1], [1, 1]], samples=["a", "b", "c"])
    curve = cs.richness(cohort.select(["b", "a"]), [{"a": 8, "b": 1, "c": 2}])
    assert curve.expected.values.tolist() == [[1, 2]]
    assert curve.attrs["depths"] == "[[1, 8]]"


def test_privateness_is_the_rest_of_the_clones():
    result = cs.overlap(cs.from_counts([[5, 5, 0, 0], [5, 2, 3, 0]]), [2, 10])
    assert result.privateness.values.tolist() == (3 - result.expected.values).tolist()
    assert (result.privateness_lower == 3 - result.upper).all()
    assert (result.privateness_upper == 3 - result.lower).all()


def test_rarefaction_takes_each_sample_to_its_own_total():
    cohort = cs.from_counts([[6, 3, 1], [20, 20, 0]], samples=["a", "b"])
    curves = cs.rarefaction(cohort, points=3)
    assert curves.expected.isel(step=-1).values.tolist() == [3, 2]
    halves = cs.richness(cohort, pd.Series({"b": 20, "a": 5}))
    np.testing.assert_array_equal(curves.variance.isel(step=1), halves.variance)


@pytest.mark.filterwarnings("error")
def test_results_can_be_saved_as_they_are(tmp_path):
    result = cs.pairwise_overlap(cs.from_counts([[2, 1], [1, 1]]), {"0": 2, "1": 1})
    result.to_zarr(tmp_path / "result", consolidated=False)
    assert result.attrs["depth"] == [2, 1]
    xr.testing.assert_identical(xr.open_zarr(tmp_path / "result", consolidated=False), result)


@pytest.mark.parametrize(
    ("depth", "options", "message"),
    [
        (5, {}, "b has 3 cells, fewer than depth 5.*Lower the depth"),
        ([1, 4], {}, "b has 3 cells, fewer than depth 4"),
        (-1, {}, "depth is -1"),
        (1.5, {}, "depth is 1.5"),
        (float("nan"), {}, "depth is nan"),
        (True, {}, "depth is True"),
        ("2", {}, "depth is '2'"),
        ([], {}, "one or more"),
        ({"a": 1}, {}, "No depth is given for 'b'"),
        ({"a": 1, "b": 1, "c": 1}, {}, "no sample 'c'"),
        (1, {"method": "fast"}, "method is 'fast'"),
        (1, {"level": 95}, "level is 95"),
        (1, {"rtol": -1}, "rtol is -1"),
        (10**400, {}, "A depth is a whole number"),
        (1, {"methods": "tiles"}, "no option 'methods'"),
        (1, {"checkpoint": 3}, "checkpoint is 3"),
        (1, {"replace": "no"}, "replace is 'no'"),
    ],
)
def test_bad_options_are_named(depth, options, message):
    with pytest.raises(cs.ClonoshareError, match=message):
        cs.overlap(cs.from_counts([[4, 4], [2, 1]], samples=["a", "b"]), depth, **options)


def test_probabilities_need_a_depth_and_replacement():
    cohort = cs.from_probabilities([0.5, 0.5])
    with pytest.raises(cs.ClonoshareError, match="Give a depth"):
        cs.richness(cohort)
    with pytest.raises(cs.ClonoshareError, match="only be sampled with replacement"):
        cs.richness(cohort, 2, replace=False)
