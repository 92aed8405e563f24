import tracemalloc
from pathlib import Path

import dask.array
import numpy as np
import pandas as pd
import pytest
from scipy.stats import lognorm

import clonoshare as cs
from clonoshare.statistics import diversity

VEGAN = pd.read_csv(Path(__file__).parent / "data/vegan_diversity.tsv", sep="\t", comment="#")


@pytest.mark.filterwarnings("ignore::clonoshare.ClonoshareWarning")
@pytest.mark.parametrize("case", list(VEGAN.itertuples()), ids=list(VEGAN["sample"]))
def test_indices_and_chao1_agree_with_vegan(case):
    cohort = cs.from_counts([[int(count) for count in case.counts.split(",")]])
    indices, chao = cs.diversity(cohort), cs.chao1(cohort)
    for name in ("shannon", "gini_simpson", "inverse_simpson"):
        assert indices[name].item() == pytest.approx(getattr(case, name), rel=1e-12)
    assert 2 - indices.simpson_unbiased.item() == pytest.approx(case.rarefied_to_2, rel=1e-9)
    assert chao.estimate.item() == pytest.approx(case.chao1, rel=1e-12)
    assert chao.variance.item() == pytest.approx(case.chao1_se**2, rel=1e-12)
    assert chao.observed <= chao.lower <= chao.estimate < chao.upper


def test_gini_and_clonality_follow_their_definitions():
    counts = np.random.default_rng(0).geometric(0.1, (3, 60)) - 1
    result = cs.diversity(cs.from_counts(counts))
    for row, gini, clonality in zip(counts, result.gini, result.clonality, strict=True):
        p = row[row > 0] / row.sum()
        assert gini == pytest.approx(np.abs(p[:, None] - p).mean() / (2 * p.mean()))
        assert clonality == pytest.approx(1 + (p * np.log(p)).sum() / np.log(len(p)))


def test_classes_of_probabilities_describe_the_same_repertoire_as_its_counts():
    from_counts = cs.diversity(cs.from_counts([[6, 1, 1, 1, 1]]))
    from_model = cs.diversity(cs.from_probabilities([[0.6, 0.1]], class_sizes=[1, 4]))
    for name in ("richness", "shannon", "simpson", "gini", "clonality"):
        assert from_model[name].item() == pytest.approx(from_counts[name].item())
    assert np.isnan(from_model.coverage.item())


def test_partial_probabilities_are_rescaled_with_a_warning():
    with pytest.warns(cs.ClonoshareWarning, match="less than 1"):
        result = cs.diversity(cs.from_probabilities([[0.1, 0.1]]))
    assert result.inverse_simpson.item() == pytest.approx(2)


def test_one_clone_one_cell_and_empty_samples():
    result = cs.diversity(cs.from_counts([[7], [1], [0]]))
    np.testing.assert_array_equal(result.shannon, [0, 0, np.nan])
    np.testing.assert_array_equal(result.clonality, [1, 1, np.nan])
    np.testing.assert_array_equal(result.gini, [0, 0, np.nan])
    np.testing.assert_array_equal(result.coverage, [1, 0, np.nan])
    np.testing.assert_array_equal(cs.chao1(cs.from_counts([[1], [0]])).estimate, [1, 0])


def test_coverage_and_singletons_are_those_counted_by_hand():
    result = cs.diversity(cs.from_counts([[1, 1, 1, 2, 2, 3], [1, 1, 4, 4, 0, 0]]))
    assert result.singletons.values.tolist() == [3, 2]
    assert result.richness.values.tolist() == [6, 4]
    # Chao and Jost: 1 − f₁/n × (n − 1) f₁ / ((n − 1) f₁ + 2 f₂).
    np.testing.assert_allclose(result.coverage, [1 - 3 / 10 * 27 / 31, 1 - 2 / 10], rtol=1e-14)


def test_chao1_limits_are_log_normal_in_the_clones_not_seen():
    result = cs.chao1(cs.from_counts([[1] * 12 + [2] * 5 + [9] * 3]), level=0.9).isel(sample=0)
    assert [result[name] for name in ("observed", "singletons", "doubletons")] == [20, 12, 5]
    spread = np.sqrt(np.log(1 + result.variance.item() / 11**2))
    limits = 20 + lognorm.ppf([0.05, 0.95], spread, scale=11)
    np.testing.assert_allclose([result.lower, result.upper], limits, rtol=1e-12)


