"""What a sample says about the whole repertoire behind it, given each clone's probability.

By Bayes' rule the repertoire is the S cells seen plus a fresh multinomial draw of the N − S others.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np
import xarray as xr

from clonoshare.blocks import Block, BlockSource, Clones
from clonoshare.cohort.core import Cohort, digest
from clonoshare.docstrings import documented
from clonoshare.errors import ClonoshareError
from clonoshare.models.matching import join
from clonoshare.models.subsampling import draw_cohort
from clonoshare.sampling import Draw, draw_for
from clonoshare.statistics.shared_help import HELP
from clonoshare.statistics.sharing import Depth, Options, richness

_ARGUMENTS = """
    observed : Cohort
        The samples, as counts.
    model : Cohort
        Probabilities: one sample for all, or one with each id in ``observed``. Clones are matched
        by their labels (a stored cohort's key; for plain arrays, their positions).
    cells : number or mapping
        The cells in a whole repertoire, with those observed: one number for all, or a mapping
        from sample id to number.
    """


@documented(**HELP, arguments=_ARGUMENTS)
def posterior_richness(
    observed: Cohort, model: Cohort, cells: Depth, **options: Unpack[Options]
) -> xr.Dataset:
    """The richness of each whole repertoire, given a sample of it and a model.

    Parameters
    ----------
    {arguments}
    {options}

    Returns
    -------
    xarray.Dataset
        Along ``sample``: the variables of ``richness``, such as ``expected``, ``variance``,
        ``lower`` and ``upper``, and the richness ``observed``.

    Examples
    --------
    >>> import clonoshare as cs
    >>> sample, model = cs.from_counts([2, 0, 0]), cs.from_probabilities([0.5, 0.25, 0.25])
    >>> result = posterior_richness(sample, model, cells=3)
    >>> round(result.expected.item(), 9), round(result.variance.item(), 9)
    (1.5, 0.25)
    """
    joint, rest = join(observed, model), _cells_not_seen(observed, cells)
    unseen = joint.derive(_unseen, joint.samples.assign(total=1.0), "probabilities")
    result = richness(unseen, dict(zip(observed.ids, rest.depths, strict=True)), **options)
    seen = observed.samples.loc[observed.ids, "clones"].to_numpy(float)
    for name in ("expected", "lower", "upper"):
        result[name] = result[name] + seen
    result["fano"] = result.variance / result.expected.where(result.expected > 0)
    result["observed"] = ("sample", seen)
    result = result.drop_vars("depth", errors="ignore")
    result.attrs.pop("depth", None)
    result.attrs["statistic"] = "posterior_richness"
    return result.assign_coords(cells=("sample", rest.depths + observed.totals))


@documented(arguments=_ARGUMENTS)
def draw_posterior(observed: Cohort, model: Cohort, cells: Depth, *, seed: int) -> Cohort:
    """One random draw of each whole repertoire, given a sample of it and a model.

    Parameters
    ----------
    {arguments}
    seed : int
        The same seed gives the same draw.

    Returns
    -------
    Cohort
        Counts: the cells observed, and the rest drawn from the model.

    Examples
    --------
    >>> import clonoshare as cs
    >>> sample, model = cs.from_counts([2, 0, 0]), cs.from_probabilities([0.5, 0.25, 0.25])
    >>> draw_posterior(sample, model, cells=1000, seed=0).samples
               total  clones
    sample_id
    0           1000       3
    """
    joint, rest = join(observed, model), _cells_not_seen(observed, cells)
    drawn = draw_cohort(joint, rest, joint.samples, seed, "posterior")
    drawn.attrs["posterior_seed"] = int(seed)
    return drawn


def _cells_not_seen(observed: Cohort, cells: Depth) -> Draw:
    if cells is None:
        raise ClonoshareError("cells is None. Give the number of cells in the whole repertoire.")
    model = Cohort([], observed.samples.loc[observed.ids], kind="probabilities")
    whole = draw_for(model, cells)
    if (whole.depths < observed.totals).any():
        worst = int((whole.depths - observed.totals).argmin())
        raise ClonoshareError(
            f"Sample {observed.ids[worst]!r} has {observed.totals[worst]:,.0f} cells, more than "
            f"the {whole.depths[worst]:,.0f} given for its whole repertoire. Raise cells."
        )
    return replace(whole, depths=whole.depths - observed.totals)


def _unseen(source: BlockSource, _: int) -> Unseen:
    return Unseen(source)


@dataclass(frozen=True, eq=False)
class Unseen:
    """The probabilities of the clones that each sample did not show."""

    joined: BlockSource

    @property
    def fingerprint(self) -> str:
        return digest("unseen", self.joined.fingerprint)

    def load(self) -> Block:
        return _without_seen(self.joined.load()).merged()

    def load_clones(self, shared_only: bool) -> Clones:
        labels, block = self.joined.load_clones(shared_only)
        block = _without_seen(block)
        return Clones(labels, block).take(np.flatnonzero(block.sharing > shared_only))


def _without_seen(block: Block) -> Block:
    n_samples = block.n_samples // 2
    rows, is_count = block.entry_rows, block.samples >= n_samples
    places = rows * n_samples + block.samples % n_samples
    kept = ~np.isin(places, places[is_count])
    offsets = np.searchsorted(rows[kept], np.arange(len(block) + 1))
    return Block(offsets, block.samples[kept], block.values[kept], block.sizes, n_samples)
