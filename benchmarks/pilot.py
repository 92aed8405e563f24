"""A small real report on one thread, whose costs the model of a cluster scales up."""

import shutil
import time
from collections import Counter
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple
from unittest.mock import patch

import dask
import numpy as np
from threadpoolctl import threadpool_limits

import clonoshare as cs
from benchmarks.inputs import bytes_in, simulated_sheet
from benchmarks.measuring import call
from benchmarks.tracing import traced
from clonoshare.blocks import Block
from clonoshare.cohort.census import Census
from clonoshare.engine.measures.base import BAND_FLOATS
from clonoshare.report.gathering import gather
from clonoshare.report.saved_results import WHOLE_LIST
from clonoshare.sampling import draw_for

_OF_GROUPS = "Testing clones", "Naming clones", "Counting associated clones"


class Pilot(NamedTuple):
    samples: int
    clones: int
    rows: int
    source_bytes: float  #: in a row of the input files
    censuses: dict[str, Census]  #: by key
    entry_bytes: float  #: of an entry in a block
    ingest: dict[str, Counter]  #: what ``traced`` counted
    report: dict[str, Counter]
    client: dict[str, float]  #: CPU seconds outside the graphs
    per_entry: float  #: CPU seconds to load an entry and find its factors
    per_float: float  #: CPU seconds to make one of a task's sums and add it to another


def run_pilot(scratch, samples, clones):
    sheet = simulated_sheet(scratch, samples, clones)
    store, output = scratch / "pilot-store", scratch / "pilot-report"
    for folder in (store, output):
        shutil.rmtree(folder, ignore_errors=True)
    with dask.config.set(scheduler="synchronous"), threadpool_limits(1):
        cs.write_report(simulated_sheet(scratch, 8, 5000), output, group="group")  # loads kernels
        ingest, ingesting = _outside_graphs(cs.ingest, sheet, store, extra_keys=["nt"])
        with (
            _timing(gather.pair_rows, "write_pairs") as of_pairs,
            _timing(gather, "add_groups") as of_groups,
        ):
            report, reporting = _outside_graphs(cs.write_report, store, output, group="group")
        cohorts = {key: cs.open_cohort(store, key) for key in ("aa", "nt")}
        _, listing = _outside_graphs(
            cs.public_clones, cohorts["aa"], top=1, output=scratch / WHOLE_LIST
        )
        _, drawing = _outside_graphs(cs.render_report, output)
        censuses = {key: cohort.census() for key, cohort in cohorts.items()}
    client = {"ingest": ingesting, "public clones": listing, "page": drawing}
    client["table of pairs"] = of_pairs[0] - report["Pairwise overlap"]["cpu"]
    client["groups"] = of_groups[0] - sum(report[label]["cpu"] for label in _OF_GROUPS)
    client["the rest"] = reporting + ingesting - sum(client.values())

    cohort, rows = cohorts["aa"], int(cs.inspect(store).samples["rows_read"].sum())
    draw, start = draw_for(cohort, int(cohort.totals.min())), time.process_time()
    block = Block.concatenate([source.load() for source in cohort.sources[:32]])
    draw.factors(block, 1)
    per_entry = (time.process_time() - start) / len(block.values)
    sums = np.ones(4 * BAND_FLOATS)
    per_float = call(lambda: sums + np.full(len(sums), 0.0)).cpu / len(sums)
    entries = sum(census.classes_by_sample.sum() for census in censuses.values())
    entry_bytes = sum(file.stat().st_size for file in store.rglob("c.0.0")) / entries
    sizes = samples, clones, rows, bytes_in(sheet.parent) / rows, censuses, entry_bytes
    return Pilot(*sizes, ingest, report, client, per_entry, per_float)


@contextmanager
def _timing(module, name):
    """A list of the calling thread's CPU time in each call of a function."""
    times, function = [], getattr(module, name)

    def timed(*arguments):
        start = time.thread_time()
        result = function(*arguments)
        times.append(time.thread_time() - start)
        return result

    with patch.object(module, name, timed):
        yield times


def _outside_graphs(function, *arguments, **keywords):
    """What ``traced`` counts during a call, and the CPU time that is left over."""
    with traced() as counts:
        cpu = call(partial(function, *arguments, **keywords)).cpu
    return counts, cpu - sum(each["cpu"] for each in counts.values())
