"""Which clones are public: the list of those in at least so many samples."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from clonoshare.analyses.clones import public_output
from clonoshare.analyses.clones.clone_labels import beside_labels, first_rows, no_clones, plain
from clonoshare.analyses.clones.public_output import ListLayout
from clonoshare.analyses.clones.ranked_spool import Pieces
from clonoshare.blocks import Block, BlockSource, Clones, Floats
from clonoshare.cohort.core import Cohort, check_cohort
from clonoshare.docstrings import documented
from clonoshare.errors import ClonoshareError, warn
from clonoshare.filesystem import Location, PathLike
from clonoshare.kernels import carriers
from clonoshare.sampling import Draw, draw_for
from clonoshare.statistics.arguments import one_or_several, path_of, row_limit, whole_number
from clonoshare.statistics.results import Depths
from clonoshare.statistics.sharing import Depth

#: The rows returned when the whole list goes to a file.
TOP_WITH_OUTPUT = 1000
#: Blocks whose first rows wait to be sorted together.
_TOPS_HELD = 8


@documented()
def public_clones(
    cohort: Cohort,
    min_samples: int = 2,
    depth: Depth = None,
    *,
    min_fraction: float | None = None,
    replace: bool | None = None,
    top: int | None = None,
    output: PathLike | Sequence[PathLike] | None = None,
) -> pd.DataFrame:
    """The clones held by at least ``min_samples`` samples, the most shared first.

    Parameters
    ----------
    {cohort}
    min_samples : int, default 2
        The fewest samples that make a clone public. To count people, pass ``cohort.pool("donor")``.
    depth : number, mapping or None
        With a number of cells, or a mapping from sample id to number, each row also says how
        public the clone would be in samples drawn to that depth. The rows stay the same.
    min_fraction : float, optional
        Also ask for this fraction of the samples. The larger of the two thresholds holds.
    {replace}
    top : int, optional
        Return only the first rows. ``attrs["public_clones"]`` counts them all.
    output : path or list of paths, optional
        Files ending in .parquet, .tsv or .csv. The whole list is streamed there, and ``top``
        becomes 1,000 unless given.

    Returns
    -------
    pandas.DataFrame
        The clone's labels; ``sharing``, the number of samples that hold it, and ``prevalence``,
        their share; its ``total`` count; and lists of its ``carriers`` and its ``counts`` in them.
        A depth adds ``expected_prevalence``, and ``probability_public``: the chance that enough
        of the drawn samples show it. ``class_size`` appears if a row stands for several clones.

    Examples
    --------
    >>> import clonoshare as cs
    >>> cohort = cs.from_counts([[3, 1, 0], [1, 0, 3]], ["a", "b"], labels=["CAF", "CSF", "CTF"])
    >>> cs.public_clones(cohort, depth=2).iloc[0]
    clone                     CAF
    sharing                     2
    prevalence                1.0
    total                       4
    carriers               [a, b]
    counts                 [3, 1]
    expected_prevalence      0.75
    probability_public        0.5
    Name: 0, dtype: object
    """
    check_cohort(cohort)
    threshold = _threshold(len(cohort), min_samples, min_fraction)
    top = row_limit(top)
    draw = None if depth is None else draw_for(cohort, depth, replace)
    query = _Query(threshold, cohort.kind == "counts", draw)
    if output is None:
        table, found = _list_in_memory(cohort, query, top)
    else:
        paths = [path_of("output", each) for each in one_or_several(output)]
        top = TOP_WITH_OUTPUT if top is None else top
        table, found = _list_to_files(cohort, query, top, paths)
    frame = public_output.to_frame(table, cohort.ids)
    frame.attrs = {**cohort.attrs, "public_clones": round(found), "min_samples": threshold}
    if draw is not None:
        frame.attrs.update(Depths(depth, [draw]).attrs(cohort))
    return frame


def _threshold(n_samples: int, min_samples: int, min_fraction: float | None) -> int:
    if isinstance(min_samples, Real) and 0 < min_samples < 1:
        raise ClonoshareError(f"min_samples is {min_samples!r}. Give a fraction as min_fraction.")
    min_samples = whole_number("min_samples", min_samples, 1)
    if min_samples > max(n_samples, 2):
        warn(
            f"min_samples is {min_samples:,}, more than the cohort's {n_samples:,}, so no clone is "
            "listed. If that was meant as a depth, give it as depth=."
        )
    if min_fraction is None:
        return min_samples
    if not isinstance(min_fraction, Real) or not 0 < min_fraction <= 1:
        raise ClonoshareError(
            f"min_fraction is {min_fraction!r}. Give a number above 0 and at most 1, such as 0.5."
        )
    # 0.07 × 100 is just over 7 in floating point.
    return max(min_samples, math.ceil(round(min_fraction * n_samples, 9)))


@dataclass(frozen=True)
class _Query:
    threshold: int
    whole_counts: bool
    draw: Draw | None

    def describe(self, clones: Clones) -> pa.Table:
        """A row for each clone. Carriers are still positions, which take less room than names."""
        labels, block = plain(clones)
        dtype = np.int64 if self.whole_counts else float
        columns = {
            "sharing": block.sharing,
            "prevalence": block.sharing / block.n_samples,
            "total": _row_sums(block, block.values).astype(dtype),
            "carriers": pa.LargeListArray.from_arrays(block.offsets, block.samples),
            "counts": pa.LargeListArray.from_arrays(block.offsets, block.values.astype(dtype)),
        }
        if self.draw is not None:
            slots, presence, absence, _ = self.draw.factors(block)
            presence, absence = presence[slots], absence[slots]
            # No row reaches a threshold above the number of samples, however large.
            threshold = min(self.threshold, block.n_samples)
            columns["expected_prevalence"] = _row_sums(block, presence) / block.n_samples
            columns["probability_public"] = carriers.at_least(
                block.offsets, presence, absence, threshold
            )
        return beside_labels(labels, {**columns, public_output.CLASS_SIZE: block.sizes})


def _row_sums(block: Block, values: Floats) -> Floats:
    return np.add.reduceat(values, block.offsets[:-1]) if len(block) else np.empty(0)


def _list_in_memory(cohort: Cohort, query: _Query, top: int | None) -> tuple[pa.Table, float]:
    census = cohort.census()
    by_sharing = np.array([census.clones_by_sharing, census.classes_by_sharing])
    # Classes are never more than rows, so they say safely how far down the top rows reach.
    clones, classes = np.cumsum(by_sharing[:, ::-1], axis=1)[:, ::-1]
    found = clones[query.threshold] if query.threshold < len(clones) else 0.0
    least = query.threshold
    if top is not None:
        least = max(least, int(np.flatnonzero(classes >= top).max(initial=0)))
    parts = cohort.map_blocks(_list_top, query, least, top, label="Listing public clones")
    tables = [part for part in parts if part is not None] or [query.describe(no_clones(cohort))]
    table = _first(tables, top)
    return public_output.without_unit_sizes(table), found


def _list_top(source: BlockSource, query: _Query, least: int, top: int | None) -> pa.Table | None:
    if source.load().sharing.max(initial=0) < least:
        return None
    return _top_of(_list_block(source, query, least), top)


def _list_block(source: BlockSource, query: _Query, least: int) -> pa.Table:
    """The block's clones in ``least`` or more samples, by falling sharing."""
    clones = source.load_clones(least > 1)
    sharing, most = clones.block.sharing, clones.block.n_samples
    rows = np.flatnonzero(sharing >= least)
    # NumPy sorts narrow integers in linear time.
    order = np.argsort((most - sharing[rows]).astype(np.min_scalar_type(most)), kind="stable")
    return query.describe(clones.take(rows[order]))


