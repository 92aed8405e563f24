"""A cohort from AIRR files to its report, whole process, against CompAIRR's overlap matrix."""

import shutil
from functools import partial

import numpy as np

import clonoshare as cs
from benchmarks import compairr
from benchmarks.inputs import all_six, bytes_in, common_depth, simulated_sheet
from benchmarks.measuring import CLONOSHARE, call, fresh_report, in_turns, process, show


def run(settings):
    scratch, size = settings.scratch, settings.size()
    sheet, gzipped = simulated_sheet(scratch, *size), simulated_sheet(scratch, *size, gzip=True)
    output, cache, matrix = scratch / "report", scratch / "empty-cache", scratch / "compairr.tsv"
    store = output / "store"

    def first_run():
        shutil.rmtree(cache, ignore_errors=True)
        return fresh_report(sheet, output, NUMBA_CACHE_DIR=cache)

    from_store = "report", store, "-o", scratch / "report-again", "--group", "group"
    trials = {
        "from files, with nothing compiled": first_run,
        "from gzipped files": partial(fresh_report, gzipped, output),
        "from files": partial(fresh_report, sheet, output),
        "from the store": partial(process, CLONOSHARE, *from_store),
    }
    fresh_report(sheet, output)  # compiles the kernels, and brings the files into the page cache
    rows = cs.inspect(store).samples["rows_read"].sum()
    show(f"{size[0]:,} samples: rows", f"{rows:,}")
    show("bytes a row in the store, with nucleotides", f"{bytes_in(store) / rows:.1f}")
    source = scratch / f"compairr-{size[0]}x{size[1]}.tsv"
    if shutil.which("compairr"):
        if not source.exists():
            compairr.write_input(sheet, draft := source.with_suffix(".draft"))
            draft.replace(source)
        trials["peer"] = partial(compairr.overlap_matrix, source, matrix)

    costs = in_turns(settings.repeats, **trials)
    peer = costs.pop("peer", None)
    show("CompAIRR, the observed matrix alone, from plain text", peer or "not on PATH")
    for name, cost in costs.items():
        show(f"report {name}", cost)
        if peer:
            time, memory = cost.seconds / peer.seconds, cost.gigabytes / peer.gigabytes
            show("  over CompAIRR", f"{time:.2f} of the time, {memory:.2f} of the memory")
    if peer:
        ours = cs.pairwise_overlap(cs.open_cohort(store)).expected.to_pandas()
        theirs = compairr.read_matrix(matrix).loc[ours.index, ours.columns]
        np.testing.assert_array_equal(ours, theirs)
        show("the two matrices", "equal")

    depth = common_depth(cs.open_cohort(store))
    all_six(store, depth)
    costs = in_turns(settings.repeats, six=partial(call, all_six, store, depth))
    show(f"all six statistics at depth {depth:,}, from the store", costs["six"])
