"""Cohorts from samples × clones arrays: dense, sparse or Dask."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import dask
import numpy as np
import pandas as pd
import pyarrow as pa
from dask.delayed import Delayed
from numpy.typing import ArrayLike, NDArray

from clonoshare.blocks import Block, BlockSource, Clones, Floats
from clonoshare.cohort import alignment
from clonoshare.cohort.core import MAX_TOTAL, Cohort, Kind, digest
from clonoshare.cohort.donors import DONOR, describe_samples
from clonoshare.docstrings import documented
from clonoshare.errors import ClonoshareError
from clonoshare.execution import Graph, run_all

#: A block's share of an array, and its most clones: long plain sums lose digits.
BLOCK_CELLS = 2**21
BLOCK_CLONES = 2**16


@dataclass(frozen=True, eq=False)
class ArraySource:
    """A block held in memory, with what is needed to name its clones again."""

    classes: Block
    class_of: NDArray[np.int32]
    sizes: Floats | None
    labels: pa.Table | None
    first: int

    @classmethod
    def of(cls, block: Block, labels: pa.Table | None = None, first: int = 0) -> ArraySource:
        """``first`` is the position of the block's first clone, which names it if nothing does."""
        classes, class_of = block.classify()
        sizes = None if (block.sizes == 1).all() else block.sizes
        return cls(classes, class_of.astype(np.int32), sizes, labels, first)

    @cached_property
    def fingerprint(self) -> str:
        block = self.classes
        return digest(block.offsets, block.samples, block.values, block.sizes, block.n_samples)

    def load(self) -> Block:
        return self.classes

    def load_clones(self, shared_only: bool) -> Clones:
        sharing = np.append(self.classes.sharing, 0)[self.class_of]
        rows = np.flatnonzero(sharing > shared_only)
        block = self.classes.take(self.class_of[rows])
        sizes = np.ones(len(rows)) if self.sizes is None else self.sizes[rows]
        labels = (
            pa.table({"clone": rows + self.first})
            if self.labels is None
            else self.labels.take(rows)
        )
        return Clones(
            labels, Block(block.offsets, block.samples, block.values, sizes, block.n_samples)
        )


_documented = documented(
    table="""
        A row for each sample and a column for each clone: a NumPy, SciPy sparse or Dask array, a
        DataFrame, or a DataArray, whose dimensions may come in either order if one is named
        ``sample`` or ``clone``. A flat array is one sample. Several Series or dicts, one for each
        sample, are matched by their clones' labels, and a clone that one lacks is absent from it.
        """,
    others="""
        samples : list of str or DataFrame, optional
            Sample ids, or a table with those ids whose columns describe the samples. Where the rows
            are labelled, the ids must be the same, in any order. By default the rows' own labels,
            else "0", "1", ...
        class_sizes : array or Series, optional
            For each column, how many identical clones it stands for. A Series is matched by label.
        labels : list, Series or DataFrame, optional
            The clones' names, or a table with a row for each, matched by label where it has an
            index. By default the columns' own labels, else their positions.
        """,
)


@_documented
def from_counts(
    counts: Any,
    samples: Sequence[str] | pd.DataFrame | None = None,
    class_sizes: ArrayLike | None = None,
    *,
    labels: Any = None,
) -> Cohort:
    """A cohort from a samples × clones table of counts.

    Parameters
    ----------
    counts : array, DataFrame, DataArray, or list or mapping of Series
        {table}
    {others}

    Returns
    -------
    Cohort
        Its ``samples`` has ``total``, ``clones``, and the columns of ``samples``.

    Examples
    --------
    >>> from_counts([[3, 2, 0], [1, 1, 4]], samples=["a", "b"]).samples
               total  clones
    sample_id
    a              5       2
    b              6       3
    >>> from_counts({"a": {"CASSF": 3, "CATTF": 2}, "b": {"CATTF": 1}}).samples["clones"].tolist()
    [2, 1]
    """
    return _from_array("counts", counts, samples, class_sizes, labels)


@_documented
def from_probabilities(
    p: Any,
    samples: Sequence[str] | pd.DataFrame | None = None,
    class_sizes: ArrayLike | None = None,
    *,
    labels: Any = None,
) -> Cohort:
    """A cohort from the probability that a cell of each sample belongs to each clone.

    Parameters
    ----------
    p : array, DataFrame, DataArray, or list or mapping of Series
        {table}
        A row may sum to less than 1: the other cells belong to clones that are not counted.
    {others}

    Returns
    -------
    Cohort
        Its ``samples`` has ``total`` (each row's sum), ``clones``, and the columns of ``samples``.

    Examples
    --------
    >>> from_probabilities([[0.5, 0.25], [0.001, 0]], class_sizes=[1, 2]).samples["total"].tolist()
    [1.0, 0.001]
    """
    return _from_array("probabilities", p, samples, class_sizes, labels)


