"""A MODEL of 10,000 samples × 1,000,000 clones on 100 workers, from files to a report.

Tasks, opens, reads and spills come from the planners that a real run calls. CPU times are scaled
from a pilot. `cluster_check` holds the model against a real run.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from distributed import Client, LocalCluster

from benchmarks.measuring import call, in_turns, show
from benchmarks.pilot import run_pilot
from clonoshare.cohort.runs import census_run_length, run_length, stream_run_length
from clonoshare.engine import leading_terms, pair_stream, series
from clonoshare.engine.measures.base import even_bands
from clonoshare.engine.measures.pairs import pair_bands
from clonoshare.engine.standard_errors import SpectrumErrors
from clonoshare.execution import run_all
from clonoshare.store.blocks.build_plans import parsing_stage, plan_build

WORKERS, HELD_BYTES = 100, 1280 << 20
# Assumed: bytes a second from the shared storage and over one worker's network, and the seconds
# that a worker waits to open a file.
STORAGE, NETWORK, OPEN = 5e9, 1.25e9, 2e-3
LOCAL = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


class Work(NamedTuple):
    label: str
    tasks: int
    cpu: float
    opens: int = 0
    read: float = 0
    written: float = 0  #: with what is spilled
    sent: float = 0  #: from worker to worker
    cached: float = 0  #: of what is read, the part that the same worker has only just read
    largest_graph: int = 0

    def seconds(self, per_task):
        """How long each resource is busy. They work at the same time."""
        waiting = self.opens * OPEN + self.sent / NETWORK
        return {
            "workers": (self.cpu + waiting) / WORKERS,
            "scheduler": self.tasks * per_task,
            "storage": (self.read - self.cached + self.written) / STORAGE,
        }


def ingest_work(pilot, rows, workers, memory):
    """The work, and the number of blocks that it leaves under each key."""
    plan = plan_build(rows, memory, workers=workers, nucleotides=True)
    more = sum(rows) / pilot.rows
    # A pilot may be too small to need sorting, which is taken to cost as much as matching.
    labels = {"parsing": "Reading files", "sorting": "Sorting samples"}
    work = []
    for stage in (parsing_stage(rows, pilot.source_bytes, memory), *plan.stages):
        label = labels.get(stage.name, "Matching clones")
        cpu = more * pilot.ingest.get(label, pilot.ingest["Matching clones"])["cpu"]
        read = stage.bytes_read + stage.bytes_spilled
        written = stage.bytes_written + stage.bytes_spilled
        cached = stage.bytes_read / 2 if stage.name == "parsing" else 0
        work.append(
            Work(label, stage.tasks, cpu, stage.opens, read, written, 0, cached, stage.tasks)
        )
    return work, 1 << plan.block_bits


def count_entries(pilot, key, samples, clones, n_blocks):
    """Shared clones keep their share of the rows. A sample's others are a class for each count."""
    census = pilot.censuses[key]
    more = samples * clones / (pilot.samples * pilot.clones)
    shared = census.classes_by_sharing[2:] @ np.arange(2, pilot.samples + 1)
    by_count = np.bincount(census.marginal.values.astype(int), census.marginal.sizes)
    alone_in_a_block = more * census.clones_by_sharing[1] / samples / n_blocks
    counts_seen = -np.expm1(-alone_in_a_block * by_count / by_count.sum()).sum()
    return more * shared + counts_seen * samples * n_blocks


def spectrum_steps(census, more_samples):
    """Each entry costs a step for each sharing number that its class is likely to have."""
    sharing = np.arange(len(census.classes_by_sharing)) * more_samples
    return census.classes_by_sharing @ (sharing * np.minimum(sharing, 7 * np.sqrt(sharing)))


