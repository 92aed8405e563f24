"""One simulated sample, as a stream of AIRR text that depends only on its number and the seed."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from clonoshare.kernels import simulated_rows
from clonoshare.models.simulation.gene_ends import parts

GROUPS = ("control", "case")
ROWS_PER_PIECE = 1 << 13  # the text stays in cache

# A public row takes a rank r from a pool, with weight (r + offset)^(-3/4). Offset and pool are
# multiples of the clones per sample, so that pairs share about 4% of their clones at any size.
PUBLIC_FRACTION = 0.27
RANK_OFFSET = 0.004
POOL = 10.0

CARRIER_PROBABILITY = {"control": 0.05, "case": 0.9}


@dataclass(frozen=True)
class Recipe:
    clones: int
    seed: int
    planted: int
    nonproductive: float


def sample_id(number: int) -> str:
    return f"S{number:04d}"


def group(number: int) -> str:
    return GROUPS[(number - 1) % 2]


def planted_clones(recipe: Recipe) -> list[dict[str, str]]:
    """The amino acids and genes of the clones that go with the group "case"."""
    identities = _planted_identities(recipe)
    ones = np.ones(len(identities), np.int64)
    text = _rows("", 1, identities, identities, ones * simulated_rows.PRIVATE, ones).decode()
    rows = [
        dict(zip(simulated_rows.COLUMNS, row.split("\t"), strict=True)) for row in text.splitlines()
    ]
    return [{name: row[name] for name in ("junction_aa", "v_call", "j_call")} for row in rows]


def repertoire(recipe: Recipe, number: int) -> Iterator[bytes]:
    yield ("\t".join(simulated_rows.COLUMNS) + "\n").encode()
    random = np.random.default_rng([recipe.seed, number])
    productive = max(1, round(recipe.clones * random.uniform(0.7, 1.3)))
    tail = random.uniform(1.25, 1.8)

    carried = random.random(recipe.planted) < CARRIER_PROBABILITY[group(number)]
    identities = _planted_identities(recipe)[carried]
    planted = len(identities)
    kinds = np.full(planted, simulated_rows.PRIVATE)
    counts = random.integers(5, 50, planted)
    yield _rows(sample_id(number), 1, identities, _words(random, planted), kinds, counts)

    rows = round(productive / (1 - recipe.nonproductive))
    for start in range(0, rows, ROWS_PER_PIECE):
        size = min(ROWS_PER_PIECE, rows - start)
        identities, kinds, counts = _draw_clones(recipe, random, size, tail)
        if start == 0 and kinds[0] > simulated_rows.PUBLIC:
            kinds[0] = simulated_rows.PRIVATE  # even the tiniest sample has a productive clone
        first_row = 1 + planted + start
        yield _rows(sample_id(number), first_row, identities, _words(random, size), kinds, counts)


def _draw_clones(
    recipe: Recipe, random: np.random.Generator, size: int, tail: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    productive = 1 - recipe.nonproductive
    edges = [productive * (1 - PUBLIC_FRACTION), productive, 1 - 0.75 * recipe.nonproductive]
    kinds = np.searchsorted(edges, random.random(size), side="right")
    public = np.flatnonzero(kinds == simulated_rows.PUBLIC)

    rarity = random.random(len(public))
    low, high = RANK_OFFSET**0.25, POOL**0.25
    ranks = recipe.clones * (np.square(np.square(low + (high - low) * rarity)) - RANK_OFFSET)
    identities = _words(random, size)
    identities[public] = np.abs(ranks).astype(np.uint64) ^ _cohort_words(recipe, 1)

    # Pareto sizes, cut off so that one clone is never most of a sample.
    smallest = max(recipe.clones / 4, 10) ** -tail
    sizes = random.uniform(smallest, 1, size) ** (-1 / tail)
    sizes[public] *= 1.3 - 0.3 * rarity
    return identities, kinds, sizes.astype(np.int64)


def _words(random: np.random.Generator, size: int) -> np.ndarray:
    return random.integers(0, 2**64, size, np.uint64)


def _cohort_words(recipe: Recipe, size: int) -> np.ndarray:
    """Randomness common to all samples, whose own numbers start at 1."""
    return _words(np.random.default_rng([recipe.seed, 0]), size)


def _planted_identities(recipe: Recipe) -> np.ndarray:
    return _cohort_words(recipe, 1 + recipe.planted)[1:]


def _rows(name: str, first_row: int, *clones: np.ndarray) -> bytes:
    identities, spellings, kinds, counts = clones
    text = np.empty(len(kinds) * (simulated_rows.LONGEST_ROW_WITHOUT_IDS + 2 * len(name)), np.uint8)
    length = simulated_rows.write_rows(
        text,
        np.frombuffer(f"{name}\t{name}_".encode(), np.uint8),
        np.frombuffer(simulated_rows.ROW_END, np.uint8),
        first_row,
        identities,
        spellings,
        kinds,
        counts,
        *parts(),
    )
    return text[:length].tobytes()
