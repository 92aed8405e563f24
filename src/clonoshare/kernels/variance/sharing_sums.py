"""Both forms of the sharing spectrum in one sweep, with what each sample adds to them.

D_m f is how much more likely a clone is to count if sample m shows it than if it does not. For
"at least t", that is the chance that exactly t − 1 of the other samples show it. For "exactly t",
it is the value for "at least t" less that for "at least t + 1".
"""

import math
from typing import Any

import numpy as np

from clonoshare.kernels.jit import inner_kernel, kernel
from clonoshare.kernels.variance.sampled import Sampled

EXACTLY, AT_LEAST = range(2)
#: Rows of a form's totals. The last three are steps, to be added up along the sharing number.
#: Clones that are nearly certain to count are left out of the first row.
EXPECTED, INDEPENDENT, POSSIBLE, CERTAIN, NEARLY_CERTAIN = range(5)
#: Sharing numbers that a class is expected to have less often than this add nothing by sample.
NEGLIGIBLE = 1e-11


def sharing_sums(
    block: Sampled, noises: np.ndarray, impossible: float, first: int, last: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Only sharing numbers t from ``first`` to ``last`` − 1 come out right.

    ``totals[form, row, t]`` leaves out what a class is expected to do less often than
    ``impossible``. ``sums[m, t − first]`` is Σ w u D_m f for "at least t", up to t = ``last``,
    where u is the block's first factor. If ``noises`` has rows, two estimates for each slot of
    the variance of its ρ, then ``jackknife[t, form, estimate]`` is Σ w Σ_m noise (D_m f)².
    """
    n = block.n_samples
    results = np.zeros((2, 5, n + 2)), np.zeros((n, last - first + 1)), np.zeros((n + 2, 2, 2))
    _sweep(block, noises, impossible, first, last, *results, *np.zeros((3, n + 3)))
    return results


@kernel
def _sweep(
    block: Sampled,
    noises: np.ndarray,
    impossible: float,
    first: int,
    last: int,
    totals: np.ndarray,
    sums: np.ndarray,
    jackknife: np.ndarray,
    law: np.ndarray,
    spare: np.ndarray,
    fewer: np.ndarray,
) -> None:
    """``law`` has a class's chance of t samples at index t + 1, behind a zero."""
    offsets, samples, slots, factors = block.offsets, block.samples, block.slots, block.terms
    presence, absence = block.presence, block.absence
    for row in range(len(block.sizes)):
        start, stop, size = np.uint64(offsets[row]), np.uint64(offsets[row + 1]), block.sizes[row]
        least, most, mean, scatter, noise = 0, 0, 0.0, 0.0, 0.0
        for entry in range(start, stop):
            slot = np.uint64(slots[entry])
            least, most = least + (absence[slot] == 0), most + (presence[slot] > 0)
            mean, scatter = mean + presence[slot], scatter + presence[slot] * absence[slot]
            noise += noises[slot, 0] if len(noises) else 0.0
        totals[EXACTLY, POSSIBLE, least] += size
        totals[EXACTLY, POSSIBLE, most + 1] -= size
        if least == most:
            totals[EXACTLY, CERTAIN, least] += size
            totals[EXACTLY, CERTAIN, most + 1] -= size
        for kind, end in ((POSSIBLE, most + 1), (CERTAIN, least + 1)):
            totals[AT_LEAST, kind, 0] += size
            totals[AT_LEAST, kind, end] -= size
        # By Bernstein's inequality, the chance of straying further is below exp(−125).
        reach = 85 + math.sqrt(250 * scatter)
        if most < first or mean + reach < first:
            continue
        if mean - reach > last:
            totals[AT_LEAST, NEARLY_CERTAIN, 0] += size
            continue

        low, high = _fill_law(law, spare, slots, presence, absence, start, stop, impossible / size)
        _add_totals(totals, law, fewer, low, high, size)
        low, high = _trim(law, low, high, NEGLIGIBLE / size)

        for entry in range(start, stop):
            slot, sample = np.uint64(slots[entry]), np.uint64(samples[entry])
            seen, missed, weight = presence[slot], absence[slot], size * factors[slot, 0]
            plain = damped = of_exactly = of_at_least = 0.0
            if len(noises):
                plain, damped = size * noises[slot, 0], size * noises[slot, 1]
                of_exactly, of_at_least = _shares(noise - noises[slot, 0], scatter - seen * missed)
            if weight == 0 and plain == 0:
                continue
            # The sample is divided out of the law in the direction in which errors shrink.
            upward = seen <= 0.5
            scale = 1 / (missed if upward else seen)
            odds, change = scale * (seen if upward else missed), 0.0
            t, step = np.uint64(low if upward else high), np.uint64(1 if upward else -1)
            for _ in range(high - low + 1):
                before = change
                change = scale * law[t + np.uint64(1)] - odds * before
                # Below the band, this wraps round to a huge number.
                place = t + np.uint64(upward) - np.uint64(first)
                if place <= np.uint64(last - first):
                    sums[sample, place] += weight * change
                if len(noises):
                    exactly = of_exactly * (change - before) * (change - before)
                    at_least = of_at_least * change * change
                    jackknife[t, EXACTLY, 0] += plain * exactly
                    jackknife[t, EXACTLY, 1] += damped * exactly
                    jackknife[t + np.uint64(upward), AT_LEAST, 0] += plain * at_least
                    jackknife[t + np.uint64(upward), AT_LEAST, 1] += damped * at_least
                t += step


@inner_kernel
def _shares(noise: float, scatter: float) -> tuple[float, float]:
    """The jackknife counts a change once for each sample that could bring it about.

    These weights undo that for each form, from the noise and the Σ ρq of the other samples.
    """
    noise, scatter = noise * (noise > 0), scatter * (scatter > 0)
    return 1 / (1 + noise / (2 * scatter + 1)), 1 / math.sqrt(1 + noise / (4.9 * scatter + 0.39))


@inner_kernel
def _fill_law(
    law: np.ndarray,
    spare: np.ndarray,
    slots: np.ndarray,
    presence: np.ndarray,
    absence: np.ndarray,
    start: np.uint64,
    stop: np.uint64,
    tiny: float,
) -> tuple[Any, Any]:
    """Returns the least and the greatest sharing numbers whose chances are not tiny."""
    one, two = np.uint64(1), np.uint64(2)
    low = high = np.int64(0)
    law[0], law[1] = 0.0, 1.0
    # Two samples to a turn take the law to the spare array and back.
    for entry in range(start, stop, two):
        slot = np.uint64(slots[entry])
        seen, missed, spare[low], law[high + 2] = presence[slot], absence[slot], 0.0, 0.0
        high += 1
        for t in range(np.uint64(low), np.uint64(high + 1)):
            spare[t + one] = missed * law[t + one] + seen * law[t]
        seen, missed, spare[high + 2] = 0.0, 1.0, 0.0
        if entry + one < stop:
            slot = np.uint64(slots[entry + one])
            seen, missed, high = presence[slot], absence[slot], high + 1
        for t in range(np.uint64(low), np.uint64(high + 1)):
            law[t + one] = missed * spare[t + one] + seen * spare[t]
        low, high = _trim(law, low, high, tiny)
        law[low] = 0.0
    return low, high


@inner_kernel
def _trim(law: np.ndarray, low: Any, high: Any, tiny: float) -> tuple[Any, Any]:
    while high > low and law[high + 1] < tiny:
        high -= 1
    while low < high and law[low + 1] < tiny:
        low += 1
    return low, high


@inner_kernel
def _add_totals(
    totals: np.ndarray, law: np.ndarray, fewer: np.ndarray, low: int, high: int, size: float
) -> None:
    """Each tail is summed from its own end, so that small ones keep their digits."""
    fewer[low], more = 0.0, 0.0
    for t in range(low, high):
        fewer[t + 1] = fewer[t] + law[t + 1]
    for t in range(high, low - 1, -1):
        totals[EXACTLY, EXPECTED, t] += size * law[t + 1]
        totals[EXACTLY, INDEPENDENT, t] += size * law[t + 1] * (fewer[t] + more)
        more += law[t + 1]
        totals[AT_LEAST, EXPECTED, t] += size * more
        totals[AT_LEAST, INDEPENDENT, t] += size * more * fewer[t]
    totals[AT_LEAST, NEARLY_CERTAIN, 0] += size
    totals[AT_LEAST, NEARLY_CERTAIN, low] -= size


def both_forms(totals: np.ndarray, sums: np.ndarray, band: range) -> tuple[np.ndarray, np.ndarray]:
    """From the kernel's results: ``totals[form, row, t]`` and ``sums[form, m, t]`` for the band."""
    totals = np.concatenate([totals[:, :POSSIBLE], totals[:, POSSIBLE:].cumsum(axis=-1)], axis=1)
    totals[:, EXPECTED] += totals[:, NEARLY_CERTAIN]
    by_form = np.array([sums[:, :-1] - sums[:, 1:], sums[:, :-1]])
    return totals[:, :NEARLY_CERTAIN, band.start : band.stop], by_form
