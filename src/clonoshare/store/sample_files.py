"""One sample as a file of segments, which are equal ranges of the junction's hash.

Each segment is two frames. Those without the nucleotides come first, so that any range of the hash
is one read under most keys, and two under the others. The manifest has a *mark* for each frame:
where it ends, and the checksum of the file so far, by which any such read is checked.
"""

from __future__ import annotations

import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import IO, NamedTuple

import google_crc32c
import numpy as np
import pyarrow as pa

from clonoshare import filesystem
from clonoshare.errors import InfrastructureError
from clonoshare.filesystem import Location
from clonoshare.keys import KEYS
from clonoshare.readers.rows.genes import UNKNOWN_LOCUS
from clonoshare.store import arrow_buffers, budgets, coded_rows, frames, parquet_samples
from clonoshare.store.coded_rows import NameCodes
from clonoshare.store.frames import Frame
from clonoshare.store.manifest import SampleFile

SUFFIX = ".rows"
# A sample has at most two to this power segments.
MOST_SEGMENT_BITS = 8
# A mark is a position and a CRC-32C, in hexadecimal.
_POSITION_DIGITS, _MARK_DIGITS = 10, 18
_OPTIONAL = ("v_call", "j_call", "junction")


class Segments(NamedTuple):
    """Neighbouring segments: the rows between each two bounds."""

    rows: pa.RecordBatch
    bounds: list[int]

    @classmethod
    def one(cls, rows: pa.RecordBatch) -> Segments:
        return cls(rows, [0, len(rows)])


