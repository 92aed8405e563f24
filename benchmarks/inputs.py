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


def simulated_sheet(scratch, samples, clones, *, gzip=False, paired=False):
    """Simulated once, and then found in the scratch folder."""
    kind = "-gzipped" * gzip + "-paired" * paired
    folder = scratch / f"files-{samples}x{clones}{kind}"
    if not (folder / "samples.tsv").exists():
        options = {"nonproductive": 0, "gzip": gzip, "paired": paired}
        cs.simulate(folder, samples=samples, clones=clones, **options)
    return folder / "samples.tsv"


def simulated_store(settings, size=None):
    """With the blocks of nucleotides too, as a report from the files would leave it."""
    samples, clones = size or settings.size()
    store = settings.scratch / f"store-{samples}x{clones}"
    cs.ingest(simulated_sheet(settings.scratch, samples, clones), store, extra_keys=["nt"])
    return store


def bytes_in(folder):
    return sum(file.stat().st_size for file in folder.rglob("*") if file.is_file())


def common_depth(cohort):
    """Half the smallest sample, so that every sample is left to chance."""
    return int(cohort.samples["total"].min()) // 2


def all_six(store, depth):
    cohort = cs.open_cohort(store)
    return [getattr(cs, name)(cohort, depth) for name in SIX]
