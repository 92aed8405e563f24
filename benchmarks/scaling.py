"""Ten times the rows, as more samples and as deeper ones. Needs about 50 GB of scratch space."""

import json
import shutil
import sys
from functools import partial
from pathlib import Path

import clonoshare as cs
from benchmarks.inputs import SIX, common_depth, simulated_sheet
from benchmarks.measuring import CLONOSHARE, Cost, call, in_turns, process, show


def time_statistic(store, name, output):
    """Runs in a process of its own, whose peak memory is then the statistic's."""
    getattr(cs, name)(cs.from_counts([[2, 1], [1, 2]]), 1, method="series")  # load the kernels
    depth = common_depth(cs.open_cohort(store))
    cost = call(lambda: getattr(cs, name)(cs.open_cohort(store), depth))
    Path(output).write_text(json.dumps(cost))


def statistic(store, name):
    output = store.with_suffix(".json")
    whole = process(sys.executable, "-m", __name__, store, name, output)
    return Cost(*json.loads(output.read_text())[:2], whole.gigabytes)


def ingest(sheet, store):
    shutil.rmtree(store, ignore_errors=True)
    return process(CLONOSHARE, "ingest", sheet, "--store", store)


def compare(settings, samples, clones):
    sheets = {
        "base": simulated_sheet(settings.scratch, settings.samples, settings.clones),
        "large": simulated_sheet(settings.scratch, samples, clones),
    }
    stores = {size: settings.scratch / f"scaling-{size}" for size in sheets}
    for name in ["ingest", *SIX]:
        trials = {
            size: partial(ingest, sheets[size], store)
            if name == "ingest"
            else partial(statistic, store, name)
            for size, store in stores.items()
        }
        base, large = in_turns(settings.repeats, **trials).values()
        ratio = large.seconds / base.seconds
        show(f"{samples:,} × {clones:,}: {name}", f"{large}, {ratio:.1f}× {base.seconds:.3g} s")
    for folder in (sheets["large"].parent, *stores.values()):
        shutil.rmtree(folder)


def run(settings):
    compare(settings, 10 * settings.samples, settings.clones)
    compare(settings, settings.samples, 10 * settings.clones)


if __name__ == "__main__":
    time_statistic(*sys.argv[1:])
