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
from clonoshare.engine.measures.base import Measure, Terms
from clonoshare.engine.series import orders_to_try, run_series, series_cost
from clonoshare.engine.survey import View
from clonoshare.engine.tiles import run_tiles
from clonoshare.errors import ClonoshareError, warn
from clonoshare.execution.workers import parallel_tasks
from clonoshare.sampling import Draw

#: CPU seconds of tiles that auto takes at once; takes if the series fails; and that are announced.
CHEAP_TILES, RESCUE_TILES, LONG_TILES = 0.02, 120.0, 600.0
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


def find_means(view: View, measure: Measure, draw: Draw) -> Moments:
    """All but the pairs: the variance is as if clones were independent."""
    return _moments(run_series(view, measure, draw, 0), "series", 0)


def find_moments(view: View, measure: Measure, draw: Draw, method: Method) -> Moments:
    def by_tiles() -> Moments:
        return _moments(run_tiles(view, measure, draw, method.checkpoint), "tiles", 0)

    tile_cost = measure.tile_cost(view)
    auto = method.name == "auto"
    if method.name == "tiles" or (auto and tile_cost <= CHEAP_TILES):
        return by_tiles()
    if draw.is_certain:
        return find_means(view, measure, draw)

    best: Moments | None = None
    for order in orders_to_try(view, measure):
        if auto and tile_cost <= series_cost(view, measure, order):
            return by_tiles()
        latest = _moments(run_series(view, measure, draw, order), "series", order)
        best = latest if best is None else _closer(best, latest)
        if _meets(best, method.rtol).all():
            return best
    assert best is not None
    if auto and tile_cost <= RESCUE_TILES:
        return by_tiles()
    missed = ~_meets(best, method.rtol)
    reached = (best.error / np.maximum(best.variance, best.error).clip(1e-300))[missed].max()
    tiles = f", or use method 'tiles' (about {_duration(tile_cost)})" if tile_cost < 1e5 else ""
    warn(
        f"The series for {measure.name} does not reach rtol {method.rtol:g} at order {best.order}: "
        f"its variance_error is up to {reached:.1e} of the variance. Means are exact, and "
        f"intervals allow for the error. Raise rtol to accept it{tiles}."
    )
    return best


def _moments(terms: Terms, method: str, order: int) -> Moments:
    variance = terms.independent + terms.covariance
    variance[variance <= 4 * EPSILON * terms.magnitude] = 0.0
    rounding = 128 * EPSILON * terms.magnitude
    error = terms.truncation + rounding if order else np.zeros_like(variance)
    # A count that cannot vary is a whole number, whatever rounding made of it.
    nearest = np.round(terms.expected)
    whole = np.abs(terms.expected - nearest) <= 64 * EPSILON * nearest
    expected = np.where(whole, nearest, terms.expected)
    return Moments(expected, variance, error, terms.possible, terms.certain, method, order)


def _closer(earlier: Moments, later: Moments) -> Moments:
    """Where very few cells are drawn from many samples, terms grow before they shrink."""
    better = later.error <= earlier.error
    return later._replace(
        variance=np.where(better, later.variance, earlier.variance),
        error=np.where(better, later.error, earlier.error),
    )


def _meets(moments: Moments, rtol: float) -> np.ndarray:
    """The floor is what rounding alone can do to a variance that is really 0."""
    return moments.error <= rtol * moments.variance + 1e-13 * moments.expected + 1e-15
