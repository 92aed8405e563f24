"""The model of a cluster against a real run of 10,000 samples × 10,000 clones. Linux only."""

import os
import resource
import shutil
from collections import Counter

from distributed import Client, LocalCluster

import clonoshare as cs
from benchmarks.cluster import LOCAL, predict
from benchmarks.inputs import simulated_sheet
from benchmarks.measuring import call, show
from benchmarks.pilot import run_pilot
from benchmarks.tracing import bytes_read, traced
from clonoshare.store import budgets

WORKERS = 2


def run(settings):
    samples, clones = settings.size(10_000, 10_000)
    pilot = run_pilot(settings.scratch, min(1200, max(8, samples // 3)), 5000)
    sheet, output = simulated_sheet(settings.scratch, samples, clones), settings.scratch / "report"

    with LocalCluster(n_workers=WORKERS, **LOCAL) as cluster, Client(cluster) as client:
        workers = client.run(os.getpid).values()
        # Workers read Python's and Numba's files on first use, which is no part of the model.
        shutil.rmtree(output, ignore_errors=True)
        cs.write_report(simulated_sheet(settings.scratch, 8, 5000), output, group="group")
        shutil.rmtree(output)
        work = predict(pilot, samples, clones, WORKERS, budgets.held_bytes())
        before = sum(map(bytes_read, workers))
        with traced() as real:
            cost = call(cs.write_report, sheet, output, group="group")
        read = sum(map(bytes_read, workers)) - before

    show(f"{samples:,} × {clones:,} on {WORKERS} worker processes", f"{cost.seconds:.3g} s")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    show("peak memory of the client and the scheduler", f"{peak:.1f} GB")
    labels, tasks = {each.label for each in work}, Counter()
    for label, counts in real.items():
        tasks[label if label in labels else "Small statistics"] += counts["tasks"]
    for each in work:
        show(f"{each.label}: tasks in the model, and run", f"{each.tasks:,}, {tasks[each.label]:,}")
    for name, model, measured in (
        ("tasks", sum(each.tasks for each in work), tasks.total()),
        ("bytes read", sum(each.read for each in work), read),
    ):
        figures = f"{model:,.0f}, {measured:,}: {model / measured - 1:+.1%}"
        show(f"all {name} in the model, and run", figures)
