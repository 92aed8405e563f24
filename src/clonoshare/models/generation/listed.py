"""A cohort from a table that lists each sequence of a model once."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from clonoshare.analyses.clones.clone_labels import plain_labels, plain_type
from clonoshare.blocks import Block, Clones, Floats
from clonoshare.cohort.arrays import BLOCK_CELLS, BLOCK_CLONES
from clonoshare.cohort.core import Cohort, digest
from clonoshare.docstrings import documented
from clonoshare.errors import ClonoshareError
from clonoshare.execution import run_all
from clonoshare.models.generation.probability_columns import (
    TABLE_ARGUMENTS,
    Columns,
    Selection,
    field_type,
)
from clonoshare.models.generation.sequence_tables import Chunk, open_table
from clonoshare.statistics.arguments import one_or_several


@documented(**TABLE_ARGUMENTS)
def from_sequences(
    table: Any,
    *,
    probability: str = "pgen",
    selection: Selection = None,
    samples: int | Iterable[str] | None = None,
    labels: str | Sequence[str] | None = None,
    normalise: bool = False,
) -> Cohort:
    """A cohort from a list of distinct sequences with their generation probabilities.

    Only the listed sequences are counted. For sequences *drawn from* a model, which stand for all
    the others too, use ``predict_from_draws``.

    Parameters
    ----------
    {table}
    {columns}
    labels : str or list of str, optional
        The columns that name a clone. By default all the text columns, or else its position.
    normalise : bool, default False
        Whether to scale each sample to sum to 1, as if the list were the whole repertoire.

    Returns
    -------
    Cohort
        A cohort of probabilities. Its ``samples`` has each one's ``total`` and ``clones``.

    Examples
    --------
    >>> table = {"pgen": [0.5, 0.25, 0.25], "ann": [1, 2, 0], "bo": [0.5, 1, 1]}
    >>> from_sequences(table, selection=["ann", "bo"]).samples
               total  clones
    sample_id
    ann         1.00       2
    bo          0.75       3
    """
    opened = open_table(table)
    columns = Columns.choose(opened, probability, selection, samples)
    if labels is None:
        labels = [field.name for field in opened.schema if plain_type(field.type) == pa.string()]
    names = one_or_several(labels)
    for name in names:
        field_type(opened, name)

    chunks = list(opened.chunks(max(1, min(BLOCK_CLONES, BLOCK_CELLS // len(columns.ids)))))
    tasks = [(chunk, first, columns, names) for first, chunk in chunks]
    surveys = run_all(_survey, tasks, label="Checking the sequences", paths=opened.paths)
    totals, clones = np.sum([sums for _, sums in surveys], axis=0)
    _check_totals(totals, columns.ids, normalise)
    scales = totals if normalise else np.ones(len(totals))
    sources = [
        ListedSource(chunk, first, columns, names, scales, checksum)
        for (first, chunk), (checksum, _) in zip(chunks, surveys, strict=True)
    ]
    described = pd.DataFrame(index=columns.ids)
    described["total"] = np.broadcast_to(totals / scales, len(described))
    described["clones"] = np.broadcast_to(clones.astype(np.int64), len(described))
    return Cohort(sources, described, kind="probabilities", paths=opened.paths)


@dataclass(frozen=True, eq=False)
class ListedSource:
    chunk: Chunk
    first: int
    columns: Columns
    labels: list[str]
    scales: Floats
    checksum: str

    @property
    def fingerprint(self) -> str:
        return digest(self.checksum, self.scales, len(self.columns.ids))

    def load(self) -> Block:
        return self._rows().merged()

    def load_clones(self, shared_only: bool) -> Clones:
        block = self._rows()
        positions = pa.table({"clone": self.first + np.arange(len(block))})
        labels = plain_labels(self.chunk.read(self.labels)) if self.labels else positions
        return Clones(labels, block).take(np.flatnonzero(block.sharing > shared_only))

    def _rows(self) -> Block:
        common, factors = self.columns.read(self.chunk, self.first)
        if digest(common, factors) != self.checksum:
            raise ClonoshareError(
                f"{self.columns.table_name} has changed since the cohort was made from it. "
                "Call from_sequences again."
            )
        p = np.minimum(factors * common / self.scales[:, None], 1)
        return Block.from_dense(np.broadcast_to(p, (len(self.columns.ids), len(common))))


def _survey(chunk: Chunk, first: int, columns: Columns, labels: list[str]) -> tuple[str, Floats]:
    """A checksum, and each row of factors' total and number of clones."""
    common, factors = columns.read(chunk, first)
    if labels:
        names = chunk.read(labels).to_pandas(ignore_metadata=True)
        if (repeats := names.duplicated()).any():
            raise ClonoshareError(
                f"{columns.table_name} lists {', '.join(map(str, names[repeats].iloc[0]))} more "
                "than once. If the sequences were drawn from a model, use predict_from_draws. "
                "Otherwise drop the repeats, or give as labels the columns that tell them apart."
            )
    p = factors * common
    return digest(common, factors), np.array([p.sum(axis=1), np.count_nonzero(p, axis=1)])


def _check_totals(totals: Floats, ids: list[str], normalise: bool) -> None:
    if totals.min() == 0:
        raise ClonoshareError(
            f"All the probabilities of sample {ids[totals.argmin()]!r} are 0. "
            "Check the columns, or leave the sample out."
        )
    # Models often write their probabilities in single precision.
    if totals.max() > 1 + 1e-6 and not normalise:
        raise ClonoshareError(
            f"The probabilities of sample {ids[totals.argmax()]!r} sum to {totals.max():.9g}, "
            "which is above 1. Pass normalise=True to scale them to 1; if the sequences were "
            "drawn from a model, use predict_from_draws."
        )
