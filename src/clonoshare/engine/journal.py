"""Finished tiles: added up exactly, and kept on disk so that a long run can resume."""

from __future__ import annotations

import logging
import os
import zlib
from pathlib import Path
from typing import BinaryIO

import numpy as np

from clonoshare.blocks import Floats
from clonoshare.errors import warn

#: Every finite double is a whole multiple of 2**-1074.
_UNIT = 1 << 1074


def default_folder() -> Path:
    cache = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(cache) / "clonoshare" / "tiles"


class Journal:
    """The sum is kept in integers, so it is the same whatever order the tiles arrive in.

    The file is a run of records: a tile's number, its values, and a checksum. The client writes
    it, so workers need no shared disk. It is removed when the run completes.
    """

    def __init__(self, path: Path | None, width: int) -> None:
        self._path = path
        self._record_size = 8 + 8 * width + 4
        self._file: BinaryIO | None = None
        self._finished: set[int] = set()
        self._sums = [0] * width

    def __contains__(self, tile: int) -> bool:
        return tile in self._finished

    def __enter__(self) -> Journal:
        if self._path is not None:
            try:
                self._path.parent.mkdir(parents=True, exist_ok=True)
                self._file = self._path.open("a+b", buffering=0)
                self._replay(self._file)
            except OSError as error:
                self._give_up(error)
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        if self._file is not None:
            self._file.close()
            if failure is None and self._path is not None:
                self._path.unlink(missing_ok=True)

    def _replay(self, file: BinaryIO) -> None:
        file.seek(0)
        whole = 0
        while len(record := file.read(self._record_size)) == self._record_size:
            whole += self._record_size
            if zlib.crc32(record[:-4]).to_bytes(4) == record[-4:]:
                self._count(int.from_bytes(record[:8]), np.frombuffer(record[8:-4], "<f8"))
        file.truncate(whole)
        if self._finished:
            logging.getLogger("clonoshare").info(
                "Resuming with %s finished tiles from %s.", f"{len(self._finished):,}", self._path
            )

    def add(self, tile: int, values: Floats) -> None:
        self._count(tile, values)
        if self._file is not None:
            body = tile.to_bytes(8) + values.astype("<f8").tobytes()
            try:
                self._file.write(body + zlib.crc32(body).to_bytes(4))
            except OSError as error:
                self._give_up(error)

    def _count(self, tile: int, values: Floats) -> None:
        if tile in self._finished:  # two runs of one job may have shared the file
            return
        self._finished.add(tile)
        for component in np.flatnonzero(values).tolist():
            numerator, denominator = float(values[component]).as_integer_ratio()
            self._sums[component] += numerator * (_UNIT // denominator)

    def _give_up(self, error: OSError) -> None:
        if self._file is not None:
            self._file.close()
            self._file = None
        warn(
            f"Finished tiles cannot be kept in {self._path} ({error.strerror}), so this run could "
            "not resume if it were interrupted. Give checkpoint a folder that can be written to."
        )

    def total(self) -> Floats:
        return np.array([total / _UNIT for total in self._sums])
