"""One sample as a Parquet file whose row groups are equal ranges of the junction's hash."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from clonoshare.errors import ClonoshareError
from clonoshare.keys import KEYS
from clonoshare.readers.rows.genes import UNKNOWN_LOCUS
from clonoshare.store import arrow_buffers, integrity
from clonoshare.store.manifest import SampleFile

_NAME = pa.dictionary(pa.int32(), pa.string())
SCHEMA = pa.schema(
    [
        pa.field("locus", _NAME),
        pa.field("v_call", _NAME),
        pa.field("j_call", _NAME),
        pa.field("junction_aa", pa.string(), nullable=False),
        pa.field("junction", pa.string()),
        pa.field("duplicate_count", pa.int64(), nullable=False),
    ]
)
# Rows are sorted by this many bits or more, so that a reader can mostly slice and not shuffle.
SORT_BITS = 8


def range_bits(rows: int) -> int:
    """Every read parses the whole footer, so row groups grow in number as the root of the rows."""
    return min(SORT_BITS, max(0, round(math.log2(max(rows, 1) / 800) / 2)))


def no_rows(schema: pa.Schema) -> pa.RecordBatch:
    return pa.RecordBatch.from_pylist([], schema)


def write_sample(root: Path, path: str, row_groups: Iterable[pa.RecordBatch]) -> SampleFile:
    loci: dict[str, dict[str, list[int]]] = {}
    with pq.ParquetWriter(
        root / path,
        SCHEMA,
        compression="none",  # even the fastest codec would double the cost of an ingest
        use_dictionary=["locus", "v_call", "j_call"],
        write_statistics=False,
        write_page_checksum=True,
        write_batch_size=16_384,
    ) as writer:
        for rows in row_groups:
            _tally(rows, loci)
            writer.write_batch(rows, row_group_size=max(1, len(rows)))
    kept = sum(keys["aa"][0] for keys in loci.values())
    with pa.OSFile(str(root / path)) as file:
        footer = _footer_checksum(file)
    return SampleFile(
        path, integrity.file_checksum(root / path), footer, kept, dict(sorted(loci.items()))
    )


def _footer_checksum(file: pa.NativeFile) -> str:
    size = file.size()
    length = min(size, 8 + int.from_bytes(file.read_at(4, max(0, size - 8)), "little"))
    return integrity.checksum(file.read_at(length, size - length))


def _tally(rows: pa.RecordBatch, loci: dict[str, dict[str, list[int]]]) -> None:
    counts = arrow_buffers.numbers(rows["duplicate_count"], np.int64)
    locus_codes = arrow_buffers.codes(rows["locus"])
    for code, locus in enumerate([UNKNOWN_LOCUS, *rows["locus"].dictionary.to_pylist()], -1):
        at_locus = locus_codes == code
        if not (n_rows := int(np.count_nonzero(at_locus))):
            continue
        whole = [n_rows, int(counts.sum() if n_rows == len(rows) else counts @ at_locus)]
        for key, (fields, _, _) in KEYS.items():
            found = whole
            if gaps := [
                arrow_buffers.present(rows[name]) for name in fields if rows[name].null_count
            ]:
                usable = np.logical_and.reduce([at_locus, *gaps])
                found = [int(np.count_nonzero(usable)), int(counts @ usable)]
            before = loci.setdefault(locus, {}).get(key, [0, 0])
            loci[locus][key] = [before[0] + found[0], before[1] + found[1]]


def read_range(
    root: Path, file: SampleFile, locus: str, names: Sequence[str], bits: int, wanted: range
) -> Iterator[pa.RecordBatch]:
    """Rows at a locus from the row groups that touch the wanted ranges; they may hold others."""
    path = root / file.path
    mixed = len(file.loci) > 1
    try:
        with pa.OSFile(str(path)) as opened:
            if _footer_checksum(opened) != file.footer:
                raise damaged_sample(path, "has been altered")
            parquet = pq.ParquetFile(opened, page_checksum_verification=True, pre_buffer=False)
            n_groups = parquet.num_row_groups
            end = ((wanted.stop * n_groups - 1) >> bits) + 1
            for group in range(wanted.start * n_groups >> bits, end):
                table = parquet.read_row_group(
                    group, [*names, "locus"] if mixed else names, use_threads=False
                )
                if len(table) != parquet.metadata.row_group(group).num_rows:
                    raise damaged_sample(path, "has been altered")
                for batch in table.to_batches():
                    rows = batch.select(names)
                    yield _at_locus(rows, batch["locus"], locus) if mixed else rows
    except FileNotFoundError:
        raise damaged_sample(path, "is missing") from None
    except (OSError, pa.ArrowException) as error:
        if isinstance(error, MemoryError):
            raise
        raise damaged_sample(path, f"is damaged ({' '.join(str(error).split())})") from error


def _at_locus(rows: pa.RecordBatch, loci: pa.DictionaryArray, locus: str) -> pa.RecordBatch:
    matches = np.array([name == locus for name in [*loci.dictionary.to_pylist(), UNKNOWN_LOCUS]])
    return arrow_buffers.take(
        rows, np.flatnonzero(matches[arrow_buffers.codes(loci)]).astype(np.int32)
    )


def damaged_sample(path: Path, fault: str) -> ClonoshareError:
    return ClonoshareError(
        f"The sample file {path} {fault}. If the store has been updated since this cohort was "
        "opened, open it again. Otherwise run `clonoshare verify`, delete the files that it "
        "names, and run the ingest again."
    )
