"""Real schedulers and workers. Those that need no process of their own live in this one."""

import os
import time
from contextlib import contextmanager

import dask
import psutil
import pytest
from distributed import Client, LocalCluster

from clonoshare import ClonoshareError
from clonoshare.cli.compute import Compute
from clonoshare.cli.exits import Failure
from clonoshare.execution import Graph, run_all, stalls
from clonoshare.execution.workers import task_memory


@pytest.fixture(autouse=True)
def quick_looks(monkeypatch):
    monkeypatch.setattr(stalls, "_SECONDS_BETWEEN_LOOKS", 0.05)


@contextmanager
def cluster_of(workers, **options):
    options = {"memory_limit": None, "threads_per_worker": 1, **options}
    loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=workers, processes=False, **loopback, **options) as cluster,
        Client(cluster),
    ):
        yield cluster


def absolute_values():
    return run_all(abs, [(-1,), (-2,)], label="Testing")


def test_a_cluster_without_workers_is_named_and_given_up(caplog):
    with (
        cluster_of(0),
        dask.config.set({"clonoshare.wait": "1 s"}),
        pytest.raises(ClonoshareError, match=r"Gave up after 1 s.*has no workers.*--wait"),
    ):
        absolute_values()
    assert "Waiting up to 1 s" in caplog.text


def test_work_goes_on_when_a_worker_comes_in_time(caplog):
    with cluster_of(0) as cluster:
        caplog.handler.addFilter(lambda record: record.name == "clonoshare")
        caplog.handler.addFilter(lambda _: cluster.scale(1) or True)
        assert absolute_values() == [1, 2]
    assert "has no workers" in caplog.text


def test_losing_the_last_worker_in_the_midst_of_work_is_a_failure_of_the_command():
    graph = Graph("Testing")
    naps = [graph.task(time.sleep, 0.1) for _ in range(200)]
    with (
        cluster_of(1) as cluster,
        pytest.raises(Failure, match=r"Gave up after 2 s.*has no workers"),
        Compute(scheduler=cluster.scheduler_address, wait=2).active(),
    ):
        graph.each(naps, lambda *_: cluster.scale(0))


def test_paused_workers_are_named_with_their_limit():
    with cluster_of(1, memory_limit="20MiB") as cluster:
        while not all(each.status.name == "paused" for each in cluster.workers.values()):
            time.sleep(0.05)
        with (
            dask.config.set({"clonoshare.wait": 2}),
            pytest.raises(ClonoshareError, match=r"paused.*limit is 20\.00 MiB.*--memory-limit"),
        ):
            absolute_values()


@contextmanager
def suspending(client, how_many):
    """Gives a call that suspends so many of the client's workers, until the block ends."""
    processes = [psutil.Process(pid) for pid in client.run(os.getpid).values()][:how_many]
    try:
        yield lambda *_: [each.suspend() for each in processes]
    finally:
        for each in processes:
            each.resume()


@pytest.mark.parametrize(("how_many", "when"), [(2, "before"), (2, "midway"), (1, "midway")])
def test_suspended_workers_are_named_and_given_up(client, monkeypatch, caplog, how_many, when):
    monkeypatch.setattr(stalls, "_SILENT_SECONDS", 1.5)
    graph = Graph("Testing")
    naps = [graph.task(time.sleep, 0.05) for _ in range(400)]
    with suspending(client, how_many) as suspend, dask.config.set({"clonoshare.wait": 1}):
        if when == "before":
            suspend()
        with pytest.raises(ClonoshareError, match=r"Gave up after 1 s.*stopped answering \(tcp"):
            graph.each(naps, suspend)
    assert "Waiting up to 1 s" in caplog.text
    assert absolute_values() == [1, 2]


def test_a_long_task_is_no_stall(monkeypatch):
    monkeypatch.setattr(stalls, "_SILENT_SECONDS", 2.5)
    with cluster_of(1), dask.config.set({"clonoshare.wait": 0.1}):
        assert run_all(time.sleep, [(3,)], label="Testing") == [None]


@pytest.mark.parametrize("setting", ["soon", -1, None])
def test_a_wait_that_is_no_time_is_refused(setting):
    with (
        cluster_of(1),
        dask.config.set({"clonoshare.wait": setting}),
        pytest.raises(ClonoshareError, match=r"clonoshare\.wait is"),
    ):
        absolute_values()


def test_a_tasks_memory_follows_the_workers_limit_and_threads():
    with cluster_of(1, memory_limit="2000MiB", threads_per_worker=2):
        assert task_memory() == pytest.approx((1400 - 300) / 2 * 2**20)
    with cluster_of(1, memory_limit="100MiB"):
        assert task_memory() == 16 * 2**20
    with dask.config.set(num_workers=1):
        alone = task_memory()
    with dask.config.set(num_workers=2):
        assert task_memory() == alone // 2
