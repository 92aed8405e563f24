"""From a statistic's moments at each depth to a labelled dataset."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
import xarray as xr

from clonoshare.blocks import Floats
from clonoshare.cohort.core import Cohort, name_some
from clonoshare.engine.measures.base import Measure
from clonoshare.engine.moments import Method, Moments, announce_long_tiles, find_moments
from clonoshare.engine.standard_errors import Errors, errors_of, find_errors
from clonoshare.errors import ClonoshareError
from clonoshare.execution.progress import progress_bar
from clonoshare.sampling import Draw
from clonoshare.sampling.depths import draws_for, is_curve, is_per_sample, points_of
from clonoshare.statistics.confidence import (
    check_counts_are_cells,
    confidence_limits,
    prediction_limits,
)
from clonoshare.statistics.intervals import check_level, interval
from clonoshare.version import __version__

VARIABLES = ("expected", "variance", "variance_error", "lower", "upper", "fano")
INTERVALS = ("subsample", "confidence", "prediction")
#: For the report: ``lower`` and ``upper`` are the subsample limits, and ``standard_error``,
#: ``confidence_lower`` and ``confidence_upper`` come with them.
SUBSAMPLE_AND_CONFIDENCE = "subsample+confidence"

Chosen = TypeVar("Chosen", bound=Measure)


def choose_measure(name: str, choices: Sequence[type[Chosen]]) -> type[Chosen]:
    for choice in choices:
        if choice.name == str(name).replace("-", "_"):
            return choice
    raise ClonoshareError(
        f"The statistic is {name!r}. Choose from {name_some(choice.name for choice in choices)}."
    )


class Depths(NamedTuple):
    """What the user asked for, and the draws that it comes to."""

    asked: Any
    draws: list[Draw]

    @classmethod
    def of(cls, cohort: Cohort, depth: Any, replace: bool | None) -> Depths:
        return cls(depth, draws_for(cohort, points_of(depth), replace))

    def stack(self, arrays: Sequence[Floats], dims: tuple[str, ...]) -> tuple[Any, Floats]:
        """A variable, with a first dimension ``depth`` if a curve was asked for."""
        return (("depth", *dims), np.stack(arrays)) if is_curve(self.asked) else (dims, arrays[0])

    def coords(self) -> dict[str, Any]:
        """Along a curve of unequal depths, each point is labelled by its smallest.

        The attribute ``depths`` then lists them all, as JSON.
        """
        if not is_curve(self.asked):
            return {}
        return {"depth": np.array([draw.depths.min() for draw in self.draws], np.int64)}

    def attrs(self, cohort: Cohort) -> dict[str, Any]:
        """Settings, in types that netCDF and Zarr can both save."""
        first = self.draws[0]
        depth: Any = first.depths.astype(np.int64).tolist()
        if self.asked is None or is_curve(self.asked):
            depth = "observed" if self.asked is None else "curve"
        elif not is_per_sample(self.asked):
            depth = depth[0]
        plain = {
            name: json.dumps(value) if isinstance(value, dict) else value
            for name, value in cohort.attrs.items()
            if value is not None
        }
        settings = {"depth": depth, "replace": int(first.replace), "n_samples": len(cohort)}
        if is_curve(self.asked) and any(np.ptp(draw.depths) for draw in self.draws):
            settings["depths"] = json.dumps([[*map(int, draw.depths)] for draw in self.draws])
        return {**plain, **settings, "version": __version__}


class Estimates(NamedTuple):
    values: list[dict[str, Floats]]  #: for each draw, each variable over the components
    attrs: dict[str, Any]


def estimate(
    cohort: Cohort,
    measure: Measure,
    draws: Sequence[Draw],
    method: Method,
    level: float,
    kind: str = "subsample",
) -> Estimates:
    """``kind`` is that of the interval, which ``check_interval`` has passed."""
    check_level(level)
    view = measure.view(cohort)
    if method.name == "tiles":
        announce_long_tiles(view, measure, sum(not draw.is_certain for draw in draws))
    rider = None if kind == "subsample" else errors_of(measure)
    if len(draws) == 1 or method.name == "tiles":
        found = [find_moments(view, measure, draw, method, rider) for draw in draws]
    else:
        found = []
        with progress_bar("Along the curve", len(draws)) as bar:
            for draw in draws:
                found.append(find_moments(view, measure, draw, method, rider))
                if bar:
                    bar.advance()
    values = []
    for moments, draw in zip(found, draws, strict=True):
        variables = _describe(moments, *feasible_range(cohort, measure, draw, moments), level)
        if rider is not None:
            errors = find_errors(view, measure, draw, moments.rider)
            variables |= _of_people(moments, errors, fresh_range(measure, draw), level, kind)
        values.append(variables)
    methods = sorted({moments.method for moments in found})
    attrs = {
        "statistic": measure.name,
        "method": "+".join(methods),
        "requested_method": method.name,
        "order": max(moments.order for moments in found),
        "variance_error_kind": measure.error_kind if "series" in methods else "none",
        "rtol": method.rtol,
        "level": level,
        "interval": kind,
    }
    return Estimates(values, attrs)


def check_interval(cohort: Cohort, draws: Sequence[Draw], kind: str) -> None:
    if not isinstance(kind, str) or kind not in (*INTERVALS, SUBSAMPLE_AND_CONFIDENCE):
        raise ClonoshareError(f"interval is {kind!r}. Choose from {name_some(INTERVALS)}.")
    # A report checks its samples once, and not each of the selections and pools made of them.
    if kind in ("confidence", "prediction"):
        check_counts_are_cells(cohort, draws[0].replace)


def feasible_range(
    cohort: Cohort, measure: Measure, draw: Draw, moments: Moments
) -> tuple[Floats, Floats]:
    shown = (draw.depths > 0) & (cohort.totals > 1 - 1e-9)
    left = np.full(len(cohort), np.inf) if draw.replace else draw.totals - draw.depths
    least = np.maximum(moments.certain, measure.floor(moments.possible, shown.astype(float), left))
    return least, np.minimum(moments.possible, measure.ceiling(draw.depths))


def fresh_range(measure: Measure, draw: Draw) -> tuple[Floats, Floats]:
    """Only the depths limit a fresh sample, since it may show clones that these cells do not."""
    most = measure.ceiling(draw.depths)
    shown, unlimited = (draw.depths > 0).astype(float), np.full(len(draw.depths), np.inf)
    return np.maximum(measure.floor(np.zeros_like(most), shown, unlimited), 0), most


def _describe(moments: Moments, least: Floats, most: Floats, level: float) -> dict[str, Floats]:
    expected, variance, error = moments.expected, moments.variance, moments.error
    lower, upper = interval(expected, variance + error, least, most, level)
    fano = np.divide(variance, expected, out=np.full_like(variance, np.nan), where=expected > 0)
    return dict(zip(VARIABLES, (expected, variance, error, lower, upper, fano), strict=True))


def _of_people(
    moments: Moments, errors: Errors, feasible: tuple[Floats, Floats], level: float, kind: str
) -> dict[str, Floats]:
    if kind == "prediction":
        variance = moments.variance + moments.error
        lower, upper = prediction_limits(moments.expected, variance, errors, *feasible, level)
    else:
        lower, upper = confidence_limits(moments.expected, errors, *feasible, level)
    prefix = "confidence_" if kind == SUBSAMPLE_AND_CONFIDENCE else ""
    standard_error = np.sqrt(errors.variance)
    return {"standard_error": standard_error, f"{prefix}lower": lower, f"{prefix}upper": upper}


def to_dataset(
    cohort: Cohort,
    depths: Depths,
    estimates: Estimates,
    coords: Mapping[str, Any],
    shape: Callable[[Floats], Floats] = np.asarray,
) -> xr.Dataset:
    """``shape`` turns a vector of components into an array over ``coords``."""
    variables = {
        name: depths.stack([shape(values[name]) for values in estimates.values], tuple(coords))
        for name in estimates.values[0]
    }
    attrs = {**depths.attrs(cohort), **estimates.attrs}
    return xr.Dataset(variables, {**depths.coords(), **coords}, attrs)


def sample_labels(cohort: Cohort) -> np.ndarray:
    """Objects, since fixed-width strings cannot grow and make Zarr warn."""
    return np.array(cohort.ids, dtype=object)


def square(pairs: Floats, diagonal: Floats) -> Floats:
    """A symmetric matrix from its diagonal and its upper triangle, row by row."""
    matrix = np.diag(diagonal)
    done = 0
    for a in range(len(diagonal) - 1):
        row = pairs[done : done + len(diagonal) - a - 1]
        matrix[a, a + 1 :] = matrix[a + 1 :, a] = row
        done += len(row)
    return matrix
