"""A cohort from AIRR files to its report, whole process, against CompAIRR's overlap matrix."""

import shutil
from functools import partial

import numpy as np

import clonoshare as cs
from benchmarks import compairr
from benchmarks.inputs import all_six, common_depth, simulated_sheet, simulated_store
from benchmarks.measuring import CLONOSHARE, call, in_turns, process, show


def reports(settings, sheet):
    output, matrix = settings.scratch / "report", settings.scratch / "compairr-matrix.tsv"

    def from_files():
        shutil.rmtree(output, ignore_errors=True)
        return process(CLONOSHARE, "report", sheet, "-o", output, "--group", "group")

    def from_store():
        again = settings.scratch / "report-again"
        return process(CLONOSHARE, "report", output / "store", "-o", again, "--group", "group")

    trials = {"files": from_files, "store": from_store}
    from_files()  # compiles the kernels, and brings the files into the page cache
    show("rows", f"{cs.inspect(output / 'store').samples['rows_read'].sum():,}")
    if shutil.which("compairr"):
        source = settings.scratch / "compairr-input.tsv"
        show("rows for CompAIRR", f"{compairr.write_input(sheet, source):,}")
        trials["peer"] = partial(compairr.overlap_matrix, source, matrix)
    costs = in_turns(settings.repeats, **trials)
    show("report from files", costs["files"])
    show("report from the store", costs["store"])
    if "peer" not in costs:
        show("CompAIRR", "not on PATH")
        return
    source.unlink()
    files, store, peer = costs["files"], costs["store"], costs["peer"]
    show("CompAIRR, the observed matrix alone", peer)
    show("from files over CompAIRR, time", f"{files.seconds / peer.seconds:.2f}")
    show("from files over CompAIRR, memory", f"{files.gigabytes / peer.gigabytes:.2f}")
    show("from the store over CompAIRR, time", f"{store.seconds / peer.seconds:.2f}")
    ours = cs.pairwise_overlap(cs.open_cohort(output / "store")).expected.to_pandas()
    np.testing.assert_array_equal(ours, compairr.read_matrix(matrix).loc[ours.index, ours.columns])
    show("the two matrices", "equal")


def nights(settings, sheet):
    folder = settings.scratch / "nightly"
    header, *rows = sheet.read_text().splitlines(keepends=True)

    def night(samples, parsed):
        (folder / "sheet.tsv").write_text(
            header + "".join(f"{sheet.parent}/{row}" for row in rows[:samples])
        )
        cost = process(CLONOSHARE, "nightly", folder / "nightly.toml")
        assert len(cs.inspect(folder / "store").changes["parsed"]) == parsed
        return cost

    def first():
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        (folder / "nightly.toml").write_text(
            'source = "sheet.tsv"\nstore = "store"\noutput = "reports"\ngroup = "group"\n'
        )
        return night(len(rows) - 1, parsed=len(rows) - 1)

    costs = in_turns(
        settings.repeats,
        first=first,
        added=partial(night, len(rows), parsed=1),
        unchanged=partial(night, len(rows), parsed=0),
    )
    show("first night", costs["first"])
    show("night after one sample is added (one file parsed)", costs["added"])
    show("night after no change (none parsed)", costs["unchanged"])
    show("added over first", f"{costs['added'].seconds / costs['first'].seconds:.2f}")


def run(settings):
    sheet = simulated_sheet(settings.scratch, settings.samples, settings.clones)
    reports(settings, sheet)
    nights(settings, sheet)
    store = simulated_store(settings)
    depth = common_depth(cs.open_cohort(store))
    all_six(store, depth)
    costs = in_turns(settings.repeats, six=partial(call, all_six, store, depth))
    show(f"all six statistics at depth {depth:,}, from the store", costs["six"])
