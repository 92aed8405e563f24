"""The report from files on two worker processes, ours and plain `dask worker`, and two threads."""

import json
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from functools import partial

from distributed import Client

from benchmarks.inputs import simulated_sheet
from benchmarks.measuring import fresh_report, in_turns, show

LOOPBACK = "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"


@contextmanager
def plain_cluster(scratch):
    """The address of a scheduler with two workers, started as Dask's own manual says."""
    file = scratch / "scheduler.json"
    file.unlink(missing_ok=True)
    workers = "--nworkers", "2", "--nthreads", "1", "--local-directory", scratch
    with ExitStack() as running:
        for command in (("scheduler", "--port", "0"), ("worker", *workers)):
            arguments = sys.executable, "-m", "dask", *command, *LOOPBACK, "--scheduler-file", file
            started = running.enter_context(subprocess.Popen(arguments, stderr=subprocess.DEVNULL))
            running.callback(started.wait)
            running.callback(started.terminate)
        with Client(scheduler_file=str(file), set_as_default=False) as client:
            client.wait_for_workers(2, timeout=300)
        yield json.loads(file.read_text())["address"]


def run(settings):
    sheet = simulated_sheet(settings.scratch, *settings.size())
    report = partial(fresh_report, sheet, settings.scratch / "report")
    with plain_cluster(settings.scratch) as address:
        # Compiles the kernels, and brings the files into the page cache.
        report("--scheduler", address)
        costs = in_turns(
            settings.repeats,
            threads=partial(report, "--threads", 2),
            ours=partial(report, "--workers", 2),
            plain=partial(report, "--scheduler", address),
        )
    threads = costs["threads"].seconds
    show("two threads", f"{threads:.3g} s")
    for name, label in (("ours", "started by the command"), ("plain", "already running")):
        seconds = costs[name].seconds
        show(f"two worker processes, {label}", f"{seconds:.3g} s, {seconds / threads:.2f}×")
