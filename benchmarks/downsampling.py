"""The pairwise matrix at equal depth, against 100 random downsamplings with exact overlaps."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from scipy import sparse

import clonoshare as cs
from benchmarks.inputs import common_depth, simulated_store
from benchmarks.measuring import call, in_turns, show
from clonoshare.blocks import Block

RUNS = 100


def shared_clones(cohort):
    """Samples × clones, of just the clones that can overlap: a head start for downsampling."""
    block = Block.concatenate([source.load_clones(True).block for source in cohort.sources])
    shape = len(block), block.n_samples
    return sparse.csr_array(
        (block.values.astype(int), block.samples, block.offsets), shape
    ).T.tocsr()


def downsample(counts, totals, depth, seed):
    random, seen = np.random.default_rng(seed), counts.astype(np.int32)
    for sample, total in enumerate(totals):
        entries = slice(*counts.indptr[sample : sample + 2])
        held = counts.data[entries]
        among_shared = random.hypergeometric(held.sum(), total - held.sum(), depth)
        drawn = random.multivariate_hypergeometric(held, among_shared, method="count")
        seen.data[entries] = drawn > 0
    seen.eliminate_zeros()
    return (seen @ seen.T).toarray()


def run(settings):
    store = simulated_store(settings)
    cohort = cs.open_cohort(store)
    depth, matrices = common_depth(cohort), []
    once = partial(downsample, shared_clones(cohort), cohort.samples["total"].tolist(), depth)

    def exactly():
        return cs.pairwise_overlap(cs.open_cohort(store), depth)

    def at_random():
        with ThreadPoolExecutor(2) as pool:
            matrices[:] = pool.map(once, range(RUNS))

    exact = exactly()
    costs = in_turns(
        settings.repeats, exact=partial(call, exactly), random=partial(call, at_random)
    )
    show("exact means and variances, from the store", costs["exact"])
    show(f"{RUNS} downsamplings and sparse products, from memory", costs["random"])
    show("downsampling over exact", f"{costs['random'].seconds / costs['exact'].seconds:.0f}×")
    pairs = np.triu_indices(len(cohort), 1)
    for name, found in [
        ("expected", np.mean(matrices, 0)),
        ("variance", np.var(matrices, 0, ddof=1)),
    ]:
        error = np.median(np.abs(found[pairs] / exact[name].values[pairs] - 1))
        show(f"median error of the downsampled {name}", f"{error:.2%}")
