"""A cohort: a table of samples, and recipes for the blocks that hold their clones."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, Literal, TypeVar

import dask
import numpy as np
import pandas as pd
from dask.delayed import Delayed
from dask.task_spec import TaskRef
from numpy.typing import NDArray

from clonoshare.blocks import Block, BlockSource
from clonoshare.cohort.census import Census, add_censuses, take_census
from clonoshare.cohort.digests import digest as digest
from clonoshare.cohort.regrouping import regrouped, unchanged
from clonoshare.cohort.runs import (
    census_run_length,
    divide,
    divide_for_streaming,
    map_run,
    reduce_branch,
    reduce_run,
    run_length,
    together,
)
from clonoshare.cohort.sample_labels import as_labels
from clonoshare.cohort.sample_table import (
    SampleTable,
    as_ids,
    ids_chosen,
    name_some,
    refuse_repeats,
)
from clonoshare.errors import ClonoshareError, warn
from clonoshare.execution import Graph
from clonoshare.execution.progress import progress_bar
from clonoshare.execution.workers import parallel_tasks

Kind = Literal["counts", "probabilities"]
Result = TypeVar("Result")

#: Counts are held as doubles, which are exact up to here.
MAX_TOTAL = 2**53


class Cohort:
    """Samples and their clones. Make one with ``ingest``, ``open_cohort`` or ``from_counts``.

    The supported members are the attributes below, ``select``, ``pool`` and ``len``.

    Attributes
    ----------
    samples : pandas.DataFrame
        A row for each sample, indexed by its id: ``total``, ``clones``, ``donor`` if donors are
        known, and any other columns that describe the samples. Add columns as you like. A table
        that you assign is matched by id, and keeps the cohort's order, ``total`` and ``clones``.
    attrs : dict
        How the cohort was made: ``key``, ``locus``, ``count_unit``, ``donor_column`` and so on.
    kind : {"counts", "probabilities"}
        Whether the samples are cells that were seen, or distributions to draw them from.

    Examples
    --------
    >>> import clonoshare as cs
    >>> cohort = cs.from_counts([[3, 1], [0, 2]], samples=["a", "b"])
    >>> cohort.samples["group"] = ["case", "control"]
    >>> cohort.samples
               total  clones    group
    sample_id
    a              4       2     case
    b              2       1  control
    """

    def __init__(
        self,
        sources: Sequence[BlockSource | Delayed],
        samples: pd.DataFrame,
        *,
        kind: Kind,
        attrs: Mapping[str, Any] | None = None,
        paths: Sequence[Any] = (),
    ) -> None:
        self.sources = tuple(sources)
        self.kind = kind
        self.attrs = dict(attrs or {})
        self.paths = tuple(str(path) for path in paths)
        self.ids: list[str] = list(samples.index)
        self.totals: NDArray[np.float64] = samples["total"].to_numpy(float, copy=True)
        self._table = SampleTable(samples)
        #: Samples that `select` left behind, which a mapping of depths may still name.
        self.unselected: frozenset[str] = frozenset()
        self._memory: dict[Any, Any] = {}

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        settings = "".join(
            f", {name} {self.attrs[name]}" for name in ("key", "locus") if name in self.attrs
        )
        return f"<Cohort of {len(self):,} samples: {self.kind}{settings}>"

    @property
    def samples(self) -> pd.DataFrame:
        """A row for each sample: ``total``, ``clones``, and the columns that describe it."""
        return self._table.shown()

    @samples.setter
    def samples(self, samples: pd.DataFrame) -> None:
        self._table.assign(samples)
        if "donor" not in self.samples:
            self.attrs.pop("donor_column", None)

    def recount(self, *, totals: bool) -> None:
        """Take each sample's number of clones from the blocks, and its total too if asked."""
        marginal = self.marginal()
        if totals:
            cells = marginal.sizes * marginal.values
            self.totals = np.bincount(marginal.samples, cells, len(self)).astype(float)
        clones = np.bincount(marginal.samples, marginal.sizes, len(self))
        counts = {"total": self.totals.astype(np.int64), "clones": clones.astype(np.int64)}
        self._table = SampleTable(self.samples.assign(**counts))

    def select(self, samples: Iterable[str] | Iterable[bool]) -> Cohort:
        """Some of the samples. Nothing is read or copied.

        Parameters
        ----------
        samples : str, list of str, or mask
            Sample ids, in the order wanted; or True or False for each sample. A mask that is a
            Series is matched by its labels.

        Returns
        -------
        Cohort
            Those samples, with their columns.

        Examples
        --------
        >>> import clonoshare as cs
        >>> cohort = cs.from_counts([[3, 1], [0, 2], [5, 5]], samples=["a", "b", "c"])
        >>> cohort.select(["c", "a"]).samples["total"].to_dict()
        {'c': 10, 'a': 4}
        >>> cohort.select(cohort.samples["total"] < 5).samples.index.tolist()
        ['a', 'b']
        """
        positions = self.positions(ids_chosen(samples, self.ids))
        targets = np.full(len(self), -1, np.int32)
        targets[positions] = np.arange(len(positions))
        cohort = self._regrouped(targets, self._table.checked().iloc[positions])
        cohort.unselected = self.unselected | (set(self.ids) - set(cohort.ids))
        return cohort

    def pool(self, column: str | Sequence[str], *more: str) -> Cohort:
        """One sample for each value of a column, with counts summed.

        Parameters
        ----------
        column : str or list of str
            A column of ``samples``. With several, there is a pool for each combination of their
            values. A blank, or a placeholder such as NA, is an error.
        *more : str
            Further columns, as another way to give several.

        Returns
        -------
        Cohort
            The pools, each named by its values joined with "_". Other columns are kept where they
            have one value within every pool.

        Examples
        --------
        >>> import clonoshare as cs
        >>> cohort = cs.from_counts([[3, 1], [0, 2], [5, 0]], samples=["a", "b", "c"])
        >>> cohort.samples["donor"] = ["one", "one", "two"]
        >>> cohort.pool("donor").samples
                   total  clones donor
        sample_id
        one            6       2   one
        two            5       1   two
        >>> cohort.samples["tissue"] = ["skin", "blood", "skin"]
        >>> cohort.pool(["donor", "tissue"]).samples.index.tolist()
        ['one_skin', 'one_blood', 'two_skin']
        """
        if self.kind != "counts":
            raise ClonoshareError(
                "Pooling sums counts, and this cohort holds probabilities. Mix the rows yourself, "
                "and pass the mixture to from_probabilities."
            )
        columns = [*(column if pd.api.types.is_list_like(column) else [column]), *more]
        targets, pools = self._table.pooled(columns)
        totals = np.bincount(targets, self.totals)
        if totals.max() >= MAX_TOTAL:
            raise ClonoshareError(
                f"Pool {pools.index[totals.argmax()]!r} would hold {totals.max():.3g} cells, more "
                f"than can be counted exactly ({MAX_TOTAL:.3g}). Pool fewer samples."
            )
        merges = len(pools) < len(self)
        pools.insert(0, "total", totals.astype(np.int64))
        pools.insert(1, "clones", 0 if merges else self._table.checked()["clones"].to_numpy())
        cohort = self._regrouped(targets.astype(np.int32), pools)
        cohort.attrs["pooled_by"] = ", ".join(map(str, columns))
        if "donor" not in pools:
            cohort.attrs.pop("donor_column", None)
        if merges:
            cohort.recount(totals=False)
        return cohort

    def column_text(self, column: str, *, of_donor: bool = False) -> pd.Series:
        """A column as text, "" for blanks and placeholders. Likely slips are warned of."""
        labels, cautions = as_labels(self._table.column(column), of_donor=of_donor)
        for caution in cautions:
            warn(caution)
        return labels

    def positions(self, samples: Iterable[str]) -> list[int]:
        """Where these samples stand in the blocks."""
        wanted = as_ids(samples)
        position = {sample: i for i, sample in enumerate(self.ids)}
        if unknown := [sample for sample in wanted if sample not in position]:
            raise ClonoshareError(
                f"The cohort has no sample {name_some(unknown)}. Choose from {name_some(self.ids)}."
            )
        if not wanted:
            raise ClonoshareError(f"No sample was chosen. Choose from {name_some(self.ids)}.")
        refuse_repeats(wanted)
        return [position[sample] for sample in wanted]

    def derive(
        self,
        wrap: Callable[[BlockSource, int], BlockSource],
        samples: pd.DataFrame,
        kind: Kind | None = None,
    ) -> Cohort:
        """A lazy cohort whose sources are ``wrap(source, position)``."""
        sources = [
            dask.delayed(wrap, pure=True)(source, i)
            if isinstance(source, Delayed)
            else wrap(source, i)
            for i, source in enumerate(self.sources)
        ]
        return Cohort(sources, samples, kind=kind or self.kind, attrs=self.attrs, paths=self.paths)

    def _regrouped(self, targets: NDArray[np.int32], samples: pd.DataFrame) -> Cohort:
        if np.array_equal(targets, np.arange(len(self))):
            same = self.derive(unchanged, samples)
            same._memory = self._memory
            return same
        return self.derive(partial(regrouped, targets, len(samples)), samples)

    def nodes(self, graph: Graph, sources: slice = slice(None)) -> list[TaskRef]:
        """Put the sources into a graph."""
        return [
            graph.adopt(source) if isinstance(source, Delayed) else graph.data(source)
            for source in self.sources[sources]
        ]

    def plan_tasks(self, length: int, threads: int) -> list[range]:
        """The blocks of each task, for runs of this length."""
        if any(isinstance(source, Delayed) for source in self.sources):
            # Dask makes all of a task's blocks before it starts, so each takes only one run.
            threads = len(self.sources)
        return divide(len(self.sources), length, threads)

    def shares(self, graph: Graph, tasks: Sequence[range], reused: bool = False) -> list[Any]:
        """For each task, an argument that gives it the tuple of these sources.

        They may be large, so those that are ``reused`` by several tasks get a node of their own.
        """
        shares: list[Any] = []
        for blocks in tasks:
            sources: tuple[Any, ...] = self.sources[blocks.start : blocks.stop]
            if any(isinstance(source, Delayed) for source in sources):
                shares.append(graph.task(together, *map(graph.adopt, sources), step=False))
            else:
                shares.append(graph.data(sources) if reused else sources)
        return shares

    def map_blocks(self, function: Callable[..., Result], *args: Any, label: str) -> list[Result]:
        """``function(source, *args)`` for each block, as Dask tasks."""
        tasks = self.plan_tasks(run_length(len(self.sources)), parallel_tasks())
        return self._map(function, args, label, tasks)

    def _map(
        self, function: Callable[..., Result], args: Any, label: str, tasks: Sequence[range]
    ) -> list[Result]:
        graph = Graph(label, self.paths)
        shares = self.shares(graph, tasks)
        parts = graph.compute([graph.task(map_run, share, function, *args) for share in shares])
        return [result for part in parts for result in part]

    def map_reduce(
        self,
        function: Callable[..., Result],
        combine: Callable[[Result, Result], Result],
        *args: Any,
        label: str,
    ) -> Result:
        """As ``map_blocks``, with the results combined in a fixed order."""
        length = run_length(len(self.sources))
        return self._reduce(reduce_run, combine, length, (function, combine, *args), label)

    def _reduce(
        self,
        of_run: Callable[..., Result],
        combine: Callable[[Result, Result], Result],
        length: int,
        args: Any,
        label: str,
    ) -> Result:
        graph = Graph(label, self.paths)
        shares = self.shares(graph, self.plan_tasks(length, parallel_tasks()))
        parts = [graph.task(reduce_branch, of_run, combine, length, each, *args) for each in shares]
        return graph.compute([graph.reduce(combine, parts)])[0]

    def stream(
        self, function: Callable[..., Result], *args: Any, label: str
    ) -> Generator[Result, None, None]:
        """As ``map_blocks``, holding only a few results at a time."""
        graphs = divide_for_streaming(len(self.sources), parallel_tasks())
        with progress_bar(label, len(graphs)) as bar:
            for tasks in graphs:
                yield from self._map(function, args, label, tasks)
                if bar:
                    bar.advance()

    def remember(self, name: Any, compute: Callable[[], Result]) -> Result:
        """Keep a small result that depends on the blocks alone."""
        if name not in self._memory:
            self._memory[name] = compute()
        return self._memory[name]

    def marginal(self) -> Block:
        """One class for each distinct (sample, count), of a cohort of counts."""
        marginal = self.census().marginal
        assert marginal is not None
        return marginal

    @property
    def total_clones(self) -> float:
        """Clones held by at least one sample: the paper's Ω."""
        return float(self.census().clones_by_sharing.sum())

    def census(self) -> Census:
        """What the blocks hold, from one pass that is then remembered."""

        def run() -> Census:
            n = len(self.sources)
            args, length = (n, self.kind == "counts"), census_run_length(n)
            return self._reduce(take_census, add_censuses, length, args, "Counting clones")

        return self.remember("census", run)

    @property
    def fingerprint(self) -> str:
        parts = [s.key if isinstance(s, Delayed) else s.fingerprint for s in self.sources]
        return digest(self.kind, *parts)


_WAY_TO = {
    "counts": "Draw samples from it with subsample first.",
    "probabilities": "Make one with from_sequences, from_probabilities or power_law.",
}


def check_cohort(cohort: object, kind: Kind | None = None, name: str = "cohort") -> None:
    if not isinstance(cohort, Cohort):
        raise ClonoshareError(
            f"Expected a cohort for {name!r}, but got {type(cohort).__name__}. Make one with "
            "ingest, open_cohort, from_counts or from_probabilities."
        )
    if kind and cohort.kind != kind:
        raise ClonoshareError(
            f"{name!r} holds {cohort.kind}, and this needs a cohort of {kind}. {_WAY_TO[kind]}"
        )