def _from_array(kind: Kind, values: Any, samples: Any, class_sizes: Any, labels: Any) -> Cohort:
    given = alignment.labelled(values)
    matrix = _as_matrix(kind, given.values)
    table = alignment.sample_table(given, samples, matrix.shape[0])
    ids = list(table.index)
    sizes = _class_sizes(alignment.by_clone(class_sizes, given, "class_sizes"), matrix.shape[1])
    names = _label_table(alignment.clone_names(labels, given), matrix.shape[1])
    is_described = any(each is not None for each in (samples, class_sizes, labels))
    alignment.warn_if_transposed(given, matrix, kind, is_described)

    pieces = [
        (
            kind,
            piece,
            ids,
            None if sizes is None else sizes[start:stop],
            None if names is None else names[start:stop],
            start,
        )
        for start, stop, piece in _cut(matrix)
    ]
    sources: list[Any]
    if isinstance(pieces[0][1], Delayed):
        sources = [dask.delayed(_make_source, pure=True)(*piece) for piece in pieces]
        graph = Graph("Checking the array")
        sums = graph.compute([graph.task(_sample_sums, graph.adopt(each)) for each in sources])
    else:
        # The data is here: sending it to a cluster and back would gain nothing.
        with dask.config.set(scheduler="threads"):
            sources = run_all(_make_source, pieces, label="Checking the array")
        sums = [_sample_sums(source) for source in sources]

    totals, clones = np.sum(sums, axis=0)
    _check_totals(kind, totals, ids, matrix.dtype)
    table.insert(0, "total", totals.astype(np.int64) if kind == "counts" else totals)
    table.insert(1, "clones", clones.astype(np.int64) if clones.max() < 2**62 else clones)
    if DONOR in table:  # kept as it was given, which may be as numbers
        return Cohort(sources, table, kind=kind, attrs={"donor_column": DONOR})
    described = describe_samples(table)
    if described.attrs:
        described.announce()
    return Cohort(sources, described.table, kind=kind, attrs=described.attrs)


def _is_sparse(values: Any) -> bool:
    return "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(values)


def _as_matrix(kind: Kind, values: Any) -> Any:
    if hasattr(values, "dims"):  # an xarray.DataArray
        values = values.data
    if not (_is_sparse(values) or (hasattr(values, "chunks") and hasattr(values, "to_delayed"))):
        try:
            values = values if np.ma.is_masked(values) else np.asarray(values)
            if values.dtype == object:
                values = values.astype(float)
        except (TypeError, ValueError) as error:
            raise ClonoshareError(
                f"The {kind} are not a rectangular table of numbers ({error}). Give one row for "
                "each sample and one column for each clone, with 0 where a clone is absent."
            ) from None
    if values.ndim == 1:
        values = values.reshape((1, values.shape[0]))
    is_shape_known = not np.isnan(values.shape).any()  # a Dask array's need not be
    if values.ndim != 2 or not is_shape_known or values.shape[0] == 0:
        raise ClonoshareError(
            f"The {kind} have shape {values.shape}. Give a samples × clones table of known shape "
            "with at least one sample."
        )
    if values.dtype.kind not in "biuf":
        raise ClonoshareError(f"The {kind} are of type {values.dtype}. Convert them to numbers.")
    return values.tocsc() if _is_sparse(values) else values


