"""The tile engine against the paper's formula, the core's peak, and a second worker."""

import time
from functools import partial
from statistics import median

import dask
import numba
import numpy as np
from distributed import Client, LocalCluster

import clonoshare as cs
from benchmarks.inputs import distinct_probabilities
from benchmarks.measuring import call, in_turns, show
from benchmarks.peak import multiply_adds_per_second
from clonoshare.engine import tiles
from clonoshare.engine.measures.products import Overlap
from clonoshare.execution import Graph
from clonoshare.sampling import draw_for

DEPTH = 1e5


@numba.njit
def plain_variance(p, depth):
    """E[K²] − E[K]² as printed, over unordered pairs: three powers to a pair and sample."""
    mean = second = 0.0
    for i in range(p.shape[1]):
        alone = 1.0
        for m in range(p.shape[0]):
            alone *= 1 - (1 - p[m, i]) ** depth
        mean += alone
        for j in range(i):
            both = 1.0
            for m in range(p.shape[0]):
                neither = (1 - p[m, i] - p[m, j]) ** depth
                both *= 1 + neither - (1 - p[m, i]) ** depth - (1 - p[m, j]) ** depth
            second += 2 * both
    return mean + second - mean**2


@numba.njit
def hoisted_variance(p, depth):
    """The same, with each clone's own powers taken once: one power to a pair and sample."""
    q = (1 - p) ** depth
    mean = second = 0.0
    for i in range(p.shape[1]):
        mean += (1 - q[:, i]).prod()
        for j in range(i):
            both = 1.0
            for m in range(p.shape[0]):
                both *= 1 + (1 - p[m, i] - p[m, j]) ** depth - q[m, i] - q[m, j]
            second += 2 * both
    return mean + second - mean**2


def overlap(cohort):
    return cs.overlap(cohort, DEPTH, method="tiles", checkpoint=False)


def pairs(clones):
    return clones * (clones - 1) / 2


def against_the_formula(repeats, clones):
    p = distinct_probabilities(clones)
    # The formula would take minutes on them all. Its rate is that of every tenth clone.
    cohort, tenth = cs.from_probabilities(p), np.ascontiguousarray(p[:, ::10])
    ours = float(overlap(cs.from_probabilities(tenth)).variance)
    formulae = {"as printed": plain_variance, "with powers hoisted": hoisted_variance}
    for formula in formulae.values():
        np.testing.assert_allclose(ours, formula(tenth, DEPTH), rtol=1e-5)
    trials = {name: partial(call, formula, tenth, DEPTH) for name, formula in formulae.items()}
    costs = in_turns(repeats, tiles=partial(call, overlap, cohort), **trials)
    rate = pairs(clones) / costs["tiles"].cpu
    show(f"tiles, {clones:,} probabilities × 3", f"{costs['tiles']}, {rate:.3g} pairs per CPU s")
    for name in formulae:
        plain = pairs(tenth.shape[1]) / costs[name].cpu
        show(f"the formula {name}", f"{plain:.3g} pairs per CPU s; tiles are {rate / plain:.0f}×")

    terms = tiles.count_terms(Overlap(3).view(cohort), draw_for(cohort, DEPTH), 1e-14)
    peak = median(multiply_adds_per_second() for _ in range(repeats))
    used = rate * (3 * (terms + 1) + 1)  # in each sample, the terms and D·r; then the weight
    show(f"share of the core's peak of {peak:.3g} multiply-adds a second", f"{used / peak:.0%}")


def two_workers_against_one(repeats, clones):
    cohort = cs.from_probabilities(distinct_probabilities(clones))
    local = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}

    def on(client):
        with client.as_current(), dask.config.set(scheduler="distributed"):
            return call(overlap, cohort)

    with (
        LocalCluster(n_workers=1, **local) as small,
        LocalCluster(n_workers=2, **local) as large,
        Client(small, set_as_default=False) as one,
        Client(large, set_as_default=False) as two,
    ):
        trials = {"one": partial(on, one), "two": partial(on, two)}
        in_turns(1, **trials)
        costs = in_turns(repeats, **trials)
    one, two = costs["one"].seconds, costs["two"].seconds
    show(f"{clones:,} probabilities on one worker process, and on two", f"{one:.3g} s, {two:.3g} s")
    show("two over one", f"{one / two:.2f}×")


def large_graph(repeats, clones):
    p, measure, times = distinct_probabilities(clones), Overlap(3), []
    for _ in range(repeats):
        cohort, graph, start = cs.from_probabilities(p), Graph("Tiles"), time.perf_counter()
        view, draw = measure.view(cohort), draw_for(cohort, DEPTH)
        terms = tiles.count_terms(view, draw, 1e-14)
        tiles.add_tiles(graph, view, measure, draw, terms, tiles.plan_tiles(view, measure))
        times.append(time.perf_counter() - start)
    show(f"planning and graph, {clones:,} classes", f"{median(times):.2g} s, {len(graph):,} tasks")


def run(settings):
    against_the_formula(settings.repeats, settings.scaled(100_000))
    two_workers_against_one(settings.repeats, settings.scaled(200_000))
    large_graph(settings.repeats, settings.scaled(2_000_000))