def test_chao1_keeps_an_upper_limit_where_it_estimates_no_unseen_clone():
    """Colwell's limit, with each of these 51 clones missed in a repeat with the chance e^−count."""
    counts = np.array([1] + [3] * 50)
    missed = np.exp(-counts)
    variance = np.sum(missed - missed**2) - np.sum(counts * missed) ** 2 / 151
    upper = (51 + 1.959964 * np.sqrt(variance)) / (1 - missed.mean())
    result = cs.chao1(cs.from_counts([counts]))
    assert (result.lower.item(), result.upper.item()) == pytest.approx((51, upper))


def test_coverage_estimates_the_share_of_cells_in_clones_seen():
    p = 1 / np.arange(1, 5001)
    p /= p.sum()
    counts = np.random.default_rng(1).multinomial(2000, p, 200)
    estimated = cs.diversity(cs.from_counts(counts)).coverage.values
    assert estimated.mean() == pytest.approx(((counts > 0) @ p).mean(), abs=0.003)


@pytest.mark.filterwarnings("ignore::clonoshare.ClonoshareWarning")
@pytest.mark.parametrize("cells", [300, 1000])
def test_chao1_interval_covers_an_even_repertoire(cells):
    counts = np.random.default_rng(2).multinomial(cells, np.full(500, 1 / 500), 2000)
    result = cs.chao1(cs.from_counts(counts))
    assert 0.935 < ((result.lower <= 500) & (result.upper >= 500)).mean() < 0.97


def test_chao1_says_when_singletons_mean_nothing():
    with pytest.warns(cs.ClonoshareWarning, match="count of 1 in 'b'"):
        cs.chao1(cs.from_counts([[1, 2], [5, 9]], ["a", "b"]))
    reads = cs.from_counts([[1, 1, 2]])
    reads.attrs["count_unit"] = "reads"
    with pytest.warns(cs.ClonoshareWarning, match="reads"):
        cs.chao1(reads)
    with pytest.raises(cs.ClonoshareError, match="probabilities"):
        cs.chao1(cs.from_probabilities([[0.5, 0.5]]))


def test_clone_counts_by_size_and_by_bin():
    counts = cs.from_counts([[3, 3, 1, 3], [0, 9, 1, 0]], ["z", "a"])
    by_size = [["z", 1, 1], ["z", 3, 3], ["a", 1, 1], ["a", 9, 1]]
    assert cs.clone_counts(counts).values.tolist() == by_size
    assert cs.clone_counts(counts, bin_width=0.1).values.tolist() == by_size
    model = cs.from_probabilities([[0.3, 0.35, 0.05]], ["m"], class_sizes=[1, 1, 7])
    assert cs.clone_counts(model, bin_width=0.1).values.tolist() == [["m", 0, 7], ["m", 3, 2]]
    with pytest.raises(cs.ClonoshareError, match="bin_width"):
        cs.clone_counts(model)


def test_results_keep_their_labels_when_the_sample_table_is_sorted():
    cohort = cs.from_counts([[1, 1], [2, 0]], ["z", "a"])
    cohort.samples = cohort.samples.sort_index()
    assert cs.diversity(cohort).richness.sel(sample="z") == 2


def test_probabilities_are_described_block_by_block(monkeypatch):
    p = np.random.default_rng(3).lognormal(0, 2, (2, 400_000))
    p /= p.sum(axis=1, keepdims=True)
    cohort = cs.from_probabilities(dask.array.from_array(p, (2, 10_000)))
    monkeypatch.setattr(diversity, "MOST_SIZES", 10_000)
    with dask.config.set(scheduler="synchronous"):
        cs.diversity(cohort)  # imports and compilation take memory too
        tracemalloc.start()
        cohort = cs.from_probabilities(dask.array.from_array(p, (2, 10_000)))
        tracemalloc.reset_peak()
        before = tracemalloc.get_traced_memory()[0]
        result, binned = cs.diversity(cohort), cs.clone_counts(cohort, bin_width=1e-4)
        peak = tracemalloc.get_traced_memory()[1] - before
        tracemalloc.stop()
    assert peak < 2 * p.nbytes

    np.testing.assert_allclose(result.shannon, -(p * np.log(p)).sum(axis=1), rtol=1e-12)
    np.testing.assert_allclose(result.simpson, (p**2).sum(axis=1), rtol=1e-12)
    n = p.shape[1]
    gini = np.sort(p) @ (2 * np.arange(1, n + 1) - n - 1) / n
    np.testing.assert_allclose(result.gini, gini, rtol=1e-6)
    k, clones = np.unique(p[1] // 1e-4, return_counts=True)
    np.testing.assert_array_equal(binned[binned["sample"] == "1"][["k", "clones"]].T, [k, clones])
