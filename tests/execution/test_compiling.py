import os
import resource
import subprocess
import sys

from support.commands import clonoshare, finish, start

from clonoshare.kernels.signatures import KernelCall, calls_of

# Three of the smallest kernels make the job, so that another process is worth starting.
JOB = """
import dask
from clonoshare.execution import compiling
from clonoshare.kernels.signatures import calls_of

size = lambda call: len(call.kernel.__wrapped__.__code__.co_code)
calls = sorted(calls_of("ingest"), key=size)[:3]
compiling.calls_of = lambda *jobs: calls
with dask.config.set(num_workers=2), compiling.compiling_ahead("ingest"):
    calls[0].compile()
    calls[-1].compile()
print(*(len(call.kernel.for_python.stats.cache_hits) for call in (calls[0], calls[-1])))
"""


def test_the_list_of_signatures_matches_the_kernels():
    """If this fails, run `make signatures`."""
    assert calls_of("ingest")
    assert calls_of("report")
    for call in calls_of():
        call.compile()
        assert KernelCall.of(call.kernel.cache, call.signature) == call


def test_warming_leaves_every_listed_kernel_in_the_cache():
    assert clonoshare("warm").code == 0
    assert all(call.is_cached() for call in calls_of())


def test_warming_a_full_cache_is_a_failure(tmp_path):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONDONTWRITEBYTECODE": "1"}
    process = start("warm", "--threads=1", env=environment, preexec_fn=limit_file_size)
    assert "could not be saved" in finish(process).error(code=1)


def test_another_process_compiles_what_is_needed_last(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    taken_from_cache = subprocess.check_output([sys.executable, "-c", JOB], env=environment)
    assert taken_from_cache.split() == [b"0", b"1"]
