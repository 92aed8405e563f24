"""Sums behind the standard errors of statistics that look at all of a clone's samples.

Each kernel takes a block's rows, and a table with the columns below for each slot. It adds to
``spreads``, whose rows are two estimates of each component's variance under Poisson counts and
then Σ w f², and to ``slopes``, the covariance of each component with each sample's total.
"""

import numpy as np

from clonoshare.kernels.jit import kernel

#: Columns of the table. ``sampling.influence`` explains them.
PRESENCE, ABSENCE, NOISE, DAMPED_NOISE, GAIN = range(5)
#: Chances below this are left out. A standard error needs few digits.
NEGLIGIBLE = 1e-10
#: What a class would add to another sample's slope is left out if it is below this.
SLIGHT_SLOPE = 1e-7


@kernel
def product_errors(
    offsets: np.ndarray,
    samples: np.ndarray,
    sizes: np.ndarray,
    slots: np.ndarray,
    table: np.ndarray,
    asked: int,
    spreads: np.ndarray,
    slopes: np.ndarray,
) -> None:
    """For the product over a class's samples of column ``asked``: PRESENCE or ABSENCE."""
    for row in range(len(sizes)):
        product = square = damped_square = 1.0
        for entry in range(offsets[row], offsets[row + 1]):
            slot = slots[entry]
            chance = table[slot, asked]
            product *= chance
            square *= chance * chance - table[slot, NOISE]
            damped_square *= chance * chance - table[slot, DAMPED_NOISE]
        spreads[0, 0] += sizes[row] * (product * product - square)
        spreads[1, 0] += sizes[row] * (product * product - damped_square)
        spreads[2, 0] += sizes[row] * (product if asked == PRESENCE else 1 - product) ** 2
        if product > NEGLIGIBLE**2:
            for entry in range(offsets[row], offsets[row + 1]):
                slot = slots[entry]
                others = product / table[slot, asked]
                slopes[samples[entry], 0] += sizes[row] * others * table[slot, GAIN]


@kernel
def private_errors(
    offsets: np.ndarray,
    samples: np.ndarray,
    sizes: np.ndarray,
    slots: np.ndarray,
    table: np.ndarray,
    first: int,
    last: int,
    spreads: np.ndarray,
    slopes: np.ndarray,
    before: np.ndarray,
) -> None:
    """For the clones seen only in each sample from ``first`` to ``last``.

    ``slopes`` has a row for each of those. ``before`` starts as ones. For each entry it gets the
    chance of absence from the entries before it, and two estimates of that chance's square.
    """
    for row in range(len(sizes)):
        start, length = offsets[row], offsets[row + 1] - offsets[row]
        # A sample that is drawn whole makes a chance tiny, and its own odds as huge.
        greatest_odds = 0.0
        for i in range(length):
            slot = slots[start + i]
            missed = table[slot, ABSENCE]
            greatest_odds = max(greatest_odds, table[slot, GAIN] / max(missed, 1e-300))
            before[i + 1, 0] = before[i, 0] * missed
            before[i + 1, 1] = before[i, 1] * (missed * missed - table[slot, NOISE])
            before[i + 1, 2] = before[i, 2] * (missed * missed - table[slot, DAMPED_NOISE])
        after = square_after = damped_after = 1.0
        for i in range(length - 1, -1, -1):
            slot, own = slots[start + i], samples[start + i]
            seen, missed = table[slot, PRESENCE], table[slot, ABSENCE]
            if first <= own < last:
                elsewhere = before[i, 0] * after
                chance = seen * elsewhere
                square = (seen * seen - table[slot, NOISE]) * before[i, 1] * square_after
                damped = (seen * seen - table[slot, DAMPED_NOISE]) * before[i, 2] * damped_after
                spreads[0, own - first] += sizes[row] * (chance * chance - square)
                spreads[1, own - first] += sizes[row] * (chance * chance - damped)
                spreads[2, own - first] += sizes[row] * chance * chance
                slopes[own - first, own] += sizes[row] * elsewhere * table[slot, GAIN]
                if sizes[row] * chance * greatest_odds > SLIGHT_SLOPE:
                    for other in range(start, start + length):
                        if other != start + i:
                            odds = table[slots[other], GAIN] / table[slots[other], ABSENCE]
                            slopes[own - first, samples[other]] -= sizes[row] * chance * odds
            after *= missed
            square_after *= missed * missed - table[slot, NOISE]
            damped_after *= missed * missed - table[slot, DAMPED_NOISE]