def _top_of(table: pa.Table, top: int | None) -> pa.Table:
    """Of a table by falling sharing. Only the rows that could make the list are sorted."""
    if top is not None and top < len(table):
        sharing, total = table["sharing"].to_numpy(), table["total"].to_numpy()
        above, level = sharing > sharing[top], sharing == sharing[top]
        least = np.sort(total[level])[-1 - (top - above.sum())]
        table = table.take(np.flatnonzero(above | (level & (total >= least))))
    return _first([table], top)


def _first(tables: list[pa.Table], top: int | None) -> pa.Table:
    names = tables[0].column_names
    labels = [(name, "ascending") for name in names[: names.index("sharing")]]
    return first_rows(tables, [("sharing", "descending"), ("total", "descending"), *labels], top)


class _Listed(NamedTuple):
    pieces: list[Pieces]
    top: pa.Table
    clones: float
    has_classes: bool


def _lay_out_block(source: BlockSource, query: _Query, top: int, layout: ListLayout) -> _Listed:
    table = _list_block(source, query, query.threshold)
    sizes = table[public_output.CLASS_SIZE].to_numpy()
    return _Listed(layout.pieces(table), _top_of(table, top), sizes.sum(), bool((sizes != 1).any()))


def _list_to_files(
    cohort: Cohort, query: _Query, top: int, paths: list[Location], with_sizes: bool = False
) -> tuple[pa.Table, float]:
    layout = ListLayout.of(paths, cohort.ids, with_sizes)
    best: list[pa.Table] = []
    found = 0.0
    blocks = cohort.stream(_lay_out_block, query, top, layout, label="Listing public clones")
    with public_output.Listing(paths, layout) as whole, closing(blocks):
        for block in blocks:
            if block.has_classes and not with_sizes:
                break
            whole.add(block.pieces)
            best.append(block.top)
            if len(best) > _TOPS_HELD:
                best = [_first(best, top)]
            found += block.clones
        else:
            whole.write(best[0].schema)
            return public_output.without_unit_sizes(_first(best, top)), found
    # A row has turned out to stand for several clones, as none does in a store.
    return _list_to_files(cohort, query, top, paths, with_sizes=True)
