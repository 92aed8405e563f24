"""The series is never further from the sum over all pairs than it says."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.sharing import FORMS, components, compute, heavy_tailed_counts

import clonoshare as cs
from clonoshare.engine import moments, series
from clonoshare.engine.measures import base
from clonoshare.engine.measures.pairs import Pairs
from clonoshare.engine.measures.products import GroupRichness, Overlap, Private, Richness
from clonoshare.engine.measures.spectrum import Spectrum
from clonoshare.engine.tiles import run_tiles
from clonoshare.sampling import draw_for


@st.composite
def draws(draw, least_depth):
    samples, cells = draw(st.integers(2, 6)), draw(st.sampled_from([60, 300, 3000]))
    shape = draw(st.integers(5, 150)), cells, draw(st.sampled_from([0.0, 0.7, 1.5]))
    counts = heavy_tailed_counts(draw(st.integers(0, 10_000)), samples, *shape)
    depths = {str(m): draw(st.integers(least_depth, cells)) for m in range(samples)}
    return cs.from_counts(counts), depths, draw(st.booleans())


def assert_within_truncation(measure, case, orders):
    cohort, depths, replace = case
    view, draw = measure.view(cohort), draw_for(cohort, depths, replace)
    exact = run_tiles(view, measure, draw, checkpoint=False)
    for order in orders:
        terms = series.run_series(view, measure, draw, order)
        gap = np.abs(terms.covariance - exact.covariance)
        assert (gap <= terms.truncation + 1e-13 * terms.magnitude + 1e-16).all(), order


@pytest.mark.parametrize("measure", [Richness, GroupRichness, Overlap, Private, Pairs])
@settings(max_examples=80)
@given(draws(least_depth=1))
def test_the_bound_holds_at_every_order(measure, case):
    assert_within_truncation(measure(len(case[0])), case, orders=(1, 2, 3, 4))


@pytest.mark.parametrize("at_least", [False, True])
@settings(max_examples=60)
@given(draws(least_depth=50))
def test_the_estimate_for_the_spectrum_holds(at_least, case):
    assert_within_truncation(Spectrum(len(case[0]), at_least), case, orders=(2, 3, 4))


@pytest.mark.parametrize("at_least", [False, True])
@pytest.mark.parametrize("depth", [300, 2500])
def test_the_first_order_estimate_holds_for_many_samples(at_least, depth):
    cohort = cs.from_counts(heavy_tailed_counts(3, 16, 400, 3000))
    assert_within_truncation(Spectrum(16, at_least), (cohort, depth, False), orders=(1,))


@settings(max_examples=25)
@given(draws(least_depth=1))
def test_the_reported_error_covers_the_true_one(case):
    cohort, depths, replace = case
    for name in FORMS:
        exact = compute(name, cohort, depths, replace=replace, method="tiles")
        found = compute(name, cohort, depths, replace=replace, method="series")
        assert (abs(found.variance - exact.variance) <= found.variance_error + 1e-15).all()
        assert (
            found.variance_error <= 1e-6 * found.variance + 1e-13 * found.expected + 1e-15
        ).all()


def test_an_order_that_vanishes_by_symmetry_does_not_end_the_series():
    cohort = cs.from_counts(np.ones((4, 1)), class_sizes=[100])
    assert_within_truncation(Spectrum(4), (cohort, 50, False), orders=(2, 3))


@pytest.mark.parametrize("name", FORMS)
def test_bands_give_the_same_answer(name, monkeypatch):
    counts = heavy_tailed_counts(4, 7, 300, 2000)
    whole = compute(name, cs.from_counts(counts), 900, method="series")
    monkeypatch.setattr(base, "BAND_FLOATS", 40)
    banded = compute(name, cs.from_counts(counts), 900, method="series")
    for variable in ("expected", "variance"):
        np.testing.assert_allclose(components(banded, variable), components(whole, variable), 1e-13)


def test_auto_records_what_it_picked():
    small = cs.overlap(cs.from_counts([[3, 2], [1, 4]]), 2)
    assert (small.attrs["method"], small.attrs["requested_method"]) == ("tiles", "auto")
    p = np.random.default_rng(0).dirichlet(np.ones(50_000), size=3)
    large = cs.overlap(cs.from_probabilities(p), 1e5)
    assert large.attrs["method"] == "series"
    assert 0 < large.variance_error <= 1e-6 * large.variance


def test_a_series_that_cannot_meet_rtol_warns_and_auto_turns_to_tiles(monkeypatch):
    cohort = cs.from_counts(heavy_tailed_counts(5, 60, 30, 50))
    monkeypatch.setattr(series, "_AFFORDABLE", 0)
    monkeypatch.setattr(moments, "CHEAP_TILES", 0)
    with pytest.warns(cs.ClonoshareWarning, match="does not reach rtol 1e-06"):
        rough = cs.private(cohort, 2, method="series")
    exact = cs.private(cohort, 2)
    assert exact.attrs["method"] == "tiles"
    assert (abs(rough.variance - exact.variance) <= rough.variance_error).all()
