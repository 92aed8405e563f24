"""Study design: how deep to sequence."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real

import numpy as np
import xarray as xr

from clonoshare.blocks import Floats
from clonoshare.cohort.core import Cohort
from clonoshare.docstrings import documented
from clonoshare.engine.distributions import find_laws
from clonoshare.engine.measures.products import GroupRichness, OfClones, Overlap, Richness
from clonoshare.engine.moments import Method, Moments, find_means, find_moments
from clonoshare.errors import ClonoshareError
from clonoshare.sampling import Draw, draw_for
from clonoshare.sampling.depths import warn_if_far_above
from clonoshare.statistics.extrapolation import LARGEST_MULTIPLE, check_reach
from clonoshare.statistics.growth.deeper import overlaps_at, richness_at
from clonoshare.statistics.growth.estimates import Limited
from clonoshare.statistics.intervals import chance_of_reaching, chance_under, check_level
from clonoshare.statistics.results import Depths, choose_measure, feasible_range, sample_labels

#: The search ends here when cells are put back.
DEEPEST = 1e15
#: Above this, a count is near enough normal for its shape not to matter.
SMALL_VARIANCE = 1e4


@documented()
def required_depth(
    cohort: Cohort,
    statistic: str,
    target: float,
    probability: float | None = None,
    *,
    replace: bool | None = None,
    extrapolate: bool = False,
) -> xr.Dataset:
    """The smallest depth at which a statistic reaches a target.

    If no depth will do, the error says how far the cohort can go.

    Parameters
    ----------
    {cohort}
    statistic : {"richness", "group_richness", "overlap"}
        Richness has a depth for each sample; the others have one depth for all.
    target : float
        The number of clones to reach.
    probability : float, optional
        Reach the target with at least this probability, and not merely on average. It is taken
        from an approximate distribution with the exact mean and variance, or, beyond the cells
        that were sequenced, from the limits of ``extrapolate``.
    {replace}
    extrapolate : bool, default False
        Where the cells run out, search on to 30 times the total, as ``extrapolate`` does. This
        answers how deep to sequence after a pilot. It serves richness, and the overlap of two
        samples.

    Returns
    -------
    xarray.Dataset
        ``depth``, and the ``expected`` count there; over ``sample`` for richness. With
        ``extrapolate``, ``extrapolated`` says whether the depth is beyond the cells sequenced.

    Examples
    --------
    >>> import clonoshare as cs
    >>> cohort = cs.from_probabilities([[0.001], [0.001]], class_sizes=[1000])
    >>> int(cs.required_depth(cohort, "overlap", 250).depth)
    693
    >>> int(cs.required_depth(cohort, "overlap", 250, probability=0.95).depth)
    726
    >>> pilot = cs.from_counts([[1, 2, 3, 50]], class_sizes=[600, 100, 30, 2])
    >>> cs.required_depth(pilot, "richness", 1500, extrapolate=True).depth.item()
    2543
    """
    start = draw_for(cohort, 0, replace)
    measure = choose_measure(statistic, (Richness, GroupRichness, Overlap))(len(cohort))
    _check_request(start, target, probability, extrapolate)
    search = _Search(cohort, measure, start, target, probability)

    deepest = np.where(start.totals > 0, DEEPEST, 0) if start.replace else start.totals
    deepest = deepest if search.by_sample else deepest.min(keepdims=True)
    within_reach = search.reached(deepest)
    if start.replace and probability is None:
        # The mean only approaches the number of clones, though rounding would say it arrives.
        possible = search.means(deepest).possible
        within_reach &= (target < possible) | search.reached(np.minimum(deepest, 1))
    if not (within_reach.all() or (extrapolate and search.can_extrapolate)):
        raise search.out_of_cells(~within_reach, deepest)

    depths = _smallest(search.reached, 0 * deepest, deepest * within_reach * (target > 0))
    expected = search.means(depths).expected
    if not within_reach.all():
        depths = np.where(within_reach, depths, search.beyond(~within_reach, deepest))
        expected = search.extrapolated(depths, 0.95).expected
        check_reach(cohort, search.draw_at(depths).depths)
    elif start.replace:
        warn_if_far_above(cohort, search.draw_at(depths).depths)

    result = xr.Dataset(
        {"depth": ("sample", depths.astype(np.int64)), "expected": ("sample", expected)},
        attrs={**Depths(0, [start]).attrs(cohort), "statistic": measure.name, "target": target},
    )
    del result.attrs["depth"]
    if probability is not None:
        result.attrs["probability"] = probability
    if extrapolate:
        result["extrapolated"] = "sample", ~within_reach
    if search.by_sample:
        return result.assign_coords(sample=sample_labels(cohort))
    return result.squeeze()


def _check_request(
    start: Draw, target: float, probability: float | None, extrapolate: bool
) -> None:
    if not (isinstance(target, Real) and 0 <= target < math.inf):
        raise ClonoshareError(f"The target is {target!r}. Give a number of clones, 0 or more.")
    if probability is not None:
        check_level(probability, "probability")
    if not isinstance(extrapolate, bool | np.bool_):
        raise ClonoshareError(f"extrapolate is {extrapolate!r}. Give True or False.")
    if extrapolate and start.replace:
        raise ClonoshareError(
            "Extrapolation starts from counts, drawn without replacement. Leave out replace, or, "
            "for probabilities, which reach any depth by themselves, leave out extrapolate."
        )


@dataclass(frozen=True)
class _Search:
    """Depths are arrays with one value for each sample's richness, or one for the cohort."""

    cohort: Cohort
    measure: OfClones
    start: Draw
    target: float
    probability: float | None

    @property
    def by_sample(self) -> bool:
        return isinstance(self.measure, Richness)

    @property
    def can_extrapolate(self) -> bool:
        of_a_pair = isinstance(self.measure, Overlap) and len(self.cohort) == 2
        return not self.start.replace and (self.by_sample or of_a_pair)

    def draw_at(self, depths: Floats) -> Draw:
        return Draw(depths * np.ones(len(self.cohort)), self.start.totals, self.start.replace)

    def means(self, depths: Floats) -> Moments:
        return find_means(self.measure.view(self.cohort), self.measure, self.draw_at(depths))

    def reached(self, depths: Floats) -> np.ndarray:
        if self.probability is None:
            return self.means(depths).expected >= self.target
        chances = _chances(self.cohort, self.measure, self.draw_at(depths), self.target)
        return chances >= self.probability

    def extrapolated(self, depths: Floats, level: float) -> Limited:
        estimate = richness_at if self.by_sample else overlaps_at
        return estimate(self.cohort, self.draw_at(depths).depths, level)

    def beyond(self, wanted: np.ndarray, totals: Floats) -> Floats:
        """The depths above ``totals`` at which the ``wanted`` components reach the target."""
        probability = 0.5 if self.probability is None else self.probability

        def assured(depths: Floats) -> Floats:
            if probability == 0.5:
                return self.extrapolated(depths, 0.95).expected
            limits = self.extrapolated(depths, abs(2 * probability - 1))
            return limits.lower if probability > 0.5 else limits.upper

        # A lower limit can fall again far out, so the search keeps to the first step that will do.
        steps = np.array([2, 4, 8, 15, LARGEST_MULTIPLE])
        counts = np.array([assured(step * totals) for step in steps])
        most = counts.max(axis=0)
        if (missed := wanted & (most < self.target)).any():
            worst = _worst(missed, most)
            raise ClonoshareError(
                f"{self._failure(missed, worst)}: extrapolation stops at {LARGEST_MULTIPLE} times "
                f"the total, depth {LARGEST_MULTIPLE * totals[worst]:,.0f}, and reaches "
                f"{most[worst]:,.0f}. Lower the target, or sequence a deeper pilot."
            )
        enough = totals * np.where(wanted, steps[(counts >= self.target).argmax(axis=0)], 1)
        return _smallest(lambda depths: assured(depths) >= self.target, totals, enough)

    def out_of_cells(self, missed: np.ndarray, deepest: Floats) -> ClonoshareError:
        counts = self.means(deepest).expected
        worst = _worst(missed, counts)
        if self.start.replace:
            limit = f"with ever more cells the mean approaches {counts[worst]:,.10g}"
        else:
            limit = (
                f"at depth {deepest[worst]:,.0f}, where the cells run out, the mean is "
                f"{counts[worst]:,.10g}"
            )
        way_out = "Lower the target, or choose other samples."
        if self.can_extrapolate:
            way_out += " To look beyond the cells sequenced, set extrapolate."
        elif not self.start.replace:
            way_out += " Only richness and the overlap of two samples can be extrapolated."
        return ClonoshareError(f"{self._failure(missed, worst)}: {limit}. {way_out}")

    def _failure(self, missed: np.ndarray, worst: int) -> str:
        text = f"No depth gives {self.measure.name.replace('_', ' ')} of {self.target:,.10g}"
        if self.probability:
            text += f" with probability {self.probability:g}"
        if self.by_sample:
            text += f" in {self.cohort.ids[worst]}"
        others = int(missed.sum()) - 1
        return f"{text} (or in {others:,} more samples)" if others else text


def _worst(missed: np.ndarray, counts: Floats) -> int:
    return int(np.flatnonzero(missed)[counts[missed].argmin()])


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


def _smallest(reached: Callable[[Floats], np.ndarray], short: Floats, enough: Floats) -> Floats:
    """Bisect every component at once: by ratio while the bounds are far apart, then by halves."""
    while (open_ := enough - short > 1).any():
        middle = np.where(
            enough > 4 * short + 4, np.sqrt((short + 1) * enough), (short + enough) / 2
        )
        middle = np.where(open_, np.floor(middle), enough)
        yes = reached(middle) | ~open_
        short, enough = np.where(yes, short, middle), np.where(yes, middle, enough)
    return enough
