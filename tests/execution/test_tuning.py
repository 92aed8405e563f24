import platform
import resource

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from clonoshare.execution import run_all


def test_tasks_get_one_blas_thread_and_the_user_keeps_theirs():
    def blas_threads():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    with threadpool_limits(2, "blas"):
        assert run_all(blas_threads, [(), ()], label="Testing") == [{1}, {1}]
        assert blas_threads() == {2}


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="concerns glibc's allocator")
def test_a_nannys_workers_keep_the_memory_that_they_will_use_again(client):
    def page_faults():
        before = resource.getrusage(resource.RUSAGE_THREAD).ru_minflt
        for _ in range(100):
            np.ones(1 << 17)
        return resource.getrusage(resource.RUSAGE_THREAD).ru_minflt - before

    untuned = client.submit(page_faults).result()
    assert max(run_all(page_faults, [(), ()], label="Testing")) < untuned / 10
