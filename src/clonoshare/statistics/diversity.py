"""Descriptions of single repertoires. Each depends on the clone sizes of one sample alone."""

from __future__ import annotations

from statistics import NormalDist

import numpy as np
import pandas as pd
import xarray as xr

from clonoshare.blocks import Block, BlockSource, Floats
from clonoshare.cohort.core import Cohort, check_cohort, name_some
from clonoshare.docstrings import documented
from clonoshare.errors import ClonoshareError, warn
from clonoshare.sampling import Draw
from clonoshare.statistics.arguments import real_number
from clonoshare.statistics.intervals import check_level
from clonoshare.statistics.results import Depths, sample_labels

#: Beyond this many distinct probabilities, Gini's index takes nearly equal ones as equal.
MOST_SIZES = 2**20
_BINS_PER_DOUBLING = 1024


@documented()
def diversity(cohort: Cohort) -> xr.Dataset:
    """Diversity indices of each sample as it stands. They depend on depth.

    Parameters
    ----------
    {cohort}

    Returns
    -------
    xarray.Dataset
        Over the dimension ``sample``. With p a clone's share of its sample: ``shannon`` is
        −Σ p ln p, ``simpson`` Σ p² (also as ``gini_simpson`` and ``inverse_simpson``), ``gini``
        the inequality of clone sizes, and ``clonality`` 1 − shannon / ln ``richness``, or 1 for
        a single clone. ``singletons``, ``coverage`` (Chao and Jost's estimate of the share of
        cells that belong to clones seen) and ``simpson_unbiased`` need counts, and are NaN for
        probabilities. An empty sample gives NaN.

    Examples
    --------
    >>> import clonoshare as cs
    >>> result = cs.diversity(cs.from_counts([[5, 5, 5, 5], [17, 1, 1, 1]]))
    >>> result.inverse_simpson.values.round(2), result.clonality.values.round(2)
    (array([4.  , 1.37]), array([0.  , 0.58]))
    """
    check_cohort(cohort)
    richness, shannon, simpson = plain_indices(cohort)
    several = richness > 1
    evenness = np.where(several, shannon, 0) / np.log(np.where(several, richness, 2))

    singletons, coverage, unbiased = np.full((3, len(cohort)), np.nan)
    totals = cohort.totals
    if cohort.kind == "counts":
        classes = cohort.marginal()
        counts = classes.values
        singletons = _sum(classes, counts == 1)
        coverage = _coverage(totals, singletons, _sum(classes, counts == 2))
        unbiased = _divide(_sum(classes, counts * (counts - 1)), totals * (totals - 1))
    else:
        classes = cohort.map_reduce(_clone_sizes, _add_clone_sizes, label="Ranking clones")
    return by_sample(
        cohort,
        richness=richness,
        singletons=singletons,
        coverage=coverage,
        shannon=shannon,
        simpson=simpson,
        simpson_unbiased=unbiased,
        gini_simpson=1 - simpson,
        inverse_simpson=1 / simpson,
        gini=_gini(classes),
        clonality=np.where(richness > 0, np.clip(1 - evenness, 0, 1), np.nan),
    )


def plain_indices(cohort: Cohort) -> tuple[Floats, Floats, Floats]:
    """Richness, Shannon's entropy and Simpson's index; the last two are NaN for an empty sample."""
    totals = cohort.totals
    if cohort.kind == "counts":
        sums = _index_sums(cohort.marginal(), totals)
    else:
        sums = cohort.map_reduce(_block_index_sums, np.add, totals, label="Measuring diversity")
        if (partial := (totals > 0) & (totals < 1 - 1e-6)).any():
            warn(
                f"The probabilities of {name_some(sample_labels(cohort)[partial])} sum to less "
                "than 1. The result describes the listed clones, rescaled to sum to 1."
            )
    shannon, simpson = np.where(sums[0] > 0, np.maximum(sums[1:], 0), np.nan)
    return sums[0], shannon, simpson


