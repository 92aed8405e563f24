"""Rows sorted into bins, in memory up to a budget and on disk beyond it."""

from __future__ import annotations

import os
import tempfile
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator
from pathlib import Path
from typing import IO

import pyarrow as pa

from clonoshare.store.arrow_buffers import joined


class Spill:
    """Each bin gives back its rows in the order put. The file has no name, so no kill leaks it."""

    def __init__(self, folder: Path | None, budget: int) -> None:
        self._folder, self.budget = folder, budget
        self._held: dict[Hashable, list[pa.RecordBatch]] = defaultdict(list)
        self._sizes: Counter[Hashable] = Counter()
        self._held_bytes = 0
        self._written: dict[Hashable, list[tuple[int, int]]] = defaultdict(list)
        self._file: IO[bytes] | None = None

    def __enter__(self) -> Spill:
        return self

    def __exit__(self, *exception: object) -> None:
        self._held.clear()
        if self._file:
            self._file.close()

    def put(self, name: Hashable, batch: pa.RecordBatch) -> int:
        """Gives the batch's size in bytes."""
        size = batch.nbytes if len(batch) else 0
        self._hold(name, batch, size)
        return size

    def put_slices(
        self, slices: Iterable[tuple[Hashable, pa.RecordBatch]], whole: pa.RecordBatch
    ) -> None:
        """Sizes are shares of the whole's, for Arrow is slow to measure a slice."""
        row_bytes = whole.nbytes // max(1, len(whole)) + 1
        for name, batch in slices:
            self._hold(name, batch, row_bytes * len(batch))

    def _hold(self, name: Hashable, batch: pa.RecordBatch, size: int) -> None:
        if not len(batch):
            return
        self._sizes[name] += size
        self._held[name].append(batch)
        self._held_bytes += size
        if self._held_bytes > self.budget:
            self._write_out()

    def take(self, name: Hashable) -> Iterator[pa.RecordBatch]:
        """Empty a bin."""
        for start, size in self._written.pop(name, ()):
            assert self._file
            self._file.seek(start)
            data = pa.allocate_buffer(size)
            self._file.readinto(memoryview(data))  # type: ignore[attr-defined]
            yield from pa.ipc.open_stream(data)
        self._held_bytes -= self._sizes.pop(name, 0)
        yield from self._held.pop(name, ())

    def _write_out(self) -> None:
        file = self._file = self._file or tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
        while self._held:
            name, batches = self._held.popitem()
            batch = joined(batches)
            start = file.seek(0, os.SEEK_END)
            with pa.ipc.new_stream(file, batch.schema) as stream:
                stream.write_batch(batch)
            self._written[name].append((start, file.tell() - start))
        self._sizes.clear()
        self._held_bytes = 0
