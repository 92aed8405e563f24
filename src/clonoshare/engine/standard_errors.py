"""The error of a statistic's mean, as an estimate for the people whom the cells came from.

With Poisson counts the clones are independent, and the variance is a sum over them. What is due
to the samples' totals, which are fixed, is then taken off. docs/inference.md has the formulae.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from clonoshare.blocks import Block, Floats
from clonoshare.engine.measures.base import Measure, Sums, draw_name, even_bands
from clonoshare.engine.measures.pairs import Pairs, pair_bands, pairs_in, sum_products
from clonoshare.engine.measures.products import GroupRichness, Overlap, Private, Richness
from clonoshare.engine.measures.spectrum import Spectrum
from clonoshare.engine.series import sum_bands, widen
from clonoshare.engine.survey import View
from clonoshare.kernels.variance import error_sums, sharing_sums
from clonoshare.kernels.variance.sampled import Sampled
from clonoshare.sampling import Draw
from clonoshare.sampling.influence import DAMPING, Influence, drawn_shares, influence

#: Sharing numbers less likely than this are left out. A standard error needs few digits.
_UNLIKELY = 1e-9


class Errors(NamedTuple):
    """What confidence limits are made from, with one value for every component."""

    variance: Floats  #: the squared standard error
    slope: Floats  #: what the mean gains as the samples grow, for each unit of log total
    most_gained: Floats  #: the most that one more cell could change the mean by
    most_lost: Floats  #: the loss if a typical cell had repeated a clone seen once
    squares: Floats  #: Σ w f², which over the mean is the weight of a typical clone
    roughness: Floats  #: about the variance of ``variance``, were that weight 1


class ErrorSums(ABC):
    """The sums behind one statistic's errors. They add up over blocks, band by band."""

    @abstractmethod
    def bands(self) -> list[range]:
        """For a pass of its own. The statistic's bands serve as well."""

    @abstractmethod
    def floats(self) -> float:
        """The size of one block's sums, over all bands."""

    @abstractmethod
    def sums(self, block: Block, draw: Draw, band: range) -> Sums: ...

    @abstractmethod
    def finish(self, sums: Sums, draw: Draw, band: range) -> Floats:
        """The rows of ``Errors``."""


def errors_of(measure: Measure) -> ErrorSums:
    n = measure.n_samples
    if isinstance(measure, Spectrum):
        return SpectrumErrors(n, measure.at_least)
    if isinstance(measure, Pairs):
        return PairErrors(n, measure.within)
    kinds: dict[type[Measure], ErrorSums] = {
        Richness: RichnessErrors(n),
        Overlap: ProductErrors(n, error_sums.PRESENCE),
        GroupRichness: ProductErrors(n, error_sums.ABSENCE),
        Private: PrivateErrors(n),
    }
    return kinds[type(measure)]


def find_errors(view: View, measure: Measure, draw: Draw, ridden: Floats | None = None) -> Errors:
    """In a pass of their own, unless ``errors_of(measure)`` has ``ridden`` in the statistic's."""
    if ridden is not None:
        return Errors(*ridden)
    if not isinstance(measure, Spectrum):
        errors = errors_of(measure)
        return Errors(*_in_a_pass(view, errors, draw, partial(_band_errors, errors, draw)))
    # The form of the spectrum that was not asked for is remembered.
    spectra = SpectrumErrors(measure.n_samples, at_least=True)
    find_both = partial(_in_a_pass, view, spectra, draw, partial(spectra.finish_both, draw))
    both = view.cohort.remember(("errors of the spectra", draw_name(draw)), find_both)
    return Errors(*both[int(measure.at_least)])


def _in_a_pass(
    view: View, errors: ErrorSums, draw: Draw, finish: Callable[[Sums, range], Floats]
) -> Floats:
    step, bands = partial(_block_sums, errors, draw), widen(errors.bands(), view.entries)
    parts = sum_bands(view, step, finish, bands, errors.floats(), "Standard errors")
    return np.concatenate(parts, axis=-1)


def _band_errors(errors: ErrorSums, draw: Draw, sums: Sums, band: range) -> Floats:
    return errors.finish(sums, draw, band)


def _block_sums(errors: ErrorSums, draw: Draw, block: Block, band: range) -> Sums:
    return errors.sums(block, draw, band)


def _combine(
    spreads: Floats, slopes: Floats, totals: Floats, shares: Floats, capped: bool = False
) -> Floats:
    """``slopes``, ``totals`` and ``shares`` have a row for each sample that a component draws on.

    The first spread has next to no bias, but is noisy where most clones have been seen several
    times. The second is steady, and lies between DAMPING times the variance and all of it. The
    third, Σ w f², errs high, and is worth taking as a cap where the first does too.
    """
    per_cell = np.abs(slopes) / np.maximum(totals, 1)
    from_totals = (per_cell * np.abs(slopes)).sum(axis=0)
    least = np.maximum(spreads[1] - DAMPING * from_totals, 0)
    variance = np.clip(spreads[0] - from_totals, least, least / DAMPING)
    if capped:
        variance = np.clip(spreads[2] - from_totals, 0, variance)
    most_gained = np.broadcast_to(shares.max(axis=0), variance.shape)
    most_lost = (shares * np.minimum(per_cell, shares)).max(axis=0)
    # The noise comes from the rare clones of samples that are drawn nearly whole.
    roughness = 2 * (np.abs(slopes) * shares**3 * (shares - per_cell) ** 2).sum(axis=0)
    slope = np.abs(slopes).sum(axis=0)
    return np.array([variance, slope, most_gained, most_lost, spreads[2], roughness])


