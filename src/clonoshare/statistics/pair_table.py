"""The table of pairs, in pieces, for results that are too large to hold as matrices."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from clonoshare.cohort.core import Cohort, check_cohort
from clonoshare.engine import survey
from clonoshare.engine.measures.pairs import pairs_in
from clonoshare.engine.moments import Method
from clonoshare.engine.pair_stream import stream_pairs
from clonoshare.sampling import draw_for
from clonoshare.statistics.confidence import confidence_limits
from clonoshare.statistics.intervals import check_level, interval
from clonoshare.statistics.results import feasible_range


def iter_pairs(
    cohort: Cohort, depth: int, *, level: float = 0.95, rtol: float = 1e-3
) -> Iterator[dict[str, np.ndarray]]:
    """The pairs 0-1, 0-2, ..., 1-2, ... of a cohort of counts, some hundred thousand at a time.

    Each piece has the positions ``a`` and ``b``, the ``observed`` overlap, and at ``depth``:
    ``expected``, ``variance``, the subsample's ``lower`` and ``upper``, ``standard_error``,
    ``confidence_lower`` and ``confidence_upper``. Those are NaN for a pair with a sample whose
    total is below the depth.
    """
    check_cohort(cohort, "counts")
    check_level(level)
    if len(cohort) < 2:
        return
    deep = cohort.totals >= depth
    draw = draw_for(cohort, dict(zip(cohort.ids, np.where(deep, depth, 0), strict=True)))
    for measure, observed, moments, errors in stream_pairs(
        survey.everything(cohort), draw, Method(rtol=rtol)
    ):
        a, b = pairs_in(len(cohort), measure.firsts)
        expected, feasible = moments.expected, feasible_range(cohort, measure, draw, moments)
        lower, upper = interval(expected, moments.variance + moments.error, *feasible, level)
        limits = confidence_limits(expected, errors, 0, measure.ceiling(draw.depths), level)
        at_depth = {
            "expected": expected,
            "variance": moments.variance,
            "lower": lower,
            "upper": upper,
            "standard_error": np.sqrt(errors.variance),
            "confidence_lower": limits[0],
            "confidence_upper": limits[1],
        }
        both_deep = deep[a] & deep[b]
        known = {name: np.where(both_deep, values, np.nan) for name, values in at_depth.items()}
        yield {"a": a, "b": b, "observed": observed.round().astype(np.int64), **known}
