"""Check the scale of the probabilities against how often the draws repeat.

A sequence of probability p that is among n draws is there a Poisson number of times, of mean n·p,
given that it is there at all. So the distinct sequences say how many repeats to expect.
"""

from __future__ import annotations

import math

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from scipy.special import pdtr, pdtrc

from clonoshare.analyses.clones.clone_labels import plain_type
from clonoshare.blocks import Floats
from clonoshare.errors import warn
from clonoshare.execution import run_all
from clonoshare.models.generation.probability_columns import Columns
from clonoshare.models.generation.sequence_tables import Chunk, SequenceTable
from clonoshare.wording import counted

#: A longer list is checked on a share of its distinct sequences.
MOST_DRAWS_HELD = 1 << 20
#: The repeats must be this unlikely, and off by this factor, to deserve a warning.
UNLIKELY = 0.005
FAR_OFF = 1.1

ABOUT_PRODUCTIVE = (
    "A model that draws only productive sequences may still give probabilities that sum to less "
    "than 1 over them. Give that sum as productive: it is 0.2443 for OLGA's human TRB model."
)


def check_scale(table: SequenceTable, columns: Columns) -> None:
    contradiction = _contradiction(table, columns)
    if contradiction:
        warn(contradiction)
    elif table.from_olga and columns.productive is None:
        warn(
            f"{table.name} looks like OLGA's output, and productive was not given, so sharing may "
            f"be predicted several times too low. {ABOUT_PRODUCTIVE}"
        )


def _contradiction(table: SequenceTable, columns: Columns) -> str | None:
    chunks = list(table.chunks(MOST_DRAWS_HELD))
    if not (name := _sequence_column(table, chunks[0][1])):
        return None
    one_in = math.ceil(table.rows / MOST_DRAWS_HELD)
    tasks = [(chunk, first, columns, name, one_in) for first, chunk in chunks]
    parts = run_all(_hashed_draws, tasks, label="Counting repeats", paths=table.paths)
    hashes, p = map(np.concatenate, zip(*parts, strict=True))
    _, distinct = np.unique(hashes, return_index=True)
    means = table.rows * p[distinct]
    repeats = len(hashes) - len(distinct)
    expected = max(float(np.sum(means / -np.expm1(-means) - 1)), 0)

    if repeats > FAR_OFF * expected and pdtrc(repeats - 1, expected) < UNLIKELY:
        size, advice = "low", ABOUT_PRODUCTIVE
    elif repeats < expected / FAR_OFF and pdtr(repeats, expected) < UNLIKELY:
        size, advice = "high", "Check productive, and that no repeats were dropped from the list."
    else:
        return None
    return (
        f"{table.name} has {counted(repeats, 'repeat')} among {len(hashes):,} draws, where its "
        f"probabilities imply {expected:,.1f}. They seem too {size}, and the predicted sharing "
        f"with them. {advice}"
    )


def _sequence_column(table: SequenceTable, chunk: Chunk) -> str | None:
    """The shortest column of sequences. Of nucleotides and amino acids, that is the second."""
    names = [field.name for field in table.schema if plain_type(field.type) == pa.string()]
    lengths = {}
    for name in names:
        values = chunk.read([name])[name].slice(0, 100).cast(pa.string())
        is_sequence = pc.all(pc.match_substring_regex(values, "^[A-Z*]{5,}$")).as_py()
        if is_sequence or name in ("junction", "junction_aa"):
            lengths[name] = pc.mean(pc.utf8_length(values)).as_py() or math.inf
    return min(lengths, key=lengths.__getitem__, default=None)


def _hashed_draws(
    chunk: Chunk, first: int, columns: Columns, name: str, one_in: int
) -> tuple[np.ndarray, Floats]:
    """Draws of one junction whose probabilities differ were told apart by genes or nucleotides."""
    p, _ = columns.read(chunk, first)
    sequences = chunk.read([name])[name].cast(pa.string()).to_numpy()
    hashes = pd.util.hash_array(sequences) ^ pd.util.hash_array(p.astype(np.float32))
    kept = hashes % np.uint64(one_in) == 0
    return hashes[kept], p[kept]
