"""The report from a store of 1,200 samples, against the checkout given with --release."""

from functools import partial

from benchmarks.inputs import simulated_sheet, simulated_store
from benchmarks.measuring import fresh_report, from_checkout, in_turns, show


def run(settings):
    scratch, size = settings.scratch, settings.size(samples=1200)
    trials = {"present": partial(fresh_report, simulated_store(settings, size), scratch / "report")}
    # A small report compiles the kernels.
    small = simulated_sheet(scratch, 60, 5000)
    fresh_report(small, scratch / "report")
    if settings.release:
        release = partial(from_checkout, settings.release)
        report = "-o", scratch / "release-report", "--group", "group"
        release("report", small, *report)
        # The other checkout may not read our store's format, so it makes its own.
        store = scratch / f"release-store-{size[0]}x{size[1]}"
        for key in ("aa", "nt"):
            release("ingest", simulated_sheet(scratch, *size), "--store", store, "--key", key)
        trials["release"] = partial(release, "report", store, *report)

    costs = in_turns(settings.repeats, **trials)
    show(f"{size[0]:,} × {size[1]:,}: report from the store", costs["present"])
    if settings.release:
        show("the same by the release", costs["release"])
        show("over the release", f"{costs['present'].seconds / costs['release'].seconds:.2f}")
