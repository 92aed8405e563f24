"""What became of every row of a sample."""

from dataclasses import dataclass, field

import numpy as np

# Codes in `Account.flags`. Stores hold them, so they never change.
ROWS_COUNTED = "no_counts"
"""No column holds counts, so each row counted once."""
CELLS_NOT_COUNTED = "cells_not_counted"
"""The file has single cells, but the user chose to count something else, so there are no pairs."""


@dataclass
class Account:
    """rows_read = rows yielded + merged + the sum of dropped.

    Accounts in stores of format 1.0 end with `notes`.
    """

    format: str
    count_unit: str = "unspecified"
    count_column: str | None = None
    rows_read: int = 0
    merged: int = 0
    dropped: dict[str, int] = field(default_factory=dict)
    trimmed: bool = False
    # Sentences for those who inspect the store.
    notes: list[str] = field(default_factory=list)
    # Codes for programs, which never match sentences.
    flags: list[str] = field(default_factory=list)
    # Sentences that every command gives as warnings. They do not name the sample.
    cautions: list[str] = field(default_factory=list)
    # The file's columns that have one value in the whole sample, under the file's own names.
    annotations: dict[str, str] = field(default_factory=dict)
    # Of single cells, by the first locus of a pair: {"TRB": {"paired": 9, "unpaired": 2}}.
    cells: dict[str, dict[str, int]] = field(default_factory=dict)


class Sieve:
    """The rows of a batch that are still kept, and the first reason that each other one met."""

    def __init__(self, size: int) -> None:
        self.kept = np.ones(size, dtype=bool)
        self.dropped: list[tuple[str, np.ndarray]] = []

    def drop(self, where: np.ndarray, reason: str) -> None:
        rows = np.flatnonzero(where & self.kept)
        if rows.size:
            self.kept[rows] = False
            self.dropped.append((reason, rows))
