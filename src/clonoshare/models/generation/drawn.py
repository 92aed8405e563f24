"""Sequences drawn from a model, as weighted classes that stand for its whole sequence space.

Each of n draws, made with probability p, stands for 1/(n·p) sequences like it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from clonoshare.blocks import Block, Clones, Floats
from clonoshare.cohort.arrays import BLOCK_CELLS
from clonoshare.cohort.core import Cohort, digest
from clonoshare.errors import ClonoshareError
from clonoshare.execution import run_all
from clonoshare.models.generation.probability_columns import Columns
from clonoshare.models.generation.repeats import check_scale
from clonoshare.models.generation.sequence_tables import Chunk, SequenceTable

BATCHES = 32
#: Anything rarer would have a weight whose square overflows.
RAREST = 1e-120


def weighted_cohorts(
    table: SequenceTable, columns: Columns, normalise: bool
) -> tuple[Cohort, list[Cohort], Floats]:
    """A cohort from all the draws, one from each random batch, and the batches' shares of them."""
    chunks, checksums, sums = _surveyed(table, columns)
    draws, factors, squares = sums[0, 0], sums[1], sums[2]
    _check_selection(columns, table.rows, factors, squares.sum(axis=1), normalise)

    def cohort(batch: int | None) -> Cohort:
        chosen = slice(None) if batch is None else slice(batch, batch + 1)
        n = draws[chosen].sum()
        means = factors[:, chosen].sum(axis=1) / n
        scales = means if normalise else np.ones(len(means))
        sources = [
            DrawnSequences(chunk, first, columns, checksum, batch, n, scales)
            for (first, chunk), checksum in zip(chunks, checksums, strict=True)
        ]
        samples = pd.DataFrame({"total": 1.0, "clones": math.inf}, index=columns.ids)
        return Cohort(sources, samples, kind="probabilities", paths=table.paths)

    return cohort(None), [cohort(batch) for batch in range(BATCHES)], draws / table.rows


