"""A small real report on one thread, whose costs the model of a cluster scales up."""

import shutil
import time
from collections import Counter
from contextlib import ExitStack
from functools import partial
from typing import NamedTuple
from unittest.mock import patch

import dask
import numpy as np
from threadpoolctl import threadpool_limits

import clonoshare as cs
from benchmarks.inputs import bytes_in, simulated_sheet
from benchmarks.measuring import call, in_turns
from benchmarks.tracing import traced
from clonoshare.blocks import Block
from clonoshare.cohort.census import Census
from clonoshare.engine import pair_stream
from clonoshare.engine.measures.base import BAND_FLOATS
from clonoshare.report.gathering import gather, screening
from clonoshare.report.page import charts, shown_pairs
from clonoshare.report.saved_results import FOLDER, WHOLE_LIST
from clonoshare.sampling import draw_for
from clonoshare.sampling.influence import influence

# Where the program that sends the work does some of its own.
_CLIENT_WORK = {
    "checks": (screening, "screen"),
    "public clones": (gather, "public_clones"),
    "table of pairs": (gather.pair_rows, "write_pairs"),
    "groups": (gather, "add_groups"),
    "pairs for the page": (shown_pairs, "read_shown"),
    "page": (charts, "draw_charts"),
}


class Pilot(NamedTuple):
    samples: int
    clones: int
    rows: int
    source_bytes: float  #: in a row of the input files
    censuses: dict[str, Census]  #: by key
    entry_bytes: float  #: of an entry in a block
    list_bytes: int  #: of the list of public clones
    ingest: dict[str, Counter]  #: what ``traced`` counted
    report: dict[str, Counter]
    client: dict[str, float]  #: CPU seconds outside the graphs
    per_entry: dict[str, float]  #: CPU seconds that an entry costs again in each further band
    per_float: float  #: CPU seconds to make one of a task's sums and add it to another


def run_pilot(scratch, samples, clones):
    sheet = simulated_sheet(scratch, samples, clones)
    store, output = scratch / "pilot-store", scratch / "pilot-report"
    for folder in (store, output):
        shutil.rmtree(folder, ignore_errors=True)
    with dask.config.set(scheduler="synchronous"), threadpool_limits(1):
        cs.write_report(simulated_sheet(scratch, 8, 5000), output, group="group")  # loads kernels
        with traced() as ingest:
            client = {"ingest": _own_cpu(ingest, cs.ingest, sheet, store, extra_keys=["nt"])[1]}
        with traced() as report, ExitStack() as timers:
            for part, place in _CLIENT_WORK.items():
                timers.enter_context(_timing(report, *place, partial(client.__setitem__, part)))
            whole = _own_cpu(report, cs.write_report, store, output, group="group")[1]
        client["the rest"] = whole - sum(map(client.get, _CLIENT_WORK))
        cohorts = {key: cs.open_cohort(store, key) for key in ("aa", "nt")}
        censuses = {key: cohort.census() for key, cohort in cohorts.items()}

    cohort, rows = cohorts["aa"], int(cs.inspect(store).samples["rows_read"].sum())
    draw = draw_for(cohort, int(cohort.totals.min()))
    per_entry = {
        "pairs": _rereading(cohort, partial(pair_stream._sums, draw, band=range(1))),
        "others": _rereading(
            cohort, lambda block: (draw.factors(block, 1), influence(block, draw))
        ),
    }
    sums = np.ones(4 * BAND_FLOATS)
    per_float = _usual_cpu(lambda: sums + np.full(len(sums), 0.0)) / len(sums)
    entries = sum(census.classes_by_sample.sum() for census in censuses.values())
    entry_bytes = sum(file.stat().st_size for file in store.rglob("c.0.0")) / entries
    list_bytes = (output / FOLDER / WHOLE_LIST).stat().st_size
    sizes = samples, clones, rows, bytes_in(sheet.parent) / rows, censuses, entry_bytes, list_bytes
    return Pilot(*sizes, ingest, report, client, per_entry, per_float)


def _rereading(cohort, step):
    """CPU seconds for each entry, to load it and take a step that has next to nothing to add up."""

    def load():
        return Block.concatenate([source.load() for source in cohort.sources[:24]])

    return _usual_cpu(lambda: step(load())) / len(load().values)


def _usual_cpu(function):
    """A median, since a virtual machine is many times slower on memory that it has never used."""
    return in_turns(5, each=partial(call, function))["each"].cpu


def parsing_cpu(scratch, clones):
    """CPU seconds for a row of files this deep. In a wide pilot's, much is the cost of a file."""
    sheet, store = simulated_sheet(scratch, 4, clones), scratch / "pilot-store"
    shutil.rmtree(store, ignore_errors=True)
    with dask.config.set(scheduler="synchronous"), traced() as counts:
        cs.ingest(sheet, store)
    return counts["Reading files"]["cpu"] / cs.inspect(store).samples["rows_read"].sum()


def _timing(counts, module, name, record):
    """While it lasts, each call of a function has its ``_own_cpu`` recorded."""
    function = getattr(module, name)

    def timed(*arguments, **keywords):
        result, cpu = _own_cpu(counts, function, *arguments, **keywords)
        record(cpu)
        return result

    return patch.object(module, name, timed)


def _own_cpu(counts, function, *arguments, **keywords):
    """A call's result, and its CPU time outside the graphs that ``traced`` counts."""

    def clock():
        return time.process_time() - sum(each["cpu"] for each in counts.values())

    start = clock()
    return function(*arguments, **keywords), clock() - start
