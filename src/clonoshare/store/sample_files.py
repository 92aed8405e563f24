"""One sample as a Parquet file whose row groups are equal ranges of the junction's hash."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from clonoshare.errors import ClonoshareError
from clonoshare.kernels import grouping
from clonoshare.readers.genes import UNKNOWN_LOCUS
from clonoshare.store import columns, files
from clonoshare.store.keys import KEYS
from clonoshare.store.manifest import SampleFile
from clonoshare.store.spill import Spill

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
# Rows are sorted by this many bits, so that a reader can mostly slice where it would shuffle.
_SORT_BITS = 8


def range_bits(rows: int) -> int:
    """Every read parses the whole footer, so row groups grow in number as the root of the rows."""
    return min(_SORT_BITS, max(0, round(math.log2(max(rows, 1) / 1000) / 2)))


def no_rows(schema: pa.Schema) -> pa.RecordBatch:
    return pa.RecordBatch.from_pylist([], schema)


def conform(table: pa.Table) -> Iterator[pa.RecordBatch]:
    """A reader's rows with no text left under a null junction, where merging would compare it."""
    for batch in table.to_batches():
        arrays = {name: batch[name] for name in SCHEMA.names}
        junctions = arrays["junction"]
        if junctions.null_count and np.diff(columns.text(junctions)[0]) @ ~columns.present(
            junctions
        ):
            arrays["junction"] = junctions.take(columns.as_arrow(np.arange(len(junctions))))
        yield pa.record_batch(list(arrays.values()), schema=SCHEMA)


def write_sample(
    root: Path, path: str, batches: Iterable[pa.RecordBatch], rows: int, budget: int | None
) -> SampleFile:
    """Merge equal rows and write them; with a `budget` in bytes, by way of the disk."""
    bits = range_bits(rows)
    loci: dict[str, dict[str, list[int]]] = {}
    if budget is None:
        merged = _merge(columns.joined(list(batches)))
        _tally(merged, loci)
        parts: Iterable[pa.RecordBatch] = columns.split_into_ranges(merged, bits, range(1 << bits))
    else:
        parts = _merge_on_disk(batches, bits, (root / path).parent, budget)
    with pq.ParquetWriter(
        root / path,
        SCHEMA,
        compression="none",  # even the fastest codec would double the cost of an ingest
        use_dictionary=["locus", "v_call", "j_call"],
        write_statistics=False,
        write_page_checksum=True,
        write_batch_size=16_384,
    ) as writer:
        for part in parts:
            if budget is not None:
                _tally(part, loci)
            writer.write_batch(part, row_group_size=max(1, len(part)))
    kept = sum(keys["aa"][0] for keys in loci.values())
    with pa.OSFile(str(root / path)) as file:
        footer = _footer_checksum(file)
    return SampleFile(
        path, files.file_checksum(root / path), footer, kept, dict(sorted(loci.items()))
    )


def _footer_checksum(file: pa.NativeFile) -> str:
    size = file.size()
    length = min(size, 8 + int.from_bytes(file.read_at(4, max(0, size - 8)), "little"))
    return files.checksum(file.read_at(length, size - length))


def _merge(rows: pa.RecordBatch) -> pa.RecordBatch:
    """Equal rows as one, in order of hash."""
    others = ["locus", "v_call", "j_call", "junction"]
    groups = columns.split_by(columns.group_by_amino_acids(rows), rows, others, keep_nulls=True)
    if len(groups.first) < len(rows):
        counts = columns.numbers(rows["duplicate_count"], np.int64)
        # Exact as doubles, because the readers refuse a file whose total comes near 2**53.
        sums = np.bincount(groups.of_row, counts).astype(np.int64)[groups.of_row]
        rows = pa.record_batch([*rows.columns[:-1], columns.as_arrow(sums)], schema=SCHEMA)
    ranges = columns.hash_ranges(rows, _SORT_BITS)[groups.first]
    order, _ = grouping.sort_by_group(ranges, 1 << _SORT_BITS)
    return columns.take(rows, groups.first[order])


def _merge_on_disk(
    batches: Iterable[pa.RecordBatch], bits: int, folder: Path, budget: int
) -> Iterator[pa.RecordBatch]:
    with Spill(folder, budget // 2) as spill:
        for batch in batches:
            # In slices that fit the cache; and a row repeated without end shrinks at each merge.
            for start in range(0, len(batch), 250_000):
                merged = _merge(batch.slice(start, 250_000))
                for i, part in enumerate(columns.split_into_ranges(merged, bits, range(1 << bits))):
                    spill.put(i, part)
        for i in range(1 << bits):
            yield _merge(columns.joined(list(spill.take(i)) or [no_rows(SCHEMA)]))


def _tally(rows: pa.RecordBatch, loci: dict[str, dict[str, list[int]]]) -> None:
    counts = columns.numbers(rows["duplicate_count"], np.int64)
    locus_codes = columns.codes(rows["locus"])
    for code, locus in enumerate([UNKNOWN_LOCUS, *rows["locus"].dictionary.to_pylist()], -1):
        at_locus = locus_codes == code
        if not at_locus.any():
            continue
        whole = [int(np.count_nonzero(at_locus)), int(counts.sum(where=at_locus))]
        for key, fields in KEYS.items():
            found = whole
            if gaps := [columns.present(rows[name]) for name in fields if rows[name].null_count]:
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
    return columns.take(rows, np.flatnonzero(matches[columns.codes(loci)]).astype(np.int32))


def damaged_sample(path: Path, fault: str) -> ClonoshareError:
    return ClonoshareError(
        f"The sample file {path} {fault}. If the store has been updated since this cohort was "
        "opened, open it again. Otherwise run `clonoshare verify`, delete the files that it "
        "names, and run the ingest again."
    )
