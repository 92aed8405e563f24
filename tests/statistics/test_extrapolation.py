"""Extrapolation against closed forms, and the deeper samples that pilots were drawn from."""

import numpy as np
import pytest
from scipy.stats import poisson
from support.fresh_samples import repertoires, thinned
from support.sharing import components, heavy_tailed_counts

import clonoshare as cs
from clonoshare.blocks import Block
from clonoshare.engine.growth_sums import partner_sums
from clonoshare.errors import silencing_warnings
from clonoshare.statistics.growth.deeper import typical_pair_growth

COUNTS = heavy_tailed_counts(0, 3, 20_000, [1000, 2000, 4000], exponent=0.9)
COHORT = cs.from_counts(COUNTS, samples=["a", "b", "c"])
BOTH = ["richness", "pairwise_overlap"]
LIMITED = ["expected", "lower", "upper"]
pytestmark = pytest.mark.filterwarnings("error::clonoshare.ClonoshareWarning")


def shared_clones(counts):
    seen = (counts > 0).astype(np.float32)
    return seen @ seen.T


@pytest.mark.parametrize("name", BOTH)
def test_up_to_a_total_it_is_the_statistic_with_its_confidence_interval(name):
    for depth in None, [0, 1, 300, 1000], {"a": 1000, "b": 7, "c": 3000}:
        exact = getattr(cs, name)(COHORT, depth, interval="confidence", level=0.8)
        found = cs.extrapolate(COHORT, name, depth, level=0.8)
        for variable in LIMITED:
            assert found[variable].dims == exact[variable].dims
            np.testing.assert_allclose(found[variable], exact[variable], rtol=1e-9, atol=1e-12)


def test_samples_within_their_totals_stay_exact_beside_one_that_is_not():
    found = cs.extrapolate(COHORT, "pairwise_overlap", 1500)
    exact = cs.pairwise_overlap(COHORT.select(["b", "c"]), 1500)
    np.testing.assert_allclose(found.expected[1:, 1:], exact.expected, rtol=1e-12)
    np.testing.assert_allclose(found.multiple[2], [1.5, 0.75, 0.375])


@pytest.mark.parametrize("name", BOTH)
def test_the_curve_keeps_its_value_and_slope_across_a_total_and_goes_on_rising(name):
    curve = cs.extrapolate(COHORT, name, [999, 1000, 1001, 1999, 2000, 2001, 5000, 10_000])
    steps = curve.expected.diff("depth").values
    assert (steps > 0).all()
    for total in 0, 3:
        np.testing.assert_allclose(steps[total + 1], steps[total], rtol=0.15)
    assert (abs(curve.upper[2] - curve.upper[1]) < 3).all()
    assert ((curve.lower < curve.expected) & (curve.expected < curve.upper)).all()


@pytest.mark.parametrize("kind", ["equal clones", "power law"])
def test_richness_follows_the_two_repertoires_for_which_its_form_is_exact(kind):
    sizes, x = np.arange(1, 41), np.array([2, 10])
    if kind == "equal clones":  # a million, with 0.3 cells each on average
        clones = 1e6 * np.exp(-0.3) * np.cumprod(0.3 / sizes)
        gain = 1e6 * (np.exp(-0.3) - np.exp(-0.3 * x))
    else:  # richness is 1e6 x^0.6
        clones = -1e6 * np.cumprod((sizes - 1.6) / sizes)
        gain = 1e6 * (x**0.6 - 1)
    kept = clones > 0.5
    cohort = cs.from_counts([sizes[kept]], class_sizes=clones[kept].round())
    found = cs.extrapolate(cohort, "richness", x * cohort.totals[0]).expected[:, 0]
    np.testing.assert_allclose(found - clones[kept].round().sum(), gain, rtol=2e-3)