@documented()
def chao1(cohort: Cohort, *, level: float = 0.95) -> xr.Dataset:
    """Chao's estimate of a lower bound on the richness of the repertoire behind each sample.

    Parameters
    ----------
    {cohort}
    {level}

    Returns
    -------
    xarray.Dataset
        Over the dimension ``sample``. ``estimate`` is ``observed`` + f₁(f₁ − 1) / (2 (f₂ + 1)),
        from the ``singletons`` f₁ and the ``doubletons`` f₂; ``variance`` comes by the delta
        method. ``lower`` and ``upper`` are an interval for that bound: where clone sizes are
        uneven, the true richness lies far above it.

    Examples
    --------
    >>> import clonoshare as cs
    >>> cs.chao1(cs.from_counts([[1, 1, 1, 1, 2, 7]])).estimate.item()
    9.0
    """
    check_cohort(cohort, "counts")
    check_level(level)
    classes = cohort.marginal()
    observed = _sum(classes, 1.0)
    ones, twos = _sum(classes, classes.values == 1), _sum(classes, classes.values == 2)
    _warn_if_singletons_mislead(cohort, (ones == 0) & (observed > 0))

    unseen = np.maximum(ones * (ones - 1), 0) / (2 * (twos + 1))
    estimate = observed + unseen
    # The delta method, with the numbers of clones of each size multinomial out of the estimate.
    by_ones, by_twos = (2 * ones - 1) / (2 * (twos + 1)), -unseen / (twos + 1)
    drift = ones * by_ones + twos * by_twos - unseen
    variance = unseen + ones * by_ones**2 + twos * by_twos**2 - drift**2 / np.maximum(estimate, 1)

    z = NormalDist().inv_cdf((1 + level) / 2)
    factor = np.exp(z * np.sqrt(np.log1p(variance / np.where(unseen > 0, unseen, 1) ** 2)))
    result = by_sample(
        cohort,
        observed=observed,
        singletons=ones,
        doubletons=twos,
        estimate=estimate,
        variance=variance,
        lower=observed + unseen / factor,
        upper=np.where(unseen > 0, observed + unseen * factor, _saturated_upper(classes, z)),
    )
    return result.assign_attrs(level=level)


@documented()
def clone_counts(cohort: Cohort, *, bin_width: float | None = None) -> pd.DataFrame:
    """The number of clones of each size in each sample: the paper's c_k.

    Parameters
    ----------
    {cohort}
    bin_width : float, optional
        With a width δ, which probabilities need, bin k holds the clones whose share of the
        sample (or probability) p has kδ ≤ p < (k + 1)δ. By default k is the clone's count.

    Returns
    -------
    pandas.DataFrame
        The columns ``sample``, ``k`` and ``clones``. Empty bins have no row.

    Examples
    --------
    >>> import clonoshare as cs
    >>> cs.clone_counts(cs.from_counts([[1, 1, 3, 1]], samples=["a"]))
      sample  k  clones
    0      a  1       3
    1      a  3       1
    """
    check_cohort(cohort)
    if bin_width is None and cohort.kind != "counts":
        raise ClonoshareError(
            "Probabilities have to be binned before clones can be counted. "
            "Give a bin_width, such as bin_width=1e-4."
        )
    if bin_width is not None:
        bin_width = real_number("bin_width", bin_width, 1e-18, 1)
    if cohort.kind == "counts":
        frame = _bin_counts(cohort.marginal(), cohort.totals, bin_width)
    else:
        frame = cohort.map_reduce(_block_bin_counts, _add_counts, bin_width, label="Binning clones")
    frame["sample"] = np.array(cohort.ids)[frame["sample"]]
    if (frame["clones"] % 1 == 0).all() and frame["clones"].sum() < 2**63:
        frame["clones"] = frame["clones"].astype(np.int64)
    frame.attrs = {**cohort.attrs, "bin_width": bin_width}
    return frame


def _block_bin_counts(source: BlockSource, bin_width: float) -> pd.DataFrame:
    block = source.load()
    return _bin_counts(block, np.ones(block.n_samples), bin_width)


def _bin_counts(block: Block, totals: Floats, bin_width: float | None) -> pd.DataFrame:
    k = block.values
    if bin_width is not None:
        # 0.3 / 0.1 is just under 3 in floating point, and belongs in bin 3.
        k = np.floor(k / totals[block.samples] / bin_width * (1 + 4 * np.finfo(float).eps))
    columns = {"sample": block.samples, "k": k.astype(np.int64), "clones": block.entry_sizes}
    return _add_counts(pd.DataFrame(columns))


