"""Poisson-binomial laws over clones: convolved block by block, and reduced as a tree."""

from __future__ import annotations

from functools import reduce
from typing import NamedTuple

import numpy as np

from clonoshare.blocks import BlockSource, Floats
from clonoshare.engine.measures.base import sampled
from clonoshare.engine.measures.products import OfClones
from clonoshare.engine.survey import View
from clonoshare.errors import ClonoshareError
from clonoshare.kernels import poisson_binomial as kernels
from clonoshare.sampling import Draw

#: Direct convolution keeps the tails' digits. Past this variance it is too slow, and FFT is used.
DIRECT_VARIANCE = 4e6
MOST_VARIANCE = 1e10
FEW_CLONES = 1000


class Window(NamedTuple):
    first: int
    probabilities: Floats
    outside: float

    def tidy(self, tail: float = 1e-16) -> Window:
        """Cut each end's last ``tail`` of mass, and undo the drift of millions of roundings."""
        law = self.probabilities * ((1 - self.outside) / self.probabilities.sum())
        start = int(np.searchsorted(np.cumsum(law), tail))
        stop = len(law) - int(np.searchsorted(np.cumsum(law[::-1]), tail))
        cut = float(law[:start].sum() + law[stop:].sum())
        return Window(self.first + start, law[start:stop], self.outside + cut)


def find_laws(view: View, measure: OfClones, draw: Draw) -> list[Window]:
    """Each component's law, were its clones independent."""
    laws = view.cohort.map_reduce(_block_laws, _combine, measure, draw, label="Distribution")
    return [law.tidy() for law in laws]


def _block_laws(source: BlockSource, measure: OfClones, draw: Draw) -> list[Window]:
    components, sizes, hit, miss = measure.chances(sampled(source.load(), draw, 0))
    if measure.n_components == 1:
        few = sizes[hit > 0].sum() <= FEW_CLONES and (sizes == np.round(sizes)).all()
        return [(_law_of_few if few else _law)(sizes, hit, miss)]
    order = np.argsort(components, kind="stable")
    ends = np.cumsum(np.bincount(components, minlength=measure.n_components))
    return [_law(sizes[rows], hit[rows], miss[rows]) for rows in np.split(order, ends[:-1])]


def _law_of_few(sizes: Floats, hit: Floats, miss: Floats) -> Window:
    """Clone by clone, which spares a small report the wait for a kernel to compile."""
    repeats = np.where(hit > 0, sizes, 0).astype(np.int64)
    clones = np.repeat(np.column_stack([miss, hit]), repeats, axis=0)
    return Window(0, reduce(np.convolve, clones, np.ones(1)), 0.0).tidy(kernels.EDGE)


def _law(sizes: Floats, hit: Floats, miss: Floats) -> Window:
    variance = float((sizes * hit * miss).sum())
    if variance > MOST_VARIANCE or sizes.max(initial=0) >= 2**62:
        raise ClonoshareError(
            f"This distribution (variance {variance:.2g}, classes of up to {sizes.max():.2g} "
            "clones) is too large to list. Use the statistic's mean and variance instead."
        )
    if variance <= DIRECT_VARIANCE or len(sizes) == 1:
        return Window(*kernels.poisson_binomial(sizes, hit, miss))
    halves = slice(len(sizes) // 2), slice(len(sizes) // 2, None)
    return _add(*(_law(sizes[half], hit[half], miss[half]) for half in halves))


def _combine(left: list[Window], right: list[Window]) -> list[Window]:
    return [_add(a, b) for a, b in zip(left, right, strict=True)]


def _add(left: Window, right: Window) -> Window:
    a, b = (np.array(window.probabilities) for window in (left, right))
    if len(a) * len(b) <= 400 * DIRECT_VARIANCE:
        law, edge = kernels.convolve(a, b), kernels.EDGE
    else:
        length = len(a) + len(b) - 1
        size = 1 << (length - 1).bit_length()
        law = np.fft.irfft(np.fft.rfft(a, size) * np.fft.rfft(b, size), size)[:length]
        edge = 1e-15 * law.max()  # below this the transform gives only noise
    start, law, cut = kernels.trim(law, edge)
    first = left.first + right.first + start
    return Window(first, np.maximum(law, 0), left.outside + right.outside + cut)
