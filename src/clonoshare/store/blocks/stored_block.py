"""The ``BlockSource`` of a store."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from clonoshare.blocks import Block, Clones
from clonoshare.filesystem import publishing
from clonoshare.filesystem.locks import exclusive
from clonoshare.store import arrow_buffers, budgets, integrity
from clonoshare.store.blocks import block_files
from clonoshare.store.blocks.clone_grouping import Grouping, SampleRows


@dataclass(frozen=True)
class StoredBlock:
    """Its size does not grow with the number of samples, for it is sent with every task."""

    root: Path
    folder: Path
    key: str
    locus: str
    index: int
    bits: int
    n_samples: int
    checksums: dict[str, str]

    @property
    def fingerprint(self) -> str:
        return integrity.digest([self.key, self.locus, self.bits, self.checksums])

    def load(self) -> Block:
        return block_files.read_classes(self.folder, self.index, self.checksums, self.n_samples)

    def load_clones(self, shared_only: bool) -> Clones:
        labels, block = self._clones(shared_only)
        # Genes as text, so that the labels of all blocks have one schema.
        plain = pa.schema([(name, pa.string()) for name in labels.column_names])
        return Clones(labels.cast(plain), block)

    def _clones(self, shared_only: bool) -> Clones:
        if shared_only:
            name = block_files.shared_file(self.index)
            data = block_files.read_checked(self.folder, name, self.checksums)
        elif not (data := self._saved()):
            listed = block_files.read_sample_list(self.folder, self.checksums)
            samples = SampleRows(self.root, self.locus, listed)
            data = self._save_with_neighbours(samples)
            if not data:
                (clones,) = self._regroup(samples, range(self.index, self.index + 1), None)
                return clones
        return block_files.decode_clones(data, self.n_samples)

    def _regroup(
        self, samples: SampleRows, wanted: range, scratch: Path | None
    ) -> Iterator[Clones]:
        for rows in samples.by_range([self.key], self.bits, wanted, scratch, budgets.MEMORY_BYTES):
            grouping = Grouping(
                rows, arrow_buffers.group_by_amino_acids(rows), self.key, self.n_samples
            )
            yield grouping.clones(shared_only=False)

    def _save_with_neighbours(self, samples: SampleRows) -> bytes:
        """Where many blocks would each read the same row groups, read them once for all."""
        step = 1 << max(0, self.bits - samples.plan()[1])
        if step <= budgets.REREADS:
            return b""
        folder, start = self.folder / "all", self.index // step * step
        with suppress(OSError):  # a store that is read-only or full is only slower
            folder.mkdir(exist_ok=True)
            with exclusive(folder / f"{start}.lock", wait=True):
                if data := self._saved():
                    return data
                wanted = range(start, start + step)
                for i, clones in zip(wanted, self._regroup(samples, wanted, folder), strict=True):
                    data = block_files.encode_clones(clones)
                    publishing.write_whole(folder / f"{i}.parquet", data)
                    publishing.write_whole(
                        folder / f"{i}.checksum", integrity.checksum(data).encode()
                    )
        return self._saved()

    def _saved(self) -> bytes:
        """The table of all the block's clones, if there is a sound one."""
        path = self.folder / "all" / f"{self.index}.parquet"
        with suppress(OSError):
            expected, data = path.with_suffix(".checksum").read_bytes(), path.read_bytes()
            if integrity.checksum(data).encode() == expected:
                return data
        return b""
