"""Study design: how deep to sequence, and what each further sample adds."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from numbers import Real

import numpy as np
import xarray as xr

from clonoshare.blocks import BlockSource, Floats
from clonoshare.cohort.core import Cohort, check_cohort
from clonoshare.engine.distributions import find_laws
from clonoshare.engine.measures.base import sampled
from clonoshare.engine.measures.products import GroupRichness, OfClones, Overlap, Richness
from clonoshare.engine.moments import Method, find_means, find_moments
from clonoshare.errors import ClonoshareError
from clonoshare.kernels.accumulation import accumulate
from clonoshare.sampling import Draw, draw_for
from clonoshare.statistics.intervals import chance_of_reaching, chance_under, check_level
from clonoshare.statistics.results import Depths, choose_measure, feasible_range, sample_labels
from clonoshare.statistics.sharing import Depth

#: The search ends here when cells are put back.
DEEPEST = 1e15
#: Above this, a count is near enough normal for its shape not to matter.
SMALL_VARIANCE = 1e4


def required_depth(
    cohort: Cohort,
    statistic: str,
    target: float,
    probability: float | None = None,
    *,
    replace: bool | None = None,
) -> xr.Dataset:
    """The smallest depth at which "richness", "group_richness" or "overlap" reaches a target.

    The target is reached in expectation, or with at least the given ``probability``, which is
    taken from an approximate law with the exact mean and variance. Richness has a depth for
    each sample; the others have one depth for all.

    The result has ``depth``, and the ``expected`` count there. If no depth will do, the error
    says how far the cohort can go.

    >>> import clonoshare as cs
    >>> cohort = cs.from_probabilities([[0.001], [0.001]], class_sizes=[1000])
    >>> int(cs.required_depth(cohort, "overlap", 250).depth)
    693
    >>> int(cs.required_depth(cohort, "overlap", 250, probability=0.95).depth)
    726
    """
    start = draw_for(cohort, 0, replace)
    measure = choose_measure(statistic, (Richness, GroupRichness, Overlap))(len(cohort))
    if not (isinstance(target, Real) and 0 <= target < math.inf):
        raise ClonoshareError(f"The target is {target!r}. Give a number of clones, 0 or more.")
    if probability is not None:
        check_level(probability, "probability")
    view, by_sample = measure.view(cohort), isinstance(measure, Richness)

    def draw_at(depths: Floats) -> Draw:
        return Draw(depths * np.ones(len(cohort)), start.totals, start.replace)

    def reached(depths: Floats) -> np.ndarray:
        if probability is None:
            return find_means(view, measure, draw_at(depths)).expected >= target
        return _chances(cohort, measure, draw_at(depths), target) >= probability

    deepest = np.where(start.totals > 0, DEEPEST, 0) if start.replace else start.totals
    deepest = deepest if by_sample else deepest.min(keepdims=True)
    limit = find_means(view, measure, draw_at(deepest))
    within_reach = reached(deepest)
    if start.replace and probability is None:
        # The mean only approaches the number of clones, though rounding would say it arrives.
        within_reach &= (target < limit.possible) | reached(np.minimum(deepest, 1))
    if not within_reach.all():
        short = int(np.flatnonzero(~within_reach)[limit.expected[~within_reach].argmin()])
        whose = f" in {cohort.ids[short]}" if by_sample else ""
        others = int((~within_reach).sum()) - 1
        raise ClonoshareError(
            f"No depth gives {measure.name.replace('_', ' ')} of {target:,.10g}"
            + (f" with probability {probability:g}" if probability else "")
            + f"{whose}{f' (or in {others:,} more samples)' if others else ''}: "
            + (
                f"with ever more cells the mean approaches {limit.expected[short]:,.10g}. "
                if start.replace
                else f"at depth {deepest[short]:,.0f}, where the cells run out, the mean is "
                f"{limit.expected[short]:,.10g}. "
            )
            + "Lower the target, or choose other samples."
        )

    depths = _smallest(reached, deepest if target else 0 * deepest)
    expected = find_means(view, measure, draw_at(depths)).expected
    result = xr.Dataset(
        {"depth": ("sample", depths.astype(np.int64)), "expected": ("sample", expected)},
        attrs={**Depths(0, [start]).attrs(cohort), "statistic": measure.name, "target": target},
    )
    del result.attrs["depth"]
    if probability is not None:
        result.attrs["probability"] = probability
    return result.assign_coords(sample=sample_labels(cohort)) if by_sample else result.squeeze()


def _chances(cohort: Cohort, measure: OfClones, draw: Draw, target: float) -> Floats:
    """The probability that each component reaches the target."""
    view = measure.view(cohort)
    moments = find_moments(view, measure, draw, Method(rtol=1e-3))
    least, most = feasible_range(cohort, measure, draw, moments)
    laws = zip(moments.expected, moments.variance, least, most, strict=True)
    chances = np.array([chance_of_reaching(target, *law) for law in laws])
    # A small count can have any shape. If its clones hardly compete, their own law shows which.
    independent = find_means(view, measure, draw).variance
    small = (independent > 0) & (independent < SMALL_VARIANCE) & (least < target) & (target <= most)
    if (shaped := small & (2 * moments.variance >= independent)).any():
        windows = find_laws(view, measure, draw)
        for i in np.flatnonzero(shaped):
            law, narrowing = windows[i], moments.variance[i] / independent[i]
            mean = moments.expected[i]
            chances[i] = chance_under(law.probabilities, law.first, target, mean, narrowing)
    return chances


def _smallest(reached: Callable[[Floats], np.ndarray], enough: Floats) -> Floats:
    """Bisect every component at once: by ratio while the bounds are far apart, then by halves."""
    short = np.zeros_like(enough)
    while (open_ := enough - short > 1).any():
        middle = np.where(
            enough > 4 * short + 4, np.sqrt((short + 1) * enough), (short + enough) / 2
        )
        middle = np.where(open_, np.floor(middle), enough)
        yes = reached(middle) | ~open_
        short, enough = np.where(yes, short, middle), np.where(yes, middle, enough)
    return enough


def accumulation(
    cohort: Cohort,
    depth: Depth = None,
    order: Sequence[str] | None = None,
    *,
    replace: bool | None = None,
) -> xr.Dataset:
    """Expected ``group_richness`` and ``overlap`` of the first 1, 2, ... ``samples``.

    Samples are added in the cohort's order, or in the one given; ``added`` names each. For the
    variance of one step, ask the statistic itself about that selection.

    >>> import clonoshare as cs
    >>> cohort = cs.from_counts([[1, 1, 0], [0, 1, 1], [1, 0, 0]], samples=["a", "b", "c"])
    >>> steps = cs.accumulation(cohort, order=["c", "a", "b"])
    >>> steps.group_richness.values, steps.overlap.values
    (array([1., 2., 3.]), array([1., 1., 0.]))
    """
    if order is not None:
        check_cohort(cohort)
        cohort = cohort.select(order)
    depths = Depths.of(cohort, depth, replace)
    sums = cohort.map_reduce(_accumulate, operator.add, depths.draws, label="Adding samples")
    return xr.Dataset(
        {
            "group_richness": depths.stack(list(sums[:, 0].cumsum(axis=1)), ("samples",)),
            "overlap": depths.stack(list(sums[:, 1]), ("samples",)),
        },
        {
            **depths.coords(),
            "samples": np.arange(1, len(cohort) + 1),
            "added": ("samples", sample_labels(cohort)),
        },
        {**depths.attrs(cohort), "statistic": "accumulation"},
    )


def _accumulate(source: BlockSource, draws: Sequence[Draw]) -> Floats:
    block = source.load()
    return np.array([accumulate(sampled(block, draw, 0)) for draw in draws])
