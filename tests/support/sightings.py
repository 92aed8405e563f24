"""Which clones a draw shows, by listing every draw in exact fractions."""

from collections import Counter
from fractions import Fraction
from itertools import combinations, product
from math import prod


def sightings(counts, depth, replace):
    """The law of the set of clones seen in one sample."""
    cells = [clone for clone, count in enumerate(counts) for _ in range(count)]
    draws = product(cells, repeat=depth) if replace else combinations(cells, depth)
    ways = Counter(map(frozenset, draws))
    return {seen: Fraction(n, ways.total()) for seen, n in ways.items()}


def chance(table, depth, replace, event):
    """The probability of ``event(sets)``, given the set of clones seen in each sample."""
    laws = [sightings(counts, depth, replace).items() for counts in table]
    return float(
        sum(
            prod(p for _, p in outcome)
            for outcome in product(*laws)
            if event([seen for seen, _ in outcome])
        )
    )
