"""Sums for the leading term of the series: Σ w u_1 D_m f, for each sample m.

D_m f is how much more likely a clone is to count if sample m shows it than if it does not.
"""

import math

import numpy as np

from clonoshare.kernels.jit import inner_kernel, kernel
from clonoshare.kernels.variance.sampled import Sampled

#: Outcomes that a class is expected to have less often than this take no part in the covariance,
#: and those below the second figure none in the mean.
NEGLIGIBLE, IMPOSSIBLE = 1e-14, 1e-34

EXACTLY, AT_LEAST = range(2)
#: Rows of a spectrum's totals. The last three are steps, to be added up along the sharing number.
#: Clones that are nearly certain to count are left out of the first row.
EXPECTED, INDEPENDENT, POSSIBLE, CERTAIN, NEARLY_CERTAIN = range(5)


@kernel
def private_sums(
    block: Sampled, chances: np.ndarray, ratios: np.ndarray, first: int, last: int
) -> np.ndarray:
    """Row a − first, column m: the sum for a's private clones, without its sign.

    ``chances`` has π for each entry. ``ratios`` has u/ρ and u/q for each slot.
    """
    offsets, samples, slots = block.offsets, block.samples, block.slots
    sums = np.zeros((last - first, block.n_samples))
    for row in range(len(block.sizes)):
        start, stop = np.uint64(offsets[row]), np.uint64(offsets[row + 1])
        for own in range(start, stop):
            weight = block.sizes[row] * chances[own]
            if weight < NEGLIGIBLE or not first <= samples[own] < last:
                continue
            at = np.uint64(samples[own] - first)
            for entry in range(start, stop):
                ratio = ratios[np.uint64(slots[entry]), np.uint64(entry != own)]
                sums[at, np.uint64(samples[entry])] += weight * ratio
    return sums


@kernel
def sharing_sums(block: Sampled, first: int, last: int) -> tuple[np.ndarray, np.ndarray]:
    """Both spectra at once. Only sharing numbers from ``first`` to ``last`` − 1 come out right.

    ``totals[form, row, t]`` has the rows named above. ``sums[t − first, m]`` is for "at least t",
    where D_m f is the chance that exactly t − 1 of the other samples show the clone. It runs to
    t = ``last``, because the sum for "exactly t" is that for t less that for t + 1.
    """
    offsets, samples, slots = block.offsets, block.samples, block.slots
    presence, absence, n = block.presence, block.absence, block.n_samples
    one = np.uint64(1)
    totals, sums = np.zeros((2, 5, n + 2)), np.zeros((last - first + 1, n))
    # The chance of t samples is at index t + 1, behind a zero. The two rows take turns.
    laws, fewer = np.zeros((2, n + 3)), np.zeros(n + 2)
    scales, odds, weights, latest = np.zeros(n), np.zeros(n), np.zeros(n), np.zeros(n)
    holders = np.zeros(n, np.uint64)

    for row in range(len(block.sizes)):
        entries = range(np.uint64(offsets[row]), np.uint64(offsets[row + 1]))
        size, least, most, mean, variance = block.sizes[row], 0, 0, 0.0, 0.0
        for entry in entries:
            seen, missed = presence[np.uint64(slots[entry])], absence[np.uint64(slots[entry])]
            least, most = least + (missed == 0), most + (seen > 0)
            mean, variance = mean + seen, variance + seen * missed
        _add_range(totals, EXACTLY, POSSIBLE, least, most + 1, size)
        _add_range(totals, EXACTLY, CERTAIN, most, least + 1, size)
        _add_range(totals, AT_LEAST, POSSIBLE, 0, most + 1, size)
        _add_range(totals, AT_LEAST, CERTAIN, 0, least + 1, size)
        # By Bernstein's inequality, the chance of straying further is below exp(−125).
        reach = 85 + math.sqrt(250 * variance)
        if most < first or mean + reach < first:
            continue
        if mean - reach > last:
            _add_range(totals, AT_LEAST, NEARLY_CERTAIN, 0, last, size)
            continue

        low = high = turn = 0
        laws[0, 0], laws[0, 1], laws[0, 2] = 0.0, 1.0, 0.0
        tiny = IMPOSSIBLE / size
        for entry in entries:
            seen, missed = presence[np.uint64(slots[entry])], absence[np.uint64(slots[entry])]
            old, new = np.uint64(turn), np.uint64(1 - turn)
            high, turn = high + 1, 1 - turn
            for t in range(np.uint64(low), np.uint64(high + 1)):
                laws[new, t + one] = missed * laws[old, t + one] + seen * laws[old, t]
            while high > low and laws[new, high + 1] < tiny:
                high -= 1
            while low < high and laws[new, low + 1] < tiny:
                low += 1
            laws[new, low] = laws[new, high + 2] = 0.0

        # Each tail is summed from its own end, so that small ones keep their digits.
        fewer[low], more = 0.0, 0.0
        for number in range(low, high):
            fewer[number + 1] = fewer[number] + laws[turn, number + 1]
        for number in range(high, low - 1, -1):
            here = laws[turn, number + 1]
            totals[EXACTLY, EXPECTED, number] += size * here
            totals[EXACTLY, INDEPENDENT, number] += size * here * (fewer[number] + more)
            more += here
            totals[AT_LEAST, EXPECTED, number] += size * more
            totals[AT_LEAST, INDEPENDENT, number] += size * more * fewer[number]
        _add_range(totals, AT_LEAST, NEARLY_CERTAIN, 0, low, size)

        while high > low and size * laws[turn, high + 1] < NEGLIGIBLE:
            high -= 1
        while low < high and size * laws[turn, low + 1] < NEGLIGIBLE:
            low += 1
        # Each sample is divided out of the law in the direction in which errors shrink. Taking
        # all the samples through one step together spares the wait for each one's last result.
        for upward in range(2):
            count = np.uint64(0)
            for entry in entries:
                slot = np.uint64(slots[entry])
                seen, missed = presence[slot], absence[slot]
                if (seen <= 0.5) == upward and block.terms[slot, 0] > 0:
                    scales[count] = 1 / (missed if upward else seen)
                    odds[count] = scales[count] * (seen if upward else missed)
                    weights[count], latest[count] = size * block.terms[slot, 0], 0.0
                    holders[count] = samples[entry]
                    count += one
            for step in range(high - low + 1 if count else 0):
                number = low + step if upward else high - step
                here, threshold = laws[turn, number + 1], number + upward
                if first <= threshold <= last:
                    at = np.uint64(threshold - first)
                    for i in range(count):
                        change = scales[i] * here - odds[i] * latest[i]
                        latest[i] = change
                        sums[at, holders[i]] += weights[i] * change
                else:
                    for i in range(count):
                        latest[i] = scales[i] * here - odds[i] * latest[i]
    return totals, sums


@inner_kernel
def _add_range(totals: np.ndarray, form: int, row: int, start: int, stop: int, size: float) -> None:
    if start < stop:
        totals[form, row, start] += size
        totals[form, row, stop] -= size
