import itertools
import math
from collections import Counter
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chisquare
from support.model_cohorts import clone_table

import clonoshare as cs

P = [Fraction(n, 10) for n in (4, 3, 2, 1)]


def bayes(sample, p, cells):
    """P(n | s) ∝ P(s | n) P(n), over every repertoire n."""
    joint = {}
    for n in itertools.product(range(cells + 1), repeat=len(p)):
        if sum(n) == cells:
            prior = math.prod(q**k / math.factorial(k) for q, k in zip(p, n, strict=True))
            if likelihood := math.prod(map(math.comb, n, sample)):
                joint[n] = prior * likelihood
    return {n: weight / sum(joint.values()) for n, weight in joint.items()}


def richness_moments(posterior):
    mean, square = (
        sum(chance * sum(k > 0 for k in n) ** power for n, chance in posterior.items())
        for power in (1, 2)
    )
    return float(mean), float(square - mean**2)


@pytest.mark.parametrize("method", ["tiles", "series"])
@pytest.mark.parametrize("priors", [[P], [P, P[::-1], P, P[::-1]]])
def test_richness_agrees_with_bayes_rule(priors, method):
    samples = [[2, 0, 1, 0], [0, 0, 0, 1], [0, 0, 0, 0], [1, 1, 4, 0]]
    cells = {"0": 7, "1": 4, "2": 3, "3": 6}
    model = cs.from_probabilities(np.array(priors, float))
    result = cs.posterior_richness(cs.from_counts(samples), model, cells, method=method, rtol=1e-13)
    for m, (sample, p) in enumerate(zip(samples, itertools.cycle(priors))):
        found = result.isel(sample=m)
        exact = richness_moments(bayes(sample, p, cells[str(m)]))
        assert (found.expected, found.variance) == pytest.approx(exact, abs=1e-12)
        assert found.observed <= found.lower <= found.expected <= found.upper <= 4
        assert found.cells == cells[str(m)]


def test_draws_agree_with_bayes_rule():
    sample, trials = [2, 0, 1, 0], 3000
    observed = cs.from_counts(np.tile(sample, (trials, 1)))
    drawn = cs.draw_posterior(observed, cs.from_probabilities(np.array(P, float)), 5, seed=0)
    tally = Counter(map(tuple, clone_table(drawn, "clone").to_numpy().T))
    posterior = bayes(sample, P, 5)
    assert set(tally) == set(posterior)
    expected = [float(chance) * trials for chance in posterior.values()]
    assert chisquare([tally[n] for n in posterior], expected).pvalue > 1e-3


def test_a_sample_of_a_power_law_predicts_its_whole_repertoire():
    """Averaged over samples, the posterior is the prior: the laws of total mean and variance."""
    model = cs.power_law(1, 1e9)
    observed = cs.subsample(cs.power_law(1, 1e9, [f"s{i}" for i in range(30)]), 500, seed=0)
    result, prior = cs.posterior_richness(observed, model, 3000), cs.richness(model, 3000)
    error = math.sqrt(result.expected.var() / 30)
    assert abs(result.expected.mean() - prior.expected.item()) < 4 * error
    total = result.variance.mean() + result.expected.var()
    assert total == pytest.approx(prior.variance.item(), rel=0.2)

    drawn = cs.draw_posterior(observed, model, 3000, seed=0)
    assert (drawn.samples["total"] == 3000).all()
    scores = (drawn.samples["clones"].to_numpy() - result.expected) / np.sqrt(result.variance)
    assert abs(scores.mean()) < 4 / math.sqrt(30)


def test_stored_samples_are_matched_to_a_table_by_their_key(tmp_path):
    rows = {"junction_aa": ["CATF", "CASSF", "CATF"], "v_call": ["TRBV2", "TRBV9", "TRBV9"]}
    observed = cs.ingest({"a": pd.DataFrame(rows)}, tmp_path)
    table = {"junction_aa": ["CASSF", "CAWF", "CATF", "CAYF"], "pgen": np.array(P, float)}
    result = cs.posterior_richness(observed, cs.from_sequences(table), 6)
    exact = richness_moments(bayes([1, 0, 2, 0], P, 6))
    assert (result.expected.item(), result.variance.item()) == pytest.approx(exact)
    drawn = cs.draw_posterior(observed, cs.from_sequences(table), 3, seed=0)
    assert clone_table(drawn, "junction_aa")["a"].to_dict() == {"CASSF": 1, "CATF": 2}
    with pytest.raises(cs.ClonoshareError, match="v_call"):
        cs.posterior_richness(cs.open_cohort(tmp_path, "aa+v"), cs.from_sequences(table), 6)


def test_clones_beyond_a_partial_model_are_kept_with_a_warning():
    observed, model = cs.from_counts([1, 0, 2]), cs.from_probabilities([0.3, 0.2])
    with pytest.warns(cs.ClonoshareWarning, match="does not list 1 "):
        assert cs.posterior_richness(observed, model, 5).expected.item() == pytest.approx(
            3 - 0.8**2
        )
    with pytest.warns(cs.ClonoshareWarning):
        assert clone_table(cs.draw_posterior(observed, model, 50, seed=0), "clone")["0"][2] == 2


@pytest.mark.parametrize(
    ("counts", "model", "cells", "message"),
    [
        ([2, 1], cs.from_probabilities([0.5, 0.5]), 2, "more than the 2"),
        ([2, 1], cs.from_probabilities([1, 0]), 9, "probability 0"),
        ([[2, 1], [1, 1]], cs.from_probabilities([[0.5, 0.5], [1, 0]]), 9, "probability 0"),
        ([2, 1], cs.from_counts([5, 5]), 9, "probabilities"),
        ([2, 1], cs.power_law(1, 2), 9, "cannot be matched"),
        ([2, 1], cs.from_probabilities([0.5, 0.5], labels=["a", "b"]), 9, "different types"),
        ([2, 0], cs.from_probabilities([0.5, 0.5], labels=[0, 0]), 9, "more than one clone"),
        ([2, 1], cs.from_probabilities([0.5, 0.5]), None, "cells"),
    ],
)
def test_a_sample_that_does_not_fit_the_model_is_refused(counts, model, cells, message):
    with pytest.raises(cs.ClonoshareError, match=message):
        cs.posterior_richness(cs.from_counts(counts), model, cells)
