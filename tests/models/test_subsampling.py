import itertools
import math
from collections import Counter

import dask.array
import numpy as np
import pandas as pd
import pytest
from scipy.stats import chisquare, multinomial, multivariate_hypergeom
from support.model_cohorts import clone_table

import clonoshare as cs
from clonoshare.blocks import Block
from clonoshare.models import draws, subsampling


def assert_follows(outcomes, pmf, support):
    tally = Counter(map(tuple, outcomes))
    chances = {outcome: pmf(outcome) for outcome in support if pmf(outcome) > 0}
    assert set(tally) <= set(chances)
    expected = np.array(list(chances.values())) * len(outcomes)
    assert chisquare([tally[outcome] for outcome in chances], expected).pvalue > 1e-3


def outcomes_of(depth, clones):
    return [s for s in itertools.product(range(depth + 1), repeat=clones) if sum(s) == depth]


@pytest.mark.parametrize("replace", [False, True])
def test_draws_across_blocks_follow_the_sampling_law(replace):
    """Each of many identical samples is one trial."""
    counts, trials = np.array([6, 1, 2, 2]), 3000
    cohort = cs.from_counts(dask.array.from_array(np.tile(counts, (trials, 1)), (trials, 2)))
    assert len(cohort.sources) == 2
    drawn = clone_table(cs.subsample(cohort, 3, seed=0, replace=replace), "clone")
    law = multinomial(3, counts / 11) if replace else multivariate_hypergeom(counts, 3)
    assert_follows(drawn.to_numpy().T, law.pmf, outcomes_of(3, 4))


def test_cells_of_unlisted_clones_are_lost():
    cohort = cs.from_probabilities(np.tile([0.3, 0.1], (2000, 1)))
    drawn = clone_table(cs.subsample(cohort, 2, seed=0), "clone").to_numpy().T
    outcomes = np.column_stack([drawn, 2 - drawn.sum(axis=1)])
    assert_follows(outcomes, multinomial(2, [0.3, 0.1, 0.6]).pmf, outcomes_of(2, 3))


def test_the_draw_for_many_cells_is_hypergeometric(monkeypatch):
    monkeypatch.setattr(draws, "FEW_CELLS", 1)
    random, counts = np.random.default_rng(0), np.array([5, 3, 4])
    outcomes = [draws.share_out(random, 6, counts, replace=False) for _ in range(4000)]
    assert_follows(outcomes, multivariate_hypergeom(counts, 6).pmf, outcomes_of(6, 3))


def test_a_sample_may_hold_trillions_of_cells():
    counts = np.array([6e12, 3e12, 1e12])
    drawn = clone_table(cs.subsample(cs.from_counts(counts), 5e12, seed=0), "clone")["0"]
    assert drawn.sum() == 5e12
    np.testing.assert_allclose(drawn, counts / 2, rtol=1e-5)


@pytest.mark.parametrize("part_entries", [subsampling.PART_ENTRIES, 300])
@pytest.mark.parametrize("kind", ["power law", "classes"])
def test_draws_from_classes_have_the_predicted_moments(kind, part_entries, monkeypatch):
    monkeypatch.setattr(subsampling, "PART_ENTRIES", part_entries)
    cohort = (
        cs.power_law(1, 1e14, 2)
        if kind == "power law"
        else cs.from_counts([[1, 2, 30, 0], [1, 0, 9, 3]], class_sizes=[900, 200, 7, 100])
    )
    draws = [cs.subsample(cohort, 600, seed=seed) for seed in range(150)]
    assert (len(draws[0].sources) > 1) == (part_entries == 300)
    assert all((draw.samples["total"] == 600).all() for draw in draws)
    richness = np.array([draw.samples["clones"].iloc[0] for draw in draws])
    union = np.array([draw.total_clones for draw in draws])
    for values, exact in [
        (richness, cs.richness(cohort, 600).isel(sample=0)),
        (union, cs.group_richness(cohort, 600)),
    ]:
        assert abs(values.mean() - exact.expected) < 4 * math.sqrt(exact.variance / 150)
        assert abs(values.var(ddof=1) / exact.variance - 1) < 4 * math.sqrt(2 / 150)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    return cs.ingest(cs.simulate(folder / "files", samples=3, clones=2000), folder / "store")


def test_a_stored_cohort_keeps_its_labels_and_columns(stored):
    depths = {"S0001": 1000, "S0002": 0, "S0003": 2500}
    drawn = cs.subsample(stored, depths, seed=3)
    assert drawn.samples["total"].to_dict() == depths
    assert drawn.samples["group"].equals(stored.samples["group"])
    table = clone_table(drawn, "junction_aa")
    assert table.index.is_unique
    assert (table <= clone_table(stored, "junction_aa").loc[table.index]).all(axis=None)
    assert list((table > 0).sum()) == list(drawn.samples["clones"])

    shared = clone_table(drawn, "junction_aa", shared_only=True)
    assert len(shared) > 5
    pd.testing.assert_frame_equal(shared, table[(table > 0).sum(axis=1) > 1])


def test_drawing_every_cell_gives_the_cohort_back(stored):
    drawn = cs.subsample(stored, stored.samples["total"], seed=0)
    pd.testing.assert_frame_equal(*(clone_table(each, "junction_aa") for each in (drawn, stored)))


def test_the_seed_alone_decides_the_draw(stored, request):
    def draw(seed):
        return clone_table(cs.subsample(stored, 500, seed=seed), "junction_aa")

    on_threads = draw(1)
    assert not on_threads.equals(draw(2))
    request.getfixturevalue("client")
    pd.testing.assert_frame_equal(on_threads, draw(1))


def test_members_of_a_class_take_their_own_labels():
    cohort = cs.from_counts([[1, 1, 5]], class_sizes=[3, 2, 1], labels=["b", "a", "c"])
    table = clone_table(cs.subsample(cohort, 10, seed=0), "clone")
    assert list(table["0"].items()) == [("a", 1)] * 2 + [("b", 1)] * 3 + [("c", 5)]


def test_an_empty_block_gives_an_empty_draw():
    empty = Block.from_dense(np.zeros((2, 0)))
    assert not len(
        draws.draw_members(np.random.default_rng(0), empty, np.zeros(2, int), True).block
    )
    assert not cs.subsample(cs.from_counts([[3, 1]]), 0, seed=0).samples.to_numpy().any()


@pytest.mark.parametrize(
    ("depth", "seed", "message"),
    [(5, -1, "seed"), ([1, 2], 0, "depth"), (1e13, 0, "too many"), (1e17, 0, "exactly")],
)
def test_impossible_draws_are_refused(depth, seed, message):
    with pytest.raises(cs.ClonoshareError, match=message):
        cs.subsample(cs.power_law(0.5, 1e20), depth, seed=seed)