@pytest.mark.parametrize("growth", [(1.5, 1.5), (2, 1), (2, 0.5)])
def test_without_noise_an_overlap_follows_the_true_curve(growth):
    """Two samples with the average number of clones for each pair of counts."""
    means, clones = np.array([[0.05, 0.4, 2, 0.1], [0.1, 0.5, 3, 1]]), [4e7, 4e6, 3e5, 1e6]
    counts = np.indices((16, 16)).reshape(2, -1)[:, 1:]
    sizes = (poisson.pmf(counts[..., None], means[:, None]).prod(axis=0) @ clones).round()
    cohort = cs.from_counts(counts[:, sizes > 0], class_sizes=sizes[sizes > 0])

    def overlap(multiples):
        return (1 - np.exp(-means * np.array(multiples)[:, None])).prod(axis=0) @ clones

    depths = dict(zip(cohort.ids, (cohort.totals * growth).round(), strict=True))
    found = cs.extrapolate(cohort, "pairwise_overlap", depths).expected[0, 1]
    assert float(found) == pytest.approx(overlap(growth), rel=0.005)
    typical = typical_pair_growth(cohort, np.array([1.5]), 0.95).expected.item()
    assert typical == pytest.approx(overlap([1.5, 1.5]) / overlap([1, 1]), rel=0.005)


def errors_and_coverage(full, pilots, donors=None):
    """For richness, then for pairs: the median relative error, and how often limits hold."""
    rows = []
    for counts, pilot in zip(full, pilots, strict=True):
        cohort = cs.from_counts(pilot)
        if donors:
            cohort.samples["donor"] = donors
        depths = dict(zip(cohort.ids, counts.sum(axis=1), strict=True))
        result = cs.extrapolate(cohort, "pairwise_overlap", depths)
        rows.append([shared_clones(counts), *(result[name].values for name in LIMITED)])
    truth, expected, lower, upper = np.swapaxes(rows, 0, 1)
    errors, inside = abs(expected / np.maximum(truth, 1) - 1), (lower <= truth) & (truth <= upper)
    own = np.eye(len(full[0]), dtype=bool)
    return [(np.median(errors[:, part]), inside[:, part].mean()) for part in (own, ~own)]


@pytest.mark.parametrize("kind", ["flat", "heavy-tailed", "clonal", "one person"])
@pytest.mark.parametrize("pilot", [[300] * 4, [300, 600, 1500, 3000]], ids=["equal", "unequal"])
def test_intervals_from_small_pilots_hold_the_deeper_samples(kind, pilot):
    random = np.random.default_rng(1)
    full = [random.multinomial(3000, repertoires(kind, 4, random)) for _ in range(25)]
    pilots = [thinned(counts, pilot, random) for counts in full]
    donors = ["one"] * 4 if kind == "one person" else None
    richness, pairs = errors_and_coverage(full, pilots, donors)
    assert min(richness[1], pairs[1]) >= 0.9
    assert richness[0] < 0.25
    assert pairs[0] < 0.5


@pytest.mark.parametrize("name", ["aging_deep", "rudqvist_mouse"])
def test_a_tenth_of_each_real_sample_foretells_the_whole(shared, tmp_path, name):
    cohort = cs.ingest(shared / "data/cohorts" / name / "metadata.tsv", tmp_path / "store")
    classes = Block.concatenate([source.load() for source in cohort.sources])
    counts = np.repeat(classes.to_dense().astype(np.int32), classes.sizes.astype(int), axis=1)
    pilot = thinned(counts, np.ceil(counts.sum(axis=1) / 10).astype(int), np.random.default_rng(0))
    with silencing_warnings():  # the mice lack singletons
        richness, pairs = errors_and_coverage([counts], [pilot])
    assert min(richness[1], pairs[1]) >= 0.9
    if name == "aging_deep":
        assert richness[0] <= 0.03
        assert pairs[0] <= 0.2


def strangers(random):
    """Six people, each with part of a public pool, and a second sample of the first."""
    weights = np.arange(1, 200_001) ** -0.4 * (random.random((6, 200_000)) < 0.3)
    weights[:, :20_000] *= random.lognormal(0, 2, (6, 20_000))
    return np.vstack([weights, weights[:1]]) / weights.sum(axis=1)[[*range(6), 0], None]


