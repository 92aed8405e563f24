"""Give each chain a row of its own, where a table has several on a row.

The new rows keep their old row's number, which tells what chains belong together.
"""

import re
from dataclasses import replace

import numpy as np

from clonoshare.readers.formats.records import CHAIN_FIELDS, Chain, Format, Names
from clonoshare.readers.rows.joined_chains import DEFAULT_LOCUS, JoinedChains, find_joined_chains
from clonoshare.readers.text.text_columns import Batch, Column

# The names of the new columns. Messages may show them.
_NEW = {field: f"{field} of a chain" for field in CHAIN_FIELDS}
CHAIN_COUNTS = (_NEW["umis"], _NEW["reads"])
_DOTTED_GENES = {
    field: re.compile(rf"(?:^|\.)((?:TR[ABGD]|IG[HKL]){segment}[^.]*)", re.I)
    for field, segment in (("v_call", "V"), ("j_call", "J"))
}


class Spreader:
    """`bound` is the format as it stands once the rows are spread."""

    def __init__(self, bound: Format) -> None:
        self._wide = bound
        self._fields = [
            field
            for field in CHAIN_FIELDS
            if field in bound.packed_fields or any(getattr(chain, field) for chain in bound.chains)
        ]
        self.bound = self._narrowed() if bound.chains else bound
        self.joined: JoinedChains | None = None
        self._judged = False

    @property
    def rows_hold_pairs(self) -> bool:
        kinds = {chain.default_locus or chain for chain in self._wide.chains}
        return len(kinds) > 1 or self._wide.row_is_cell or self.joined is not None

    def spread(self, batch: Batch) -> Batch:
        if self._wide.chains:
            batch = self._stack_chains(batch)
        if not self._judged or self._wide.chains:
            self._judged = True
            self.joined = self.joined or find_joined_chains(batch, self.bound)
        if self.joined:
            self.bound = replace(self.bound, default_locus=(DEFAULT_LOCUS,))
            batch = self.joined.split(batch)
        for field, gene in _DOTTED_GENES.items() if self._wide.dotted_genes else ():
            if field in self._fields:
                codes, values = batch.columns[_NEW[field]].distinct
                genes = [",".join(gene.findall(value)) for value in values]
                batch.columns[_NEW[field]] = Column.from_values(genes).take(codes)
        return batch

    def _narrowed(self) -> Format:
        wide = self._wide

        def new(field: str) -> Names:
            return (_NEW[field],) if field in self._fields else ()

        if wide.chains_are_cdr3s:
            narrow = replace(wide, cdr3_aa=new("junction_aa"), cdr3=new("junction"))
        else:
            narrow = replace(wide, junction_aa=new("junction_aa"), junction=new("junction"))
        support = tuple((name, unit) for unit in ("umis", "reads") for name in new(unit))
        return replace(
            narrow,
            v_call=new("v_call") or wide.v_call,
            j_call=new("j_call") or wide.j_call,
            productive=new("productive") or wide.productive,
            faults=wide.faults + new("stop_codon"),
            counts=wide.counts + support,
            locus=wide.locus if len(wide.chains) == 1 else (),
            default_locus=(DEFAULT_LOCUS,),
            # A chain with no amino acids is not there, whatever its nucleotides say.
            whole_reads=True,
        )

    def _stack_chains(self, batch: Batch) -> Batch:
        chains = [self._columns_of(chain, batch) for chain in self._wide.chains]
        present = np.stack([~chain["junction_aa"].missing() for chain in chains], axis=1)
        # A row with no chain stays, to be dropped and accounted for.
        present[:, 0] |= ~present.any(axis=1)
        rows, slots = np.nonzero(present)
        stacked = batch.take(rows)
        for field in self._fields:
            column = Column.joined([chain[field] for chain in chains])
            stacked.columns[_NEW[field]] = column.take(slots * batch.size + rows)
        loci = Column.from_values([chain.default_locus for chain in self._wide.chains])
        stacked.columns[DEFAULT_LOCUS] = loci.take(slots)
        return stacked

    def _columns_of(self, chain: Chain, batch: Batch) -> dict[str, Column]:
        if packed := self._wide.packed_fields:
            parts = [value.split(",") for value in batch.columns[chain.junction_aa[0]].values()]
            return {
                field: Column.from_values([_part(row, packed.index(field)) for row in parts])
                for field in self._fields
            }
        columns = {}
        for field in self._fields:
            if names := getattr(chain, field):
                columns[field] = batch.columns[names[0]]
            else:
                # A chain that has no flag, where another has, is judged by its junction.
                filler = Column.from_values(["T" if field == "productive" else ""])
                columns[field] = filler.take(np.zeros(batch.size, np.intp))
        return columns


def _part(parts: list[str], place: int) -> str:
    """TRUST4 writes * for nothing."""
    part = parts[place].strip() if place < len(parts) else ""
    return "" if part == "*" else part
