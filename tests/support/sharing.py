"""The six statistics as flat lists of components, for comparing with other answers."""

from itertools import combinations

import numpy as np

import clonoshare as cs

STATISTICS = [
    "richness",
    "group_richness",
    "overlap",
    "private",
    "pairwise_overlap",
    "sharing_spectrum",
]


FORMS = [*STATISTICS, "at_least"]


def components(result, variable):
    """Pairs run 0-1, 0-2, ..., 1-2, ..."""
    values = result[variable].values
    return values[np.triu_indices(len(values), 1)] if values.ndim == 2 else values.reshape(-1)


def heavy_tailed_counts(seed, samples, clones, cells, exponent=1.0):
    """Samples of one power law, each with its own selection of clones."""
    random = np.random.default_rng(seed)
    weights = np.arange(1, clones + 1) ** -exponent * random.lognormal(size=(samples, clones))
    return random.multinomial(cells, weights / weights.sum(axis=1, keepdims=True))


def compute(name, cohort, depth, **options):
    """One of STATISTICS, or "at_least" for the cumulative spectrum."""
    if name == "at_least":
        return cs.sharing_spectrum(cohort, depth, at_least=True, **options)
    return getattr(cs, name)(cohort, depth, **options)


def simulate_counts(counts, depth, replace, runs, seed):
    """Each statistic's components (runs × components) over random downsamplings."""
    random = np.random.default_rng(seed)

    def draw(row):
        if replace:
            return random.multinomial(depth, row / row.sum(), size=runs)
        return random.multivariate_hypergeometric(row, depth, size=runs)

    seen = np.array([draw(row) > 0 for row in counts])
    sharing = seen.sum(axis=0, dtype=np.int16)
    spectrum = np.array([(sharing == t).sum(axis=1) for t in range(1, len(counts) + 1)])
    by_component = {
        "richness": seen.sum(axis=2),
        "group_richness": spectrum.sum(axis=0, keepdims=True),
        "overlap": spectrum[-1:],
        "private": (seen & (sharing == 1)).sum(axis=2),
        "pairwise_overlap": np.array([(a & b).sum(axis=1) for a, b in combinations(seen, 2)]),
        "sharing_spectrum": spectrum,
        "at_least": spectrum[::-1].cumsum(axis=0)[::-1],
    }
    return {name: values.T for name, values in by_component.items()}
