"""Single cells: a chain counts once for each cell that carries it, and a cell has one pair.

Chains come here as tables in SCHEMA with the further columns that `with_cells` adds.
"""

import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from typing import IO

import numpy as np
import pyarrow as pa

from clonoshare import filesystem
from clonoshare.kernels.text.group_by import hash_ranges
from clonoshare.readers.pieces import SCHEMA
from clonoshare.readers.rows.genes import LOCI

HELD_BYTES = 64 << 20
_PART_BITS = 6

FIRST_LOCI = ("TRB", "TRD", "IGH")
# A chain's role is twice its receptor's place in FIRST_LOCI, plus one if it is the second chain.
_ROLES = {"TRB": 0, "TRA": 1, "TRD": 2, "TRG": 3, "IGH": 4, "IGK": 5, "IGL": 5}
_NO_ROLE = 6
_ROLE_OF_CODE = np.array([*(_ROLES[locus] for locus in LOCI), _NO_ROLE], np.int8)
_RANKING = [
    ("place", "ascending"),
    ("umis", "descending"),
    ("reads", "descending"),
    *((name, "ascending") for name in ("junction_aa", "junction", "v_call", "j_call")),
]


def roles_of(loci: np.ndarray, is_light: np.ndarray | None = None) -> np.ndarray:
    roles = _ROLE_OF_CODE.take(loci)
    if is_light is not None:
        roles[is_light & (roles == _NO_ROLE)] = _ROLES["IGK"]
    return roles


def with_cells(
    chains: pa.Table,
    sample: int,
    library: np.ndarray,
    cell: pa.Array,
    role: np.ndarray,
    umis: np.ndarray,
    reads: np.ndarray,
) -> pa.Table:
    """`cell` tells cells apart within one sample and library."""
    samples = np.full(len(chains), sample, np.int32)
    numbers = {"sample": samples, "library": library, "role": role, "umis": umis, "reads": reads}
    for name, values in numbers.items():
        chains = chains.append_column(name, as_array(values))
    return chains.append_column("cell", cell)


class HeldChains:
    """Keeps chains until the file ends, since a cell's rows may lie anywhere in it.

    What outgrows memory goes to a temporary file, in parts that each hold whole cells.
    """

    def __init__(self, closing: ExitStack) -> None:
        self._closing = closing
        self._tables: list[pa.Table] = []
        self._bytes = 0
        self._file: IO[bytes] | None = None
        self._places: dict[int, list[tuple[int, int]]] = defaultdict(list)

    def add(self, chains: pa.Table) -> None:
        self._tables.append(chains)
        self._bytes += chains.get_total_buffer_size()
        if self._bytes > HELD_BYTES:
            self._spill()

    def parts(self) -> Iterator[pa.Table]:
        if self._file is None:
            if self._tables:
                yield self._take()
            return
        if self._tables:
            self._spill()
        for _, places in sorted(self._places.items()):
            for start, size in places:
                self._file.seek(start)
                self._tables.append(pa.ipc.open_stream(self._file.read(size)).read_all())
            yield self._take()

    def _take(self) -> pa.Table:
        tables, self._tables, self._bytes = self._tables, [], 0
        return pa.concat_tables(tables).combine_chunks()

    def _spill(self) -> None:
        if self._file is None:
            file = tempfile.TemporaryFile(dir=filesystem.scratch_folder())  # noqa: SIM115
            self._file = self._closing.enter_context(file)
        chains = self._take()
        _, offsets, text = chains["cell"].chunk(0).buffers()
        views = np.frombuffer(offsets, np.int32, len(chains) + 1), np.frombuffer(text, np.uint8)
        for view in views:
            view.flags.writeable = False  # the kernel is compiled for read-only arrays
        for part, rows in rows_by_value(hash_ranges(*views, _PART_BITS)):
            start = self._file.tell()
            with pa.ipc.new_stream(self._file, chains.schema) as writer:
                writer.write_table(chains.take(as_array(rows)))
            self._places[part].append((start, self._file.tell() - start))


