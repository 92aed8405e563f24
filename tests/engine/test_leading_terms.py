"""The leading term alone is never further from the sum over all pairs than its bound."""

import numpy as np
import pytest
from support.sharing import FORMS, compute, heavy_tailed_counts

import clonoshare as cs
from clonoshare.engine import series, survey
from clonoshare.engine.leading_terms import find_leading_term
from clonoshare.engine.measures import base
from clonoshare.engine.measures.pairs import Pairs
from clonoshare.engine.measures.products import GroupRichness, Overlap, Private
from clonoshare.engine.measures.spectrum import Spectrum
from clonoshare.engine.tiles import run_tiles
from clonoshare.execution import Graph
from clonoshare.sampling import draw_for

MEASURES = {
    "overlap": Overlap,
    "group_richness": GroupRichness,
    "private": Private,
    "pairs": Pairs,
    "exactly": Spectrum,
    "at_least": lambda n: Spectrum(n, True),
}


@pytest.mark.parametrize("name", MEASURES)
def test_the_bound_holds_and_is_near_one_over_the_depth(name):
    random, tightest = np.random.default_rng(0), 0.0
    for seed in range(30):
        samples, cells = random.integers(2, 6), random.choice([60, 300, 3000])
        shape = random.integers(5, 120), cells, random.choice([0.0, 0.7, 1.5])
        cohort = cs.from_counts(heavy_tailed_counts(seed, samples, *shape))
        depths = random.integers(20, cells + 1, samples)
        depths[0] = [depths[0], cells, cells - 1][seed % 3]
        draw = draw_for(cohort, dict(zip(cohort.ids, depths, strict=True)), seed % 2 == 0)
        measure = MEASURES[name](len(cohort))
        view = measure.view(cohort)
        found = find_leading_term(view, measure, draw, rtol=1)
        if found is None:  # a shallow sample that is mostly one clone
            assert depths.min() < 600
            continue
        exact = run_tiles(view, measure, draw, checkpoint=False)

        np.testing.assert_allclose(found.expected, exact.expected, rtol=1e-12, atol=1e-26)
        np.testing.assert_allclose(found.independent, exact.independent, rtol=1e-12, atol=1e-12)
        np.testing.assert_array_equal(found.possible, exact.possible)
        np.testing.assert_array_equal(found.certain, exact.certain)
        gap = np.abs(found.covariance - exact.covariance)
        assert (gap <= found.truncation + 1e-13 * found.magnitude + 1e-15).all()
        assert (found.truncation <= 4 / depths.min() * found.independent).all()
        tightest = max(tightest, (gap / (found.truncation + 1e-12)).max())
    assert tightest > 0.1


@pytest.mark.parametrize("name", FORMS)
def test_bands_and_runs_of_blocks_agree_with_the_longer_series(name, monkeypatch):
    counts = heavy_tailed_counts(4, 7, 3000, 30_000)
    fine = compute(name, cs.from_counts(counts), 9000, method="series")
    monkeypatch.setattr(base, "BAND_FLOATS", 20)
    monkeypatch.setattr(survey, "SMALL", 0)
    monkeypatch.setattr(series, "plan_pass", lambda *_: series.Pass(batch=2, run=4))
    monkeypatch.setattr("clonoshare.cohort.arrays.BLOCK_CLONES", 300)
    rough = compute(name, cs.from_counts(counts), 9000, rtol=1e-3)
    np.testing.assert_allclose(rough.expected, fine.expected, rtol=1e-12)
    assert (abs(rough.variance - fine.variance) <= rough.variance_error + fine.variance_error).all()
    assert (rough.variance_error <= 1e-3 * rough.variance).all()
    assert rough.attrs["order"] == 1 or name in ("richness", "pairwise_overlap")


@pytest.mark.parametrize("at_least", [False, True])
def test_bands_far_from_a_clones_sharing_number_may_skip_it(at_least, monkeypatch):
    random = np.random.default_rng(1)
    counts = random.poisson(np.geomspace(0.002, 6, 25), (700, 25))
    cohort = cs.from_counts(counts, class_sizes=np.full(25, 400))
    draw, measure = draw_for(cohort, int(cohort.totals.min())), Spectrum(700, at_least)
    fine = series.run_series(measure.view(cohort), measure, draw, 1)
    monkeypatch.setattr(base, "BAND_FLOATS", 700 * 50)
    found = find_leading_term(measure.view(cohort), measure, draw, rtol=1)
    np.testing.assert_allclose(found.expected, fine.expected, rtol=1e-11, atol=1e-25)
    gap = abs(found.independent + found.covariance - fine.independent - fine.covariance)
    assert (gap <= found.truncation + fine.truncation + 1e-15).all()


def test_both_spectra_and_the_observed_one_take_one_pass_after_the_census(monkeypatch):
    monkeypatch.setattr(survey, "SMALL", 0)
    labels, run = [], Graph.each
    monkeypatch.setattr(Graph, "each", lambda g, *args: (labels.append(g.label), run(g, *args)))
    counts = heavy_tailed_counts(2, 5, 3000, 30_000)
    cohort = cs.from_counts(counts)
    labels.clear()
    for at_least in (False, True):
        cs.sharing_spectrum(cohort, 9000, at_least=at_least, rtol=1e-3)
    observed = cs.sharing_spectrum(cohort, rtol=1e-3).expected
    assert [label for label in labels if label != "Counting clones"] == ["Sharing spectrum"]
    assert labels.count("Counting clones") <= 1
    np.testing.assert_array_equal(observed, np.bincount((counts > 0).sum(axis=0))[1:])


def test_a_variance_that_the_leading_term_cannot_settle_gets_more_terms():
    # All clones are single cells, so one sample's private clones hardly vary.
    counts = np.array([[1, 0, 1], [0, 1, 1]])
    cohort = cs.from_counts(counts, class_sizes=[20_000, 20_000, 2])
    rough = cs.private(cohort, 10_000, rtol=1e-3)
    exact = cs.private(cohort, 10_000, method="tiles")
    np.testing.assert_allclose(rough.variance, exact.variance, rtol=1e-3)