def _surveyed(
    table: SequenceTable, columns: Columns
) -> tuple[list[tuple[int, Chunk]], list[str], Floats]:
    """The table's chunks, once checked, with their checksums and the sum of their surveys."""
    if table.rows < 2 * BATCHES:
        raise ClonoshareError(
            f"{table.name} has {table.rows} draws, too few to estimate their error. "
            f"Give at least {2 * BATCHES}, and preferably 100,000."
        )
    chunks = list(table.chunks(max(1, BLOCK_CELLS // max(8, len(columns.selection)))))
    tasks = [(chunk, first, columns) for first, chunk in chunks]
    surveys = run_all(_survey, tasks, label="Checking the sequences", paths=table.paths)
    sums = np.sum([each for _, each in surveys], axis=0)
    check_scale(table, columns)
    return chunks, [checksum for checksum, _ in surveys], sums


def condensed_draws(
    table: SequenceTable, columns: Columns, n_samples: int
) -> tuple[Floats, Floats]:
    """The probabilities and sizes of a few classes that serve for so many samples."""
    chunks, _, _ = _surveyed(table, columns)
    tasks = [(chunk, first, columns, table.rows, n_samples) for first, chunk in chunks]
    parts = run_all(_condensed_chunk, tasks, label="Reading the sequences", paths=table.paths)
    p, sizes = map(np.concatenate, zip(*parts, strict=True))
    return _condense(p, sizes, n_samples)


def _condensed_chunk(
    chunk: Chunk, first: int, columns: Columns, draws: int, n_samples: int
) -> tuple[Floats, Floats]:
    p, _ = columns.read(chunk, first)
    return _condense(p, 1 / (draws * p), n_samples)


@dataclass(frozen=True, eq=False)
class DrawnSequences:
    chunk: Chunk
    first: int
    columns: Columns
    checksum: str
    batch: int | None
    draws: float
    scales: Floats

    @property
    def fingerprint(self) -> str:
        settings = self.first, self.batch, self.draws, self.scales, len(self.columns.ids)
        return digest("drawn sequences", self.checksum, *settings)

    def load(self) -> Block:
        common, factors = self.columns.read(self.chunk, self.first)
        if self.batch is not None:
            rows = np.flatnonzero(_batches(self.first, len(common)) == self.batch)
            common, factors = common[rows], factors[:, rows]
        p = np.minimum(factors * common / self.scales[:, None], 1)
        sizes = 1 / (self.draws * common)
        n_samples = len(self.columns.ids)
        if len(p) == 1:
            p, sizes = _condense(p[0], sizes, n_samples)
        return Block.from_dense(np.broadcast_to(p, (n_samples, len(sizes))), sizes).merged()

    def load_clones(self, shared_only: bool) -> Clones:
        block = self.load()
        return Clones(pa.table({"class": np.arange(len(block))}), block)


def _batches(first: int, rows: int) -> Floats:
    """Shuffled, because lists come sorted; and even, across chunks too."""
    return np.random.default_rng(first).permutation((first + np.arange(rows)) % BATCHES)


def _condense(p: Floats, sizes: Floats, n_samples: int) -> tuple[Floats, Floats]:
    """Two classes for each narrow bin of log p, which keep its first four moments (Gauss's rule).

    With identical samples every statistic is a smooth function of p alone, so the cost of a
    prediction need not grow with the number of draws.
    """
    p, sizes = p[p > 0], sizes[p > 0]
    log_p, masses = np.log(p), p * sizes
    width = min(0.1, 0.5 / math.sqrt(n_samples))
    _, bin_of = np.unique(np.floor(log_p / width), return_inverse=True)
    mass = np.bincount(bin_of, masses).astype(float)
    mean = np.bincount(bin_of, masses * log_p) / mass
    offset = log_p - mean[bin_of]
    second = np.bincount(bin_of, masses * offset * offset) / mass
    third = np.bincount(bin_of, masses * offset * offset * offset) / mass

    is_spread = second > 1e-16
    centre = third[is_spread] / second[is_spread] / 2
    reach = np.sqrt(centre**2 + second[is_spread])
    nodes, weights = [mean[~is_spread]], [mass[~is_spread]]
    for side in (-1, 1):
        nodes.append(mean[is_spread] + centre + side * reach)
        weights.append(mass[is_spread] * (1 - side * centre / reach) / 2)
    p, masses = np.minimum(np.exp(np.concatenate(nodes)), 1), np.concatenate(weights)
    return p[masses > 0], (masses / p)[masses > 0]


def _survey(chunk: Chunk, first: int, columns: Columns) -> tuple[str, Floats]:
    """A checksum, and the sums of 1, θ and θ² by row of factors and by batch."""
    common, factors = columns.read(chunk, first)
    if common.min() < RAREST:
        raise ClonoshareError(
            f"{columns.table_name} has {common.min():g} in column {columns.probability!r}, at row "
            f"{first + common.argmin():,} (counting from 0), so that sequence cannot have been "
            "drawn from this model. Use the probabilities of the model that drew the list."
        )
    batches = _batches(first, len(common))
    sums = [[np.bincount(batches, row**power, BATCHES) for row in factors] for power in (0, 1, 2)]
    return digest(common, factors), np.array(sums)


def _check_selection(
    columns: Columns, draws: int, sums: Floats, squares: Floats, normalise: bool
) -> None:
    """The mean of θ over the draws estimates the sum of θ·p₀ over all sequences."""
    means = sums.sum(axis=1) / draws
    errors = np.sqrt(np.maximum(squares / draws - means**2, 0) / draws)
    for name, batches, mean, error in zip(columns.selection, sums, means, errors, strict=False):
        if not batches.all():
            raise ClonoshareError(
                f"Column {name!r} is 0 for all or nearly all of the {draws:,} draws. "
                "Check the column, or draw more sequences."
            )
        if mean > 1 + 5 * error + 1e-6 and not normalise:
            raise ClonoshareError(
                f"Column {name!r} has a mean of {mean:.4g} over the draws, so the probabilities "
                "that it gives sum to more than 1. Pass normalise=True to scale them to 1. If the "
                "sequences were drawn after selection, give that model's probabilities alone."
            )
