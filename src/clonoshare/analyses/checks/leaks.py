"""Do a sample's largest clones turn up as traces in other donors?

One large clone in several donors proves little: it may be easy to generate. But such clones are
as common among a sample's small clones as among its large ones, whereas leaks follow size.
"""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from clonoshare.analyses.checks.evidence import Evidence, Findings, about
from clonoshare.analyses.checks.traces import (
    DILUTION,
    MIN_COUNT,
    LeakRoutes,
    median_pair,
    rows_with,
    shared_clones_lost,
    subtract,
)
from clonoshare.analyses.clones.clone_labels import shared_clones_where
from clonoshare.blocks import Block, BlockSource, Floats
from clonoshare.cohort.core import Cohort
from clonoshare.kernels import carriers
from clonoshare.wording import counted

#: A sample's large clones: at most this many, with counts of at least ``MIN_COUNT``.
LARGEST = 20
#: Large clones may by nature be this many times as public as the others.
NATURAL_RATIO = 2
#: The chance of a false warning that a whole cohort may spend on each of the two tests.
FALSE_ALARM = 5e-3
#: The numbers of largest clones that are tested together, and each one's share of that chance.
_PREFIXES = {1: 0.6, 3: 0.1, 5: 0.1, 10: 0.1, LARGEST: 0.1}
#: Clones in up to this many samples are counted by their exact number of samples.
_EXACT_REACH = 64


class _Leak(NamedTuple):
    log_p: float
    source: int
    recipient: int  #: the sample with most traces
    n_large: int
    n_leaking: int
    expected: float
    counts: Floats  #: the largest leaking clone, in every sample
    traces: np.ndarray  #: where that clone is a trace
    rarity: float | None  #: the share of the source's clones as widespread; None for one recipient
    recipients: np.ndarray  #: by sample: whether its traces are taken for leaks
    kin: np.ndarray  #: by sample: whether it is of the source's donor, by label or by its clones


def _size_floors(marginal: Block) -> Floats:
    """The least count of a large clone in each sample. Ties at the edge are left out."""
    order = np.lexsort((-marginal.values, marginal.samples))
    samples, values, sizes = marginal.samples[order], marginal.values[order], marginal.sizes[order]
    ranks = np.cumsum(np.minimum(sizes, LARGEST + 1))
    ranks -= np.concatenate([[0], ranks])[np.searchsorted(samples, samples)]
    large = (ranks <= LARGEST) & (values >= MIN_COUNT)
    floors = np.full(marginal.n_samples, np.inf)
    np.minimum.at(floors, samples[large], values[large])
    return floors


def _reach_bins(n_samples: int) -> np.ndarray:
    """A bin for each number of samples. Large numbers share bins, which errs towards no warning.

    >>> _reach_bins(5000)[[0, 1, 64, 67, 68, 4999]]
    array([  0,   1,  64,  64,  65, 153])
    """
    numbers = np.arange(n_samples)
    steps = np.log(np.maximum(numbers / _EXACT_REACH, 1)) / np.log(1.05)
    return np.minimum(numbers, _EXACT_REACH) + steps.astype(np.int64)


def _survey(
    source: BlockSource, donors: np.ndarray, bins: np.ndarray, floors: Floats
) -> tuple[Floats, Block]:
    """Each sample's clones by how widespread they are, and the classes that are large somewhere."""
    block = source.load()
    # Copies, since arrays that came over a socket are read-only and would be compiled anew.
    donors, bins = np.array(donors, np.int64), np.array(bins, np.int64)
    reach = carriers.count_reach(block.offsets, block.samples, block.sizes, donors, bins)
    return reach, block.take(rows_with(block, block.values >= floors[block.samples]))


def _add(left: tuple[Floats, Block], right: tuple[Floats, Block]) -> tuple[Floats, Block]:
    return left[0] + right[0], Block.concatenate([left[1], right[1]])