@dataclass(frozen=True)
class RichnessErrors(ErrorSums):
    n_samples: int

    def bands(self) -> list[range]:
        return [range(self.n_samples)]

    def floats(self) -> float:
        return 4 * self.n_samples

    def sums(self, block: Block, draw: Draw, band: range) -> Sums:
        table, sizes = influence(block, draw), block.entry_sizes
        columns = table.noise, table.damped_noise, table.presence**2, table.gain
        n = self.n_samples
        return (np.array([np.bincount(block.samples, sizes * c[table.slots], n) for c in columns]),)

    def finish(self, sums: Sums, draw: Draw, band: range) -> Floats:
        return _combine(sums[0][:3], sums[0][3:], draw.totals[None], drawn_shares(draw)[None])


def pair_columns(table: Influence) -> list[tuple[Floats, Floats]]:
    """The columns for ``sum_products`` that ``pair_errors`` reads."""
    square = table.presence**2
    estimates = square, square - table.noise, square - table.damped_noise
    slopes = (table.gain, table.presence), (table.presence, table.gain)
    return [*((estimate, estimate) for estimate in estimates), *slopes]


def pair_errors(products: Floats, draw: Draw, pairs: Any) -> Errors:
    """``products`` has a row for each pair; ``pairs`` is two arrays of the samples' positions."""
    columns, samples = products.T, np.asarray(pairs)
    spreads = np.array([columns[0] - columns[1], columns[0] - columns[2], columns[0]])
    return Errors(
        *_combine(spreads, columns[3:], draw.totals[samples], drawn_shares(draw)[samples])
    )


@dataclass(frozen=True)
class PairErrors(ErrorSums):
    n_samples: int
    within: range | None = None

    def bands(self) -> list[range]:
        return pair_bands(self.n_samples, 8, self.within)

    def floats(self) -> float:
        return 4 * self.n_samples**2

    def sums(self, block: Block, draw: Draw, band: range) -> Sums:
        table = influence(block, draw)
        return (sum_products(block, table.slots, pair_columns(table), band),)

    def finish(self, sums: Sums, draw: Draw, band: range) -> Floats:
        return np.array(pair_errors(sums[0], draw, pairs_in(self.n_samples, band)))


@dataclass(frozen=True)
class JointErrors(ErrorSums):
    """For statistics whose every component draws on every sample."""

    n_samples: int

    def floats(self) -> float:
        return self.n_samples**2

    def finish(self, sums: Sums, draw: Draw, band: range) -> Floats:
        spreads, slopes = sums
        return _combine(spreads, slopes, draw.totals[:, None], drawn_shares(draw)[:, None])

    @staticmethod
    def rows(block: Block, draw: Draw) -> tuple[Any, Any, Floats, Any, Floats]:
        """The first arguments of a kernel."""
        slots, *columns = influence(block, draw)
        return block.offsets, block.samples, block.sizes, slots, np.column_stack(columns)


@dataclass(frozen=True)
class ProductErrors(JointErrors):
    """Presence in every sample, or absence from every sample."""

    asked: int

    def bands(self) -> list[range]:
        return [range(1)]

    def floats(self) -> float:
        return self.n_samples

    def sums(self, block: Block, draw: Draw, band: range) -> Sums:
        if self.asked == error_sums.PRESENCE:
            block = block.take(np.flatnonzero(block.sharing == self.n_samples))
        sums = np.zeros((3, 1)), np.zeros((self.n_samples, 1))
        error_sums.product_errors(*self.rows(block, draw), self.asked, *sums)
        return sums


@dataclass(frozen=True)
class PrivateErrors(JointErrors):
    def bands(self) -> list[range]:
        return even_bands(0, self.n_samples, self.floats())

    def sums(self, block: Block, draw: Draw, band: range) -> Sums:
        spreads, slopes = np.zeros((3, len(band))), np.zeros((len(band), self.n_samples))
        rows, before = self.rows(block, draw), np.ones((self.n_samples + 1, 3))
        error_sums.private_errors(*rows, band.start, band.stop, spreads, slopes, before)
        return spreads, slopes.T


@dataclass(frozen=True)
class SpectrumErrors(JointErrors):
    at_least: bool

    def bands(self) -> list[range]:
        return even_bands(1, self.n_samples + 1, self.floats())

    def sums(self, block: Block, draw: Draw, band: range) -> Sums:
        """With ``at_least`` they serve both forms."""
        table = influence(block, draw)
        factors = table.slots, table.presence, table.absence, table.gain[:, None].copy()
        drawn = Sampled(block.offsets, block.samples, block.sizes, *factors, self.n_samples)
        noises = np.column_stack([table.noise, table.damped_noise])
        totals, slopes, jackknife = sharing_sums.sharing_sums(
            drawn, noises, _UNLIKELY, band.start, band.stop
        )
        if self.at_least and band.start == 1:  # group richness, which needs no jackknife
            spreads, _ = ProductErrors(self.n_samples, error_sums.ABSENCE).sums(block, draw, band)
            jackknife[1, sharing_sums.AT_LEAST] = spreads[:2, 0]
        return totals, slopes, jackknife

    def finish(self, sums: Sums, draw: Draw, band: range) -> Floats:
        return self.finish_both(draw, sums, band)[int(self.at_least)]

    def finish_both(self, draw: Draw, sums: Sums, band: range) -> Floats:
        totals, slopes = sharing_sums.both_forms(sums[0], sums[1], band)
        squares = totals[:, sharing_sums.EXPECTED] - totals[:, sharing_sums.INDEPENDENT]
        jackknife = sums[2][band.start : band.stop].transpose(1, 2, 0)
        spreads = np.concatenate([jackknife, squares[:, None]], axis=1)
        forms = zip(spreads, slopes, strict=True)
        by_sample = draw.totals[:, None], drawn_shares(draw)[:, None]
        return np.array([_combine(*form, *by_sample, capped=True) for form in forms])
