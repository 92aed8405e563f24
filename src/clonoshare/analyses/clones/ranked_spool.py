"""Pieces of a file that come in any order, and are read back by falling rank."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import IO, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from clonoshare.execution.background import stop_if_abandoned

#: Pieces are put in order in lots of this size, so that reading them back takes few seeks.
LOT_BYTES = 32 << 20
READ_BYTES = 8 << 20


class Pieces(NamedTuple):
    """Piece i has ``ranks[i]``, and is the next ``sizes[i]`` bytes of the data."""

    ranks: NDArray[np.int32]
    sizes: NDArray[np.int64]
    data: NDArray[np.uint8]


class RankedSpool:
    """Pieces of equal rank keep the order in which they came."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._lot: list[Pieces] = []
        self._lot_bytes = 0
        self._ranks, self._sizes = [np.empty(0, np.int32)], [np.empty(0, np.int64)]

    def add(self, pieces: Pieces) -> None:
        self._lot.append(pieces)
        self._lot_bytes += len(pieces.data)
        if self._lot_bytes >= LOT_BYTES:
            self.flush()

    def flush(self) -> None:
        if self._lot:
            ranks, sizes, data = _merged(self._lot)
            self._file.write(data.data)
            self._file.flush()
            self._ranks.append(ranks)
            self._sizes.append(sizes)
        self._lot, self._lot_bytes = [], 0

    def read(self) -> Iterator[bytes]:
        """All that has been flushed, several whole pieces at a time."""
        sizes = np.concatenate(self._sizes)
        starts = np.cumsum(sizes) - sizes
        waiting, size = [], 0
        for i in np.argsort(-np.concatenate(self._ranks), kind="stable"):
            self._file.seek(starts[i])
            waiting.append(self._file.read(sizes[i]))
            size += len(waiting[-1])
            if size >= READ_BYTES:
                stop_if_abandoned()
                yield b"".join(waiting)
                waiting, size = [], 0
        if waiting:
            yield b"".join(waiting)


def _merged(lot: Sequence[Pieces]) -> Pieces:
    """With one piece for each rank."""
    ranks, sizes, data = map(np.concatenate, zip(*lot, strict=True))
    order, offsets = np.argsort(-ranks, kind="stable"), np.append(0, np.cumsum(sizes))
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
    ordered = pa.Array.from_buffers(pa.large_binary(), len(ranks), buffers).take(order)
    falling, firsts = np.unique(-ranks[order], return_index=True)
    ordered_data = np.frombuffer(ordered.buffers()[2], np.uint8, len(data))
    return Pieces(-falling, np.add.reduceat(sizes[order], firsts), ordered_data)
