"""The list of public clones as files and frames, with its carriers named."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import IO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from clonoshare import exports
from clonoshare.analyses.clones.ranked_spool import Pieces, RankedSpool
from clonoshare.errors import ClonoshareError
from clonoshare.filesystem import Location, scratch_folder
from clonoshare.kernels.text.joining import join_words
from clonoshare.store import arrow_buffers
from clonoshare.wording import listed

#: The clones that a row stands for. Shown only where some row stands for several.
CLASS_SIZE = "class_size"
SEPARATOR = ";"


@dataclass(frozen=True)
class ListLayout:
    """How a task turns its block's rows into pieces of each file, one for each sharing number."""

    delimiters: list[str | None]
    names: pa.Array  #: of the samples
    escaped_names: pa.Array
    with_class_sizes: bool

    @classmethod
    def of(cls, paths: Sequence[Location], ids: Sequence[str], with_sizes: bool) -> ListLayout:
        if not paths:
            raise ClonoshareError("output is an empty list. Name a file, or leave output unset.")
        names = pa.array(ids, pa.string())
        return cls(list(map(exports.delimiter_of, paths)), names, _escaped(names), with_sizes)

    def shown(self, table: pa.Table) -> pa.Table:
        return table if self.with_class_sizes else table.drop_columns(CLASS_SIZE)

    def pieces(self, table: pa.Table) -> list[Pieces]:
        """Rows of equal sharing must be together."""
        table, sharing = self.shown(table), table["sharing"].to_numpy()
        bounds = np.flatnonzero(np.diff(sharing, prepend=0, append=0))
        ranks, by_file = sharing[bounds[:-1]].astype(np.int32), []
        for delimiter in self.delimiters:
            if delimiter:
                data, ends = exports.delimited_rows(
                    _with_text(table, self.escaped_names), delimiter
                )
                sizes = np.diff(np.append(0, ends)[bounds])
            else:
                batches = table.combine_chunks().to_batches()  # one, unless there are no rows
                parts = [batches[0][start:stop].serialize() for start, stop in pairwise(bounds)]
                data = np.frombuffer(b"".join(parts), np.uint8)
                sizes = np.array([part.size for part in parts], np.int64)
            by_file.append(Pieces(ranks, sizes, data))
        return by_file


class Listing:
    """Takes the pieces of blocks, and then writes them all by falling sharing.

    They wait in nameless files beside the output, so memory does not grow with the list.
    """

    def __init__(self, paths: Sequence[Location], layout: ListLayout) -> None:
        self._paths, self._layout = paths, layout
        self._files = ExitStack()

    def __enter__(self) -> Listing:
        with self._disk_errors_explained():
            self._spools = [RankedSpool(self._new_file(path)) for path in self._paths]
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):  # closing tries a failed write again
            self._files.close()

    def add(self, by_file: list[Pieces]) -> None:
        with self._disk_errors_explained():
            for spool, pieces in zip(self._spools, by_file, strict=True):
                if len(pieces.ranks):
                    spool.add(pieces)

    def write(self, schema: pa.Schema) -> None:
        """``schema`` is that of the rows that the pieces were made from."""
        with self._disk_errors_explained():
            for spool in self._spools:
                spool.flush()
        no_rows = self._layout.shown(schema.empty_table())
        for path, spool in zip(self._paths, self._spools, strict=True):
            self._write(no_rows, path, spool)

    def _new_file(self, path: Location) -> IO[bytes]:
        return self._files.enter_context(tempfile.TemporaryFile(dir=scratch_folder(path.parent)))

    @contextmanager
    def _disk_errors_explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise ClonoshareError(
                f"Cannot write {listed(map(str, self._paths))}: {error.strerror}. Give a folder "
                "that you can write to, with room for the list and an uncompressed copy of each "
                "file."
            ) from error

    def _write(self, no_rows: pa.Table, path: Location, spool: RankedSpool) -> None:
        if exports.delimiter_of(path):
            with exports.text_stream(path, no_rows.column_names) as stream:
                stream.writelines(spool.read())
            return

        def rows_in(data: bytes) -> pa.Table:
            messages = pa.ipc.MessageReader.open_stream(data)
            batches = [pa.ipc.read_record_batch(each, no_rows.schema) for each in messages]
            return _with_lists(pa.Table.from_batches(batches).combine_chunks(), self._layout.names)

        schema = _with_lists(no_rows, self._layout.names).schema
        exports.write_table(path, map(rows_in, spool.read()), schema)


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


def _with_lists(table: pa.Table, names: pa.Array) -> pa.Table:
    lists = table["carriers"].combine_chunks()
    named = pa.LargeListArray.from_arrays(lists.offsets, names.take(lists.values))
    return _replaced(table, "carriers", named)


def _with_text(table: pa.Table, names: pa.Array) -> pa.Table:
    carriers, counts = table["carriers"].combine_chunks(), table["counts"].combine_chunks()
    table = _replaced(table, "carriers", _spelt_out(carriers, carriers.values.to_numpy(), names))
    # Formatting numbers is the slow part of writing text, and these take few values.
    table = _replaced(table, "counts", _spelt_out(counts, *_vocabulary(counts.values)))
    for name in ("sharing", "prevalence", "total"):
        codes, words = _vocabulary(table[name].combine_chunks())
        table = _replaced(table, name, words.take(codes))
    return table


def _vocabulary(numbers: pa.Array) -> tuple[np.ndarray, pa.Array]:
    """Each number's code, and each code's text. Small whole numbers are their own codes."""
    values = numbers.to_numpy()
    if values.dtype.kind == "i" and (largest := values.max(initial=0)) < len(values):
        return values, pa.array(np.arange(largest + 1)).cast(pa.string())
    encoded = numbers.dictionary_encode()
    return encoded.indices.to_numpy(), encoded.dictionary.cast(pa.string())


def _spelt_out(lists: pa.Array, codes: np.ndarray, words: pa.Array) -> pa.Array:
    bounds, letters = arrow_buffers.text(pc.binary_join_element_wise(words, "", SEPARATOR))
    ends, text = join_words(lists.offsets.to_numpy(), codes, bounds, letters)
    return pa.LargeStringArray.from_buffers(len(lists), pa.py_buffer(ends), pa.py_buffer(text))


def _replaced(table: pa.Table, name: str, column: pa.Array) -> pa.Table:
    return table.set_column(table.column_names.index(name), name, column)
