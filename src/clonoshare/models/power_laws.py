"""Truncated power laws of any length, as a few thousand classes."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
from numpy.polynomial import legendre

from clonoshare.blocks import Floats
from clonoshare.cohort.arrays import from_probabilities
from clonoshare.cohort.core import Cohort
from clonoshare.docstrings import documented
from clonoshare.statistics.arguments import real_number, sample_ids, whole_number

MAX_CLONES = 1e30
MAX_EXPONENT = 100

CLASSES_PER_BIN = 8
#: Shorter bins are listed rank by rank, because whole class sizes would be too coarse for them.
SHORTEST_BIN = 64
#: The most that the logarithm of the rank, or of the probability, changes across a bin.
WIDEST_BIN = 0.4
#: Clones this much rarer than the first are too rare to matter at any depth.
NEGLIGIBLE = 1e-24

POWER_LAW = """
    exponent : float
        Clone i has a probability proportional to i^−exponent. With 0 all are equally common.
    clones : int
        How many clones there are, up to 1e30.
    """


@documented(power_law=POWER_LAW)
def power_law(exponent: float, clones: float, samples: int | Iterable[str] = 1) -> Cohort:
    """A cohort of identical samples whose clones' probabilities fall as a power of their rank.

    The commonest clones are listed one by one. The rest are gathered into classes that keep every
    statistic within 1e-8 of the full list's, so that 1e14 clones cost no more than a few thousand.

    Parameters
    ----------
    {power_law}
    samples : int or list of str, default 1
        The number of samples, or their names.

    Returns
    -------
    Cohort
        A cohort of probabilities, whose clones are labelled by ``rank``.

    Examples
    --------
    >>> import clonoshare as cs
    >>> result = cs.richness(power_law(1, 1e14), depth=1e6)
    >>> round(result.expected.item()), round(result.variance.item())
    (680645, 215676)
    """
    exponent, clones = check_power_law(exponent, clones)
    ids = sample_ids(samples)
    ranks, sizes = rank_classes(exponent, clones, len(ids))
    weights = ranks**-exponent
    # The floor keeps clones whose probability underflows among the cohort's clones.
    p = np.maximum(weights / math.fsum(sizes * weights), 1e-300)
    matrix = np.broadcast_to(p, (len(ids), len(p)))
    cohort = from_probabilities(matrix, ids, sizes, labels=pa.table({"rank": ranks}))
    cohort.attrs.update(model="power law", exponent=exponent)
    return cohort


def check_power_law(exponent: object, clones: object) -> tuple[float, int]:
    return (
        real_number("exponent", exponent, 0, MAX_EXPONENT),
        whole_number("clones", clones, 1, MAX_CLONES),
    )


def harmonic_number(exponent: float, clones: int) -> float:
    """Σ i^−exponent over the ranks: the paper's H."""
    ranks, sizes = rank_classes(exponent, clones)
    return math.fsum(sizes * ranks**-exponent)


def rank_classes(exponent: float, clones: int, samples: int = 1) -> tuple[Floats, Floats]:
    """Ranks and whole weights that give the sum over 1..``clones`` of any statistic's terms."""
    if exponent == 0:
        return np.array([(1 + clones) / 2]), np.array([float(clones)])
    ranks, sizes = [], []
    for first, length in _bins(exponent, clones, samples):
        if length < SHORTEST_BIN:
            ranks.append(float(first) + np.arange(length))
            sizes.append(np.ones(length))
        else:
            nodes, weights = _whole_quadrature(float(length))
            ranks.append(first + (length - 1) / 2 + nodes * (length / 2))
            sizes.append(weights)
    return np.concatenate(ranks), np.concatenate(sizes)


def _bins(exponent: float, clones: int, samples: int) -> Iterator[tuple[int, int]]:
    # The chance of being in exactly t of M samples is a peak about 1.2 / √M wide in log p.
    fine = min(WIDEST_BIN, 2.5 / math.sqrt(samples)) / max(exponent, 1)
    first = 1
    while first <= clones:
        width = fine if first**-exponent > NEGLIGIBLE else WIDEST_BIN
        length = min(math.ceil(first * math.expm1(width)), clones + 1 - first)
        yield first, length
        first += length


def _whole_quadrature(length: float) -> tuple[Floats, Floats]:
    """Gauss's rule for a sum over ``length`` even steps across (−1, 1), with whole weights.

    Whole weights make the classes real clones, which can be sampled. After rounding them, the
    nodes are moved until the rule is again exact up to the degree ``CLASSES_PER_BIN``.
    """
    k = np.arange(1, CLASSES_PER_BIN)
    recurrence = np.sqrt(k**2 * (1 - (k / length) ** 2) / (4 * k**2 - 1))
    nodes, vectors = np.linalg.eigh(np.diag(recurrence, -1))
    shares = vectors[0] ** 2
    moments = shares @ legendre.legvander(nodes, CLASSES_PER_BIN)[:, 1:]

    edges = np.round(np.cumsum(shares) * length)
    weights = np.diff(np.concatenate([[0], edges[:-1], [length]]))
    shares = weights / length
    slopes = legendre.legder(np.eye(CLASSES_PER_BIN + 1))[:, 1:]
    for _ in range(20):
        values = legendre.legvander(nodes, CLASSES_PER_BIN)
        step = np.linalg.solve(
            (values[:, :-1] @ slopes).T * shares, shares @ values[:, 1:] - moments
        )
        nodes = nodes - step
        if np.abs(step).max() < 1e-14:
            return nodes, weights
    raise ArithmeticError(f"No quadrature rule was found for a bin of {length:g} ranks")
