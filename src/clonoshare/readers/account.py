"""What became of every row of a sample."""

from dataclasses import dataclass, field

import numpy as np


@dataclass
class Account:
    """rows_read = rows yielded + merged + the sum of dropped."""

    format: str
    count_unit: str = "unspecified"
    count_column: str | None = None
    rows_read: int = 0
    merged: int = 0
    dropped: dict[str, int] = field(default_factory=dict)
    trimmed: bool = False
    notes: list[str] = field(default_factory=list)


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
