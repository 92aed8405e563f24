"""A MODEL of 10,000 samples × 1,000,000 clones on 100 workers, from task times measured here."""

import math
import shutil
from functools import partial

import dask
import pyarrow.parquet as pq
from distributed import Client, LocalCluster

import clonoshare as cs
from benchmarks.inputs import common_depth, simulated_sheet, simulated_store
from benchmarks.measuring import call, in_turns, show
from clonoshare.engine import series, survey
from clonoshare.engine.measures.pairs import Pairs
from clonoshare.execution import run_all
from clonoshare.store import budgets
from clonoshare.store.sample_files import range_bits

SAMPLES, CLONES, WORKERS = 10_000, 1_000_000, 100
# Assumed: bytes a second for a worker's network and for the shared disk, and the share of rows
# that belong to a public clone.
NETWORK, DISK, PUBLIC = 1.25e9, 5e9, 0.5


def seconds_per_task(repeats):
    local = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    idle = partial(call, run_all, abs, [(i,) for i in range(3000)], label="Idling")
    with LocalCluster(n_workers=1, **local) as cluster, Client(cluster):
        idle()
        return in_turns(repeats, idle=idle)["idle"].cpu / 3000  # the client's and the scheduler's


def measure(settings):
    sheet = simulated_sheet(settings.scratch, settings.samples, settings.clones)
    store, fresh = simulated_store(settings), settings.scratch / "cluster-store"
    cohort = cs.open_cohort(store)
    depth, view = common_depth(cohort), survey.everything(cohort)

    def ingest():
        shutil.rmtree(fresh, ignore_errors=True)
        return call(cs.ingest, sheet, fresh)

    def read():
        for file in store.glob("samples/*"):
            pq.ParquetFile(file).read(use_threads=False)

    with dask.config.set(num_workers=1):
        costs = in_turns(
            settings.repeats,
            ingest=ingest,
            read=partial(call, read),
            entries=partial(call, cs.group_richness, cohort, depth),
            pairs=partial(call, cs.pairwise_overlap, cohort, depth),
        )
    shutil.rmtree(fresh)
    rows = cs.inspect(store).samples["rows_read"].sum()
    updates = view.total(lambda sharing: sharing * (sharing - 1) / 2)
    return {
        "row": costs["ingest"].cpu / rows,
        "read": costs["read"].cpu / rows,
        "entry": costs["entries"].cpu / view.entries,
        "update": (costs["pairs"].cpu - costs["entries"].cpu) / updates,
        "task": seconds_per_task(settings.repeats),
        "shared": updates / math.comb(len(cohort), 2) / cohort.samples["clones"].mean(),
        "file bytes": sum(file.stat().st_size for file in sheet.parent.iterdir()) / rows,
        "store bytes": sum(file.stat().st_size for file in store.glob("samples/*")) / rows,
    }


def stage(name, tasks, unit, **limits_in_seconds):
    limits_in_seconds["scheduler"] = tasks * unit["task"]
    parts = ", ".join(f"{what} {seconds:,.0f} s" for what, seconds in limits_in_seconds.items())
    show(f"model: {name}, {tasks:,.0f} tasks", parts)


def run(settings):
    unit = measure(settings)
    for name in ("row", "read", "entry", "update", "task"):
        show(f"measured: CPU time for one {name}", f"{unit[name]:.2g} s")
    show("measured: share of its clones that a sample has with another", f"{unit['shared']:.1%}")

    rows = SAMPLES * CLONES
    entries, blocks = PUBLIC * rows, 2 ** math.ceil(math.log2(rows / budgets.BLOCK_ROWS))
    # With more tasks to build blocks than a sample has row groups, several read each group.
    builders = 2 ** math.ceil(math.log2(rows / budgets.TASK_ROWS))
    reads = max(1, builders // 2 ** range_bits(CLONES))
    stage(
        f"ingest, reading samples {reads} times",
        SAMPLES + builders,
        unit,
        cores=rows * (unit["row"] + (reads - 1) * unit["read"]) / WORKERS,
        disk=rows * (unit["file bytes"] + (1 + reads) * unit["store bytes"]) / DISK,
    )

    one_pass = entries * unit["entry"] / WORKERS
    maps = blocks / series.blocks_per_task(entries / blocks, 0, SAMPLES)
    stage("group richness", blocks + 2 * maps, unit, cores=one_pass)

    pairs = Pairs(SAMPLES)
    bands, floats = len(pairs.bands(2)), pairs.floats(2)
    maps = blocks / series.blocks_per_task(entries / blocks, floats / bands, SAMPLES)
    updates = pairs.n_components * unit["shared"] * CLONES
    stage(
        f"pairwise overlap in {bands} bands",
        blocks + 2 * maps * bands,
        unit,
        cores=bands * one_pass + updates * unit["update"] / WORKERS,
        network=8 * floats * maps / NETWORK / WORKERS,
    )
    show("model: the pairwise result, in the client's memory", f"{6 * 8 * SAMPLES**2 / 1e9:.1f} GB")
