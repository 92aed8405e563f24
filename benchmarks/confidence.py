"""The time that confidence intervals add to the six statistics."""

from functools import partial

import clonoshare as cs
from benchmarks.inputs import SIX, common_depth, simulated_store
from benchmarks.measuring import call, in_turns, show


def six_with(interval, store, depth):
    cohort = cs.open_cohort(store)
    return [getattr(cs, name)(cohort, depth, interval=interval) for name in SIX]


def run(settings):
    store = simulated_store(settings)
    depth = common_depth(cs.open_cohort(store))
    six_with("confidence", store, depth)  # compiles the kernels
    kinds = ("subsample", "confidence")
    trials = {kind: partial(call, six_with, kind, store, depth) for kind in kinds}
    costs = in_turns(settings.repeats, **trials)
    for kind, cost in costs.items():
        show(f"six statistics at depth {depth:,}, with {kind} intervals", cost)
    before, after = costs["subsample"], costs["confidence"]
    show("time added", f"{after.seconds / before.seconds - 1:.0%}")
    show("CPU time added", f"{after.cpu / before.cpu - 1:.0%}")