def find_leaks(
    cohort: Cohort, evidence: Evidence, excess: np.ndarray, top: int | None
) -> tuple[Findings, dict[str, Any]]:
    """The warnings; and for ``attrs``, every leak's route and what the leaks do to sharing."""
    if not evidence.unrelated.any():
        return Findings(obstacle="all the samples come from one donor, or are copies"), {}
    floors = _size_floors(evidence.marginal)
    if np.isinf(floors).all():
        return Findings(obstacle=f"no clone stands out with a count of {MIN_COUNT} or more"), {}
    bins = _reach_bins(len(cohort))
    reach, large = cohort.map_reduce(
        _survey, _add, evidence.donors, bins, floors, label="Checking for leaks"
    )
    entries = np.flatnonzero(large.values >= floors[large.samples])
    entries = entries[np.lexsort((-large.values[entries], large.samples[entries]))]
    sources, starts = np.unique(large.samples[entries], return_index=True)
    leaks = []
    for source, rows in zip(sources, np.split(large.entry_rows[entries], starts[1:]), strict=True):
        counts = large.take(np.repeat(rows, large.sizes[rows].astype(np.int64))).to_dense().T
        as_widespread = np.cumsum(reach[source, ::-1])[::-1][bins] / evidence.richness[source]
        if leak := _examine(evidence, source, counts, excess[source], as_widespread):
            leaks.append(leak)
    if not leaks:
        return Findings(), {}

    leaks.sort(key=lambda leak: leak.log_p)
    ids = np.array(evidence.ids, object)
    records = [
        {
            "source": ids[leak.source],
            "recipients": list(ids[leak.recipients]),
            "kin": list(ids[leak.kin]),
        }
        for leak in leaks
    ]
    routes = LeakRoutes.of(records, evidence.ids, evidence.totals)
    traced = Block.concatenate(cohort.map_blocks(_traced_rows, routes, label="Counting traces"))
    entries, leak_of = routes.traces(traced)
    received = np.zeros(routes.roles.shape, np.float32)
    np.add.at(received, (leak_of, traced.samples[entries]), traced.entry_sizes[entries])
    lost = shared_clones_lost(traced, subtract(traced, routes.removed(traced)))

    listed = leaks[:top]
    labels = _labels(cohort, listed) if listed else []
    described = [_describe(evidence, *each) for each in zip(listed, labels, received, strict=False)]
    effect = median_pair(evidence.shared, lost, evidence.unrelated)
    return Findings(described, len(leaks)), {"leaks": records, "leak_effect": effect}


def _traced_rows(source: BlockSource, routes: LeakRoutes) -> Block:
    block = source.load()
    return block.take(rows_with(block, routes.removed(block)))


def _examine(
    evidence: Evidence, source: int, counts: Floats, excess: np.ndarray, as_widespread: Floats
) -> _Leak | None:
    """``counts`` is the source's large clones × samples, the largest first.

    ``as_widespread[k]`` is the share of all its clones that k or more samples of other donors hold.
    """
    shares = counts / np.maximum(evidence.totals, 1)
    elsewhere = (counts > 0) & evidence.unrelated[source]
    traces = elsewhere & (shares * DILUTION <= shares[:, [source]])
    solid = elsewhere & ~traces
    # An unlabelled replicate is no recipient, and must not hide that the clones leak to others.
    twins = excess & (2 * solid.sum(axis=0) > traces.sum(axis=0))
    traces &= ~twins
    # A clone that is sizeable in another donor too is public, or leaks from there.
    traces &= ~(solid & ~twins).any(axis=1, keepdims=True)
    if not traces.any():
        return None

    richness, n_samples = evidence.richness[source], len(evidence.ids)
    to_many = _log_p_widespread(NATURAL_RATIO * as_widespread[traces.sum(axis=1)])
    received = traces.sum(axis=0)
    chance = NATURAL_RATIO * evidence.shared[source] / richness
    to_one = _log_binomial_tail(received, len(counts), chance) + np.log(n_samples - 1)
    log_p, alarm = min(to_many, to_one.min()), np.log(FALSE_ALARM / n_samples)
    if log_p > alarm:
        return None
    widespread = to_many < to_one.min()
    recipient = int(received.argmax() if widespread else to_one.argmin())
    leaking = np.flatnonzero(traces.any(axis=1) if widespread else traces[:, recipient])
    ordinary = as_widespread[1] if widespread else evidence.shared[source, recipient] / richness
    return _Leak(
        log_p=log_p,
        source=source,
        recipient=recipient,
        n_large=len(counts),
        n_leaking=len(leaking),
        expected=len(counts) * ordinary,
        counts=counts[leaking[0]],
        traces=traces[leaking[0]],
        rarity=as_widespread[traces[leaking[0]].sum()] if widespread else None,
        recipients=received > 0 if to_many <= alarm else to_one <= alarm,
        kin=~evidence.unrelated[source] | twins,
    )


