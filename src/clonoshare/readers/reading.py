"""Read a file or a table piece by piece, and account for every row."""

from collections.abc import Iterator
from os import PathLike

import pyarrow as pa

from clonoshare import filesystem
from clonoshare.filesystem import Location
from clonoshare.readers.account import Account
from clonoshare.readers.opening import open_table
from clonoshare.readers.pieces import Piece
from clonoshare.readers.read_options import ReadOptions
from clonoshare.readers.rows.cleaning import Cleaner
from clonoshare.readers.scirpy_cells import is_hdf5, read_chains
from clonoshare.readers.text.decoding import first_bytes
from clonoshare.readers.text.text_columns import Batch


class Reading:
    """Iterate for the pieces; `accounts` is then complete, samples with nothing left included."""

    def __init__(
        self, data: Location | pa.Table, options: ReadOptions, name: str, pairs: bool
    ) -> None:
        self._data, self._options, self._name, self._pairs = data, options, name, pairs
        self.accounts: dict[str | None, Account] = {}

    def __iter__(self) -> Iterator[Piece]:
        if not isinstance(self._data, pa.Table) and is_hdf5(first_bytes(self._data)):
            self._data = read_chains(self._data, self._options)
        with open_table(self._data, self._name, self._options) as (bound, batches):
            cleaner = Cleaner(bound, self._options, self._look_ahead)
            for piece in cleaner.clean(batches):
                if self._pairs or not piece.paired:
                    yield piece
        self.accounts = cleaner.accounts()

    def _look_ahead(self, columns: list[str]) -> Iterator[Batch]:
        with open_table(self._data, self._name, self._options, columns) as (_, batches):
            yield from batches


def read_repertoire(
    data: str | Location | pa.Table,
    options: ReadOptions | None = None,
    *,
    name: str | None = None,
    pairs: bool = False,
) -> Reading:
    """Read a file or a table piece by piece. Messages call it `name`, by default its path.

    With `pairs`, single cells also give pieces whose rows are pairs of chains.
    """
    if isinstance(data, str | PathLike):
        data = filesystem.locate(data)
    default_name = "The table" if isinstance(data, pa.Table) else str(data)
    return Reading(data, options or ReadOptions(), name or default_name, pairs)
