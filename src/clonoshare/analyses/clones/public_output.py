"""The list of public clones as files and frames, with its carriers named."""

from __future__ import annotations

import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import pairwise
from threading import Lock

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from clonoshare import exports
from clonoshare.errors import ClonoshareError
from clonoshare.filesystem import Location, scratch_folder

#: The clones that a row stands for. Shown only where some row stands for several.
CLASS_SIZE = "class_size"
SEPARATOR = ";"
BATCH_BYTES = 2**23


class Listing:
    """Takes blocks of rows and, on leaving its context, writes them all by falling sharing.

    Rows wait in a nameless file beside the output, so memory does not grow with the list.
    """

    def __init__(self, paths: Sequence[Location], ids: Sequence[str]) -> None:
        if not paths:
            raise ClonoshareError("output is an empty list. Name a file, or leave output unset.")
        for path in paths:
            exports.check_destination(path)
        self.clones = 0.0
        self._paths, self._ids = paths, ids
        self._extents: dict[int, list[tuple[int, int]]] = defaultdict(list)
        self._has_classes = False
        self._reading = Lock()

    def __enter__(self) -> Listing:
        with self._disk_errors_explained():
            folder = scratch_folder(self._paths[0].parent)
            self._spool = tempfile.TemporaryFile(dir=folder)
        return self

    def add(self, table: pa.Table) -> None:
        """Rows of equal sharing must be together."""
        self._schema = table.schema
        sizes = table[CLASS_SIZE].to_numpy()
        self.clones += sizes.sum()
        self._has_classes |= bool((sizes != 1).any())
        for batch in table.to_batches():
            sharing = batch["sharing"].to_numpy()
            for start, stop in pairwise(np.flatnonzero(np.diff(sharing, prepend=0, append=0))):
                data = batch[start:stop].serialize()
                self._extents[sharing[start]].append((self._spool.tell(), data.size))
                with self._disk_errors_explained():
                    self._spool.write(data)
                    self._spool.flush()

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        try:
            if error is None:
                with ThreadPoolExecutor(len(self._paths)) as writers:
                    list(writers.map(self._write, self._paths))
        finally:
            with suppress(OSError):  # closing tries a failed write again
                self._spool.close()

    @contextmanager
    def _disk_errors_explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise ClonoshareError(
                f"Cannot write {self._paths[0]}: {error.strerror}. Give a folder that you can "
                "write to, with room for the list and one uncompressed copy of it."
            ) from error

    def _write(self, path: Location) -> None:
        def finish(table: pa.Table) -> pa.Table:
            table = table if self._has_classes else table.drop_columns(CLASS_SIZE)
            parquet = path.suffix.lower() == ".parquet"
            return _with_lists(table, self._ids) if parquet else _with_text(table, self._ids)

        schema = finish(self._schema.empty_table()).schema
        exports.write_table(path, map(finish, self._batches()), schema)

    def _batches(self) -> Iterator[pa.Table]:
        waiting, size = [], 0
        for sharing in sorted(self._extents, reverse=True):
            for start, length in self._extents[sharing]:
                data = pa.allocate_buffer(length)
                with self._reading:
                    self._spool.seek(start)
                    self._spool.readinto(data)
                waiting.append(pa.ipc.read_record_batch(data, self._schema))
                size += length
                if size >= BATCH_BYTES:
                    yield pa.Table.from_batches(waiting).combine_chunks()
                    waiting, size = [], 0
        if waiting:
            yield pa.Table.from_batches(waiting).combine_chunks()


def without_unit_sizes(table: pa.Table) -> pa.Table:
    return table.drop_columns(CLASS_SIZE) if (table[CLASS_SIZE].to_numpy() == 1).all() else table


def to_frame(table: pa.Table, ids: Sequence[str]) -> pd.DataFrame:
    frame = table.drop_columns(["carriers", "counts"]).to_pandas()
    for name in ("carriers", "counts"):
        lists = table[name].combine_chunks()
        values = lists.values.to_numpy()
        # Every list refers to the same few strings; Arrow's own conversion copies each.
        items = (np.array(ids, object)[values] if name == "carriers" else values).tolist()
        rows = [items[start:stop] for start, stop in pairwise(lists.offsets.to_pylist())]
        frame.insert(table.column_names.index(name), name, pd.Series(rows, dtype=object))
    return frame


def as_text(frame: pd.DataFrame) -> pd.DataFrame:
    """A table of public clones with its lists joined, as they are in text files."""
    return frame.assign(
        carriers=joined(pa.array(frame["carriers"], pa.list_(pa.string()))).to_pylist(),
        counts=[SEPARATOR.join(map(str, counts)) for counts in frame["counts"]],
    )


def joined(lists: pa.Array) -> pa.Array:
    r"""Each list as one text, from which its items can be told apart.

    >>> print(joined(pa.array([["a;b", "c\\"]]))[0])
    a\;b;c\\
    """
    offsets = lists.offsets.cast(pa.int64())
    items = _escaped(lists.values.cast(pa.string()))
    return pc.binary_join(pa.LargeListArray.from_arrays(offsets, items), SEPARATOR)


def _escaped(items: pa.Array) -> pa.Array:
    for special in ("\\", SEPARATOR):
        items = pc.replace_substring(items, special, "\\" + special)
    return items


def _with_lists(table: pa.Table, ids: Sequence[str]) -> pa.Table:
    lists = table["carriers"].combine_chunks()
    names = pa.array(ids, pa.string()).take(lists.values)
    return _replaced(table, "carriers", pa.LargeListArray.from_arrays(lists.offsets, names))


def _with_text(table: pa.Table, ids: Sequence[str]) -> pa.Table:
    names = _escaped(pa.array(ids, pa.string()))
    carriers, counts = table["carriers"].combine_chunks(), table["counts"].combine_chunks()
    table = _replaced(table, "carriers", _spelt_out(carriers.offsets, carriers.values, names))
    # Formatting numbers is the slow part of writing text, and these take few values.
    table = _replaced(table, "counts", _spelt_out(counts.offsets, *_vocabulary(counts.values)))
    for name in ("sharing", "prevalence", "total"):
        codes, words = _vocabulary(table[name].combine_chunks())
        table = _replaced(table, name, words.take(codes))
    return table


def _vocabulary(numbers: pa.Array) -> tuple[pa.Array, pa.Array]:
    encoded = numbers.dictionary_encode()
    return encoded.indices, encoded.dictionary.cast(pa.string())


def _spelt_out(offsets: pa.Array, codes: pa.Array, words: pa.Array) -> pa.Array:
    return pc.binary_join(pa.LargeListArray.from_arrays(offsets, words.take(codes)), SEPARATOR)


def _replaced(table: pa.Table, name: str, column: pa.Array) -> pa.Table:
    return table.set_column(table.column_names.index(name), name, column)
