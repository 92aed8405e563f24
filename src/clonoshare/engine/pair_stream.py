"""All that is known about each pair of samples, a band of pairs at a time."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from clonoshare.blocks import Block, Floats
from clonoshare.engine import leading_terms, moments, series
from clonoshare.engine.measures.base import Sums
from clonoshare.engine.measures.pairs import Pairs, count_both, pair_bands, pairs_in, sum_products
from clonoshare.engine.moments import Method, Moments
from clonoshare.engine.standard_errors import Errors, pair_columns, pair_errors
from clonoshare.engine.survey import View
from clonoshare.execution.background import one_ahead
from clonoshare.execution.progress import progress_bar
from clonoshare.sampling import Draw, Factors
from clonoshare.sampling.influence import influence

#: Sums for each pair: four for the moments, four more for the errors, and two counts.
WIDTH = 10
LABEL = "Pairwise overlap"


class PairBand(NamedTuple):
    measure: Pairs  #: of these pairs alone
    observed: Floats
    moments: Moments
    errors: Errors


def plan_bands(n_samples: int, entries: float) -> list[range]:
    """Ranges of first samples. The last sample is the first of no pair."""
    return series.widen(pair_bands(n_samples, WIDTH, range(n_samples - 1)), entries)


def stream_pairs(view: View, draw: Draw, method: Method) -> Iterator[PairBand]:
    """For counts drawn without replacement. Few bands' sums are in memory at a time."""
    n, step = len(view.cohort), partial(_sums, draw)
    bands, share = plan_bands(n, view.entries), leading_terms.bound_remainder(view, draw).total
    worst, order = 0.0, 0

    def sums_of(band: range) -> Sums:
        floats = WIDTH * Pairs(n, band).n_components
        return series.sum_blocks(view, step, tuple, [band], floats, LABEL)[0]

    with progress_bar(LABEL, len(bands)) as bar:
        sums = one_ahead(sums_of, bands)
        for band in bands:
            products, observed, certain = next(sums)
            measure, pairs, rough = Pairs(n, band), pairs_in(n, band), None
            if share <= method.rtol and method.name != "tiles":
                possible = observed * (draw.depths[pairs[0]] > 0) * (draw.depths[pairs[1]] > 0)
                terms = leading_terms.leading_pair_terms(products.T[:4], possible, certain)
                rough = moments.to_moments(leading_terms.with_truncation(terms, share), "series", 1)
            errors = pair_errors(products[:, [1, 4, 5, 6, 7]], draw, pairs)
            del products
            found = moments.refine(view, measure, draw, method, rough)
            worst, order = (
                max(worst, moments.shortfall(found, method.rtol)),
                max(order, found.order),
            )
            yield PairBand(measure, observed, found, errors)
            if bar:
                bar.advance()
    moments.warn_if_rough(view, Pairs(n), method, order, worst)


def _sums(draw: Draw, block: Block, band: range) -> Sums:
    table, factors = influence(block, draw), _factors_by_slot(block, draw)
    # With the same ρ on both sides, the errors' first column is the moments' second.
    _, *of_errors = pair_columns(table._replace(presence=factors.presence))
    columns = [*leading_terms.leading_columns(factors), *of_errors]
    return (
        sum_products(block, table.slots, columns, band),
        count_both(block, np.ones(len(block.values), bool), band),
        count_both(block, (factors.absence == 0)[table.slots], band),
    )


def _factors_by_slot(block: Block, draw: Draw) -> Factors:
    """With a row for each distinct entry, even where the draw itself would need fewer."""
    slots, samples, counts = block.distinct_entries()
    distinct = Block(np.arange(len(counts) + 1), samples, counts, counts, block.n_samples)
    rows, *columns = draw.factors(distinct, 1)
    return Factors(slots, *(column[rows] for column in columns))