def report_work(pilot, n, clones, n_blocks):
    entries = {key: count_entries(pilot, key, n, clones, n_blocks) for key in pilot.censuses}
    more_samples, deeper = n / pilot.samples, clones / pilot.clones
    more_rows, more_pairs = more_samples * deeper, more_samples**2 * deeper
    census = pilot.censuses["aa"]
    more_steps = deeper * spectrum_steps(census, more_samples) / spectrum_steps(census, 1)

    def mapped(label, keys, length, tasks_a_run, more=more_rows):
        """A function of each block. Runs are nodes too, and so are the steps of a reduction."""
        tasks, read = tasks_a_run * math.ceil(n_blocks / length), sum(map(entries.get, keys))
        cpu, opens = more * pilot.report[label]["cpu"], n_blocks * len(keys)
        return Work(label, tasks * len(keys), cpu, opens, read * pilot.entry_bytes, 0, 0, 0, tasks)

    def banded(label, key, bands, floats, more, *, together):
        """Every band reads all the blocks. Its graph is its own, or one for all ``together``."""
        bands = series.widen(bands, entries[key])
        in_a_graph = len(bands) if together else 1
        plan = series.plan_pass(n_blocks, entries[key], n, floats / len(bands), in_a_graph)
        runs, batches = math.ceil(n_blocks / plan.run), math.ceil(n_blocks / plan.batch)
        graph = runs + 1 + in_a_graph * 2 * runs
        again = (len(bands) - 1) * entries[key] * pilot.per_entry
        cpu = more * pilot.report[label]["cpu"] + again + batches * floats * pilot.per_float
        tasks, read = graph * len(bands) // in_a_graph, entries[key] * pilot.entry_bytes
        moved = len(bands) * n_blocks, len(bands) * read, 0, 8 * floats * runs, 0
        return Work(label, tasks, cpu, *moved, graph)

    pairs, length = math.comb(n, 2), run_length(n_blocks)
    most = round(np.flatnonzero(census.classes_by_sharing).max() * more_samples)
    of_spectrum, of_errors = leading_terms.spectrum_bands(n, most), SpectrumErrors(n, False).bands()
    of_pairs, of_counts = pair_stream.plan_bands(n, 0), pair_bands(n, 1, range(n - 1))
    listing = mapped("Listing public clones", ["aa"], stream_run_length(n_blocks), 2)
    work = [
        mapped("Counting clones", ["aa", "nt"], census_run_length(n_blocks), 3),
        banded("Counting shared clones", "nt", of_counts, pairs, more_pairs, together=False),
        mapped("Checking for leaks", ["nt"], length, 3),
        listing._replace(read=more_rows * pilot.report[listing.label]["bytes"]),
        banded("Sharing spectrum", "aa", of_spectrum, n * most, more_steps, together=True),
        banded("Standard errors", "aa", of_errors, n * n, more_steps, together=True),
        banded("Private", "aa", even_bands(0, n, n * n), 2 * n * n, more_rows, together=True),
        banded(
            "Pairwise overlap",
            "aa",
            of_pairs,
            pair_stream.WIDTH * pairs,
            more_pairs,
            together=False,
        ),
        mapped("Testing clones", ["aa"], length, 3),
        mapped("Naming clones", ["aa"], length, 2),
        mapped("Counting associated clones", ["aa"], length, 3),
        banded("Rare shared clones", "aa", [range(n)], 4 * n, more_rows, together=True),
    ]
    # The other graphs work on a few classes that are held in memory.
    rest = [pilot.report[label] for label in pilot.report.keys() - {each.label for each in work}]
    cpu = more_samples * sum(each["cpu"] for each in rest)
    return [*work, Work("Small statistics", sum(each["tasks"] for each in rest), cpu)]


def predict(pilot, samples, clones, workers, memory):
    """The simulator's samples have their number of clones, give or take 30%."""
    rows = np.random.default_rng(0).uniform(0.7 * clones, 1.3 * clones, samples).astype(int)
    ingest, n_blocks = ingest_work(pilot, rows.tolist(), workers, memory)
    return ingest + report_work(pilot, samples, clones, n_blocks)


def seconds_per_task(repeats):
    idle = partial(call, run_all, abs, [(i,) for i in range(2000)], label="Idling")
    with LocalCluster(n_workers=1, **LOCAL) as cluster, Client(cluster):
        run_all(abs, [(0,)], label="Starting")
        return in_turns(repeats, idle=idle)["idle"].cpu / 2000  # the client's and the scheduler's


def run(settings):
    samples, clones = settings.size(10_000, 1_000_000)
    pilot = run_pilot(settings.scratch, min(1200, samples), 5000)
    per_task = seconds_per_task(settings.repeats)
    show("measured: CPU time of the client and scheduler for a task", f"{per_task:.2g} s")
    print(f"  model of {samples:,} × {clones:,}, from a pilot of {pilot.samples:,} × 5,000:")
    work, total = predict(pilot, samples, clones, WORKERS, HELD_BYTES), 0.0
    for each in work:
        seconds = each.seconds(per_task)
        total += max(seconds.values())
        gigabytes = f"{each.read / 1e9:,.0f} GB read, {each.written / 1e9:,.0f} written"
        show(
            f"{each.label}: {each.tasks:,} tasks, {each.opens:,} opens",
            f"{gigabytes}; " + ", ".join(f"{name} {s:,.0f} s" for name, s in seconds.items()),
        )
    show("tasks in the largest graph", f"{max(each.largest_graph for each in work):,}")
    show("the cluster's share, each stage at its busiest resource", f"{total / 60:.1f} min")

    more_samples = samples / pilot.samples
    growth = {
        "ingest": more_samples,
        "public clones": more_samples * clones / pilot.clones,
        "page": 1,
        "table of pairs": more_samples**2,
        "groups": more_samples**2,
        "the rest": more_samples,
    }
    client = {name: growth[name] * cpu for name, cpu in pilot.client.items()}
    for name, seconds in client.items():
        show(f"the client's own work, on one core: {name}", f"{seconds:,.0f} s")
    # The list of public clones is written while the statistics are worked out.
    ingesting = sum(max(each.seconds(per_task).values()) for each in work if each.written)
    in_turn = total - ingesting + client["table of pairs"] + client["groups"] + client["the rest"]
    whole = ingesting + client["ingest"] + max(client["public clones"], in_turn) + client["page"]
    show("from files to the report", f"{whole / 60:.1f} min")
