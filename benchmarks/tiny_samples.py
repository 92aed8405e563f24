"""The report's memory on 5,000 samples of 10 clones, where the pairs are all the work."""

from functools import partial

from benchmarks.inputs import simulated_store
from benchmarks.measuring import fresh_report, in_turns, show


def run(settings):
    size = settings.given_samples or 5000, settings.given_clones or 10  # too few clones to scale
    report = partial(fresh_report, simulated_store(settings, size), settings.scratch / "report")
    cost = in_turns(settings.repeats, report=report)["report"]
    show(f"{size[0]:,} × {size[1]:,}: report from the store", cost)
