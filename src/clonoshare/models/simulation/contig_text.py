"""A simulated single-cell sample as the text of a 10x contig file."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from clonoshare.kernels.simulated_rows import PUBLIC
from clonoshare.models.simulation.airr_text import alpha_chains, beta_chains
from clonoshare.models.simulation.repertoire import (
    Recipe,
    SimulatedClones,
    Visit,
    sample_randomness,
    sampled_clones,
)

COLUMNS = (
    *("barcode", "is_cell", "contig_id", "high_confidence", "chain", "v_gene", "d_gene"),
    *("j_gene", "c_gene", "full_length", "productive", "cdr3", "cdr3_nt", "reads", "umis"),
)

CELLS_WITHOUT_ALPHA = 0.08
CELLS_WITHOUT_BETA = 0.03
CELLS_WITH_STRAY_BETA = 0.01
CLONES_PER_SECOND_ALPHA = 12


class Contigs(NamedTuple):
    cells: np.ndarray
    chains: np.ndarray  # rows of the table that `_chain_table` makes
    umis: np.ndarray


def contig_file(recipe: Recipe, visit: Visit) -> Iterator[bytes]:
    yield (",".join(COLUMNS) + "\n").encode()
    random = sample_randomness(recipe, visit, "cells")
    first_cell = int(random.integers(2**32))
    for clones in sampled_clones(recipe, visit):
        if len(clones.sizes):
            contigs = _draw_contigs(clones, random)
            yield _text(contigs, _chain_table(clones), first_cell, random)
            first_cell += int(clones.sizes.sum())


def _chain_table(clones: SimulatedClones) -> pa.Table:
    """Every clone's beta chain, then every alpha chain, then every second alpha chain."""
    size = len(clones.kinds)
    with_other_alphas = clones._replace(alpha_identities=~clones.spellings)
    chains = pa.concat_tables(
        [beta_chains(clones), alpha_chains(clones), alpha_chains(with_other_alphas)]
    )
    productive = np.concatenate([clones.kinds <= PUBLIC, np.ones(2 * size, bool)])
    return pa.table(
        {
            "chain": pa.array(["TRB", "TRA", "TRA"]).take(np.repeat(np.arange(3), size)),
            "v_gene": chains["v_call"],
            "j_gene": chains["j_call"],
            "productive": pc.if_else(productive, "true", "false"),
            "cdr3": pc.if_else(productive, chains["junction_aa"], "None"),
            "cdr3_nt": pc.if_else(productive, chains["junction"], "None"),
        }
    )


def _draw_contigs(clones: SimulatedClones, random: np.random.Generator) -> Contigs:
    """In the order of cells. An extra chain has one UMI, and a cell's own two have more."""
    size = len(clones.sizes)
    clone = np.repeat(np.arange(size), clones.sizes)
    cells = len(clone)
    luck = random.random(cells)
    has_beta, has_alpha = luck >= CELLS_WITHOUT_BETA, luck < 1 - CELLS_WITHOUT_ALPHA
    two_alphas = has_alpha & (clones.alpha_identities % CLONES_PER_SECOND_ALPHA == 0)[clone]
    stray = random.integers(size, size=cells)
    two_betas = has_beta & (clones.kinds[clone] <= PUBLIC) & (stray != clone)
    two_betas &= random.random(cells) < CELLS_WITH_STRAY_BETA

    present = np.column_stack([has_beta, has_alpha, two_alphas, two_betas])
    chains = np.column_stack([clone, size + clone, 2 * size + clone, stray])
    umis = np.ones((cells, 4), np.int64)
    umis[:, :2] += random.geometric([0.15, 0.3], (cells, 2))
    return Contigs(np.nonzero(present)[0], chains[present], umis[present])


def _text(
    contigs: Contigs, chains: pa.Table, first_cell: int, random: np.random.Generator
) -> bytes:
    size = len(contigs.cells)
    barcodes = _barcodes(first_cell + contigs.cells)
    number_in_cell = 1 + np.arange(size) - np.searchsorted(contigs.cells, contigs.cells)
    rows = chains.take(contigs.chains)
    columns = {
        **dict(zip(rows.column_names, rows.columns, strict=True)),
        **dict.fromkeys(["is_cell", "high_confidence", "full_length"], pa.repeat("true", size)),
        **dict.fromkeys(["d_gene", "c_gene"], pa.repeat("None", size)),
        "barcode": barcodes,
        "contig_id": pc.binary_join_element_wise(
            barcodes, pa.array(number_in_cell).cast(pa.string()), "_contig_"
        ),
        "reads": contigs.umis * random.integers(200, 900, size),
        "umis": contigs.umis,
    }
    text = pa.BufferOutputStream()
    options = csv.WriteOptions(include_header=False, quoting_style="none")
    csv.write_csv(pa.table(columns).select(COLUMNS), text, options)
    return text.getvalue().to_pybytes()


def _barcodes(cells: np.ndarray) -> pa.Array:
    """Sixteen bases. Multiplying by an odd number shuffles 32-bit words, so no two collide."""
    words = cells.astype(np.uint32) * np.uint32(0x9E3779B1)
    letters = np.empty((len(cells), 18), np.uint8)
    digits = (words[:, None] >> np.arange(30, -1, -2, dtype=np.uint32)) & 3
    letters[:, :16] = np.frombuffer(b"ACGT", np.uint8)[digits]
    letters[:, 16:] = list(b"-1")
    return pa.array(letters.view("S18").ravel()).cast(pa.string())
