"""Seeded inputs that several benchmarks use."""

import numpy as np

import clonoshare as cs

SIX = [
    "richness",
    "group_richness",
    "overlap",
    "private",
    "pairwise_overlap",
    "sharing_spectrum",
]


def distinct_probabilities(clones):
    """Three samples of a power law, each with its own selection, so that no two clones match."""
    selection = np.random.default_rng(0).lognormal(size=(3, clones))
    weights = np.arange(1, clones + 1) ** -0.8 * selection
    return weights / weights.sum(axis=1, keepdims=True)


def simulated_sheet(scratch, samples, clones):
    folder = scratch / f"files-{samples}x{clones}"
    if not (folder / "samples.tsv").exists():
        cs.simulate(folder, samples=samples, clones=clones, nonproductive=0)
    return folder / "samples.tsv"


def simulated_store(settings):
    store = settings.scratch / "store"
    cs.ingest(simulated_sheet(settings.scratch, settings.samples, settings.clones), store)
    return store


def common_depth(cohort):
    """Half the smallest sample, so that every sample is left to chance."""
    return int(cohort.samples["total"].min()) // 2


def all_six(store, depth):
    cohort = cs.open_cohort(store)
    return [getattr(cs, name)(cohort, depth) for name in SIX]
