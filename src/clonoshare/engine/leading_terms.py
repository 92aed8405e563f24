"""The series' leading term alone, with a proven bound on all the rest.

Write each u_k as ũ_k √(ρq), and let g_A be a clone's mean difference D_A f times √(ρq) for every
sample in A. The g_A² of a clone add up to its π (1 − π). By the Cauchy-Schwarz inequality, every
other term of the series is then at most a sum or a product of ũ² times a share of Σ w π (1 − π).
Those factors come from each sample's counts alone, and are about 1 / depth.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from clonoshare.blocks import Block, Floats
from clonoshare.engine import series
from clonoshare.engine.measures import base
from clonoshare.engine.measures.base import Measure, Sums, Terms, draw_name
from clonoshare.engine.measures.pairs import Pairs, count_both, pair_bands, sum_products
from clonoshare.engine.measures.products import GroupRichness, Joint, Overlap, Private
from clonoshare.engine.measures.spectrum import Spectrum
from clonoshare.engine.series import Rider
from clonoshare.engine.survey import View
from clonoshare.kernels.variance import product_series
from clonoshare.kernels.variance.private_sums import add_private_sums
from clonoshare.kernels.variance.sharing_sums import both_forms, sharing_sums
from clonoshare.sampling import Draw, Factors

#: Factors that are summed before a geometric series bounds the others.
_TERMS = 16
#: What a class is expected to do less often than this is left out of a spectrum's mean.
_IMPOSSIBLE = 1e-30
#: Sums for each pair of samples.
_PAIR_WIDTH = 6


class Remainder(NamedTuple):
    """Bounds on what the leading term leaves out, as shares of Σ w π (1 − π)."""

    of_higher_orders: float
    of_own_squares: float  #: Σ w v² of order 1, for sums that do not take it off

    @property
    def total(self) -> float:
        return self.of_higher_orders + self.of_own_squares


def bound_remainder(view: View, draw: Draw) -> Remainder:
    def find() -> Remainder:
        marginal = view.cohort.marginal()
        slots, seen, missed, terms = draw.factors(marginal, _TERMS)
        squares = np.square(terms) * _ratio(1.0, seen * missed)[:, None]
        # Each factor is a smaller multiple of the last than the one before was.
        decay = _ratio(squares[:, -1], squares[:, -2])
        if (decay >= 1).any():
            return Remainder(np.inf, np.inf)
        first = squares[slots, 0]
        later = (squares[:, 1:].sum(axis=1) + squares[:, -1] * decay / (1 - decay))[slots]
        largest = (first + later).max(initial=0)
        if largest > 1:
            return Remainder(np.inf, np.inf)

        def largest_sum(values: Floats) -> float:
            return float(np.bincount(marginal.samples, marginal.sizes * values).max(initial=0))

        between_clones = max(largest_sum(later), largest * largest_sum(first + later))
        within_clones = max(later.max(initial=0), largest**2)
        return Remainder(float(between_clones + within_clones), float(first.max(initial=0)))

    return view.cohort.remember(("remainder", draw_name(draw)), find)


def has_leading_term(measure: Measure) -> bool:
    return type(measure) in _FINDERS


def find_leading_term(
    view: View, measure: Measure, draw: Draw, rtol: float, rider: Rider | None = None
) -> Terms | None:
    """None, without a pass, where the bound is sure to be wider than ``rtol``."""
    find, takes_squares_off = _FINDERS[type(measure)]
    remainder = bound_remainder(view, draw)
    share = remainder.of_higher_orders if takes_squares_off else remainder.total
    return None if share > rtol else with_truncation(find(view, measure, draw, rider), share)


def with_truncation(terms: Terms, share: float) -> Terms:
    return terms._replace(truncation=share * terms.independent)


def _ratio(numerators: Floats | float, denominators: Floats) -> Floats:
    """0 over 0 is 0 here: an entry that is left nothing to chance has no factors."""
    quotients = np.zeros(denominators.shape)
    return np.divide(numerators, denominators, out=quotients, where=denominators > 1e-300)


def _terms(totals: Floats, leading: Floats, own_squares: Floats | float = 0.0) -> Terms:
    return base.assemble(totals, own_squares - leading, np.zeros_like(leading), leading)


def _find_joint(view: View, measure: Joint, draw: Draw, rider: Rider | None) -> Terms:
    step, n = partial(_joint_sums, measure, draw), measure.n_samples
    label = series.label_of(measure)
    return series.sum_terms(view, step, _finish_joint, [range(1)], n, label, draw, rider)


def _joint_sums(measure: Joint, draw: Draw, block: Block, _: range) -> Sums:
    drawn = base.sampled(block, draw, 1)
    product, rest = product_series.product_chances(drawn, measure.pattern)
    groups, sizes, hit, miss = measure.arrange(drawn, product, rest)
    bases = drawn.presence if isinstance(measure, Overlap) else drawn.absence
    values = np.repeat(product, block.sharing) * _ratio(drawn.terms[:, 0], bases)[drawn.slots]
    weighted = block.entry_sizes * values
    sums = np.bincount(block.samples, weighted, block.n_samples).astype(float)
    return base.tally(groups, 1, sizes, hit, miss), sums, (weighted * values).sum(keepdims=True)


def _finish_joint(sums: Sums, _: range) -> Terms:
    totals, by_sample, own_squares = sums
    return _terms(totals, np.square(by_sample).sum(keepdims=True), own_squares)


def _find_private(view: View, measure: Private, draw: Draw, rider: Rider | None) -> Terms:
    step, n = partial(_private_sums, measure, draw), measure.n_samples
    bands, label = base.even_bands(0, n, n * n), series.label_of(measure)
    return series.sum_terms(view, step, _finish_private, bands, n * n, label, draw, rider)


def _private_sums(measure: Private, draw: Draw, block: Block, band: range) -> Sums:
    drawn = base.sampled(block, draw, 1)
    hit, miss = product_series.product_chances(drawn, measure.pattern)
    ratios = _ratio(drawn.terms, np.column_stack([drawn.presence, drawn.absence]))
    totals, sums = np.zeros((len(band), 4)), np.zeros((len(band), block.n_samples))
    add_private_sums(totals, sums, drawn, hit, miss, ratios, band.start)
    return totals.T, sums


def _finish_private(sums: Sums, _: range) -> Terms:
    return _terms(sums[0], np.square(sums[1]).sum(axis=1))


def _find_pairs(view: View, measure: Pairs, draw: Draw, rider: Rider | None) -> Terms:
    step, floats = partial(_pair_sums, draw), _PAIR_WIDTH * measure.n_components
    bands, label = (
        pair_bands(measure.n_samples, _PAIR_WIDTH, measure.within),
        series.label_of(measure),
    )
    return series.sum_terms(view, step, _finish_pairs, bands, floats, label, draw, rider)


def leading_columns(factors: Factors) -> list[tuple[Floats, Floats]]:
    """What ``leading_pair_terms`` needs summed over each pair: π, π², and u_1 in either sample."""
    seen, first = factors.presence, factors.terms[:, 0]
    return [(seen, seen), (seen**2, seen**2), (first, seen), (seen, first)]


def leading_pair_terms(columns: Floats, possible: Floats, certain: Floats) -> Terms:
    expected, squares, by_first, by_second = columns
    totals = np.array([expected, np.maximum(expected - squares, 0), possible, certain])
    terms = _terms(totals, np.square(by_first) + np.square(by_second))
    return terms._replace(magnitude=terms.magnitude + expected)


def _pair_sums(draw: Draw, block: Block, band: range) -> Sums:
    factors = draw.factors(block, 1)
    return (
        sum_products(block, factors.slots, leading_columns(factors), band),
        count_both(block, (factors.presence > 0)[factors.slots], band),
        count_both(block, (factors.absence == 0)[factors.slots], band),
    )


def _finish_pairs(sums: Sums, _: range) -> Terms:
    return leading_pair_terms(sums[0].T, sums[1], sums[2])


def _find_spectrum(view: View, measure: Spectrum, draw: Draw, _: Rider | None) -> Terms:
    """One pass gives both forms, so the one not asked for is remembered."""

    def find_both() -> list[Terms]:
        n, step = measure.n_samples, partial(_spectrum_sums, draw)
        most = int(np.flatnonzero(view.by_sharing).max(initial=1))
        bands, label = series.widen(spectrum_bands(n, most), view.entries), series.label_of(measure)
        parts = series.sum_bands(view, step, _finish_spectra, bands, n * most, label)
        never_shared = np.zeros((2, 5, n - most))
        forms = np.concatenate([*parts, never_shared], axis=-1)
        return [_terms(form[:4], form[4]) for form in forms]

    return view.cohort.remember(("spectra", draw_name(draw)), find_both)[measure.at_least]


def spectrum_bands(n_samples: int, most_sharing: int) -> list[range]:
    return base.even_bands(1, most_sharing + 1, n_samples * most_sharing)


def _spectrum_sums(draw: Draw, block: Block, band: range) -> Sums:
    drawn, no_noises = base.sampled(block, draw, 1), np.zeros((0, 2))
    return sharing_sums(drawn, no_noises, _IMPOSSIBLE, band.start, band.stop)[:2]


def _finish_spectra(sums: Sums, band: range) -> Floats:
    """For each form, the first four of ``Terms`` and then the leading term."""
    totals, by_sample = both_forms(sums[0], sums[1], band)
    return np.concatenate([totals, np.square(by_sample).sum(axis=1, keepdims=True)], axis=1)


#: For each measure: how to find its leading term, and whether that takes Σ w v² off.
_FINDERS: dict[type[Measure], tuple[Callable[[View, Any, Draw, Rider | None], Terms], bool]] = {
    Overlap: (_find_joint, True),
    GroupRichness: (_find_joint, True),
    Private: (_find_private, False),
    Pairs: (_find_pairs, False),
    Spectrum: (_find_spectrum, False),
}
