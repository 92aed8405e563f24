"""However the blocks are divided among tasks, they are added up in the same order."""

import gc
import weakref

import dask
import dask.array
import numpy as np
import pytest
from support.sharing import heavy_tailed_counts

import clonoshare as cs
from clonoshare.cohort import arrays, runs
from clonoshare.engine import series, survey
from clonoshare.execution import Graph

THREADS = (1, 2, 3, 8, 100)


def bracketed(left, right):
    return f"({left} {right})"


def halves(items):
    middle = len(items) // 2
    return bracketed(halves(items[:middle]), halves(items[middle:])) if middle else items[0]


@pytest.mark.parametrize("length", [1, 3])
@pytest.mark.parametrize("n_blocks", [1, 2, 7, 21, 64, 100, 777])
def test_every_division_gives_one_tree(n_blocks, length):
    blocks = list(range(n_blocks))
    expected = halves([str(blocks[start : start + length]) for start in blocks[::length]])
    for threads in THREADS:
        graph = Graph("Bracketing")
        parts = [
            graph.task(runs.reduce_branch, str, bracketed, length, list(task))
            for task in runs.divide(n_blocks, length, threads)
        ]
        assert graph.compute([graph.reduce(bracketed, parts)]) == [expected]


def test_tasks_are_few_on_a_laptop_and_enough_for_a_cluster():
    assert [len(runs.divide(64, 1, threads)) for threads in THREADS] == [8, 8, 16, 32, 64]
    assert len(runs.divide(32_768, 64, threads=100)) == 512


@pytest.mark.parametrize("n_blocks", [1, 5, 64, 1001])
def test_a_stream_has_every_block_once_and_few_at_a_time(n_blocks):
    for threads in THREADS:
        graphs = runs.divide_for_streaming(n_blocks, threads)
        blocks = [[block for task in tasks for block in task] for tasks in graphs]
        assert np.concatenate(blocks).tolist() == list(range(n_blocks))
        assert max(map(len, blocks)) <= 8 * threads


def test_the_number_of_threads_changes_no_bit(monkeypatch):
    monkeypatch.setattr(arrays, "BLOCK_CLONES", 100)
    monkeypatch.setattr(survey, "SMALL", 0)
    monkeypatch.setattr(series, "_BATCH_ENTRIES", 1)
    monkeypatch.setattr(series, "BAND_FLOATS", 1)  # so that no blocks are joined
    counts = heavy_tailed_counts(0, 4, 3700, 30_000)

    def results(threads):
        cohort = cs.from_counts(counts)
        assert len(cohort.sources) == 37
        with dask.config.set(num_workers=threads):
            statistics = cs.private, cs.pairwise_overlap, cs.sharing_spectrum
            found = [each(cohort, 9000, rtol=1e-3, interval="confidence") for each in statistics]
            return [*found, cs.accumulation(cohort, 9000)]

    for few, many in zip(results(1), results(8), strict=True):
        assert few.identical(many)


def test_the_blocks_of_a_dask_array_are_made_as_needed_and_then_let_go(monkeypatch):
    alive, make_source = weakref.WeakSet(), arrays.ArraySource.of

    def noted(*arguments):
        alive.add(source := make_source(*arguments))
        return source

    monkeypatch.setattr(arrays.ArraySource, "of", noted)
    gc.disable()  # a cycle would hold its blocks until the next collection
    try:
        with dask.config.set(scheduler="synchronous"):
            cohort = cs.from_counts(dask.array.ones((2, 640), chunks=(2, 10)))
            assert cohort.map_reduce(lambda _: len(alive), max, label="Counting") == 1
    finally:
        gc.enable()
