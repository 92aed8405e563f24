"""The ``BlockSource`` of a store."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from clonoshare import filesystem
from clonoshare.blocks import Block, Clones
from clonoshare.filesystem import Location
from clonoshare.store import budgets, coded_rows, integrity
from clonoshare.store.blocks import block_files
from clonoshare.store.blocks.clone_grouping import CodedClones, all_clones
from clonoshare.store.blocks.gathering import Gathering, SampleRows, fields_for
from clonoshare.store.coded_rows import NameCodes
from clonoshare.store.sample_files import segment_bits_of


@dataclass(frozen=True)
class StoredBlock:
    """Its size does not grow with the number of samples, for it is sent with every task."""

    root: Location
    folder: Location
    key: str
    locus: str
    index: int
    bits: int
    n_samples: int
    width: int
    checksums: dict[str, str]

    @property
    def fingerprint(self) -> str:
        return integrity.digest([self.key, self.locus, self.bits, self.checksums])

    def load(self) -> Block:
        data = self._read(block_files.classes_file(self.index))
        return block_files.decode_classes(data, self.width, self.n_samples)

    def load_clones(self, shared_only: bool) -> Clones:
        codes = NameCodes()
        labels, block = self.shared_clones(codes) if shared_only else self._all_clones(codes)
        return Clones(coded_rows.spelt(labels, codes), block)

    def shared_clones(self, codes: NameCodes) -> CodedClones:
        data = self._read(block_files.shared_file(self.index))
        return block_files.decode_clones(data, self.n_samples, codes)

    def _read(self, name: str) -> bytes:
        return block_files.read_checked(self.folder, name, self.checksums)

    def _all_clones(self, codes: NameCodes) -> CodedClones:
        if not (data := self._saved()):
            listed = block_files.read_sample_list(self.folder, self.checksums)
            samples = SampleRows(self.root, self.locus, listed)
            if not (data := self._save_with_neighbours(samples)):
                (clones,) = self._regroup(samples, range(self.index, self.index + 1), None, codes)
                return clones
        return block_files.decode_clones(data, self.n_samples, codes)

    def _regroup(
        self, samples: SampleRows, wanted: range, scratch: Location | None, codes: NameCodes
    ) -> Iterator[CodedClones]:
        gathering = Gathering(self.locus, fields_for([self.key]), scratch, budgets.held_bytes())
        for rows in gathering.by_range(samples.supplies(), self.bits, wanted, codes):
            yield all_clones(rows, self.key, self.n_samples, codes)

    def _save_with_neighbours(self, samples: SampleRows) -> bytes:
        """Where many blocks would each read the same segments, read them once for all."""
        step = 1 << max(0, self.bits - _typical_bits(samples))
        if step <= budgets.REREADS:
            return b""
        folder, start = self.folder / "all", self.index // step * step
        with suppress(OSError):  # a store that is read-only or full is only slower
            folder.mkdir(exist_ok=True)
            with _turn_at(folder / f"{start}.lock"):
                if data := self._saved():
                    return data
                codes, wanted = NameCodes(), range(start, start + step)
                found = self._regroup(samples, wanted, folder, codes)
                for i, clones in zip(wanted, found, strict=True):
                    data = block_files.encode_clones(clones, codes)
                    filesystem.write_whole(folder / f"{i}.rows", _heading(i, data) + data)
        return self._saved()

    def _saved(self) -> bytes:
        """All the block's clones, if there is a sound file of them."""
        with suppress(OSError):
            saved = (self.folder / "all" / f"{self.index}.rows").read_bytes()
            heading, newline, data = saved.partition(b"\n")
            if heading + newline == _heading(self.index, data):
                return data
        return b""


def _typical_bits(samples: SampleRows) -> int:
    """The bits that name a segment: their median over all rows."""
    rows = np.bincount(list(map(segment_bits_of, samples.files)), [f.rows for f in samples.files])
    return int(np.searchsorted(np.cumsum(rows), rows.sum() / 2))


def _heading(index: int, data: bytes) -> bytes:
    return f"{index} {integrity.checksum(data)}\n".encode()


def _turn_at(lock: Location) -> AbstractContextManager[object]:
    """Without a lock two tasks may do the same work, and write the same bytes."""
    return filesystem.exclusive(lock, wait=True) if isinstance(lock, Path) else nullcontext()
