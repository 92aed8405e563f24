import numpy as np
import pytest
from support.sharing import heavy_tailed_counts, simulate_counts

import clonoshare as cs

COUNTS = heavy_tailed_counts(0, 3, 300, 3000)
COHORT = cs.from_counts(COUNTS, samples=["a", "b", "c"])


@pytest.mark.parametrize("replace", [False, True])
@pytest.mark.parametrize("target", [0.5, 1, 40, 120.5])
@pytest.mark.parametrize("name", ["richness", "group_richness", "overlap"])
def test_the_depth_is_the_smallest_that_reaches_the_target(name, target, replace):
    found = cs.required_depth(COHORT, name, target, replace=replace)
    depths = np.broadcast_to(found.depth, 3)

    def mean(cells):
        depth = dict(zip("abc", cells, strict=True))
        return getattr(cs, name)(COHORT, depth, replace=replace).expected

    np.testing.assert_allclose(found.expected, mean(depths), rtol=1e-13)
    assert (mean(depths) >= target).all() and (mean(depths - 1) < target).all()


@pytest.mark.parametrize("probability", [0.5, 0.95])
@pytest.mark.parametrize(
    ("name", "target"), [("overlap", 1), ("overlap", 30), ("group_richness", 285)]
)
def test_the_target_is_reached_about_as_often_as_asked(name, target, probability):
    depth = int(cs.required_depth(COHORT, name, target, probability).depth)

    def frequency(cells):
        return (simulate_counts(COUNTS, cells, False, 6000, seed=1)[name] >= target).mean()

    assert frequency(depth) >= probability - 0.02
    assert frequency(depth - 1) <= probability + 0.02


ZIPF = np.tile(np.maximum(1, 3000 // np.arange(1, 101) ** 2), (3, 1))
LUMPY = np.tile([1000] * 5 + [1] * 10, (2, 1))


@pytest.mark.parametrize(
    ("counts", "name", "target", "probability"),
    [
        (LUMPY, "richness", 5, 0.99),
        (LUMPY, "richness", 6, 0.5),
        (LUMPY, "overlap", 4, 0.8),
        (ZIPF, "overlap", 2, 0.99),
        (ZIPF, "overlap", 2, 0.5),
        (ZIPF, "group_richness", 20, 0.9),
    ],
)
def test_a_few_large_clones_do_not_mislead_it(counts, name, target, probability):
    depth = int(cs.required_depth(cs.from_counts(counts), name, target, probability).depth.max())
    values = [simulate_counts(counts, n, False, 20_000, seed=1)[name] for n in (depth - 1, depth)]
    short, enough = ((each >= target).mean() for each in values)
    slack = (1 - probability) / 10 + 0.003
    assert short - slack <= probability <= enough + slack


def test_its_depths_can_be_passed_straight_back():
    found = cs.required_depth(COHORT, "richness", 40)
    np.testing.assert_allclose(cs.richness(COHORT, found.depth).expected, found.expected, 1e-13)


def test_a_target_out_of_reach_is_explained():
    with pytest.raises(cs.ClonoshareError, match=r"No depth gives overlap of 300: at depth 3,000"):
        cs.required_depth(COHORT, "overlap", 300)
    two_clones = cs.from_probabilities([0.5, 0.5], samples=["a"])
    with pytest.raises(cs.ClonoshareError, match=r"richness of 2 in a: .* approaches 2\. Lower"):
        cs.required_depth(two_clones, "richness", 2)
    # Both clones show among n cells with probability 1 − 2^(1 − n).
    assert cs.required_depth(two_clones, "richness", 2, 0.9).depth == 5
    assert cs.required_depth(two_clones, "richness", 0).depth == 0


def test_each_step_of_accumulation_is_the_statistic_of_the_samples_so_far():
    order = ["c", "a", "b"]
    steps = cs.accumulation(COHORT, [50, 3000], order)
    assert steps.added.values.tolist() == order
    for n in (1, 2, 3):
        for name in ("group_richness", "overlap"):
            direct = getattr(cs, name)(COHORT.select(order[:n]), [50, 3000])
            np.testing.assert_allclose(steps[name].sel(samples=n), direct.expected, rtol=1e-13)
