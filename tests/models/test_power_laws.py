import math

import numpy as np
import pandas as pd
import pytest

import clonoshare as cs
from clonoshare.models.power_laws import harmonic_number, rank_classes

STATISTICS = [
    cs.richness,
    cs.group_richness,
    cs.overlap,
    cs.private,
    cs.pairwise_overlap,
    cs.sharing_spectrum,
]


def reference_rows(shared):
    lines = (shared / "reference" / "README.md").read_text().splitlines()
    rows = [[cell.strip() for cell in line.strip("|").split("|")] for line in lines]
    return [row for row in rows if len(row) == 6 and row[0][0].isdigit()]


def test_the_reference_values_are_met(shared):
    rows = reference_rows(shared)
    assert len(rows) == 6
    for exponent, clones, depth, statistic, expected, variance in rows:
        name, _, samples = statistic.partition(", M = ")
        cohort = cs.power_law(float(exponent), float(clones), int(samples or 1))
        result = getattr(cs, name)(cohort, float(depth))
        assert result.expected.item() == pytest.approx(float(expected), rel=1e-6)
        assert result.variance.item() == pytest.approx(float(variance), rel=1e-6)


@pytest.mark.parametrize("statistic", STATISTICS)
@pytest.mark.parametrize("exponent", [0.5, 1, 2.5])
def test_every_statistic_agrees_with_the_full_list_of_clones(statistic, exponent):
    weights = np.arange(1, 5001) ** -float(exponent)
    listed = cs.from_probabilities(np.tile(weights / weights.sum(), (3, 1)))
    binned = statistic(cs.power_law(exponent, 5000, 3), [2000, 100_000], rtol=1e-10)
    exact = statistic(listed, [2000, 100_000], rtol=1e-10)
    for name in ("expected", "variance"):
        np.testing.assert_allclose(binned[name], exact[name], rtol=1e-8, atol=1e-12)


@pytest.mark.parametrize("samples", [2, 40, 1000])
@pytest.mark.parametrize("exponent", [0.3, 1, 4])
def test_bins_resolve_the_spectrum_of_many_samples(exponent, samples):
    from scipy.stats import binom

    def spectrum(ranks, sizes):
        presence = -np.expm1(-2 * (ranks / 20_000) ** -exponent)
        sharing = np.unique(np.linspace(1, samples, 12).astype(int))
        return binom.pmf(sharing[:, None], samples, presence) @ sizes

    ranks, sizes = rank_classes(exponent, 100_000, samples)
    exact = spectrum(np.arange(1, 100_001), np.ones(100_000))
    np.testing.assert_allclose(spectrum(ranks, sizes), exact, rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("clones", [1, 2, 63, 1000, 10**14, 10**30])
@pytest.mark.parametrize("exponent", [0, 1e-3, 1, 3, 100])
def test_classes_are_few_and_whole_and_hold_every_clone(exponent, clones):
    _, sizes = rank_classes(exponent, clones)
    assert len(sizes) < 3000
    assert (sizes >= 1).all()
    assert (sizes % 1 == 0).all()
    assert math.fsum(sizes) == pytest.approx(clones, rel=1e-15)
    assert cs.power_law(exponent, clones).samples["total"].item() == pytest.approx(1, rel=1e-12)


def test_harmonic_numbers_reach_their_limits():
    assert harmonic_number(2, 10**20) == pytest.approx(math.pi**2 / 6, rel=1e-12)
    assert harmonic_number(1, 10**14) == pytest.approx(math.log(1e14) + np.euler_gamma, rel=1e-12)


@pytest.mark.parametrize("statistic", STATISTICS)
def test_a_whole_organism_can_be_asked_for(statistic):
    result = statistic(cs.power_law(1, 1e14, ["ann", "bo", "cy"]), 1e11)
    assert (result.expected > 1e8).all()
    assert ((result.variance > 0) & (result.variance < 2 * result.expected)).all()


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ((-1, 10), "exponent"),
        ((math.nan, 10), "exponent"),
        ((1, 0), "clones"),
        ((1, 10.5), "clones"),
        ((1, math.inf), "clones"),
        ((1, 10**400), "clones"),
        ((1, 10, 0), "samples"),
        ((1, 10, ["a", "a"]), "twice"),
    ],
)
def test_bad_arguments_are_named(arguments, named):
    with pytest.raises(cs.ClonoshareError, match=named):
        cs.power_law(*arguments)


def test_a_rank_inside_a_class_is_explained():
    cohort = cs.power_law(1, 1e6)
    with pytest.raises(cs.ClonoshareError, match="stands for their class"):
        cs.sharing_law(cohort, 5000, depth=10)
    with pytest.raises(cs.ClonoshareError, match="this very model"):
        cs.posterior_richness(cs.from_counts([1], labels=pd.DataFrame({"rank": [5e3]})), cohort, 9)
