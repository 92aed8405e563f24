"""Which columns of a table give each sample's probabilities: p = θ·p₀."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from clonoshare.blocks import Floats
from clonoshare.cohort.core import name_some
from clonoshare.errors import ClonoshareError
from clonoshare.models.generation.sequence_tables import Chunk, SequenceTable
from clonoshare.statistics.arguments import one_or_several, real_number, sample_ids

Selection = str | Iterable[str] | Mapping[str, str] | None

TABLE_ARGUMENTS = {
    "table": """
        table : path, DataFrame, Arrow table or mapping of columns
            A path names the text that ``olga-compute_pgen`` writes; or a Parquet file, a folder of
            them or a Zarr group, which is read chunk by chunk and must stay as it is.
        """,
    "columns": """
        probability : str, default "pgen"
            The column of p₀, common to all samples.
        selection : str, list or mapping, optional
            Columns of factors θ, so that p = θ·p₀. A list, or a mapping from sample id to column,
            makes a sample of each. A single name applies to all ``samples``.
        samples : int or list of str, optional
            The number of identical samples, or their names. One by default.
        """,
}


@dataclass(frozen=True, eq=False)
class Columns:
    table_name: str
    probability: str
    #: One column for each sample, or one for all of them, or none.
    selection: tuple[str, ...]
    ids: list[str]
    #: The sum of the probabilities over the sequences that can be drawn, if it was given.
    productive: float | None = None

    @classmethod
    def choose(
        cls,
        table: SequenceTable,
        probability: str,
        selection: Selection,
        samples: int | Iterable[str] | None,
        productive: float | None = None,
    ) -> Columns:
        if productive is not None:
            productive = real_number("productive", productive, 1e-12, 1)
        if selection is None or isinstance(selection, str):
            factors: tuple[str, ...] = () if selection is None else (selection,)
            ids = sample_ids(1 if samples is None else samples)
        elif samples is not None:
            raise ClonoshareError(
                "With a selection column for each sample, selection names the samples too. Leave "
                "samples out; to rename them, give selection as a mapping from sample to column."
            )
        else:
            names = one_or_several(selection)
            factors = tuple(selection.values() if isinstance(selection, Mapping) else names)
            ids = sample_ids(names)
        for name in (probability, *factors):
            kind = field_type(table, name)
            if not (pa.types.is_floating(kind) or pa.types.is_integer(kind)):
                raise ClonoshareError(
                    f"{table.name} has {kind} in column {name!r}. Convert it to numbers, or name "
                    "another column."
                )
        return cls(table.name, probability, factors, ids, productive)

    def read(self, chunk: Chunk, first: int) -> tuple[Floats, Floats]:
        """p₀, and θ with one row, or one for each sample."""
        table = chunk.read(list(dict.fromkeys([self.probability, *self.selection])))
        common = self._numbers(table, self.probability, first, 1)
        if self.productive is not None:
            if common.max() > self.productive:
                raise ClonoshareError(
                    f"{self.table_name} has the probability {common.max():g}, so they cannot sum "
                    f"to productive={self.productive:g}. Correct it, or leave it out."
                )
            common = common / self.productive
        factors = [
            self._numbers(table, name, first, np.finfo(float).max) for name in self.selection
        ]
        return common, np.array(factors) if factors else np.ones((1, len(common)))

    def _numbers(self, table: pa.Table, name: str, first: int, largest: float) -> Floats:
        values = np.asarray(table[name].to_numpy(), float)
        valid = (values >= 0) & (values <= largest)
        if not valid.all():
            row = int(valid.argmin())
            rule = "Probabilities lie between 0 and 1" if largest == 1 else "Factors are 0 or more"
            raise ClonoshareError(
                f"{self.table_name} has {values[row]:g} in column {name!r}, at row {first + row:,} "
                f"(counting from 0). {rule}, and are not logarithms. Correct or drop the row."
            )
        return values


def field_type(table: SequenceTable, name: str) -> pa.DataType:
    if table.schema.names.count(name) != 1:
        raise ClonoshareError(
            f"{table.name} has no single column {name!r}. "
            f"Choose from {name_some(table.schema.names, 20)}."
        )
    return table.schema.field(name).type
