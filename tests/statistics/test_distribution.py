import numpy as np
import pytest
from scipy import stats
from support.sharing import heavy_tailed_counts

import clonoshare as cs
from clonoshare.cohort import arrays
from clonoshare.engine import survey

COUNTS = heavy_tailed_counts(0, 3, 400, 3000)


@pytest.mark.parametrize("statistic", ["overlap", "group_richness", "richness", "private"])
@pytest.mark.parametrize("block", [37, 1000])
def test_the_law_is_poisson_binomial(statistic, block, monkeypatch):
    monkeypatch.setattr(arrays, "BLOCK_CLONES", block)
    monkeypatch.setattr(survey, "SMALL", 0)
    seen = stats.hypergeom.sf(0, 3000, COUNTS, 800)
    chances = {
        "overlap": seen.prod(axis=0),
        "group_richness": 1 - (1 - seen).prod(axis=0),
        "richness": seen[1],
        "private": seen[1] * (1 - seen[0]) * (1 - seen[2]),
    }[statistic]
    whole = np.ones(1)
    for chance in chances:
        whole = np.convolve(whole, [1 - chance, chance])
    sample = "1" if statistic in ("richness", "private") else None
    law = cs.distribution(cs.from_counts(COUNTS), statistic, 800, sample=sample)
    assert law.probability.dims == ("clones",)
    np.testing.assert_allclose(law.probability, whole[law.clones], rtol=1e-7)
    assert float(law.outside) == pytest.approx(np.delete(whole, law.clones).sum(), rel=1e-4, abs=0)


@pytest.mark.parametrize("sizes", [[10**8], [3 * 10**7, 5 * 10**7, 2 * 10**7]])
def test_a_large_class_is_a_binomial(sizes):
    # Marks in a second sample keep the classes apart, so that their laws must be convolved.
    p = [[1e-8] * len(sizes), [0.0, 1e-12, 2e-12][: len(sizes)]]
    cohort = cs.from_probabilities(p, class_sizes=sizes)
    law = cs.distribution(cohort, "richness", 1e8, sample="0")
    binomial = stats.binom.pmf(law.clones, 10**8, -np.expm1(1e8 * np.log1p(-1e-8)))
    np.testing.assert_allclose(law.probability, binomial, rtol=1e-8, atol=1e-18)
    assert law.outside < 1e-14


def test_its_mean_is_exact_and_its_spread_too_wide():
    """The paper's shifted uniform example: a Fano factor of 0.60 where the truth is 0.397."""
    cohort = cs.from_counts([[100, 100, 0], [0, 100, 100]], class_sizes=[250, 750, 250])
    exact = cs.overlap(cohort, 1000, replace=True)
    law = cs.distribution(cohort, "overlap", 1000, replace=True)
    mean = float((law.probability * law.clones).sum())
    assert mean == pytest.approx(float(exact.expected), rel=1e-12)
    assert round(float((law.probability * (law.clones - mean) ** 2).sum()) / mean, 2) == 0.60
    assert round(float(exact.fano), 3) == 0.397


def test_each_sample_and_depth_has_its_own_law():
    cohort = cs.from_counts(COUNTS)
    law = cs.distribution(cohort, "richness", [0, 100, 3000])
    assert law.probability.dims == ("depth", "sample", "clones")
    means = (law.probability * law.clones).sum("clones")
    np.testing.assert_allclose(means, cs.richness(cohort, [0, 100, 3000]).expected, rtol=1e-12)


def test_nothing_shared_is_a_certain_zero():
    law = cs.distribution(cs.from_counts([[1, 0], [0, 1]]), "overlap", 1)
    assert law.probability.to_series().to_dict() == {0: 1.0}


def test_an_unknown_statistic_is_refused():
    with pytest.raises(cs.ClonoshareError, match=r"'jaccard'.*Choose from 'overlap'"):
        cs.distribution(cs.from_counts(COUNTS), "jaccard", 10)
