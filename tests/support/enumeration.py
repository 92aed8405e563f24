"""Exact answers in fractions, from listing every draw. Imports nothing from the package."""

from collections import Counter
from fractions import Fraction
from itertools import combinations, product
from math import comb, factorial, prod


def seen_sets(counts, depth, replace):
    """The probability of each set of clones being the ones seen."""
    total, law = sum(counts), Counter()
    limits = [depth if replace and count else min(count, depth) for count in counts]
    for drawn in product(*(range(limit + 1) for limit in limits)):
        if sum(drawn) != depth:
            continue
        pairs = list(zip(counts, drawn, strict=True))
        if replace:
            ways = factorial(depth) * prod(Fraction(n**s, factorial(s)) for n, s in pairs)
            chance = Fraction(ways) / total**depth
        else:
            chance = Fraction(prod(comb(n, s) for n, s in pairs), comb(total, depth))
        law[frozenset(i for i, cells in enumerate(drawn) if cells)] += chance
    return law


def count_clones(sets):
    """Every statistic of one outcome, as lists of components."""
    sharing = Counter(clone for seen in sets for clone in seen)
    numbers = range(1, len(sets) + 1)
    return {
        "richness": [len(seen) for seen in sets],
        "group_richness": [len(sharing)],
        "overlap": [len(frozenset.intersection(*sets))],
        "private": [sum(sharing[clone] == 1 for clone in seen) for seen in sets],
        "pairwise_overlap": [len(a & b) for a, b in combinations(sets, 2)],
        "sharing_spectrum": [sum(n == t for n in sharing.values()) for t in numbers],
        "at_least": [sum(n >= t for n in sharing.values()) for t in numbers],
    }


def exact_laws(counts, depths, replace):
    """For each statistic, each component's law as a mapping from count to probability."""
    samples = [seen_sets(row, depth, replace) for row, depth in zip(counts, depths, strict=True)]
    laws = {}
    for outcome in product(*(law.items() for law in samples)):
        chance = prod(chance for _, chance in outcome)
        for name, values in count_clones([seen for seen, _ in outcome]).items():
            components = laws.setdefault(name, [Counter() for _ in values])
            for law, value in zip(components, values, strict=True):
                law[value] += chance
    return laws


def mean_and_variance(law):
    mean = sum(value * chance for value, chance in law.items())
    return mean, sum((value - mean) ** 2 * chance for value, chance in law.items())
