"""A MODEL of 10,000 samples × 1,000,000 clones on 100 workers, from files to a report.

Tasks, opens, reads and spills come from the planners that a real run calls. CPU times are scaled
from a pilot. `cluster_check` holds the model against a real run.
"""

import math
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np
from distributed import Client, LocalCluster
from scipy.ndimage import gaussian_filter1d

from benchmarks.measuring import call, in_turns, show
from benchmarks.pilot import parsing_cpu, run_pilot
from clonoshare.analyses.groups import carriage
from clonoshare.cohort.runs import census_run_length, divide, divide_for_streaming, run_length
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
    at_once: int = WORKERS  #: tasks of equal size that can run side by side

    def seconds(self, per_task, storage=STORAGE):
        """How long each resource is busy. They work at the same time."""
        waiting = self.opens * OPEN + self.sent / NETWORK
        rounds = math.ceil(self.at_once / WORKERS)  # in the last, some workers have no task
        return {
            "workers": (self.cpu + waiting) * rounds / self.at_once,
            "scheduler": self.tasks * per_task,
            "storage": (self.read - self.cached + self.written) / storage,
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
        moved = stage.opens, read, written, 0, cached
        work.append(Work(label, stage.tasks, cpu, *moved, stage.tasks, stage.tasks))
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


def count_sharing_numbers(census, more_samples, deeper):
    """How many numbers of carriers some clone has. Each of the pilot's spreads over several."""
    clones = gaussian_filter1d(census.clones_by_sharing[2:], 10)
    return round(-np.expm1(-clones * deeper / more_samples).sum() * more_samples)


def report_work(pilot, n, clones, n_blocks, workers):
    entries = {key: count_entries(pilot, key, n, clones, n_blocks) for key in pilot.censuses}
    more_samples, deeper = n / pilot.samples, clones / pilot.clones
    more_rows, more_pairs = more_samples * deeper, more_samples**2 * deeper
    census = pilot.censuses["aa"]
    more_steps = deeper * spectrum_steps(census, more_samples) / spectrum_steps(census, 1)

    def mapped(label, keys, tasks, *, reduced):
        """A function of each block. The steps of a reduction are tasks too."""
        graph, read = len(tasks) * (1 + reduced) - reduced, sum(map(entries.get, keys))
        cpu, opens = more_rows * pilot.report[label]["cpu"], n_blocks * len(keys)
        moved = opens, read * pilot.entry_bytes, 0, 0, 0
        return Work(label, graph * len(keys), cpu, *moved, graph, len(tasks))

    def banded(label, key, bands, floats, more, *, together):
        """Every band reads all the blocks. Its graph is its own, or one for all ``together``."""
        bands = series.widen(bands, entries[key])
        in_a_graph = len(bands) if together else 1
        plan = series.plan_pass(n_blocks, entries[key], n, floats / len(bands), in_a_graph)
        shares, batches = len(divide(n_blocks, plan.run, workers)), math.ceil(n_blocks / plan.batch)
        graph = 1 + in_a_graph * 2 * shares + shares * (in_a_graph > 1)
        per_entry = pilot.per_entry["pairs" if label == pair_stream.LABEL else "others"]
        again = (len(bands) - 1) * entries[key] * per_entry
        cpu = more * pilot.report[label]["cpu"] + again + batches * floats * pilot.per_float
        tasks, read = graph * len(bands) // in_a_graph, entries[key] * pilot.entry_bytes
        moved = len(bands) * n_blocks, len(bands) * read, 0, 8 * floats * shares, 0
        return Work(label, tasks, cpu, *moved, graph, in_a_graph * shares)

    def tails():
        """Each number of carriers costs the square of the donors."""
        label, rows = "Allowing for depth", count_sharing_numbers(census, more_samples, deeper)
        more = rows / np.count_nonzero(census.clones_by_sharing[2:]) * more_samples**2
        tasks = carriage.count_tasks(rows, n)
        cpu = more * pilot.report[label]["cpu"]
        return Work(
            label, tasks + 2, cpu, sent=8 * rows * n, largest_graph=tasks + 2, at_once=tasks
        )

    pairs, usual = math.comb(n, 2), divide(n_blocks, run_length(n_blocks), workers)
    most = round(np.flatnonzero(census.classes_by_sharing).max() * more_samples)
    of_spectrum, of_errors = leading_terms.spectrum_bands(n, most), SpectrumErrors(n, False).bands()
    of_pairs, of_counts = pair_stream.plan_bands(n, 0), pair_bands(n, 1, range(n - 1))
    of_census, streamed = (
        divide(n_blocks, census_run_length(n_blocks), workers),
        divide_for_streaming(n_blocks, workers),
    )
    listing = mapped("Listing public clones", ["aa"], list(chain(*streamed)), reduced=False)
    work = [
        mapped("Counting clones", ["aa", "nt"], of_census, reduced=True),
        banded("Counting shared clones", "nt", of_counts, pairs, more_pairs, together=False),
        mapped("Checking for leaks", ["nt"], usual, reduced=True),
        listing._replace(
            read=more_rows * pilot.report[listing.label]["bytes"],
            largest_graph=len(streamed[0]),
            at_once=len(streamed[0]),
            sent=more_rows * pilot.list_bytes,
        ),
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
        mapped("Testing clones", ["aa"], usual, reduced=True),
        tails(),
        mapped("Naming clones", ["aa"], usual, reduced=False),
        mapped("Counting associated clones", ["aa"], usual, reduced=True),
        banded("Rare shared clones", "aa", [range(n)], 4 * n, more_rows, together=True),
    ]
    # The other graphs work on a few classes that are held in memory, one graph at a time.
    rest = [pilot.report[label] for label in pilot.report.keys() - {each.label for each in work}]
    cpu = more_samples * sum(each["cpu"] for each in rest)
    return [*work, Work("Small statistics", sum(each["tasks"] for each in rest), cpu, at_once=1)]


def predict(pilot, samples, clones, workers, memory):
    """The simulator's samples have their number of clones, give or take 30%."""
    rows = np.random.default_rng(0).uniform(0.7 * clones, 1.3 * clones, samples).astype(int)
    ingest, n_blocks = ingest_work(pilot, rows.tolist(), workers, memory)
    return ingest + report_work(pilot, samples, clones, n_blocks, workers)


def seconds_per_task(repeats):
    idle = partial(call, run_all, abs, [(i,) for i in range(2000)], label="Idling")
    with LocalCluster(n_workers=1, **LOCAL) as cluster, Client(cluster):
        run_all(abs, [(0,)], label="Starting")
        return in_turns(repeats, idle=idle)["idle"].cpu / 2000  # the client's and the scheduler's


def minutes_by_stage(seconds, client):
    """``seconds`` are the cluster's, by label. The client has two cores."""

    def cluster(*labels):
        return sum(seconds.pop(label, 0) for label in labels)

    of_groups = cluster(
        "Testing clones", "Allowing for depth", "Naming clones", "Counting associated clones"
    )
    spectrum = cluster("Sharing spectrum", "Standard errors", "Private")
    checks = cluster("Counting clones", "Counting shared clones", "Checking for leaks")
    stages = {
        "ingest": cluster("Reading files", "Sorting samples", "Matching clones") + client["ingest"],
        "checks": checks + client["checks"],
        # The client writes each band of pairs while the cluster works on the next.
        "pairs": max(cluster("Pairwise overlap"), client["table of pairs"]),
        "spectrum, private clones and groups": of_groups + max(spectrum, client["groups"]),
    }
    # The list's tasks and its writing take turns, beside the two stages above.
    listing = seconds["Listing public clones"] + client["public clones"]
    beside_the_list = stages["pairs"] + stages["spectrum, private clones and groups"]
    rest = sum(seconds.values()) + client["the rest"]
    stages["public list and small statistics"] = rest + max(0, listing - beside_the_list)
    stages["page"] = client["pairs for the page"] + client["page"]
    return {stage: each / 60 for stage, each in stages.items()}


def run(settings):
    samples, clones = settings.size(10_000, 1_000_000)
    pilot = run_pilot(settings.scratch, min(1200, samples), min(20_000, clones))
    pilot.ingest["Reading files"]["cpu"] = pilot.rows * parsing_cpu(settings.scratch, clones)
    per_task = seconds_per_task(settings.repeats)
    show("measured: CPU time of the client and scheduler for a task", f"{per_task:.2g} s")
    print(f"  {samples:,} × {clones:,}, from a pilot of {pilot.samples:,} × {pilot.clones:,}:")
    work = predict(pilot, samples, clones, WORKERS, HELD_BYTES)
    for each in work:
        seconds = each.seconds(per_task)
        gigabytes = f"{each.read / 1e9:,.0f} GB read, {each.written / 1e9:,.0f} written"
        show(
            f"{each.label}: {each.tasks:,} tasks, {each.opens:,} opens",
            f"{gigabytes}; " + ", ".join(f"{name} {s:,.0f} s" for name, s in seconds.items()),
        )
    show("tasks in the largest graph", f"{max(each.largest_graph for each in work):,}")

    more_samples = samples / pilot.samples
    growth = {"public clones": more_samples * clones / pilot.clones, "page": 1}
    growth |= dict.fromkeys(["ingest", "the rest"], more_samples)
    # The other parts work on all pairs of samples.
    client = {name: growth.get(name, more_samples**2) * cpu for name, cpu in pilot.client.items()}
    client["public clones"] += growth["public clones"] * pilot.list_bytes / NETWORK
    for name, seconds in client.items():
        show(f"the client's own work: {name}", f"{seconds:,.0f} s")

    def stages(storage):
        busiest = {each.label: max(each.seconds(per_task, storage).values()) for each in work}
        return minutes_by_stage(busiest, client)

    for stage, minutes in stages(STORAGE).items():
        show(stage, f"{minutes:.1f} min")
    for storage in (STORAGE, 2 * STORAGE):
        label = f"from files to the report, with storage of {storage / 1e9:g} GB/s"
        show(label, f"{sum(stages(storage).values()):.1f} min")