def segment_bits(rows: int) -> int:
    """Marks lengthen the manifest, so a file has over 64 segments only if they are very large."""
    bits = max(1, rows // budgets.SEGMENT_ROWS).bit_length() - 1
    return min(MOST_SEGMENT_BITS, max(min(bits, 6), bits - 4))


def segment_bits_of(file: SampleFile) -> int:
    if file.is_parquet:  # the manifest does not say, but this is how they were cut
        return min(MOST_SEGMENT_BITS, max(0, round(np.log2(file.rows / 800) / 2)))
    return _n_segments(file).bit_length() - 1


def _n_segments(file: SampleFile) -> int:
    return len(file.marks) // _MARK_DIGITS // 2


class _MarkedWriter:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.size = self.crc = 0
        self.marks: list[str] = []

    def write(self, frame: bytes) -> None:
        self._file.write(frame)
        self.size += len(frame)
        self.crc = google_crc32c.extend(self.crc, frame)
        self.marks.append(f"{self.size:0{_POSITION_DIGITS}x}{self.crc:08x}")


def _start_of(file: SampleFile, frame: int) -> tuple[int, int]:
    """Where a frame starts, and the CRC of all before it."""
    if frame == 0:
        return 0, 0
    mark = file.marks[(frame - 1) * _MARK_DIGITS : frame * _MARK_DIGITS]
    return int(mark[:_POSITION_DIGITS], 16), int(mark[_POSITION_DIGITS:], 16)


def write_segments(
    root: Location, path: str, segments: Iterable[Segments], codes: NameCodes
) -> SampleFile:
    """A file of any rows. Its `loci` are tallied if the rows have that column, as a sample's do."""
    n_rows, tally = 0, _Tally()
    sizes: list[int] = []
    with (
        filesystem.drafted(root / path) as draft,
        draft.open("wb") as file,
        tempfile.SpooledTemporaryFile(budgets.READ_BYTES, dir=str(draft.parent)) as held_back,
    ):
        writer = _MarkedWriter(file)
        for rows, bounds in segments:
            n_rows += len(rows)
            names = rows.schema.names
            if "locus" in names:
                tally.add(rows)
            others = rows.select([name for name in names if name != "junction"])
            for frame in frames.encode_each(others, bounds, codes):
                writer.write(frame)
            nucleotides = rows.select(["junction"] if "junction" in names else [])
            sizes += map(held_back.write, frames.encode_each(nucleotides, bounds, codes))
        held_back.seek(0)
        for size in sizes:
            writer.write(held_back.read(size))
    checksum = f"{writer.size}-{writer.crc:08x}"
    return SampleFile(path, checksum, n_rows, tally.by_locus(codes), marks="".join(writer.marks))


class _Tally:
    """Rows and counts by kind: a locus's code, and a bit for each optional field that is there."""

    def __init__(self) -> None:
        self._rows: Counter[int] = Counter()
        self._totals: Counter[int] = Counter()

    def add(self, rows: pa.RecordBatch) -> None:
        kinds = arrow_buffers.numbers(rows["locus"], np.int32).astype(np.uint8)
        for name in _OPTIONAL:
            kinds = 2 * kinds + coded_rows.has(rows, [name])
        counts = arrow_buffers.numbers(rows["duplicate_count"], np.int64)
        if len(rows) and kinds.min() == kinds.max():
            self._rows[int(kinds[0])] += len(rows)
            self._totals[int(kinds[0])] += int(counts.sum())
            return
        # Exact as doubles, because the readers refuse a file whose total comes near 2**53.
        n_rows, totals = np.bincount(kinds), np.bincount(kinds, counts)
        for kind in np.flatnonzero(n_rows).tolist():
            self._rows[kind] += int(n_rows[kind])
            self._totals[kind] += int(totals[kind])

    def by_locus(self, codes: NameCodes) -> dict[str, dict[str, list[int]]]:
        loci: dict[str, dict[str, list[int]]] = {}
        for kind, n_rows in self._rows.items():
            locus = codes.names[kind >> len(_OPTIONAL)] or UNKNOWN_LOCUS
            present = {name for bit, name in enumerate(reversed(_OPTIONAL)) if kind >> bit & 1}
            for key, found in loci.setdefault(locus, {key: [0, 0] for key in KEYS}).items():
                if present.issuperset(KEYS[key].fields):
                    found[0] += n_rows
                    found[1] += self._totals[kind]
        return dict(sorted(loci.items()))


def read_range(
    root: Location,
    file: SampleFile,
    fields: Sequence[str],
    bits: int,
    wanted: range,
    codes: NameCodes,
) -> Iterator[pa.RecordBatch]:
    """The rows of the segments that touch the wanted ranges of the hash; they may hold others."""
    for frame in read_frames(root, file, fields, bits, wanted):
        yield frames.rows_of([frame], codes, fields)


def read_frames(
    root: Location, file: SampleFile, fields: Sequence[str], bits: int, wanted: range
) -> Iterator[Frame]:
    """As `read_range`, but yet to be made into rows. They may have other fields too."""
    path = root / file.path
    with _damage_explained(path):
        if file.is_parquet:
            codes = NameCodes()
            for rows in parquet_samples.read_row_groups(path, file.footer, fields, bits, wanted):
                yield from frames.parse(frames.encode(coded_rows.coded(rows, codes), codes))
            return
        n_segments = _n_segments(file)
        segments = parquet_samples.overlapping(n_segments, bits, wanted)
        second_half = range(n_segments + segments.start, n_segments + segments.stop)
        nucleotides = _checked_frames(path, file, second_half)
        for frame in _checked_frames(path, file, segments):
            if "junction" in fields:
                frame.arrays.update(next(nucleotides).arrays)
            yield frame


def _checked_frames(path: Location, file: SampleFile, wanted: range) -> Iterator[Frame]:
    start, crc = _start_of(file, wanted.start)
    for frame in wanted:
        end, expected = _start_of(file, frame + 1)
        if frame == wanted[-1] or _start_of(file, frame + 2)[0] - start > budgets.READ_BYTES:
            data = filesystem.read_range(path, start, end - start)
            if len(data) != end - start or google_crc32c.extend(crc, data) != expected:
                raise ValueError("its rows do not match their checksum")
            yield from frames.parse(data)
            start, crc = end, expected


@contextmanager
def _damage_explained(path: Location) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise _damaged(path, "is missing") from None
    except MemoryError:
        raise
    except (OSError, ValueError, pa.ArrowException) as error:
        state = "cannot be read" if getattr(error, "errno", None) else "has been altered"
        raise _damaged(path, f"{state} ({' '.join(str(error).split())})") from error


def _damaged(path: Location, fault: str) -> InfrastructureError:
    return InfrastructureError(
        f"The sample file {path} {fault}. If the store has been updated since this cohort was "
        "opened, open it again. Otherwise run `clonoshare verify`, delete the files that it "
        "names, and run the ingest again."
    )


def export(root: Location, file: SampleFile, path: Location) -> None:
    """Save a sample as an ordinary Parquet table, which can be ingested."""
    import pyarrow.parquet as pq

    codes = NameCodes()
    schema = coded_rows.spelt(coded_rows.no_rows(coded_rows.FIELDS), codes).schema
    with filesystem.drafted(path) as draft, pq.ParquetWriter(draft, schema) as writer:
        for rows in read_range(root, file, coded_rows.FIELDS, 0, range(1), codes):
            writer.write_table(coded_rows.spelt(rows, codes))
