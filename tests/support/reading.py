"""Read a whole file at once, checking on the way that its account adds up."""

from collections import Counter
from typing import NamedTuple

from clonoshare.readers import SCHEMA, ReadOptions, read_repertoire

COLUMNS = {"aa": "junction_aa", "nt": "junction", "v": "v_call", "j": "j_call", "locus": "locus"}


class Read(NamedTuple):
    rows: list
    accounts: dict
    pairs: list

    @property
    def account(self):
        (account,) = self.accounts.values()
        return account

    def column(self, name):
        return [row[COLUMNS.get(name, name)] for row in self.rows]

    def counted(self, fields=("aa", "nt", "v", "j")):
        totals = Counter()
        for row in self.rows:
            totals[tuple(row[COLUMNS.get(name, name)] for name in fields)] += row["duplicate_count"]
        return totals

    def of_pairs(self):
        return self._replace(rows=self.pairs)


def read_all(data, **options):
    reading = read_repertoire(data, ReadOptions(**options), pairs=True)
    rows, pairs = [], []
    for piece in reading:
        piece.table.validate(full=True)
        assert piece.table.schema == SCHEMA
        own = (row | {"sample": piece.sample} for row in piece.table.to_pylist())
        (pairs if piece.paired else rows).extend(own)
    yielded = Counter(row["sample"] for row in rows)
    assert set(yielded) <= set(reading.accounts)
    for sample, account in reading.accounts.items():
        assert account.rows_read == yielded[sample] + account.merged + sum(account.dropped.values())
        paired = sum(row["duplicate_count"] for row in pairs if row["sample"] == sample)
        assert paired == sum(cells["paired"] for cells in account.cells.values())
    assert all(row["duplicate_count"] > 0 and row["junction_aa"] and row["locus"] for row in rows)
    return Read(rows, reading.accounts, pairs)
