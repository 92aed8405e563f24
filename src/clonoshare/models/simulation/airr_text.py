"""A simulated bulk sample as the text of an AIRR file, and its clones' sequences as a table."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
from pyarrow import csv

from clonoshare.kernels import simulated_rows
from clonoshare.models.simulation.gene_ends import gene_tables
from clonoshare.models.simulation.repertoire import (
    Recipe,
    SimulatedClones,
    Visit,
    sample_id,
    sampled_clones,
)

HEADER = ("\t".join(simulated_rows.COLUMNS) + "\n").encode()


def airr_file(recipe: Recipe, visit: Visit) -> Iterator[bytes]:
    yield HEADER
    first_row = 1
    for clones in sampled_clones(recipe, visit):
        yield _rows(clones, "TRB", sample_id(recipe, visit), first_row)
        first_row += len(clones.kinds)


def beta_chains(clones: SimulatedClones) -> pa.Table:
    return _chains(clones, "TRB")


def alpha_chains(clones: SimulatedClones) -> pa.Table:
    # Alpha chains have no D gene, so they get the few insertions of a public beta chain.
    kinds = np.full(len(clones.kinds), simulated_rows.PUBLIC)
    return _chains(clones._replace(identities=clones.alpha_identities, kinds=kinds), "TRA")


def _chains(clones: SimulatedClones, locus: str) -> pa.Table:
    columns = ["junction_aa", "junction", "v_call", "j_call"]
    once_each = clones._replace(sizes=np.ones(len(clones.kinds), np.int64))
    return csv.read_csv(
        pa.BufferReader(HEADER + _rows(once_each, locus, "", 1)),
        csv.ReadOptions(use_threads=False),
        csv.ParseOptions(delimiter="\t"),
        csv.ConvertOptions(
            include_columns=columns, column_types=dict.fromkeys(columns, pa.string())
        ),
    )


def _rows(clones: SimulatedClones, locus: str, name: str, first_row: int) -> bytes:
    longest_row = simulated_rows.LONGEST_ROW_WITHOUT_IDS + 2 * len(name)
    text = np.empty(len(clones.kinds) * longest_row, np.uint8)
    length = simulated_rows.write_rows(
        text,
        np.frombuffer(f"{name}\t{name}_".encode(), np.uint8),
        np.frombuffer(simulated_rows.ROW_END.replace(b"TRB", locus.encode()), np.uint8),
        first_row,
        clones.identities,
        clones.spellings,
        clones.kinds,
        clones.sizes,
        *gene_tables(locus),
    )
    return text[:length].tobytes()
