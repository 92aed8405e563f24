"""The one form that every format is read into."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

LABEL = pa.dictionary(pa.int32(), pa.string())
SCHEMA = pa.schema(
    {
        "locus": LABEL,
        "v_call": LABEL,
        "j_call": LABEL,
        "junction_aa": pa.string(),
        "junction": pa.string(),
        "duplicate_count": pa.int64(),
    }
)


@dataclass(frozen=True)
class Piece:
    """Some clones of a sample. If `paired`, each row is two chains, their values joined by "+"."""

    sample: str | None
    table: pa.Table
    paired: bool = False

    def __iter__(self) -> Iterator[Any]:
        return iter((self.sample, self.table))
