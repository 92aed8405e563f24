"""The series engine and the distribution, on millions of distinct probabilities."""

from functools import partial

import clonoshare as cs
from benchmarks.inputs import distinct_probabilities
from benchmarks.measuring import call, in_turns, show


def overlap(p):
    return cs.overlap(cs.from_probabilities(p), depth=p.shape[1])


def distribution(p):
    return cs.distribution(cs.from_probabilities(p), "overlap", depth=p.shape[1])


def power_law():
    return cs.richness(cs.power_law(1, 1e14), 1e6)


def run(settings):
    fewer = settings.scaled(10**6)
    small, large = distinct_probabilities(fewer), distinct_probabilities(10 * fewer)
    result, _, _ = overlap(large), distribution(small), power_law()
    costs = in_turns(
        settings.repeats,
        small=partial(call, overlap, small),
        large=partial(call, overlap, large),
        distribution=partial(call, distribution, large),
        power_law=partial(call, power_law),
    )
    show(f"overlap with variance, {fewer:,} probabilities × 3, from the array", costs["small"])
    show("the same for ten times as many", costs["large"])
    show("the second over the first", f"{costs['large'].seconds / costs['small'].seconds:.1f}×")
    show("its variance_error over its variance", f"{result.variance_error / result.variance:.1e}")
    show("its distribution, from the array", costs["distribution"])
    show("power law of 1e14 clones, with its richness", costs["power_law"])
