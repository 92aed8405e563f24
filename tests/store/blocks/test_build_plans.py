"""However the building of blocks is divided, they are the same, and the reading stays bounded."""

from collections import Counter

import numpy as np
import pytest
from support.stores import classes_of, clones_of, naive_classes, naive_clones, random_rows

import clonoshare as cs
from clonoshare import filesystem
from clonoshare.store import budgets
from clonoshare.store.blocks.build_plans import plan_build
from clonoshare.store.blocks.gathering import SampleRows
from clonoshare.store.manifest import read_latest

MEMORY = 320 << 20
SIZES = [30, 200, 1, 1700, 900, 150, 150, 150, 60, 1700, 5]
SAMPLES = {f"s{i:02}": random_rows(i, n, variety=3000) for i, n in enumerate(SIZES)}


@pytest.fixture
def samples():
    return SAMPLES


@pytest.fixture
def reads(monkeypatch):
    """(path, start, length) of each read of a sample or a run. Their sizes are scaled down."""
    monkeypatch.setattr(budgets, "SEGMENT_ROWS", 100)
    monkeypatch.setattr(budgets, "BLOCK_ROWS", 200)
    made, read = [], filesystem.read_range
    monkeypatch.setattr(filesystem, "read_range", lambda *call: made.append(call) or read(*call))
    return made


@pytest.mark.parametrize("key", ["aa", "nt+vj"])
def test_the_plan_is_followed_and_no_byte_is_read_more_than_twice(source, store, reads, key):
    cohort = cs.ingest(source, store, key)
    plan = SampleRows(store, "TRB", tuple(read_latest(store).files)).plan([key], MEMORY)
    assert plan.runs == [range(3), range(5, 7), range(7, 9), range(10, 11)]
    assert [stage.name for stage in plan.stages] == ["sorting", "matching"]
    written = len(plan.runs) + 3 * len(cohort.sources)
    assert len(reads) + written == sum(stage.opens for stage in plan.stages)
    times = Counter((path, at) for path, start, size in reads for at in range(start, start + size))
    assert max(times.values()) == 2
    assert not list(store.glob("blocks/*/*/runs"))
    assert classes_of(cohort) == naive_classes(SAMPLES, key)
    shared = {name: row for name, row in naive_clones(SAMPLES, key).items() if len(row) > 1}
    assert clones_of(cohort, shared_only=True) == shared


def test_blocks_do_not_depend_on_memory_or_on_the_size_of_a_read(source, store, reads, monkeypatch):
    fingerprint = cs.ingest(source, store, "nt").fingerprint
    filesystem.remove_tree(store / "blocks")
    monkeypatch.setattr(budgets, "MEMORY_BYTES", 12_000)
    monkeypatch.setattr(budgets, "READ_BYTES", 3000)
    assert cs.open_cohort(store, "nt").fingerprint == fingerprint


@pytest.mark.filterwarnings("ignore:.*conditional writes")
def test_a_store_at_a_url_is_built_in_two_stages_and_updated(source, tmp_path, reads):
    url = f"memory://{tmp_path.name}/store"
    files = sorted(source.iterdir())
    cs.ingest(files[1:], url)
    cohort = cs.ingest(files, url)
    assert any(path.parent.name == "runs" for path, _, _ in reads)
    assert classes_of(cohort) == naive_classes(SAMPLES)
    assert clones_of(cohort) == naive_clones(SAMPLES)
    assert cs.verify(url) == []


@pytest.mark.parametrize("n_samples", [12, 1200, 20_000])
@pytest.mark.parametrize("rows", [10, 10_000, 200_000, 1_000_000, 20_000_000])
def test_opens_and_reads_grow_no_faster_than_the_data(n_samples, rows):
    sizes = (rows * np.random.default_rng(0).lognormal(0, 0.7, n_samples)).astype(int) + 1
    plan = plan_build(sizes.tolist(), MEMORY, workers=100)
    assert sum(stage.opens for stage in plan.stages) <= 10 + 2 * n_samples + sizes.sum() / 2000
    assert sum(stage.bytes_read for stage in plan.stages) <= 2 * 21 * sizes.sum()


def test_ten_billion_rows_take_few_tasks():
    plan = plan_build([1_000_000] * 10_000, 4 * MEMORY, workers=100)
    assert [(stage.tasks, stage.bytes_spilled) for stage in plan.stages] == [(512, 0), (512, 0)]
    assert [sample for run in plan.runs for sample in run] == list(range(10_000))


@pytest.mark.parametrize(("n_samples", "rows"), [(1200, 200_000), (120, 2_000_000)])
def test_ten_times_the_rows_is_not_many_more_tasks(n_samples, rows):
    few, many = plan_build([200_000] * 120, MEMORY), plan_build([rows] * n_samples, MEMORY)
    assert many.block_bits >= few.block_bits + 3
    assert n_samples * 2**many.task_bits <= 10 * 120 * 2**few.task_bits
