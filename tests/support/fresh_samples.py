"""Studies repeated on known repertoires, to see how often confidence and prediction limits hold.

Each study's limits come from the engine's sums on one block, without Dask or xarray, which would
take most of the time. A test holds them equal to those of the public functions.
"""

from typing import NamedTuple

import numpy as np

from clonoshare.blocks import Block
from clonoshare.engine.measures.pairs import Pairs
from clonoshare.engine.measures.products import GroupRichness, Overlap, Private, Richness
from clonoshare.engine.measures.spectrum import Spectrum
from clonoshare.engine.standard_errors import Errors, errors_of
from clonoshare.sampling import Draw
from clonoshare.statistics.confidence import confidence_limits, prediction_limits
from clonoshare.statistics.results import fresh_range

KINDS = ["flat", "heavy-tailed", "clonal", "one person"]


def repertoires(kind, people, random):
    """People × clones, each row adding up to 1."""
    if kind == "flat":
        weights = np.ones((people, 1500))
    elif kind == "heavy-tailed":
        weights = np.arange(1, 2001) ** -0.9 * random.lognormal(0, 0.7, (people, 2000))
    elif kind == "one person":
        weights = np.tile(1 / np.arange(1, 2001), (people, 1))
    else:  # ten clones of each person hold two thirds of the cells
        weights = random.lognormal(0, 0.5, (people, 1500)) * (random.random((people, 1500)) < 0.5)
        for row in weights:
            row[random.choice(1500, 10)] += 2 * row.sum() * random.dirichlet(np.full(10, 0.5))
    return weights / weights.sum(axis=1, keepdims=True)


def mean_counts(seen):
    """Each statistic's components, from the chance that each sample shows each clone."""
    people = len(seen)
    sharing = np.eye(people + 1, 1) * np.ones(seen.shape[1])
    for chance in seen:
        sharing = sharing * (1 - chance) + np.roll(sharing, 1, axis=0) * chance
    spectrum = sharing[1:].sum(axis=1)
    elsewhere = [np.prod(1 - np.delete(seen, m, axis=0), axis=0) for m in range(people)]
    return {
        "richness": seen.sum(axis=1),
        "group_richness": spectrum.sum(keepdims=True),
        "overlap": spectrum[-1:],
        "private": (seen * elsewhere).sum(axis=1),
        "pairwise_overlap": (seen @ seen.T)[np.triu_indices(people, 1)],
        "sharing_spectrum": spectrum,
        "at_least": spectrum[::-1].cumsum()[::-1],
    }


def measures(people):
    return {
        "richness": Richness(people),
        "group_richness": GroupRichness(people),
        "overlap": Overlap(people),
        "private": Private(people),
        "pairwise_overlap": Pairs(people),
        "sharing_spectrum": Spectrum(people),
        "at_least": Spectrum(people, at_least=True),
    }


class Limits(NamedTuple):
    """Each is studies × components."""

    expected: np.ndarray
    standard_error: np.ndarray
    confidence: tuple[np.ndarray, np.ndarray]
    prediction: tuple[np.ndarray, np.ndarray]


def limits_of(studies, depth, level=0.95, names=None):
    """By statistic. ``studies`` is studies × samples × clones, with the same totals."""
    totals = studies[0].sum(axis=1).astype(float)
    draw = Draw(np.full(len(totals), float(depth)), totals, replace=False)
    blocks = [Block.from_dense(counts).merged() for counts in studies]
    found = {}
    for name, measure in measures(len(totals)).items():
        if names is not None and name not in names:
            continue
        rider, rows = errors_of(measure), []
        (band,) = measure.bands(1)
        for block in blocks:
            terms = measure.finish(measure.sums(block, draw, 1, band), 1)
            variance = np.maximum(terms.independent + terms.covariance, 0)
            errors = rider.finish(rider.sums(block, draw, band), draw, band)
            rows.append([terms.expected, variance, *errors])
        expected, variance, *errors = np.swapaxes(rows, 0, 1)
        errors, feasible = Errors(*errors), fresh_range(measure, draw)
        found[name] = Limits(
            expected,
            np.sqrt(errors.variance),
            confidence_limits(expected, errors, *feasible, level),
            prediction_limits(expected, variance, errors, *feasible, level),
        )
    return found


class Score(NamedTuple):
    """Each has a value for every component. Widths are over those of exact normal limits."""

    truth: np.ndarray
    confidence_coverage: np.ndarray
    prediction_coverage: np.ndarray
    confidence_width: np.ndarray
    prediction_width: np.ndarray


def score_intervals(kind, totals, depth, studies, seed):
    """How each statistic's 95% limits fare over so many studies of the same people."""
    random = np.random.default_rng(seed)
    p = repertoires(kind, len(totals), random)
    limits = limits_of(random.multinomial(totals, p, (studies, len(p))), depth)
    draws = random.multinomial(depth, p, (studies, len(p))) > 0
    outcomes = [mean_counts(seen.astype(float)) for seen in draws]
    scores = {}
    for name, truth in mean_counts(1 - (1 - p) ** depth).items():
        expected, _, (low, high), (lower, upper) = limits[name]
        fresh = np.array([outcome[name] for outcome in outcomes])
        # Every study's prediction is tried on every fresh sample.
        inside = (lower[:, None] <= fresh) & (fresh <= upper[:, None])
        error = expected.var(axis=0) + 1e-12
        scores[name] = Score(
            truth,
            ((low <= truth) & (truth <= high)).mean(axis=0),
            inside.mean(axis=(0, 1)),
            (high - low).mean(axis=0) / (3.92 * np.sqrt(error)),
            (upper - lower).mean(axis=0) / (3.92 * np.sqrt(error + fresh.var(axis=0))),
        )
    return scores


def thinned(counts, depths, random):
    """So many cells from each row of counts, without replacement."""
    drawn = np.zeros_like(counts)
    for row, into, depth in zip(counts, drawn, depths, strict=True):
        cells = random.choice(np.repeat(np.arange(len(row)), row), depth, False, shuffle=False)
        into[:] = np.bincount(cells, minlength=len(row))
    return drawn
