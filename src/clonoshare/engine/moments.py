"""The choice between tiles and series, and the mean and variance that come of it."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import NamedTuple

import numpy as np

from clonoshare.blocks import Floats
from clonoshare.engine.leading_terms import find_leading_term, has_leading_term
from clonoshare.engine.measures.base import Measure, Terms, without_pairs
from clonoshare.engine.series import Rider, orders_to_try, run_series, series_cost
from clonoshare.engine.survey import View
from clonoshare.engine.tiles import run_tiles
from clonoshare.errors import ClonoshareError, warn
from clonoshare.execution.workers import parallel_tasks
from clonoshare.sampling import Draw

#: CPU seconds of tiles that auto takes at once; takes if the series fails; and that are announced.
CHEAP_TILES, RESCUE_TILES, LONG_TILES = 0.02, 120.0, 600.0
#: From this rtol up, the leading term is tried before anything else.
LOOSE = 1e-5
EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True)
class Method:
    name: str = "auto"
    rtol: float = 1e-6
    checkpoint: str | Path | bool | None = None

    def __post_init__(self) -> None:
        if self.name not in ("auto", "tiles", "series"):
            raise ClonoshareError(f"method is {self.name!r}. Choose 'auto', 'tiles' or 'series'.")
        if not (isinstance(self.rtol, Real) and 0 <= self.rtol < 1):
            raise ClonoshareError(f"rtol is {self.rtol!r}. Give a small number, such as 1e-6.")
        if not isinstance(self.checkpoint, str | os.PathLike | bool | None):
            raise ClonoshareError(f"checkpoint is {self.checkpoint!r}. Give a folder, or False.")


class Moments(NamedTuple):
    expected: Floats
    variance: Floats
    error: Floats
    possible: Floats
    certain: Floats
    method: str
    order: int  #: of the series; 0 for tiles
    rider: Floats | None = None  #: what rode in the first pass, if that was the series'


def _duration(seconds: float) -> str:
    if seconds < 1800:
        return f"{math.ceil(seconds / 60)} CPU min"
    return f"{seconds / 3600:,.1f} CPU hours"


def announce_long_tiles(view: View, measure: Measure, n_draws: int) -> None:
    seconds = measure.tile_cost(view) * n_draws
    if seconds >= LONG_TILES:
        warn(
            f"Tiles on {view.classes:,} classes will take about {_duration(seconds)}, "
            f"shared among {parallel_tasks():,} threads. Method 'series' gives the same sum, with "
            "its error, in linear time."
        )


def find_means(view: View, measure: Measure, draw: Draw, rider: Rider | None = None) -> Moments:
    """All but the pairs: the variance is as if clones were independent."""
    if rider is None and draw.is_whole and (known := measure.as_observed(view)) is not None:
        return to_moments(without_pairs(np.outer([1, 0, 1, 1], known)), "series", 0)
    return to_moments(run_series(view, measure, draw, 0, rider), "series", 0)


def find_moments(
    view: View, measure: Measure, draw: Draw, method: Method, rider: Rider | None = None
) -> Moments:
    rough = None
    if tries_leading_term(view, draw, method) and has_leading_term(measure):
        terms = find_leading_term(view, measure, draw, method.rtol, rider)
        rough = None if terms is None else to_moments(terms, "series", 1)
    best = refine(view, measure, draw, method, rough, rider)
    warn_if_rough(view, measure, method, best.order, shortfall(best, method.rtol))
    return best


def tries_leading_term(view: View, draw: Draw, method: Method) -> bool:
    loose = method.name != "tiles" and method.rtol >= LOOSE
    return loose and view.cohort.kind == "counts" and not draw.is_certain


def refine(
    view: View,
    measure: Measure,
    draw: Draw,
    method: Method,
    best: Moments | None = None,
    rider: Rider | None = None,
) -> Moments:
    """The first result that meets the tolerance, starting from ``best``, or else the closest."""
    if best is not None and not shortfall(best, method.rtol):
        return best

    def by_tiles() -> Moments:
        found = to_moments(run_tiles(view, measure, draw, method.checkpoint), "tiles", 0)
        return found if best is None else found._replace(rider=best.rider)

    tile_cost = measure.tile_cost(view)
    auto = method.name == "auto"
    # Tiles take long to compile, which a loose tolerance need not wait for.
    eager = auto and (method.rtol < LOOSE or not (draw.is_certain or measure.light_series))
    if method.name == "tiles" or (eager and tile_cost <= CHEAP_TILES):
        return by_tiles()
    if draw.is_certain:
        return find_means(view, measure, draw, rider)

    for order in orders_to_try(view, measure):
        if eager and tile_cost <= series_cost(view, measure, order):
            return by_tiles()
        terms = run_series(view, measure, draw, order, rider if best is None else None)
        latest = to_moments(terms, "series", order)
        best = latest if best is None else _closer(best, latest)
        if not shortfall(best, method.rtol):
            return best
    assert best is not None
    return by_tiles() if auto and tile_cost <= RESCUE_TILES else best


def shortfall(moments: Moments, rtol: float) -> float:
    """The largest relative error among the variances that miss the tolerance, or 0 if none does."""
    # The floor is what rounding alone can do to a variance that is really 0.
    allowed = rtol * moments.variance + 1e-13 * moments.expected + 1e-15
    missed = ~(moments.error <= allowed)
    error, variance = moments.error[missed], moments.variance[missed]
    return float((error / np.maximum(variance, error)).max(initial=0))


def warn_if_rough(view: View, measure: Measure, method: Method, order: int, reached: float) -> None:
    if not reached:
        return
    tile_cost = measure.tile_cost(view)
    tiles = f", or use method 'tiles' (about {_duration(tile_cost)})" if tile_cost < 1e5 else ""
    warn(
        f"The series for {measure.name} does not reach rtol {method.rtol:g} at order {order}: "
        f"its variance_error is up to {reached:.1e} of the variance. Means are exact, and "
        f"intervals allow for the error. Raise rtol to accept it{tiles}."
    )


def to_moments(terms: Terms, method: str, order: int) -> Moments:
    variance = terms.independent + terms.covariance
    variance[variance <= 4 * EPSILON * terms.magnitude] = 0.0
    rounding = 128 * EPSILON * terms.magnitude
    error = terms.truncation + rounding if order else np.zeros_like(variance)
    # A count that cannot vary is a whole number, whatever rounding made of it.
    nearest = np.round(terms.expected)
    whole = np.abs(terms.expected - nearest) <= 64 * EPSILON * nearest
    expected = np.where(whole, nearest, terms.expected)
    counts = terms.possible, terms.certain
    return Moments(expected, variance, error, *counts, method, order, terms.rider)


def _closer(earlier: Moments, later: Moments) -> Moments:
    """Where very few cells are drawn from many samples, terms grow before they shrink."""
    better = later.error <= earlier.error
    return later._replace(
        variance=np.where(better, later.variance, earlier.variance),
        error=np.where(better, later.error, earlier.error),
        rider=earlier.rider,
    )