@pytest.mark.parametrize("labelled", [True, False])
def test_two_samples_of_one_donor_grow_in_their_own_way(labelled):
    random = np.random.default_rng(2)
    p = strangers(random)
    cohort = cs.from_counts(random.multinomial(8000, p))
    if labelled:
        cohort.samples["donor"] = [*"abcdefa"]
    seen = 1 - (1 - p) ** 40_000
    truth, found = seen @ seen.T, cs.extrapolate(cohort, "pairwise_overlap", 40_000)
    np.fill_diagonal(truth, seen.sum(axis=1))
    growth = truth / cs.pairwise_overlap(cohort).expected.values
    assert growth[1, 2] > 1.4 * growth[0, 6]
    assert float(found.expected[0, 6]) == pytest.approx(truth[0, 6], rel=0.2)
    assert ((found.lower <= truth) & (truth <= found.upper)).mean() >= 0.9


def test_the_typical_pair_grows_as_the_pairs_of_different_donors_do():
    random = np.random.default_rng(3)
    p = strangers(random)
    cohort = cs.from_counts(random.multinomial(20_000, p))
    cohort.samples["donor"] = [*"abcdefa"]
    factor = typical_pair_growth(cohort, np.array([2.0, 5.0]), 0.95)
    seen = [1 - (1 - p[:6]) ** (20_000 * x) for x in (1, 2, 5)]
    overlaps = np.array([np.triu(each @ each.T, 1).sum() for each in seen])
    truth = overlaps[1:] / overlaps[0]
    np.testing.assert_allclose(factor.expected, truth, rtol=0.1)
    assert ((factor.lower < truth) & (truth < factor.upper)).all()
    assert typical_pair_growth(cohort.select(["0", "6"]), np.array([2.0]), 0.95) is None


@pytest.mark.parametrize("donors", [[0, 1, 2], [0, 1, 0]])
def test_sums_over_partners_are_those_over_pairs(donors):
    apart = np.not_equal.outer(donors, donors)
    seen, ones, twos = (each.astype(float) for each in (COUNTS > 0, COUNTS == 1, COUNTS == 2))
    products = seen @ seen.T, ones @ seen.T, twos @ seen.T, ones @ ones.T
    wanted = [(product * apart).sum(axis=1) for product in products]
    np.testing.assert_array_equal(partner_sums(COHORT, np.array(donors)), wanted)


def test_a_pair_that_shares_nothing_may_yet_share_something():
    apart = cs.from_counts(np.kron(np.eye(2), np.ones(200)))
    found = cs.extrapolate(apart, "pairwise_overlap", 1000)
    assert (found.expected[0, 1], found.lower[0, 1]) == (0, 0)
    # Three shared clones could well have been missed, and each stands for up to 5 × 5.
    assert 75 < found.upper[0, 1] <= found.upper[0, 0] <= 1000


@pytest.mark.parametrize("name", BOTH)
def test_it_warns_beyond_ten_times_a_total_and_refuses_beyond_thirty(name):
    cs.extrapolate(COHORT, name, 10_000)
    with pytest.warns(cs.ClonoshareWarning, match=r"10 times the total of 'a'\.") as caught:
        cs.extrapolate(COHORT, name, [10_001, 20_000])
    assert len(caught) == 1
    with pytest.warns(cs.ClonoshareWarning, match="10 times"):
        assert np.isfinite(components(cs.extrapolate(COHORT, name, 30_000), "upper")).all()
    with pytest.raises(cs.ClonoshareError, match=r"a has 1,000 cells, and depth 30,001 is more"):
        cs.extrapolate(COHORT, name, [5, 30_001])


