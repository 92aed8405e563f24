"""Two million cells in 200 samples, from 10x files to a report by pairs and by beta chains."""

from functools import partial

import clonoshare as cs
from benchmarks.inputs import simulated_sheet
from benchmarks.measuring import fresh_report, in_turns, show

# The simulator's clones have about this many cells each.
CELLS_IN_A_CLONE = 2.54


def run(settings):
    samples, clones = settings.size(200, round(10_000 / CELLS_IN_A_CLONE))
    output = settings.scratch / "report"
    report = partial(fresh_report, simulated_sheet(settings.scratch, samples, clones, paired=True))
    # A small report compiles the kernels.
    fresh_report(simulated_sheet(settings.scratch, 6, 3000, paired=True), output, "--paired")
    costs = in_turns(
        settings.repeats,
        unpaired=partial(report, output),
        paired=partial(report, output, "--paired"),
    )
    cells = cs.inspect(output / "store").cells[["paired", "unpaired"]].to_numpy().sum()
    show(f"cells in {samples:,} samples", f"{cells:,}")
    show("report by beta chains", costs["unpaired"])
    show("report by pairs", costs["paired"])
    show(
        "by pairs over by beta chains", f"{costs['paired'].seconds / costs['unpaired'].seconds:.2f}"
    )
