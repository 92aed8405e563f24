"""From classes back to named clones. Names cost far more to load, so they come last."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from clonoshare.blocks import Block, BlockSource, Clones
from clonoshare.cohort.core import Cohort
from clonoshare.errors import ClonoshareError
from clonoshare.execution import Graph
from clonoshare.keys import KEYS


def identifying_labels(attrs: Mapping[str, Any]) -> list[str] | None:
    """The labels that make up a stored cohort's key. Its others are only the commonest values."""
    if attrs.get("key") not in KEYS:
        return None
    fields = KEYS[attrs["key"]].fields
    return list(fields if "junction" in fields else ("junction_aa", *fields))


def shared_clones_where(source: BlockSource, test: Callable[[Block], np.ndarray]) -> Clones | None:
    """The block's shared clones whose rows pass the test, or None if no class does."""
    if not test(source.load()).any():
        return None
    clones = source.load_clones(True)
    return plain(clones.take(np.flatnonzero(test(clones.block))))


def plain(clones: Clones) -> Clones:
    return Clones(plain_labels(clones.labels), clones.block)


def plain_labels(labels: pa.Table) -> pa.Table:
    """No dictionaries and one type of text, so that labels sort, and agree between blocks."""
    columns = [column.cast(plain_type(column.type)) for column in labels.columns]
    return pa.table(columns, names=labels.column_names)


def plain_type(kind: pa.DataType) -> pa.DataType:
    if pa.types.is_dictionary(kind):
        kind = kind.value_type
    return pa.string() if kind in (pa.large_string(), pa.string_view()) else kind


def no_clones(cohort: Cohort) -> Clones:
    """No rows, under the cohort's label columns."""
    graph = Graph("Reading names", cohort.paths)
    return graph.compute([graph.task(_no_clones, *cohort.nodes(graph, slice(1)))])[0]


def _no_clones(source: BlockSource) -> Clones:
    return plain(source.load_clones(True).take(np.empty(0, np.int64)))


def beside_labels(labels: pa.Table, columns: dict[str, object]) -> pa.Table:
    if taken := [name for name in labels.column_names if name in columns]:
        raise ClonoshareError(
            f"The clones' labels have a column {taken[0]!r}, and so has the result. Rename that "
            "column of the labels."
        )
    return pa.table({**dict(zip(labels.column_names, labels.columns, strict=True)), **columns})


def first_rows(
    tables: Iterable[pa.Table], order: Sequence[tuple[str, str]], top: int | None
) -> pa.Table:
    """The first ``top`` rows of the tables together; the labels should end the order."""
    table = pa.concat_tables(tables)
    return table.take(pc.sort_indices(table, list(order))[:top])
