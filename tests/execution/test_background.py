import os
import threading
from concurrent.futures import CancelledError
from functools import partial

import dask
import pytest
from distributed import Event

import clonoshare as cs
from clonoshare.errors import collecting_warnings, warn
from clonoshare.execution import Graph, run_all
from clonoshare.execution.background import meanwhile, one_ahead


@pytest.mark.parametrize(("threads", "large"), [(1, False), (2, False), (2, True)])
def test_a_jobs_warnings_come_once_after_the_bodys(threads, large):
    warned = threading.Event()

    def job():
        with collecting_warnings() as own:
            warn("of the job")
        warned.set()
        return own

    with (
        dask.config.set(num_workers=threads),
        pytest.warns(cs.ClonoshareWarning) as given,
        collecting_warnings() as collected,
        meanwhile(job, large=large) as outcome,
    ):
        assert warned.wait(60)
        warn("of the body")
    assert collected == [str(each.message) for each in given] == ["of the body", "of the job"]
    assert outcome.result() == ["of the job"]


@pytest.mark.parametrize("threads", [1, 2])
def test_a_jobs_error_is_not_lost(threads):
    with (
        dask.config.set(num_workers=threads),
        pytest.raises(ZeroDivisionError),
        meanwhile(lambda: 1 / 0),
    ):
        pass


def test_a_failing_body_stops_the_jobs_graphs():
    def job():
        while True:
            run_all(abs, [(1,), (2,)], label="For ever")

    with dask.config.set(num_workers=2), pytest.raises(KeyError), meanwhile(job) as outcome:
        raise KeyError
    assert isinstance(outcome.exception(), CancelledError)


def test_an_interruption_takes_the_jobs_tasks_from_the_cluster(client):
    begun, released = Event(), Event()

    def task():
        begun.set()
        released.wait(60)

    job = partial(run_all, task, [()], label="Waiting")
    with pytest.raises(KeyboardInterrupt), meanwhile(job) as outcome:
        assert begun.wait(60)
        raise KeyboardInterrupt
    assert isinstance(outcome.exception(timeout=50), CancelledError)
    released.set()


def test_a_large_job_is_not_in_memory_beside_the_body():
    with dask.config.set(num_workers=2), meanwhile(threading.get_ident, large=True) as outcome:
        assert outcome.result() == threading.get_ident()


def test_a_cluster_is_kept_busy_beside_our_own_work(client):
    with meanwhile(threading.get_ident, large=True) as outcome:
        assert outcome.result() != threading.get_ident()

    begun = [threading.Event() for _ in range(3)]

    def job(i):
        begun[i].set()
        return i

    results = one_ahead(job, range(3))
    assert next(results) == 0
    assert begun[1].wait(60) and not begun[2].is_set()
    assert list(results) == [1, 2]

    for here in (False, True):
        graph = Graph("Asking", here=here)
        assert (graph.compute([graph.task(os.getpid)]) == [os.getpid()]) == here