def _add_counts(*frames: pd.DataFrame) -> pd.DataFrame:
    return pd.concat(frames).groupby(["sample", "k"], as_index=False).sum()


def _block_index_sums(source: BlockSource, totals: Floats) -> Floats:
    return _index_sums(source.load(), totals)


def _index_sums(block: Block, totals: Floats) -> Floats:
    shares = block.values / totals[block.samples]
    return np.array([_sum(block, each) for each in (1.0, -shares * np.log(shares), shares**2)])


def _clone_sizes(source: BlockSource) -> Block:
    return _add_clone_sizes(source.load().marginal())


def _add_clone_sizes(*parts: Block) -> Block:
    """Probabilities seldom repeat, so keeping each would keep the whole cohort."""
    classes = Block.concatenate(parts)
    if len(classes) <= MOST_SIZES:
        return classes
    steps = np.floor(np.log2(classes.values) * _BINS_PER_DOUBLING).astype(np.int64)
    places, place_of = np.unique(steps * classes.n_samples + classes.samples, return_inverse=True)
    sizes = np.bincount(place_of, classes.sizes).astype(float)
    means = np.bincount(place_of, classes.sizes * classes.values) / sizes
    samples = places % classes.n_samples
    return Block(np.arange(len(places) + 1), samples, means, sizes, classes.n_samples)


def _sum(block: Block, per_clone: np.ndarray | float) -> Floats:
    return np.bincount(block.samples, block.entry_sizes * per_clone, block.n_samples).astype(float)


def _divide(numerator: Floats, denominator: Floats) -> Floats:
    return numerator / np.where(denominator > 0, denominator, np.nan)


def _coverage(totals: Floats, ones: Floats, twos: Floats) -> Floats:
    weight = (totals - 1) * ones
    correction = np.where(twos > 0, _divide(weight, weight + 2 * twos), 1)
    return 1 - _divide(ones, totals) * correction


def _gini(classes: Block) -> Floats:
    """Half the mean absolute difference of two clones' sizes, over the mean size."""
    order = np.lexsort((classes.values, classes.samples))
    edges = np.searchsorted(classes.samples[order], np.arange(1, classes.n_samples))
    gini = np.full(classes.n_samples, np.nan)
    for sample, rows in enumerate(np.split(order, edges)):
        if len(rows):
            values, sizes = classes.values[rows], classes.sizes[rows]
            # Each gap between sizes counts once per pair of clones across it: nothing cancels.
            below, above = np.cumsum(sizes)[:-1], np.cumsum(sizes[::-1])[-2::-1]
            spread = np.sum(np.diff(values) * below * above)
            gini[sample] = spread / (sizes.sum() * np.sum(sizes * values))
    return gini


def _saturated_upper(classes: Block, z: float) -> Floats:
    """An upper limit where no unseen clone is estimated, and a log-normal one has no width.

    A clone of k cells would be missed in a repeat of the sample with probability about e⁻ᵏ.
    """
    missed = np.exp(-classes.values)
    observed = _sum(classes, 1.0)
    cells = np.maximum(_sum(classes, classes.values), 1)
    variance = (
        _sum(classes, missed * (1 - missed)) - _sum(classes, classes.values * missed) ** 2 / cells
    )
    seen = 1 - _sum(classes, missed) / np.maximum(observed, 1)
    return (observed + z * np.sqrt(np.maximum(variance, 0))) / seen


def _warn_if_singletons_mislead(cohort: Cohort, without: np.ndarray) -> None:
    if cohort.attrs.get("count_unit") == "reads":
        warn(
            "The counts are reads, so a clone seen once is not a single cell, and Chao1 reflects "
            "amplification more than unseen clones. Use UMIs, templates or cells if you have them."
        )
    elif without.any():
        warn(
            f"No clone has a count of 1 in {name_some(np.array(cohort.ids)[without])}, so Chao1 "
            "adds nothing there. If rare clones were filtered out, the estimate means nothing."
        )


def by_sample(cohort: Cohort, **variables: Floats) -> xr.Dataset:
    """A result that describes each sample as it stands."""
    return xr.Dataset(
        {name: ("sample", values) for name, values in variables.items()},
        coords={"sample": sample_labels(cohort)},
        attrs=Depths(None, [Draw(cohort.totals, cohort.totals, False)]).attrs(cohort),
    )
