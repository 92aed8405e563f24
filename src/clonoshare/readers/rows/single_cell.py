"""Single-cell data: a chain counts once for each cell that carries it."""

from hashlib import blake2b

import numpy as np

from clonoshare.readers.formats.records import Format
from clonoshare.readers.rows.junctions import translation
from clonoshare.readers.text.text_columns import Batch, Column

CHAIN = "\0chain"
"""The column that `one_chain_per_row` adds, under a name that no header has."""


class SeenChains:
    """Remembers 16 bytes for each chain, since a cell's rows may lie anywhere in its file."""

    def __init__(self) -> None:
        self._seen = np.empty(0, "S16")

    def are_new(
        self, sample: int, cells: list[bytes], loci: np.ndarray, junctions: Column
    ) -> np.ndarray:
        chains = zip(loci.tolist(), junctions.raw(), cells, strict=True)
        digests = [
            blake2b(
                b"%d %d %b %b" % (sample, locus, junction.upper(), cell), digest_size=16
            ).digest()
            for locus, junction, cell in chains
        ]
        distinct, first_rows = np.unique(np.array(digests, "S16"), return_index=True)
        places = np.searchsorted(self._seen, distinct)
        unseen = places == np.searchsorted(self._seen, distinct, side="right")
        self._seen = np.insert(self._seen, places[unseen], distinct[unseen])
        new = np.zeros(len(cells), bool)
        new[first_rows[unseen]] = True
        return new


def one_chain_per_row(batch: Batch, bound: Format) -> Batch:
    """Spread rows such as "TRA:CAV…;TRB:CAS…" over one row for each chain."""
    proteins = batch.columns[bound.junction_aa[0]].values()
    bases = batch.columns[bound.junction[0]].values() if bound.junction else [""] * batch.size
    rows, loci, amino_acids, nucleotides = [], [], [], []
    for row, (protein_list, base_list) in enumerate(zip(proteins, bases, strict=True)):
        # The two lists are sorted apart, so chains of one locus pair up only by translation.
        coding = {}
        for chain in base_list.split(";"):
            junction = chain.rpartition(":")[2].strip()
            coding[translation(junction)] = junction
        for chain in protein_list.split(";"):
            locus, _, junction = chain.rpartition(":")
            rows.append(row)
            loci.append(locus)
            amino_acids.append(junction.strip())
            nucleotides.append(coding.get(junction.strip().upper(), ""))
    chains = batch.take(np.array(rows))
    chains.columns[CHAIN] = Column.from_values(loci)
    chains.columns[bound.junction_aa[0]] = Column.from_values(amino_acids)
    if bound.junction:
        chains.columns[bound.junction[0]] = Column.from_values(nucleotides)
    return chains
