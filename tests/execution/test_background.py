import os
import threading

import dask
import pytest

import clonoshare as cs
from clonoshare.errors import collecting_warnings, warn
from clonoshare.execution import Graph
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
