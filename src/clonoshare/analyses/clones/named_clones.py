"""Exact probabilities for a few clones, chosen by name."""

from __future__ import annotations

import decimal
import math
from decimal import Decimal
from typing import Any

import numpy as np
import xarray as xr

from clonoshare.analyses.clones.lookup import find_clones
from clonoshare.blocks import Block, Floats
from clonoshare.cohort.core import Cohort
from clonoshare.docstrings import documented
from clonoshare.errors import ClonoshareError
from clonoshare.sampling import Draw, draw_for
from clonoshare.statistics.results import Depths, sample_labels
from clonoshare.statistics.sharing import Depth

#: The work of ``joint_presence`` doubles with each clone.
MAX_JOINT = 12
#: Inclusion-exclusion cancels. With this many digits, what it loses is below the least double.
DIGITS = 360
_NEGLIGIBLE = Decimal(f"1e-{DIGITS}")
_TERMS_AT_ONCE = 24
_CLONES = """
    clones : name, mapping, list or DataFrame
        A name (a junction, a label, or a position in an array; for paired chains, both junctions
        joined by "+"), a mapping such as ``{"junction_aa": ..., "v_call": ...}``, a list of
        those, or rows of ``public_clones``. Each must match exactly one clone.
    """


@documented(clones=_CLONES)
def sharing_law(
    cohort: Cohort, clones: Any, depth: Depth = None, *, replace: bool | None = None
) -> xr.Dataset:
    """For each chosen clone, the distribution of the number of samples that would show it.

    Parameters
    ----------
    {cohort}
    {clones}
    {one_depth}
    {replace}

    Returns
    -------
    xarray.Dataset
        ``probability`` and ``at_least``, over ``clone`` and ``sharing`` (0 to all the samples);
        ``presence``, the chance of being seen, over ``clone`` and ``sample``; and each clone's
        ``expected`` number of samples, its ``variance``, and ``expected_prevalence``.

    Examples
    --------
    >>> import clonoshare as cs
    >>> cohort = cs.from_counts([[1, 1], [1, 3]], labels=["CAF", "CSF"])
    >>> cs.sharing_law(cohort, "CAF", depth=1).probability.values.round(3)
    array([[0.375, 0.5  , 0.125]])
    """
    draw = draw_for(cohort, depth, replace)
    names, block = find_clones(cohort, clones)
    presence, absence = _presence_and_absence(block, draw)
    law = np.zeros((len(block), len(cohort) + 1))
    law[:, 0] = 1
    for seen, missed in zip(presence.T, absence.T, strict=True):
        moved = law[:, :-1] * seen[:, None]
        law *= missed[:, None]
        law[:, 1:] += moved
    at_least = np.minimum(np.cumsum(law[:, ::-1], axis=1)[:, ::-1], 1)
    at_least[:, 0] = 1
    return xr.Dataset(
        {
            "probability": (("clone", "sharing"), law),
            "at_least": (("clone", "sharing"), at_least),
            "presence": (("clone", "sample"), presence),
            "expected": ("clone", presence.sum(axis=1)),
            "variance": ("clone", (presence * absence).sum(axis=1)),
            "expected_prevalence": ("clone", presence.mean(axis=1)),
        },
        coords={
            "clone": np.array(names, object if isinstance(names[0], str) else None),
            "sharing": np.arange(len(cohort) + 1),
            "sample": sample_labels(cohort),
        },
        attrs=Depths(depth, [draw]).attrs(cohort),
    )


@documented(clones=_CLONES)
def joint_presence(
    cohort: Cohort, clones: Any, depth: Depth = None, *, replace: bool | None = None
) -> xr.Dataset:
    """The probability that the chosen clones, 12 at most, are all seen.

    Parameters
    ----------
    {cohort}
    {clones}
    {one_depth}
    {replace}

    Returns
    -------
    xarray.Dataset
        ``probability``, over ``sample``, that the sample shows them all; ``in_group``, that each
        is seen in some sample or other; and ``in_every_sample``, that every sample shows them all.

    Examples
    --------
    >>> import clonoshare as cs
    >>> cohort = cs.from_probabilities([[1e-20, 1e-20]])
    >>> print(f"{cs.joint_presence(cohort, [0, 1], depth=10).in_group.item():.6g}")
    9e-39
    """
    draw = draw_for(cohort, depth, replace)
    names, block = find_clones(cohort, clones)
    if len(names) > MAX_JOINT:
        raise ClonoshareError(
            f"{len(names):,} clones were chosen, and the work doubles with each. Choose at most "
            f"{MAX_JOINT}, or use sharing_law to take them one by one."
        )
    with decimal.localcontext(decimal.Context(prec=DIGITS)):
        in_sample = []
        missed_by_all = [Decimal(1)] * 2 ** len(names)
        for values, total, cells in zip(block.to_dense(), draw.totals, draw.depths, strict=True):
            missed = _subset_absences(values, int(total), int(cells), draw.replace)
            in_sample.append(_all_seen(missed))
            missed_by_all = [a * b for a, b in zip(missed_by_all, missed, strict=True)]
        in_group = _all_seen(missed_by_all)
    return xr.Dataset(
        {
            "probability": ("sample", in_sample),
            "in_group": in_group,
            "in_every_sample": math.prod(in_sample),
        },
        coords={"sample": sample_labels(cohort)},
        attrs={**Depths(depth, [draw]).attrs(cohort), "clones": ", ".join(map(str, names))},
    )


def _presence_and_absence(block: Block, draw: Draw) -> tuple[Floats, Floats]:
    factors = draw.factors(block)
    shape, entries = (len(block), block.n_samples), (block.entry_rows, block.samples)
    presence, absence = np.zeros(shape), np.ones(shape)
    presence[entries] = factors.presence[factors.slots]
    absence[entries] = factors.absence[factors.slots]
    return presence, absence


def _subset_absences(values: Floats, total: int, depth: int, replace: bool) -> list[Decimal]:
    """For each subset of the clones, numbered by its bits, the chance that none of it is drawn."""
    sums = [Decimal(0)]
    for value in values.tolist():
        sums += [each + Decimal(value) for each in sums]
    if depth == 0:
        return [Decimal(1)] * len(sums)
    if replace:
        powers = {each: max(1 - each / total, Decimal(0)) ** depth for each in set(sums)}
        return [powers[each] for each in sums]
    ratios = _hypergeometric_absences(sorted(map(int, set(sums))), total, depth)
    return [ratios[int(each)] for each in sums]


def _hypergeometric_absences(counts: list[int], total: int, depth: int) -> dict[int, Decimal]:
    """C(N − n, S) / C(N, S) for ascending n, each from the one before."""
    absences, absence, done = {}, Decimal(1), 0
    for count in counts:
        # The ratio is symmetric in the cells added and the depth: multiply over the fewer.
        terms, gap = sorted((count - done, depth))
        if count + depth > total:
            absence = Decimal(0)
        for start in range(0, terms, _TERMS_AT_ONCE):
            if absence < _NEGLIGIBLE:
                break
            left, length = total - done - start, min(_TERMS_AT_ONCE, terms - start)
            absence = absence * math.perm(left - gap, length) / math.perm(left, length)
        absences[count], done = absence, count
    return absences


def _all_seen(absences: list[Decimal]) -> float:
    terms = (-each if subset.bit_count() % 2 else each for subset, each in enumerate(absences))
    return float(abs(sum(terms, Decimal(0))))
