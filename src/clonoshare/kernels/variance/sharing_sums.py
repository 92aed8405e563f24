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
#: So many of a class's samples are divided out of its law side by side.
_ABREAST = 256
#: What is kept for each of them. The last four weigh the jackknife, by form and then estimate.
_SCALE, _ODDS, _CHANGE, _WEIGHT, _JACKKNIFE = range(5)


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
    totals, jackknife = np.zeros((2, 5, n + 2)), np.zeros((n + 2, 2, 2))
    sums = np.zeros((last - first + 1, n))
    # Classes in as many samples add to the same sums, which then stay in the cache.
    rows = np.argsort(np.diff(block.offsets).astype(np.min_scalar_type(n)), kind="stable")
    scratch = *np.zeros((3, n + 3)), np.zeros((_ABREAST, 8)), np.zeros(_ABREAST, np.uint64)
    _sweep(block, rows, noises, impossible, first, last, totals, sums, jackknife, *scratch)
    return totals, sums.T, jackknife


@kernel
def _sweep(
    block: Sampled,
    rows: np.ndarray,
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
    lanes: np.ndarray,
    holders: np.ndarray,
) -> None:
    """``law`` has a class's chance of t samples at index t + 1, behind a zero."""
    offsets, samples, slots, factors = block.offsets, block.samples, block.slots, block.terms
    presence, absence = block.presence, block.absence
    for row in rows:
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

        for part in range(start, stop, np.uint64(_ABREAST)):
            # A sample is divided out of the law in the direction in which errors shrink. Those
            # that go upward fill the lanes from the front, and the others from the back.
            front, back = np.int64(0), np.int64(_ABREAST)
            for entry in range(part, min(part + np.uint64(_ABREAST), stop)):
                slot = np.uint64(slots[entry])
                seen, missed = presence[slot], absence[slot]
                upward = np.int64(seen <= 0.5)
                lane = np.uint64(upward * front + (1 - upward) * (back - 1))
                front, back = front + upward, back - 1 + upward
                scale, holders[lane] = 1 / max(seen, missed), samples[entry]
                lanes[lane, _SCALE], lanes[lane, _ODDS] = scale, scale * min(seen, missed)
                lanes[lane, _CHANGE], lanes[lane, _WEIGHT] = 0.0, size * factors[slot, 0]
                if len(noises):
                    plain, damped = size * noises[slot, 0], size * noises[slot, 1]
                    exactly, at_least = _shares(noise - noises[slot, 0], scatter - seen * missed)
                    lanes[lane, _JACKKNIFE] = exactly * plain
                    lanes[lane, _JACKKNIFE + 1] = exactly * damped
                    lanes[lane, _JACKKNIFE + 2] = at_least * plain
                    lanes[lane, _JACKKNIFE + 3] = at_least * damped
            _divide_out(
                law, low, high, lanes, holders, front, back, first, sums, jackknife, len(noises) > 0
            )


@inner_kernel
def _divide_out(
    law: np.ndarray,
    low: int,
    high: int,
    lanes: np.ndarray,
    holders: np.ndarray,
    front: np.int64,
    back: np.int64,
    first: int,
    sums: np.ndarray,
    jackknife: np.ndarray,
    with_jackknife: bool,
) -> None:
    """Side by side, since each of a sample's steps must wait for the one before."""
    for upward in range(2):
        chosen = range(np.uint64(0 if upward else back), np.uint64(front if upward else _ABREAST))
        for step in range(high - low + 1 if len(chosen) else 0):
            t = low + step if upward else high - step
            chance, place = law[t + 1], np.uint64(t + upward - first)
            # Below the band, the place wraps round to a huge number.
            in_band = place < np.uint64(len(sums))
            exactly = exactly_damped = at_least = at_least_damped = 0.0
            for lane in chosen:
                before = lanes[lane, _CHANGE]
                change = lanes[lane, _SCALE] * chance - lanes[lane, _ODDS] * before
                lanes[lane, _CHANGE] = change
                if in_band:
                    sums[place, holders[lane]] += lanes[lane, _WEIGHT] * change
                if with_jackknife:
                    exactly += lanes[lane, _JACKKNIFE] * (change - before) ** 2
                    exactly_damped += lanes[lane, _JACKKNIFE + 1] * (change - before) ** 2
                    at_least += lanes[lane, _JACKKNIFE + 2] * change**2
                    at_least_damped += lanes[lane, _JACKKNIFE + 3] * change**2
            if with_jackknife:
                jackknife[t, EXACTLY, 0] += exactly
                jackknife[t, EXACTLY, 1] += exactly_damped
                jackknife[t + upward, AT_LEAST, 0] += at_least
                jackknife[t + upward, AT_LEAST, 1] += at_least_damped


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
