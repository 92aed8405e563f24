"""Pairs that stand out from the rest, where there are no nucleotides to check them by."""

from __future__ import annotations

from collections.abc import Collection

import pandas as pd

#: A pair stands out at this multiple of the median pair...
TIMES_MEDIAN = 4
#: ...and at this multiple once richness is allowed for, since rich samples share more.
TIMES_MEDIAN_FOR_RICHNESS = 3
MIN_CLONES = 10
MIN_PAIRS = 3


def close_pairs(
    pairs: pd.DataFrame, richness: pd.Series, unchecked: Collection[str]
) -> pd.DataFrame:
    """Pairs of different donors with a sample that is ``unchecked`` for swaps, closest first."""
    pairs = pairs.dropna(subset="expected")
    pairs = pairs[~pairs["same_donor"]].drop(columns="same_donor")
    sides = [pairs["sample_a"], pairs["sample_b"]]
    a, b = (side.map(richness).astype(float) for side in sides)
    rate, median = pairs["expected"] / (a * b), pairs["expected"].median()
    close = (
        (len(pairs) >= MIN_PAIRS)
        & (pairs["lower"] >= MIN_CLONES)
        & (pairs["expected"] >= TIMES_MEDIAN * median)
        & (rate >= TIMES_MEDIAN_FOR_RICHNESS * rate.median())
    )
    close &= sides[0].isin(unchecked) | sides[1].isin(unchecked)
    return pairs[close].assign(median_pair=median).sort_values("expected", ascending=False)
