"""How often intervals between donors cover the truth, and tests reject it. ``-s`` shows rates."""

import numpy as np
import pytest

from clonoshare.analyses.groups.permutations import Inference
from clonoshare.analyses.groups.trends import trend_between_donors
from clonoshare.analyses.groups.two_groups import compare_sides

STUDIES = 400
#: Two and a half standard errors either side of 5%, over that many studies.
FEWEST, MOST = 0.023, 0.077
#: Donors on side a alone, on side b alone, and on both; and side a's spread over side b's.
DESIGNS = {
    "5 against 5": (5, 5, 0, 1),
    "8 against 24, twice as variable": (8, 24, 0, 2),
    "8 paired": (0, 0, 8, 1),
    "6 paired, with 3 and 5 unpaired": (3, 5, 6, 1),
}


def measure(random, own, over_pairs):
    """The samples' own values; or for each pair their product, with a little noise of its own."""
    if not over_pairs:
        return own
    noise = np.triu(random.normal(0, 0.1, (len(own), len(own))), 1)
    return np.outer(own, own) + noise + noise.T


def rates(found, truth):
    missed = np.mean([not each.lower <= truth <= each.upper for each in found])
    rejected = np.mean([each.p_value <= 0.05 for each in found])
    print(f"covers {1 - missed:.1%}, rejects {rejected:.1%}")
    return missed, rejected


@pytest.mark.parametrize("over_pairs", [False, True])
@pytest.mark.parametrize("design", DESIGNS)
def test_groups_with_equal_means_differ_in_one_study_of_twenty(design, over_pairs):
    only_a, only_b, both, spread = DESIGNS[design]
    n_donors = only_a + only_b + both
    donors = np.concatenate([np.arange(only_a + both), np.arange(only_a, n_donors)])
    on_a = np.arange(len(donors)) < only_a + both
    random, found = np.random.default_rng(0), []
    for seed in range(STUDIES):
        deviations = random.normal(0, 0.1, n_donors)[donors] + random.normal(0, 0.07, len(donors))
        values = measure(random, 1 + deviations * np.where(on_a, spread, 1), over_pairs)
        found.append(compare_sides(values, donors, on_a, ~on_a, Inference(0.95, 99, seed)))
    missed, rejected = rates(found, 0)
    assert 0.01 <= missed <= MOST and FEWEST <= rejected <= MOST


@pytest.mark.parametrize("over_pairs", [False, True])
@pytest.mark.parametrize("slope", [0, 0.5])
def test_the_interval_of_a_trend_covers_its_slope(slope, over_pairs):
    random, found = np.random.default_rng(1), []
    for seed in range(STUDIES):
        x = random.uniform(-0.5, 0.5, 20)
        own = 1 + slope * x + random.normal(0, 0.15 + 0.15 * x)
        values = measure(random, own, over_pairs)
        found.append(trend_between_donors(values, np.arange(20), x, Inference(0.95, 99, seed)))
    missed, rejected = rates(found, slope)
    assert 0.01 <= missed <= MOST
    assert rejected > 0.8 if slope else FEWEST <= rejected <= MOST
