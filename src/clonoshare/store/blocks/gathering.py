"""The rows of some ranges of the hash, from many files, in order of sample."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple, TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from clonoshare import filesystem
from clonoshare.filesystem import Location
from clonoshare.keys import KEYS
from clonoshare.store import arrow_buffers, coded_rows, frames, sample_files
from clonoshare.store.blocks.build_plans import BuildPlan, plan_build
from clonoshare.store.coded_rows import NameCodes
from clonoshare.store.frames import Frame
from clonoshare.store.manifest import SampleFile
from clonoshare.store.spill import Spill

Item = TypeVar("Item")

# Enough rows to outweigh the cost of each call, and few enough to stay in the cache.
_LOT_ROWS = 100_000


class Supply(NamedTuple):
    """A sample's file and its number; or a run, whose rows each have the number of their sample."""

    folder: Location
    file: SampleFile
    sample: int | None


@dataclass(frozen=True)
class SampleRows:
    """The sample files that have rows at a locus, in the order of the blocks' samples."""

    root: Location
    locus: str
    files: tuple[SampleFile, ...]
    paired: bool = False

    def plan(self, keys: Iterable[str], memory: int, workers: int = 1) -> BuildPlan:
        return plan_build(
            [file.rows_at(self.locus) for file in self.files],
            memory,
            workers=workers,
            nucleotides="junction" in fields_for(keys),
            file_bits=list(map(sample_files.segment_bits_of, self.files)),
        )

    def supplies(self) -> list[Supply]:
        return [Supply(self.root, file, sample) for sample, file in enumerate(self.files)]


def fields_for(keys: Iterable[str]) -> list[str]:
    """The columns of a sample that clones under these keys are made from."""
    fields = ["v_call", "j_call", "junction_aa", "duplicate_count"]
    return [*fields, "junction"] if any("junction" in KEYS[k].fields for k in keys) else fields


@dataclass(frozen=True)
class Gathering:
    """What to take from the files, and the room for it. An update takes only `touched` rows."""

    locus: str
    fields: list[str]
    scratch: Location | None
    memory: int
    touched: NDArray[np.uint8] | None = None

    def by_range(
        self, supplies: Sequence[Supply], bits: int, wanted: range, codes: NameCodes
    ) -> Iterator[pa.RecordBatch]:
        """A batch for each wanted range. No byte of a file is read twice."""
        with Spill(filesystem.scratch_folder(self.scratch), self.memory) as spill:
            for lot in self._lots(supplies, bits, wanted, codes):
                spill.put_slices(arrow_buffers.split_into_ranges(lot, bits, wanted), lot)
            empty = coded_rows.no_rows([*self.fields, "sample"])
            for i in wanted:
                yield arrow_buffers.joined(list(spill.take(i)) or [empty])

    def write_run(self, supplies: Sequence[Supply], folder: Location, bits: int) -> Supply:
        """Safe to run twice: every name is new."""
        codes, name = NameCodes(), filesystem.unique_name() + sample_files.SUFFIX
        segments = map(
            sample_files.Segments.one, self.by_range(supplies, bits, range(1 << bits), codes)
        )
        return Supply(folder, sample_files.write_segments(folder, name, segments, codes), None)

    def _lots(
        self, supplies: Sequence[Supply], bits: int, wanted: range, codes: NameCodes
    ) -> Iterator[pa.RecordBatch]:
        """Batches that are worth slicing."""
        # Dividing a lot takes three copies of it, at about 60 bytes a row.
        lot_rows = min(max(_LOT_ROWS, arrow_buffers.SLICE_ROWS * len(wanted)), self.memory // 400)

        def batches() -> Iterator[pa.RecordBatch]:
            for mixed, alike in groupby(supplies, lambda supply: len(supply.file.loci) > 1):
                fields = [*self.fields, "locus"] if mixed else self.fields
                found = (frame for each in alike for frame in _frames(each, fields, bits, wanted))
                for lot in _in_lots(found, attrgetter("n_rows"), lot_rows):
                    yield self._chosen(frames.rows_of(lot, codes, [*fields, "sample"]), codes)

        return map(arrow_buffers.joined, _in_lots(batches(), len, lot_rows // 2))

    def _chosen(self, rows: pa.RecordBatch, codes: NameCodes) -> pa.RecordBatch:
        if self.touched is not None:
            rows = arrow_buffers.take(rows, arrow_buffers.touched_rows(rows, self.touched))
        if "locus" in rows.schema.names:
            loci = arrow_buffers.numbers(rows["locus"], np.int32)
            places = np.flatnonzero(loci == codes.of_locus(self.locus)).astype(np.int32)
            rows = arrow_buffers.take(rows.drop_columns("locus"), places)
        return rows


def _frames(supply: Supply, fields: list[str], bits: int, wanted: range) -> Iterator[Frame]:
    for frame in sample_files.read_frames(supply.folder, supply.file, fields, bits, wanted):
        if supply.sample is not None:
            frame.arrays["sample"] = np.array([supply.sample], np.uint32)
        yield frame


def _in_lots(
    items: Iterable[Item], rows: Callable[[Item], int], least: int
) -> Iterator[list[Item]]:
    """Each lot but the last has at least so many rows."""
    lot: list[Item] = []
    n_rows = 0
    for item in items:
        lot.append(item)
        n_rows += rows(item)
        if n_rows >= least:
            yield lot
            lot, n_rows = [], 0
    if n_rows:
        yield lot
