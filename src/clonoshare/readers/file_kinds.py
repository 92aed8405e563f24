"""What a file holds, judged from its beginning."""

from __future__ import annotations

from itertools import islice
from typing import Literal

from clonoshare.errors import ClonoshareError
from clonoshare.filesystem import Location, ServiceError
from clonoshare.readers.archives.unpacking import is_archive
from clonoshare.readers.delimited import read_head
from clonoshare.readers.formats.headers import find_header, numbered_lines
from clonoshare.readers.read_options import ReadOptions
from clonoshare.readers.scirpy_cells import is_hdf5
from clonoshare.readers.sheets.sheet_files import find_sheet_header, lists_ids
from clonoshare.readers.text.decoding import first_bytes, open_text

#: Cells are AnnData or MuData. A table of ids is a sheet only if its ids turn out to name files.
FileKind = Literal[
    "repertoire", "cells", "sheet", "table of ids", "other table", "prose", "archive", "unreadable"
]


def kind_of(path: Location, options: ReadOptions, *, must_read: bool = False) -> FileKind:
    """With `must_read`, a file that cannot be read is an error."""
    try:
        magic = first_bytes(path)
        if magic.startswith(b"PAR1"):
            return "repertoire"
        if is_hdf5(magic):
            return "cells" if path.suffix.lower() in (".h5ad", ".h5mu") else "prose"
        if magic.startswith(b"PK") and is_archive(path):
            return "archive"
        with open_text(path, options.encoding) as stream:
            head = read_head(stream, str(path))[0]
    except ServiceError:
        raise
    except ClonoshareError:
        if is_archive(path):
            return "archive"
        if must_read:
            raise
        return "unreadable"
    if find_header(head, options):
        return "repertoire"
    if find_sheet_header(head):
        return "sheet"
    if lists_ids(head):
        return "table of ids"
    return "other table" if _has_columns(head) else "prose"


def _has_columns(head: bytes) -> bool:
    lines = [line for *_, line in islice(numbered_lines(head), 3)]
    return len(lines) > 1 and any(
        mark in lines[0] and len({line.count(mark) for line in lines}) == 1 for mark in "\t,;"
    )
