"""Sample files of format 1.0: Parquet, whose row groups are equal ranges of the junction's hash."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import pyarrow as pa

from clonoshare import filesystem
from clonoshare.filesystem import Location
from clonoshare.store import integrity


def read_row_groups(
    path: Location, footer: str, fields: Sequence[str], bits: int, wanted: range
) -> Iterator[pa.RecordBatch]:
    """Those that touch the wanted ranges. Raises ValueError if the file has been altered."""
    import pyarrow.parquet as pq  # slow to import, and few stores need it

    with filesystem.open_arrow(path) as opened:
        # Parquet's own checksums cover the pages alone.
        if _footer_checksum(opened) != footer:
            raise ValueError("its footer does not match its checksum")
        parquet = pq.ParquetFile(opened, page_checksum_verification=True, pre_buffer=False)
        for group in overlapping(parquet.num_row_groups, bits, wanted):
            table = parquet.read_row_group(group, fields, use_threads=False)
            if len(table) != parquet.metadata.row_group(group).num_rows:
                raise ValueError("rows are missing")
            yield from table.to_batches()


def overlapping(n_parts: int, bits: int, wanted: range) -> range:
    """Those of `n_parts` equal ranges of the hash that touch the wanted ranges of `bits` bits."""
    return range(wanted.start * n_parts >> bits, ((wanted.stop * n_parts - 1) >> bits) + 1)


def _footer_checksum(file: pa.NativeFile) -> str:
    size = file.size()
    file.seek(max(0, size - 8))
    length = min(size, 8 + int.from_bytes(file.read(4), "little"))
    file.seek(size - length)
    return integrity.checksum(file.read(length))
