"""A file of any format → canonical Arrow tables, and an account of every row.

`sources` finds the files. `opening` opens one as batches of text columns, under one of the records
in `formats`, and `rows` turns those into clones.
"""

from clonoshare.readers.account import Account
from clonoshare.readers.archives.members import Member
from clonoshare.readers.pieces import SCHEMA, Piece
from clonoshare.readers.read_options import ReadOptions
from clonoshare.readers.reading import Reading, read_repertoire
from clonoshare.readers.sheets.entries import SourceEntry
from clonoshare.readers.sources import resolve_source

REVISION = 3
"""Raise this whenever the same file would be read differently, so that stores parse it again."""

__all__ = [
    "REVISION",
    "SCHEMA",
    "Account",
    "Member",
    "Piece",
    "ReadOptions",
    "Reading",
    "SourceEntry",
    "read_repertoire",
    "resolve_source",
]
