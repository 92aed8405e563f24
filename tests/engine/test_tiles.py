"""Tiles give one answer however the work is cut, shared out or interrupted."""

import os
import signal
import subprocess
import sys
import threading
import time
from itertools import chain

import dask
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from support.sharing import FORMS, compute, heavy_tailed_counts

import clonoshare as cs
from clonoshare.cohort import arrays
from clonoshare.engine import survey
from clonoshare.engine.journal import Journal
from clonoshare.engine.measures.products import Overlap
from clonoshare.engine.tiles import cut_strips, plan_tiles

COUNTS = heavy_tailed_counts(0, 4, 900, 20_000)


def model(clones):
    return cs.from_probabilities(np.random.default_rng(0).dirichlet(np.ones(clones), size=3))


@pytest.fixture
def many_blocks(monkeypatch):
    monkeypatch.setattr(arrays, "BLOCK_CLONES", 130)
    monkeypatch.setattr(survey, "SMALL", 0)
    with dask.config.set({"clonoshare.tile-classes": 300}):
        yield


@given(st.lists(st.integers(0, 9), min_size=1, max_size=6), st.integers(1, 12))
def test_strips_hold_every_class_once(rows, n_strips):
    strips = cut_strips(rows, n_strips)
    found = [(block, i) for block, start, stop in chain(*strips) for i in range(start, stop)]
    assert found == [(block, i) for block, length in enumerate(rows) for i in range(length)]
    assert all(strips)


@pytest.mark.parametrize("method", ["tiles", "series"])
@pytest.mark.parametrize("name", FORMS)
def test_clone_order_and_block_size_change_only_rounding(name, method, request):
    plain = compute(name, cs.from_counts(COUNTS), 5000, method=method)
    request.getfixturevalue("many_blocks")
    shuffled = cs.from_counts(np.random.default_rng(1).permutation(COUNTS, axis=1))
    assert len(shuffled.sources) == 7
    cut = compute(name, shuffled, 5000, method=method)
    np.testing.assert_allclose(cut.expected, plain.expected, rtol=1e-13)
    allowed = 1e-11 * plain.variance + cut.variance_error + plain.variance_error
    assert (abs(cut.variance - plain.variance) <= allowed).all()


def test_workers_change_nothing_at_all(many_blocks, client):
    def everything():
        cohort = cs.from_counts(COUNTS)
        results = [compute(n, cohort, 5000, method=m) for n in FORMS for m in ("tiles", "series")]
        return [*results, cs.distribution(cohort, "overlap", 5000), cs.pairwise_indices(cohort)]

    on_processes = everything()
    assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
    for threads in (1, 3):
        with dask.config.set(scheduler="threads", num_workers=threads):
            for here, there in zip(everything(), on_processes, strict=True):
                xr.testing.assert_identical(here, there)


def test_a_worker_may_die_during_tiles(client, tmp_path):
    cohort, killed = model(80_000), []
    victim = next(iter(client.run(os.getpid).values()))

    def kill_once_begun():
        wait_for_a_tile(tmp_path)
        os.kill(victim, signal.SIGKILL)
        killed.append(any(tmp_path.iterdir()))  # the journal goes when the run ends

    killer = threading.Thread(target=kill_once_begun)
    killer.start()
    survived = cs.overlap(cohort, 1e5, method="tiles", checkpoint=tmp_path)
    killer.join()
    assert killed == [True]
    with dask.config.set(scheduler="threads"):
        xr.testing.assert_identical(survived, cs.overlap(cohort, 1e5, method="tiles"))


def wait_for_a_tile(folder):
    deadline = time.monotonic() + 300
    while not any(file.stat().st_size for file in folder.iterdir()):
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_a_run_resumes_after_its_client_is_killed(tmp_path, caplog):
    script = (
        "import sys, numpy as np, clonoshare as cs;"
        "p = np.random.default_rng(0).dirichlet(np.ones(80_000), size=3);"
        "cs.overlap(cs.from_probabilities(p), 1e5, method='tiles', checkpoint=sys.argv[1])"
    )
    with subprocess.Popen([sys.executable, "-c", script, tmp_path]) as first:
        wait_for_a_tile(tmp_path)
        first.kill()
    cohort = model(80_000)
    with caplog.at_level("INFO", "clonoshare"):
        other = cs.overlap(cohort, 2e5, method="tiles", checkpoint=tmp_path)
        assert "Resuming" not in caplog.text
        resumed = cs.overlap(cohort, 1e5, method="tiles", checkpoint=tmp_path)
        assert "Resuming" in caplog.text
    assert other.variance != resumed.variance
    xr.testing.assert_identical(resumed, cs.overlap(cohort, 1e5, method="tiles"))
    assert not any(tmp_path.iterdir())


def test_the_journal_drops_torn_and_altered_records(tmp_path):
    path = tmp_path / "run.tiles"
    with pytest.raises(KeyboardInterrupt), Journal(path, 2) as journal:
        for tile in range(3):
            journal.add(tile, np.array([1e20, tile + 0.5]))
        raise KeyboardInterrupt
    data = bytearray(path.read_bytes())
    data[10] ^= 1
    path.write_bytes(data[:-3])
    with Journal(path, 2) as journal:
        assert [tile in journal for tile in range(3)] == [False, True, False]
        journal.add(0, np.array([1.0, 0.0]))
        journal.add(2, np.array([-1e20, 0.0]))
    assert journal.total().tolist() == [1.0, 1.5]


@pytest.mark.filterwarnings("error")
def test_hours_of_tiles_are_announced_first_and_stay_a_modest_graph():
    cohort = model(2_000_000)
    with pytest.raises(cs.ClonoshareWarning, match=r"2,000,000 classes .* CPU hours"):
        cs.overlap(cohort, [1e5, 1e6, 1e7], method="tiles")
    measure = Overlap(3)
    assert 1000 < len(plan_tiles(measure.view(cohort), measure)) < 1e5