def _cut(matrix: Any) -> Iterator[tuple[int, int, Any]]:
    """Ranges of clones, each with its part of the matrix."""
    n_samples, n_clones = matrix.shape
    per_clone = max(1, matrix.nnz // max(1, n_clones)) if _is_sparse(matrix) else n_samples
    width = min(max(1, BLOCK_CELLS // per_clone), BLOCK_CLONES)
    if hasattr(matrix, "to_delayed"):
        if n_samples > matrix.chunks[0][0] or max(matrix.chunks[1]) > width:
            matrix = matrix.rechunk((-1, width))
        stops = np.cumsum(matrix.chunks[1]).tolist()
        # Optimising would let go of a persisted array's futures.
        pieces = matrix.to_delayed(optimize_graph=False).ravel()
        yield from zip([0, *stops], stops, pieces, strict=False)
        return
    for start in range(0, max(1, n_clones), width):
        yield start, start + width, matrix[:, start : start + width]


def _make_source(
    kind: Kind, piece: Any, ids: list[str], sizes: Floats | None, labels: Any, first: int
) -> ArraySource:
    sizes = np.ones(piece.shape[1]) if sizes is None else sizes
    if np.ma.is_masked(piece):
        raise ClonoshareError(f"Some {kind} are masked. Fill them, with 0 for an absent clone.")
    if hasattr(piece, "tocsc"):
        piece = piece.tocsc().astype(float)  # a copy, so the user's matrix is not tidied
        piece.sum_duplicates()
        piece.eliminate_zeros()
        block = Block(piece.indptr, piece.indices, piece.data, sizes, len(ids))
    else:
        block = Block.from_dense(piece, sizes)
    _check_values(kind, block, ids, first)
    if not sizes.all():  # a class of no clones is an empty row
        kept = block.entry_sizes > 0
        offsets = np.concatenate([[0], np.cumsum(block.sharing * (sizes > 0))])
        block = Block(offsets, block.samples[kept], block.values[kept], sizes, len(ids))
    return ArraySource.of(block, labels, first)


def _check_values(kind: Kind, block: Block, ids: list[str], first: int) -> None:
    values = block.values
    if kind == "counts":
        valid = (values > 0) & (values < MAX_TOTAL) & (values == np.floor(values))
        remedy = "Counts are whole numbers of 0 or more; for frequencies use from_probabilities."
    else:
        valid = (values > 0) & (values <= 1)
        remedy = "Probabilities lie between 0 and 1; write 0 where a clone is absent."
    if not valid.all():
        entry = int(valid.argmin())
        value = "NaN" if np.isnan(values[entry]) else f"{values[entry]:.15g}"
        raise ClonoshareError(
            f"Sample {ids[block.samples[entry]]!r} has the value {value} for clone "
            f"{first + block.entry_rows[entry]}. {remedy}"
        )


def _sample_sums(source: BlockSource) -> Floats:
    """Each sample's total, and its number of clones."""
    block = source.load()
    sizes = block.entry_sizes
    return np.array(
        [
            np.bincount(block.samples, each, block.n_samples)
            for each in (sizes * block.values, sizes)
        ]
    )


def _check_totals(kind: Kind, totals: Floats, ids: list[str], dtype: np.dtype[Any]) -> None:
    sample, largest = ids[int(totals.argmax())], totals.max()
    if kind == "counts" and largest >= MAX_TOTAL:
        raise ClonoshareError(
            f"Sample {sample!r} has {largest:.3g} cells, more than can be counted exactly "
            f"({MAX_TOTAL:.3g}). Give it as probabilities instead."
        )
    rounding = 1e-6 if dtype == np.float32 else 1e-9
    if kind == "probabilities" and largest > 1 + rounding:
        raise ClonoshareError(
            f"The probabilities of sample {sample!r} sum to {largest:.12g}, which is above 1. "
            "Divide them by their sum, or use from_counts if they are counts."
        )


def _class_sizes(class_sizes: Any, n_classes: int) -> Floats | None:
    if class_sizes is None:
        return None
    remedy = "Give a whole number of 0 or more for each column."
    try:
        sizes = np.array(class_sizes, dtype=float)
    except (TypeError, ValueError) as error:
        raise ClonoshareError(f"class_sizes are not numbers ({error}). {remedy}") from None
    if sizes.shape != (n_classes,):
        raise ClonoshareError(
            f"class_sizes has shape {sizes.shape}, but there are {n_classes:,} columns. {remedy}"
        )
    valid = np.isfinite(sizes) & (sizes >= 0) & (sizes == np.floor(sizes))
    if not valid.all():
        column = int(valid.argmin())
        raise ClonoshareError(f"class_sizes has {sizes[column]:g} for column {column}. {remedy}")
    return sizes


def _label_table(labels: Any, n_clones: int) -> pa.Table | None:
    if labels is None:
        return None
    if (given := len(labels) if hasattr(labels, "__len__") else 1) != n_clones:
        raise ClonoshareError(
            f"There are {given:,} labels for {n_clones:,} clones. Give one for each column."
        )
    if isinstance(labels, pd.DataFrame):
        return pa.Table.from_pandas(labels, preserve_index=False).replace_schema_metadata()
    if isinstance(labels, pa.Table):
        return labels
    try:
        return pa.table({"clone": pa.array(labels)})
    except (pa.ArrowException, TypeError):  # mixed types, or tuples
        return pa.table({"clone": [str(label) for label in labels]})