def test_it_warns_of_counts_that_cannot_support_it():
    filtered = cs.from_counts([COUNTS[1], COUNTS[2] * (COUNTS[2] > 1)], ["raw", "filtered"])
    with pytest.warns(cs.ClonoshareWarning, match="missing or too few in 'filtered',"):
        cs.extrapolate(filtered, "richness", 8000)
    reads = cs.from_counts(COUNTS)
    reads.attrs["count_unit"] = "reads"
    with pytest.warns(cs.ClonoshareWarning, match="are reads"):
        cs.extrapolate(reads, "pairwise_overlap", 5000)


def test_bad_requests_are_explained():
    with pytest.raises(cs.ClonoshareError, match="Choose from 'richness'"):
        cs.extrapolate(COHORT, "private", 5000)
    with pytest.raises(cs.ClonoshareError, match="holds probabilities"):
        cs.extrapolate(cs.from_probabilities([0.5, 0.5]), "richness", 5)
    with pytest.raises(cs.ClonoshareError, match="1 has 0 cells"):
        cs.extrapolate(cs.from_counts([[1, 1], [0, 0]]), "richness", 3)


def test_a_draw_with_replacement_far_above_the_total_says_that_it_does_not_extrapolate():
    cs.richness(COHORT, 2000, replace=True)
    with pytest.warns(cs.ClonoshareWarning, match=r"'a'\. .* does not extrapolate") as caught:
        cs.overlap(COHORT, [3000, 4000], replace=True)
    assert len(caught) == 1
    nearly_all = (COUNTS[0] > 0).sum() - 1
    with pytest.warns(cs.ClonoshareWarning, match="does not extrapolate"):
        cs.required_depth(COHORT, "richness", nearly_all, replace=True)


@pytest.mark.parametrize(("probability", "variable"), [(None, "expected"), (0.9, "lower")])
def test_the_required_depth_is_the_first_at_which_the_curve_reaches_the_target(
    probability, variable
):
    found = cs.required_depth(COHORT, "richness", 1500, probability, extrapolate=True)
    assert found.extrapolated.values.tolist() == [True, True, False]
    alone = cs.required_depth(COHORT.select(["c"]), "richness", 1500, probability)
    assert found.depth[2] == alone.depth.item()
    curve = cs.extrapolate(COHORT, "richness", [found.depth - 1, found.depth], level=0.8)
    np.testing.assert_allclose(found.expected, curve.expected[1])
    assert (curve[variable][0, :2] < 1500).all()
    assert (curve[variable][1, :2] >= 1500).all()

    pair = COHORT.select(["a", "b"])
    depth = int(cs.required_depth(pair, "overlap", 400, probability, extrapolate=True).depth)
    curve = cs.extrapolate(pair, "pairwise_overlap", [depth - 1, depth], level=0.8)
    assert curve[variable][0, 0, 1] < 400 <= curve[variable][1, 0, 1]


def test_a_target_beyond_extrapolation_is_explained():
    with pytest.raises(cs.ClonoshareError, match="set extrapolate"):
        cs.required_depth(COHORT, "richness", 1500)
    with pytest.raises(
        cs.ClonoshareError, match=r"in b .*stops at 30 times the total, depth 60,000"
    ):
        cs.required_depth(COHORT, "richness", 1e6, extrapolate=True)
    with pytest.raises(cs.ClonoshareError, match="overlap of two samples can be extrapolated"):
        cs.required_depth(COHORT, "overlap", 1500, extrapolate=True)
    with pytest.raises(cs.ClonoshareError, match="without replacement"):
        cs.required_depth(COHORT, "richness", 5, replace=True, extrapolate=True)


def test_a_column_of_donors_that_is_added_later_counts_whatever_its_name():
    def extrapolated(**columns):
        cohort = cs.from_counts(COUNTS)
        cohort.samples = cohort.samples.assign(**columns)
        with silencing_warnings():
            return cs.extrapolate(cohort, "pairwise_overlap", 8000).expected

    donors = ["x", "x", "y"]
    assert extrapolated(Patient=donors).equals(extrapolated(donor=donors))
    assert not extrapolated(Patient=donors).equals(extrapolated())
