"""Intervals against seeded random downsamplings."""

import numpy as np
import pytest
from support.sharing import FORMS, components, compute, heavy_tailed_counts, simulate_counts

import clonoshare as cs

FLAT = np.array([np.roll(np.repeat([20, 0], [200, 100]), 50 * m) for m in range(3)])
SETTINGS = {
    "flat": (FLAT, 200),
    "heavy-tailed": (heavy_tailed_counts(0, 3, 500, 5000), 700),
    "nearly saturated": (FLAT, 1200),
    "saturated": (FLAT, 1700),
    "means below 1": (FLAT, 8),
    "sure clones and rare ones": (np.tile(np.repeat([3000, 1], [20, 200]), (3, 1)), 300),
}


@pytest.mark.parametrize("replace", [False, True])
@pytest.mark.parametrize("setting", SETTINGS)
def test_intervals_cover_and_are_not_much_wider_than_the_truth(setting, replace):
    counts, depth = SETTINGS[setting]
    simulated = simulate_counts(counts, depth, replace, runs=10_000, seed=1)
    cohort = cs.from_counts(counts)
    for name in FORMS:
        values = simulated[name]
        result = compute(name, cohort, depth, replace=replace)
        lower, upper = components(result, "lower"), components(result, "upper")
        assert ((lower <= values) & (values <= upper)).mean(axis=0).min() >= 0.94, name
        width = np.ptp(np.quantile(values, [0.025, 0.975], axis=0, method="inverted_cdf"), axis=0)
        assert (upper - lower <= 1.15 * width + 2).all(), name
        assert ((result.lower <= result.expected) & (result.expected <= result.upper)).all()


@pytest.mark.parametrize("level", [0.5, 0.8, 0.99])
@pytest.mark.parametrize("setting", ["heavy-tailed", "saturated", "means below 1"])
def test_other_levels_cover_too(setting, level):
    counts, depth = SETTINGS[setting]
    values = simulate_counts(counts, depth, True, runs=10_000, seed=2)["pairwise_overlap"]
    result = cs.pairwise_overlap(cs.from_counts(counts), depth, replace=True, level=level)
    inside = (components(result, "lower") <= values) & (values <= components(result, "upper"))
    assert inside.mean(axis=0).min() >= level - 3 * np.sqrt(level * (1 - level) / len(values))


def test_intervals_stay_inside_what_can_happen():
    cohort = cs.from_counts(FLAT)
    assert cs.richness(cohort, 12).upper.values.tolist() == [12] * 3
    assert cs.richness(cohort, 1200).upper.values.tolist() == [200] * 3
    assert cs.overlap(cohort, 8).lower == 0
    singletons = cs.from_counts(np.ones((2, 10)))
    assert cs.overlap(singletons, 9).lower == cs.pairwise_overlap(singletons, 9).lower[0, 1] == 8
    assert cs.sharing_spectrum(singletons, {"0": 2, "1": 5}).upper[-1] == 2
    for name in FORMS:
        assert compute(name, cs.from_counts([3, 2, 1]), 2).lower.item() == 1
    rounded_up = cs.from_probabilities(np.full(1000, 1e-3, np.float32))
    assert cs.richness(rounded_up, 1).upper == 1
    assert cs.richness(cs.from_counts([90, 5, 5]), 2).lower == 1
    assert cs.richness(cs.from_counts([1, 1, 1, 2, 2]), 6).lower == 4