class CellCounter:
    """Turns the chains of whole cells into clones, and counts what that took."""

    def __init__(self) -> None:
        self.merged: Counter[int] = Counter()
        self.cells: dict[int, dict[str, dict[str, int]]] = defaultdict(dict)

    def clones(self, chains: pa.Table) -> Iterator[tuple[int, pa.Table, bool]]:
        """(sample, clones, whether they are pairs)."""
        for sample, rows in rows_by_value(_numbers(chains["sample"])):
            own = chains if rows.size == len(chains) else chains.take(as_array(rows))
            cells = _dense(_numbers(own["library"]), _codes(own["cell"]))
            yield sample, self._distinct_chains(sample, own, cells), False
            if len(pairs := self._pairs(sample, own, cells)):
                yield sample, pairs, True

    def _distinct_chains(self, sample: int, chains: pa.Table, cells: np.ndarray) -> pa.Table:
        loci, junctions = _codes(chains["locus"]), _codes(chains["junction_aa"])
        keys = (cells * (len(LOCI) + 1) + loci) * len(chains) + junctions
        first_rows = np.unique(keys, return_index=True)[1]
        self.merged[sample] += len(chains) - first_rows.size
        clones = chains.select(SCHEMA.names)
        if first_rows.size == len(chains):
            return clones
        return clones.take(as_array(np.sort(first_rows)))

    def _pairs(self, sample: int, chains: pa.Table, cells: np.ndarray) -> pa.Table:
        best = _best_chains(chains, cells)
        weights = _numbers(chains["duplicate_count"])
        pairs = []
        for place, locus in enumerate(FIRST_LOCI):
            both = best[:, 2 * place : 2 * place + 2]
            whole, any_chain = both.min(axis=1) >= 0, both.max(axis=1)
            if (any_chain >= 0).any():
                tally = self.cells[sample].setdefault(locus, {"paired": 0, "unpaired": 0})
                tally["paired"] += int(weights[any_chain[whole]].sum())
                tally["unpaired"] += int(weights[any_chain[~whole & (any_chain >= 0)]].sum())
            pairs.append(both[whole])
        first, second = np.concatenate(pairs).T
        return _joined(chains.select(SCHEMA.names), first, second)


def _best_chains(chains: pa.Table, cells: np.ndarray) -> np.ndarray:
    """[cell, role] is the row of the chain with most UMIs, then reads, then the first; or -1."""
    import pyarrow.compute as pc

    places = cells * (_NO_ROLE + 1) + _numbers(chains["role"])
    best = np.full((int(cells.max()) + 1) * (_NO_ROLE + 1), -1, np.intp)
    best[places] = np.arange(places.size)
    if (rivals := np.flatnonzero(np.bincount(places)[places] > 1)).size:
        ranked = chains.select([name for name, _ in _RANKING[1:]]).take(as_array(rivals))
        columns = {name: _undictionaried(ranked[name]) for name in ranked.column_names}
        ranked = pa.Table.from_arrays(
            [as_array(places[rivals]), *columns.values()], ["place", *columns]
        )
        order = rivals[_numbers(pa.chunked_array([pc.sort_indices(ranked, _RANKING)]))]
        winners = order[np.diff(places[order], prepend=-1) > 0]
        best[places[winners]] = winners
    return best.reshape(-1, _NO_ROLE + 1)


def _joined(clones: pa.Table, first_rows: np.ndarray, second_rows: np.ndarray) -> pa.Table:
    import pyarrow.compute as pc

    first, second = clones.take(as_array(first_rows)), clones.take(as_array(second_rows))
    plus = pa.StringArray.from_buffers(
        1, pa.py_buffer(np.array([0, 1], np.int32)), pa.py_buffer(b"+")
    )[0]
    columns = []
    for field in SCHEMA:
        column = first[field.name]
        if field.name not in ("locus", "duplicate_count"):
            sides = _undictionaried(column), _undictionaried(second[field.name])
            column = pc.binary_join_element_wise(*sides, plus)
            column = column if field.type == pa.string() else column.dictionary_encode()
        columns.append(column)
    return pa.Table.from_arrays(columns, schema=SCHEMA)


def rows_by_value(values: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Each distinct value, with its rows in their order."""
    if values.min() == values.max():
        yield int(values[0]), np.arange(values.size)
        return
    order = np.argsort(values, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(values[order])) + 1):
        yield int(values[rows[0]]), rows


def as_array(values: np.ndarray) -> pa.Array:
    """`pa.array` would import pandas, to see whether it was given a Series."""
    buffers = [None, pa.py_buffer(np.ascontiguousarray(values))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), values.size, buffers)


def _numbers(column: pa.ChunkedArray) -> np.ndarray:
    return np.from_dlpack(column.combine_chunks())


def _codes(column: pa.ChunkedArray) -> np.ndarray:
    return np.from_dlpack(column.combine_chunks().dictionary_encode().indices).astype(np.int64)


def _dense(libraries: np.ndarray, cells: np.ndarray) -> np.ndarray:
    if libraries.min() == libraries.max():
        return cells
    return np.unique(libraries.astype(np.int64) * cells.size + cells, return_inverse=True)[1]


def _undictionaried(column: pa.ChunkedArray) -> pa.ChunkedArray:
    return column.cast(pa.string()) if pa.types.is_dictionary(column.type) else column
