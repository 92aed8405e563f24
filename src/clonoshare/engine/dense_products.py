"""Pair products of widely shared classes, as dense matrices for BLAS."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from clonoshare.blocks import Block, Floats

#: With fewer samples, or fewer such classes, laying the matrices out costs more than it saves.
LEAST_SAMPLES, LEAST_CLASSES = 200, 32
#: Relative costs for a pair of samples: a sparse update, each of its columns, and a dense column.
UPDATE, SPARSE_COLUMN, DENSE_COLUMN = 8.0, 3.0, 0.5
#: First samples in one product. Few keep the work close to the upper triangle.
STRIP = 192
#: The most numbers in one dense matrix.
MATRIX = 2**21
#: Single precision counts exactly up to here.
EXACT_SINGLES = 2**24


def count_pairs(n_samples: int, a: int) -> int:
    """The pairs whose first sample comes before ``a``."""
    return a * (2 * n_samples - a - 1) // 2


def least_dense_sharing(n_samples: int, n_columns: int) -> float:
    """A class in a share p of the samples has p² of the pairs that a dense row would multiply."""
    if n_samples < LEAST_SAMPLES:
        return math.inf
    return n_samples * math.sqrt(DENSE_COLUMN * n_columns / (UPDATE + SPARSE_COLUMN * n_columns))


def choose_rows(block: Block, n_columns: int) -> NDArray[np.intp]:
    rows = np.flatnonzero(block.sharing >= least_dense_sharing(block.n_samples, n_columns))
    return rows if len(rows) >= LEAST_CLASSES else rows[:0]


def add_products(
    sums: Floats,
    block: Block,
    rows: NDArray[np.intp],
    slots: NDArray[np.int64],
    left: Floats,
    right: Floats,
    band: range,
) -> None:
    """Add these rows' share to the sums that ``add_pair_products`` made of the others."""
    if not len(rows):
        return
    n_parts = math.ceil(len(rows) * block.n_samples / MATRIX)
    for part in np.array_split(rows, min(n_parts, len(rows))):
        places = _slot_matrix(block, part, slots, absent=len(left))[:, band.start :]
        for column in range(sums.shape[1]):
            factors = left[:, column], right[:, column]
            _add_column(sums[:, column], places, block.sizes[part], *factors, len(band))


def _slot_matrix(
    block: Block, rows: NDArray[np.intp], slots: NDArray[np.int64], absent: int
) -> NDArray[np.int64]:
    places = np.full((len(rows), block.n_samples), absent)
    for place, start, stop in zip(
        places, block.offsets[rows], block.offsets[rows + 1], strict=True
    ):
        place[block.samples[start:stop]] = slots[start:stop]
    return places


def _add_column(
    sums: Floats, places: NDArray[np.int64], sizes: Floats, left: Floats, right: Floats, firsts: int
) -> None:
    """``places`` has a column for each sample from the band's first on."""
    counting = all(((side == 0) | (side == 1)).all() for side in (left, right))
    exact = counting and sizes.sum() <= EXACT_SINGLES and (sizes == np.round(sizes)).all()
    precision: type[np.floating] = np.float32 if exact else np.float64
    own = np.append(left, 0).astype(precision).take(places[:, :firsts])
    own *= sizes.astype(precision)[:, None]
    partners = np.append(right, 0).astype(precision).take(places)
    n = places.shape[1]
    for start in range(0, firsts, STRIP):
        stop = min(start + STRIP, firsts)
        products = own[:, start:stop].T @ partners[:, start:]
        above_diagonal = np.arange(start, n) > np.arange(start, stop)[:, None]
        sums[count_pairs(n, start) : count_pairs(n, stop)] += products[above_diagonal]
