"""Tables of clone labels, made fit for sorting and matching."""

from collections.abc import Mapping
from typing import Any

import pyarrow as pa

from clonoshare.store.keys import KEYS


def identifying_labels(attrs: Mapping[str, Any]) -> list[str] | None:
    """The labels that make up a stored cohort's key. Its others are only the commonest values."""
    fields = KEYS.get(attrs.get("key", ""))
    if fields is None:
        return None
    return list(fields if "junction" in fields else ("junction_aa", *fields))


def plain_labels(labels: pa.Table) -> pa.Table:
    """No dictionaries, and one type for all text."""
    return pa.table([_plain(column) for column in labels.columns], names=labels.column_names)


def is_text(kind: pa.DataType) -> bool:
    if pa.types.is_dictionary(kind):
        kind = kind.value_type
    return kind in (pa.string(), pa.large_string(), pa.string_view())


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    return column.cast(pa.string()) if is_text(column.type) else column
