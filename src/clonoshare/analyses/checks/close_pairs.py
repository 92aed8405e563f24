"""Pairs that stand out from the rest, where there are no nucleotides to check them by."""

from __future__ import annotations

from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from clonoshare.blocks import Floats

#: A pair stands out at this multiple of the median pair...
TIMES_MEDIAN = 4
#: ...and at this multiple once richness is allowed for, since rich samples share more.
TIMES_MEDIAN_FOR_RICHNESS = 3
MIN_CLONES = 10
MIN_PAIRS = 3


def close_pairs(
    batches: Iterable[pd.DataFrame], overlaps: Floats, rates: Floats, unchecked: Collection[str]
) -> pd.DataFrame:
    """Rows of the table of pairs that stand out and have an ``unchecked`` sample, closest first.

    ``overlaps`` and ``rates`` are those of all the pairs of different donors.
    """
    median, median_rate = float(np.median(overlaps)), float(np.median(rates))
    found = [
        pairs[
            (len(overlaps) >= MIN_PAIRS)
            & ~pairs["same_donor"]
            & (pairs["lower"] >= MIN_CLONES)
            & (pairs["expected"] >= TIMES_MEDIAN * median)
            & (pairs["sharing_rate"] >= TIMES_MEDIAN_FOR_RICHNESS * median_rate)
            & (pairs["sample_a"].isin(unchecked) | pairs["sample_b"].isin(unchecked))
        ]
        for pairs in batches
    ]
    found = [pairs for pairs in found if len(pairs)] or found[:1]
    close = pd.concat(found, ignore_index=True).drop(columns="same_donor")
    close.insert(close.columns.get_loc("upper") + 1, "median_pair", median)
    return close.sort_values("expected", ascending=False)
