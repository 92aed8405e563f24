"""Tables that a program holds, as Arrow tables."""

import sys
from typing import Any

import pyarrow as pa

from clonoshare.readers.text.values import BARCODE


def from_frame(frame: Any) -> pa.Table:
    """A pandas DataFrame, with its index if that has a name or holds barcodes."""
    if any(name and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    elif len(frame) and BARCODE.fullmatch(str(frame.index[0])) and frame.index.nlevels == 1:
        frame = frame.reset_index(names="", allow_duplicates=True)
    columns = [from_series(frame.iloc[:, at]) for at in range(frame.shape[1])]
    return pa.Table.from_arrays(columns, names=[str(name) for name in frame.columns])


def from_series(column: Any) -> pa.Array:
    try:
        return pa.array(column, from_pandas=True)
    except (pa.ArrowException, OverflowError, UnicodeError):  # mixed types, sparse, or not text
        return pa.array(
            None if missing else str(value).encode(errors="replace").decode()
            for value, missing in zip(column, column.isna(), strict=True)
        )


def is_instance(value: object, module: str, name: str) -> bool:
    """Without importing the module: if nobody has, then nothing is of its classes."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))
