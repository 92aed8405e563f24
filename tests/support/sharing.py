"""The six statistics as flat lists of components, for comparing with other answers."""

import numpy as np

STATISTICS = [
    "richness",
    "group_richness",
    "overlap",
    "private",
    "pairwise_overlap",
    "sharing_spectrum",
]


def components(result, variable):
    """Pairs run 0-1, 0-2, ..., 1-2, ..."""
    values = result[variable].values
    return values[np.triu_indices(len(values), 1)] if values.ndim == 2 else values.reshape(-1)


def heavy_tailed_counts(seed, samples, clones, cells, exponent=1.0):
    """Samples of one power law, each with its own selection of clones."""
    random = np.random.default_rng(seed)
    weights = np.arange(1, clones + 1) ** -exponent * random.lognormal(size=(samples, clones))
    return random.multinomial(cells, weights / weights.sum(axis=1, keepdims=True))