def _log_p_widespread(p: Floats) -> float:
    """Fisher's combination of the largest clones' p-values, at the best prefix, corrected."""
    surprise = -np.cumsum(np.log(np.minimum(p, 1)))
    best = 0.0
    for length, weight in _PREFIXES.items():
        n = min(length, len(p))
        if (total := surprise[n - 1]) > 0:
            series = 1 + np.cumprod(total / np.arange(1, n)).sum()
            best = min(best, np.log(series) - total - np.log(weight))
    return best


def _log_binomial_tail(hits: np.ndarray, trials: int, chance: Floats) -> Floats:
    """A bound, close for small chances: some set of that many trials must all be hits."""
    steps = np.arange(trials)
    log_choose = np.concatenate([[0], np.cumsum(np.log((trials - steps) / (steps + 1)))])
    return np.minimum(log_choose[hits] + hits * np.log(np.where(hits > 0, chance, 1)), 0)


def _labels(cohort: Cohort, leaks: list[_Leak]) -> list[dict[str, Any]]:
    """The names of each leak's largest clone, found again by its counts."""
    wanted = np.zeros(len(cohort))
    for leak in leaks:
        wanted[leak.source] = leak.counts[leak.source]
    test = partial(_has_count, wanted)
    names: dict[bytes, dict[str, Any]] = {}
    for part in cohort.map_blocks(shared_clones_where, test, label="Naming clones"):
        if part is not None:
            keys = (counts.tobytes() for counts in part.block.to_dense().T)
            names.update(zip(keys, part.labels.to_pylist(), strict=True))
    return [names[leak.counts.tobytes()] for leak in leaks]


def _has_count(wanted: Floats, block: Block) -> np.ndarray:
    found = np.zeros(len(block), bool)
    found[rows_with(block, block.values == wanted[block.samples])] = True
    return found & (block.sharing > 1)


def _describe(
    evidence: Evidence, leak: _Leak, labels: dict[str, Any], received: Floats
) -> dict[str, Any]:
    """``received`` is the number of the source's traces in each sample."""
    junction = str(labels.get("junction", next(iter(labels.values()))))
    row = evidence.pair(leak.source, leak.recipient, leak.n_leaking, leak.expected)
    count, traces = leak.counts[leak.source], leak.counts[leak.traces]
    name = labels.get("junction_aa") or f"clone {junction}"
    among = f"traces of {leak.n_leaking} of its {leak.n_large} largest clones"
    if leak.rarity is None:
        message = (
            f"{row['sample_a']} seems to leak into {row['sample_b']}, which holds {among} where "
            f"chance would give {about(leak.expected)}; {name} has a count of {count:,.0f} in the "
            f"first and {leak.counts[leak.recipient]:,.0f} in the second."
        )
    else:
        message = (
            f"{row['sample_a']} seems to leak into other donors' samples, which hold {among}: "
            f"{name} has a count of {count:,.0f} here and at most {traces.max():,.0f} in "
            f"{counted(len(traces), 'other')}, and 1 in {about(1 / leak.rarity)} of this "
            "sample's clones is as widespread."
        )
    worst = int(received.argmax())
    most, shared = float(received[worst]), evidence.shared[leak.source, worst]
    message += (
        f" Its {counted(received.sum(), 'trace')} matter most in {evidence.ids[worst]}, where they "
        f"are {most:,.0f} of the {shared:,.0f} clones that the two share at nucleotide level "
        f"({most / shared:.1%})."
    )
    return {
        **row,
        "junction": junction,
        "junction_aa": labels.get("junction_aa"),
        "source_count": count,
        "recipients": len(traces),
        "largest_trace": traces.max(),
        "traces": float(received.sum()),
        "share_of_overlap": most / shared,
        "message": message,
    }
