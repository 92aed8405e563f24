"""The clones of one simulated sample, which depend only on its donor, its time and the recipe."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from clonoshare.kernels.simulated_rows import PRIVATE, PUBLIC

GROUPS = ("control", "case")
ROWS_PER_PIECE = 1 << 13  # the text stays in cache

# A public row takes a rank r from a pool, with weight (r + offset)^(-3/4). Offset and pool are
# multiples of the clones per sample, so that pairs share about 4% of their clones at any size.
PUBLIC_FRACTION = 0.27
RANK_OFFSET = 0.004
POOL = 10.0
PUBLIC_BETAS_PER_PUBLIC_PAIR = 10

CARRIER_PROBABILITY = {"control": 0.05, "case": 0.9}

# A donor who is sampled again has about twice the clones that any one sample finds.
CELLS_PER_UNIT_OF_SIZE = 0.35
EXPANSION_FOLD = 10


@dataclass(frozen=True)
class Recipe:
    clones: int
    seed: int
    planted: int
    nonproductive: float
    paired: bool = False
    time_points: int = 1
    expansions: int = 0


class Visit(NamedTuple):
    """One sample: a donor at a time, both numbered from 1."""

    donor: int
    time: int


class SimulatedClones(NamedTuple):
    """An identity fixes a chain's genes and amino acids, and a spelling picks its codons."""

    identities: np.ndarray
    spellings: np.ndarray
    kinds: np.ndarray
    sizes: np.ndarray
    alpha_identities: np.ndarray

    def take(self, rows: np.ndarray) -> SimulatedClones:
        return SimulatedClones(*(column[rows] for column in self))


def visits(recipe: Recipe, donors: int) -> list[Visit]:
    times = range(1, recipe.time_points + 1)
    return [Visit(donor, time) for donor in range(1, donors + 1) for time in times]


def sample_id(recipe: Recipe, visit: Visit) -> str:
    return f"S{visit.donor:04d}" + (f"_T{visit.time}" if recipe.time_points > 1 else "")


def donor_id(donor: int) -> str:
    return f"D{donor:04d}"


def group(donor: int) -> str:
    return GROUPS[(donor - 1) % 2]


def sampled_clones(recipe: Recipe, visit: Visit) -> Iterator[SimulatedClones]:
    """The sample in pieces, with each clone's count as its size."""
    if recipe.time_points == 1:
        for clones in _donor_clones(recipe, visit.donor):
            yield clones._replace(sizes=clones.sizes.astype(np.int64))
        return
    random = sample_randomness(recipe, visit, "counts")
    depth = random.uniform(0.8, 1.2)

    def counted(clones: SimulatedClones, scale: float) -> SimulatedClones:
        counts = random.poisson(clones.sizes * scale * depth)
        return clones._replace(sizes=counts).take(counts > 0)

    yield counted(expanding_clones(recipe, visit.donor), EXPANSION_FOLD if visit.time > 1 else 1)
    for clones in _donor_clones(recipe, visit.donor):
        yield counted(clones, CELLS_PER_UNIT_OF_SIZE)


def sample_randomness(recipe: Recipe, visit: Visit, purpose: str) -> np.random.Generator:
    return np.random.default_rng([recipe.seed, *visit, *purpose.encode()])


def group_markers(recipe: Recipe) -> SimulatedClones:
    """The clones that go with the group "case". Each carrier spells them in their own way."""
    identities = _cohort_words(recipe, 1 + recipe.planted)[1:]
    return _planted(identities, identities, np.ones(recipe.planted))


def expanding_clones(recipe: Recipe, donor: int) -> SimulatedClones:
    """The clones that grow after the first time point, with their mean counts at that point."""
    random = sample_randomness(recipe, Visit(donor, 1), "expansions")
    number = recipe.expansions if group(donor) == "case" else recipe.expansions // 2
    # Smaller in a small sample, where they would otherwise crowd out every other clone.
    scale = min(1, recipe.clones / (500 * max(recipe.expansions, 1)))
    sizes = scale * random.uniform(10, 30, number)
    return _planted(_words(random, number), _words(random, number), sizes)


def _planted(identities: np.ndarray, spellings: np.ndarray, sizes: np.ndarray) -> SimulatedClones:
    kinds = np.full(len(identities), PRIVATE)
    return SimulatedClones(identities, spellings, kinds, sizes, ~identities)


def _donor_clones(recipe: Recipe, donor: int) -> Iterator[SimulatedClones]:
    random = np.random.default_rng([recipe.seed, donor])
    productive = max(1, round(recipe.clones * random.uniform(0.7, 1.3)))
    tail = random.uniform(1.25, 1.8)

    carried = random.random(recipe.planted) < CARRIER_PROBABILITY[group(donor)]
    identities = group_markers(recipe).identities[carried]
    sizes = random.integers(5, 50, len(identities))
    yield _planted(identities, _words(random, len(identities)), sizes)

    found = _fraction_found(tail) if recipe.time_points > 1 else 1
    rows = round(productive / found / (1 - recipe.nonproductive))
    for start in range(0, rows, ROWS_PER_PIECE):
        clones = _draw_clones(recipe, random, min(ROWS_PER_PIECE, rows - start), tail)
        if start == 0 and clones.kinds[0] > PUBLIC:
            clones.kinds[0] = PRIVATE  # even the tiniest donor has a productive clone
        yield clones


def _fraction_found(tail: float) -> float:
    """The share of clones with Pareto sizes that get a Poisson count above zero."""
    sizes = np.linspace(0.0005, 0.9995, 1000) ** (-1 / tail)
    return float(-np.expm1(-CELLS_PER_UNIT_OF_SIZE * sizes).mean())


def _draw_clones(
    recipe: Recipe, random: np.random.Generator, size: int, tail: float
) -> SimulatedClones:
    productive = 1 - recipe.nonproductive
    edges = [productive * (1 - PUBLIC_FRACTION), productive, 1 - 0.75 * recipe.nonproductive]
    kinds = np.searchsorted(edges, random.random(size), side="right")
    public = np.flatnonzero(kinds == PUBLIC)

    rarity = random.random(len(public))
    low, high = RANK_OFFSET**0.25, POOL**0.25
    ranks = recipe.clones * (np.square(np.square(low + (high - low) * rarity)) - RANK_OFFSET)
    identities = _words(random, size)
    identities[public] = np.abs(ranks).astype(np.uint64) ^ _cohort_words(recipe, 1)

    # Pareto sizes, cut off so that one clone is never most of a sample.
    smallest = max(recipe.clones / 4, 10) ** -tail
    sizes = random.uniform(smallest, 1, size) ** (-1 / tail)
    sizes[public] *= 1.3 - 0.3 * rarity

    # An alpha chain that follows from the beta chain alone makes the pair public too.
    spellings = _words(random, size)
    alpha_identities = identities ^ spellings
    public_pairs = public[spellings[public] % PUBLIC_BETAS_PER_PUBLIC_PAIR == 0]
    alpha_identities[public_pairs] = ~identities[public_pairs]
    return SimulatedClones(identities, spellings, kinds, sizes, alpha_identities)


def _words(random: np.random.Generator, size: int) -> np.ndarray:
    return random.integers(0, 2**64, size, np.uint64)


def _cohort_words(recipe: Recipe, size: int) -> np.ndarray:
    """Randomness common to all donors, whose own numbers start at 1."""
    return _words(np.random.default_rng([recipe.seed, 0]), size)
