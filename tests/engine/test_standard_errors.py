"""Standard errors against their definition, and against the spread of repeated studies."""

import dask.array
import numpy as np
import pytest
from support.fresh_samples import limits_of, mean_counts, repertoires
from support.sharing import FORMS, components, compute, heavy_tailed_counts

import clonoshare as cs
from clonoshare.engine.measures import base

COUNTS = heavy_tailed_counts(3, 3, 200, [200, 300, 800])
TOTALS = COUNTS.sum(axis=1, keepdims=True)


def product_factors(name):
    """For each component, the samples that must show a clone, and those that must not."""
    return {
        "richness": [([m], []) for m in range(3)],
        "pairwise_overlap": [([0, 1], []), ([0, 2], []), ([1, 2], [])],
        "overlap": [([0, 1, 2], [])],
        "group_richness": [([], [0, 1, 2])],
        "private": [([0], [1, 2]), ([1], [0, 2]), ([2], [0, 1])],
    }[name]


@pytest.mark.parametrize("name", FORMS[:5])
def test_up_to_half_the_cells_the_variance_is_that_of_doubling(name):
    share = 100 / TOTALS
    missed, missed_twice = (1 - share) ** COUNTS, (1 - 2 * share) ** COUNTS
    whole, from_totals = mean_counts(1 - missed)[name], 0
    for m in range(3):
        slope = 0
        for clone in np.flatnonzero(COUNTS[m]):
            one_fewer = missed.copy()
            one_fewer[m, clone] /= 1 - share[m, 0]
            slope += COUNTS[m, clone] * (whole - mean_counts(1 - one_fewer)[name])
        from_totals += slope**2 / TOTALS[m]
    poisson = [
        np.sum(
            ((1 - missed)[shown].prod(axis=0) * missed[hidden].prod(axis=0)) ** 2
            - (1 - 2 * missed + missed_twice)[shown].prod(axis=0)
            * missed_twice[hidden].prod(axis=0)
        )
        for shown, hidden in product_factors(name)
    ]
    result = compute(name, cs.from_counts(COUNTS), 100, interval="confidence")
    np.testing.assert_allclose(components(result, "standard_error") ** 2, poisson - from_totals)


def test_observed_richness_has_good_and_toulmins_variance_with_eulers_weights():
    cohort = cs.from_counts([[1, 2, 3, 4, 5, 6, 40]], class_sizes=[500, 160, 80, 48, 32, 20, 5])
    variance = 500 - 150 + 55 - 15 + 2 - 500**2 / cohort.totals[0]
    found = cs.richness(cohort, interval="confidence").standard_error.item()
    assert found**2 == pytest.approx(variance, rel=1e-6)


@pytest.mark.filterwarnings("ignore:Singletons")
def test_the_variance_stays_between_its_steady_bounds():
    """Where singletons are few, f₁ − f₂ + f₃ − ... can be anything."""
    cohort = cs.from_counts([[1, 2, 0], [1, 0, 3]], class_sizes=[30, 45, 270])
    found = cs.richness(cohort, interval="confidence").standard_error.values ** 2
    least = 30 / 3 - 45 / 9 - 30**2 / 120 / 3
    most = 3 * (30 / 3 + 270 / 27) - 30**2 / 840
    np.testing.assert_allclose(found, [least, most], rtol=1e-6)


@pytest.mark.parametrize("depth", [150, 300])
def test_the_spectrum_of_many_samples_has_about_the_variance_of_repeated_studies(depth):
    random = np.random.default_rng(0)
    p = repertoires("heavy-tailed", 16, random)[:, :400]
    studies = random.multinomial(300, p / p.sum(axis=1, keepdims=True), (100, 16))
    found = limits_of(studies, depth, names=["sharing_spectrum", "at_least"])
    for name, (expected, error, *_) in found.items():
        ratios = np.square(error).mean(axis=0) / expected.var(axis=0)
        assert 1 < np.median(ratios) < 1.8, name
        assert ratios.min() > 0.7, name


@pytest.mark.parametrize("totals", [(3000, 6000), (2000, 3000, 4000), (1000, 30_000)])
def test_private_clones_beside_a_sample_drawn_whole_vary_as_in_repeated_studies(totals):
    random, depth = np.random.default_rng(0), min(totals)
    studies = random.multinomial(totals, np.full(3000, 1 / 3000), (1000, len(totals)))
    missed = (1 - depth / np.array(totals))[:, None] ** studies
    private = ((1 - missed[:, -1]) * missed[:, :-1].prod(axis=1)).sum(axis=1)
    found = cs.private(cs.from_counts(studies[0]), depth, interval="confidence")
    assert found.standard_error[-1].item() == pytest.approx(private.std(), rel=0.12)


@pytest.mark.parametrize("name", FORMS)
def test_blocks_bands_and_methods_change_nothing(name, monkeypatch):
    whole = compute(name, cs.from_counts(COUNTS), 180, interval="confidence", method="tiles")
    monkeypatch.setattr(base, "BAND_FLOATS", 4)
    monkeypatch.setattr("clonoshare.engine.survey.SMALL", 0)
    monkeypatch.setattr("clonoshare.engine.series._BATCH_ENTRIES", 1)
    for options in {"method": "series"}, {"rtol": 0.1}:
        cohort = cs.from_counts(dask.array.from_array(COUNTS, (3, 70)))
        parts = compute(name, cohort, 180, interval="confidence", **options)
        for variable in ("standard_error", "lower", "upper"):
            np.testing.assert_allclose(parts[variable], whole[variable], rtol=1e-7)
