"""The law of a sum of independent binomials, within a window round its mean."""

import math

import numpy as np

from clonoshare.kernels.jit import kernel, vector_kernel

#: Probabilities below this are cut from a window's ends, and their sum is kept.
EDGE = 1e-24
#: Clones that are taken one at a time before their law joins the tree.
LEAF = 64
LIKENESS = 0.75


@vector_kernel
def convolve(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    if len(a) > len(b):
        a, b = b, a
    result = np.zeros(len(a) + len(b) - 1)
    for i in range(np.uint64(len(a))):
        weight = a[i]
        for j in range(np.uint64(len(b))):
            result[i + j] += weight * b[j]
    return result


@kernel
def trim(law: np.ndarray, edge: float) -> tuple[int, np.ndarray, float]:
    """How many places are cut from the start, what is left, and the mass cut."""
    start, stop, cut = 0, len(law), 0.0
    while law[start] < edge:
        cut += abs(law[start])
        start += 1
    while law[stop - 1] < edge:
        cut += abs(law[stop - 1])
        stop -= 1
    return start, law[start:stop], cut


@kernel
def _binomial(n: int, hit: float, miss: float) -> tuple[int, np.ndarray, float]:
    """By ratios outward from the mode, far enough that the ends are below ``EDGE``."""
    mode = int(n * hit) if hit <= 0.5 else n - int(n * miss)
    reach = int(12 * math.sqrt(n * hit * miss)) + 40
    first, last = max(0, mode - reach), min(n, mode + reach)
    law = np.zeros(last - first + 1)
    law[mode - first] = 1.0
    for k in range(mode, last):
        law[k + 1 - first] = law[k - first] * ((n - k) * hit) / ((k + 1) * miss)
    for k in range(mode, first, -1):
        law[k - 1 - first] = law[k - first] * (k * miss) / ((n - k + 1) * hit)
    total = 0.0
    for k in range(len(law)):
        total += law[k]
    for k in range(len(law)):
        law[k] /= total
    start, kept, cut = trim(law, EDGE)
    return first + start, kept, cut


@kernel
def _push(stack: list[np.ndarray], law: np.ndarray, likeness: float) -> tuple[int, float]:
    """Merge windows of like width only, which makes the convolutions a balanced tree.

    A window is merged into one that it is at least ``likeness`` times as wide as.
    """
    shift, outside = 0, 0.0
    while len(stack) and len(law) >= likeness * len(stack[-1]):
        start, law, cut = trim(convolve(stack.pop(), law), EDGE)
        shift, outside = shift + start, outside + cut
    stack.append(law)
    return shift, outside


@kernel
def poisson_binomial(
    sizes: np.ndarray, hit: np.ndarray, miss: np.ndarray
) -> tuple[int, np.ndarray, float]:
    """The window's first count, its probabilities, and the mass outside it.

    A fraction of a clone is one clone that counts that much less often, which keeps the mean.
    """
    stack, leaf = [np.zeros(1)], np.zeros(LEAF + 2)
    stack[0][0] = leaf[0] = 1.0
    first, outside, top, taken = 0, 0.0, 0, 0
    for i in range(len(sizes)):
        size = sizes[i]
        if hit[i] == 0:
            continue
        whole = int(size)
        yes, no = (size - whole) * hit[i], 1 - (size - whole) * hit[i]
        if size == 1:
            yes, no = hit[i], miss[i]
        elif miss[i] == 0:
            first += whole
        elif whole:
            start, law, cut = _binomial(whole, hit[i], miss[i])
            shift, more = _push(stack, law, LIKENESS)
            first, outside = first + start + shift, outside + cut + more
        highest = leaf[top] * yes
        for k in range(top, 0, -1):
            leaf[k] = no * leaf[k] + yes * leaf[k - 1]
        leaf[0] *= no
        if highest < EDGE:
            outside += highest
        else:
            top += 1
            leaf[top] = highest
        taken += 1
        if taken == LEAF:
            shift, cut = _push(stack, leaf[: top + 1], LIKENESS)
            first, outside = first + shift, outside + cut
            leaf = np.zeros(LEAF + 2)
            leaf[0], top, taken = 1.0, 0, 0
    shift, cut = _push(stack, leaf[: top + 1], 0.0)
    return first + shift, stack[0], outside + cut
