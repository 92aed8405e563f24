"""Sums behind the standard errors of statistics that look at all of a clone's samples.

Each kernel takes a block's rows, and a table with the columns below for each slot. It returns
``spreads``, estimates of each component's variance under Poisson counts, and ``slopes``, the
covariance of each component with each sample's total.
"""

import math

import numpy as np

from clonoshare.kernels.jit import kernel

#: Columns of the table. ``sampling.influence`` explains them.
PRESENCE, ABSENCE, NOISE, DAMPED_NOISE, GAIN = range(5)
#: Chances below this are left out. A standard error needs few digits.
NEGLIGIBLE = 1e-9


@kernel
def product_errors(
    offsets: np.ndarray,
    samples: np.ndarray,
    sizes: np.ndarray,
    slots: np.ndarray,
    table: np.ndarray,
    asked: int,
    n_samples: int,
) -> tuple[np.ndarray, np.ndarray]:
    """For the product over a class's samples of column ``asked``: PRESENCE or ABSENCE."""
    spreads, slopes = np.zeros((2, 1)), np.zeros((n_samples, 1))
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
        if product > NEGLIGIBLE**2:
            for entry in range(offsets[row], offsets[row + 1]):
                slot = slots[entry]
                others = product / table[slot, asked]
                slopes[samples[entry], 0] += sizes[row] * others * table[slot, GAIN]
    return spreads, slopes


@kernel
def private_errors(
    offsets: np.ndarray,
    samples: np.ndarray,
    sizes: np.ndarray,
    slots: np.ndarray,
    table: np.ndarray,
    first: int,
    last: int,
    n_samples: int,
) -> tuple[np.ndarray, np.ndarray]:
    """For the clones seen only in each sample from ``first`` to ``last``."""
    spreads, slopes = np.zeros((2, last - first)), np.zeros((last - first, n_samples))
    # Estimates of the chance of absence from the entries before each, and of its square.
    before = np.ones((n_samples + 1, 3))
    for row in range(len(sizes)):
        start, length = offsets[row], offsets[row + 1] - offsets[row]
        for i in range(length):
            slot = slots[start + i]
            missed = table[slot, ABSENCE]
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
                slopes[own - first, own] += sizes[row] * elsewhere * table[slot, GAIN]
                if chance > NEGLIGIBLE**2:
                    for other in range(start, start + length):
                        if other != start + i:
                            odds = table[slots[other], GAIN] / table[slots[other], ABSENCE]
                            slopes[own - first, samples[other]] -= sizes[row] * chance * odds
            after *= missed
            square_after *= missed * missed - table[slot, NOISE]
            damped_after *= missed * missed - table[slot, DAMPED_NOISE]
    return spreads, slopes.T


@kernel
def spectrum_errors(
    offsets: np.ndarray,
    samples: np.ndarray,
    sizes: np.ndarray,
    slots: np.ndarray,
    table: np.ndarray,
    at_least: bool,
    first: int,
    last: int,
    n_samples: int,
) -> tuple[np.ndarray, np.ndarray]:
    """For the sharing numbers from ``first`` to ``last``.

    The first two rows of ``spreads`` are a jackknife over samples, and the third is Σ w f².
    """
    spreads, slopes = np.zeros((3, last - first)), np.zeros((n_samples, last - first))
    # Place k + 1 holds the chance of k samples: of all the class's, and of all but one.
    law, rest = np.zeros(n_samples + 3), np.zeros(n_samples + 3)
    for row in range(len(sizes)):
        size, low, high = sizes[row], 1, 1
        law[1], all_noise, all_scatter = 1.0, 0.0, 0.0
        for entry in range(offsets[row], offsets[row + 1]):
            slot = slots[entry]
            seen, missed, carried = table[slot, PRESENCE], table[slot, ABSENCE], 0.0
            all_noise += table[slot, NOISE]
            all_scatter += seen * missed
            for place in range(low, high + 1):
                law[place], carried = missed * law[place] + carried, seen * law[place]
            if carried > 10 * NEGLIGIBLE:
                high += 1
                law[high] = carried
            if law[low] < 10 * NEGLIGIBLE:
                low += 1

        tail = 0.0
        for k in range(high - 1, first - 1 if at_least else max(first, low - 1) - 1, -1):
            chance = law[k + 1] if k + 1 >= low else 0.0
            tail += chance
            if k < last:
                spreads[2, k - first] += size * (tail if at_least else chance) ** 2

        for entry in range(offsets[row], offsets[row + 1]):
            slot = slots[entry]
            seen, missed, gain = table[slot, PRESENCE], table[slot, ABSENCE], table[slot, GAIN]
            if gain < NEGLIGIBLE and abs(table[slot, NOISE]) < NEGLIGIBLE:
                continue
            # Take this sample out of the law, dividing in the direction in which errors shrink.
            rest[max(low - 2, 0)] = rest[low - 1] = rest[high] = rest[high + 1] = 0.0
            if seen <= 0.5:
                scale = 1 / missed
                for place in range(low, high + 1):
                    rest[place] = (law[place] - seen * rest[place - 1]) * scale
            else:
                scale = 1 / seen
                for place in range(high, low - 1, -1):
                    rest[place - 1] = (law[place] - missed * rest[place]) * scale

            # The jackknife counts a change once for each sample that could bring it about.
            noise = max(all_noise - table[slot, NOISE], 0.0)
            scatter = max(all_scatter - seen * missed, 0.0)
            if at_least:
                weight = size / math.sqrt(1 + noise / (4.9 * scatter + 0.39))
            else:
                weight = size / (1 + noise / (2 * scatter + 1))
            plain, damped = weight * table[slot, NOISE], weight * table[slot, DAMPED_NOISE]
            sample = samples[entry]
            for k in range(max(first, low - 2), min(last, high + 1)):
                change = rest[k] if at_least else rest[k] - rest[k + 1]
                spreads[0, k - first] += plain * change * change
                spreads[1, k - first] += damped * change * change
                slopes[sample, k - first] += size * gain * change
    return spreads, slopes
