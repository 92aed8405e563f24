"""Sums and votes over groups of rows, which come in ascending order of sample."""

import numpy as np

from clonoshare.kernels.jit import kernel


def sort_by_group(groups: np.ndarray, n_groups: int) -> tuple[np.ndarray, np.ndarray]:
    """Rows in stable order of group, without those of a negative one; and where each starts."""
    order, bounds = np.empty(len(groups), np.int32), np.zeros(n_groups + 2, np.int64)
    _sort_by_group(groups, order, bounds)
    return order[: bounds[-1]], bounds[:-1]


@kernel
def _sort_by_group(groups: np.ndarray, order: np.ndarray, bounds: np.ndarray) -> None:
    for row in range(len(groups)):
        if groups[row] >= 0:
            bounds[groups[row] + 2] += 1
    for group in range(len(bounds) - 2):
        bounds[group + 2] += bounds[group + 1]
    for row in range(len(groups)):
        if groups[row] >= 0:
            order[bounds[groups[row] + 1]] = row
            bounds[groups[row] + 1] += 1


def sum_by_sample(
    order: np.ndarray, bounds: np.ndarray, samples: np.ndarray, counts: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Compressed rows, one for each group, with the counts of each sample summed."""
    offsets = np.zeros(len(bounds), np.int64)
    holders, values = np.empty(len(order), np.int32), np.zeros(len(order))
    _sum_by_sample(order, bounds, samples, counts, offsets, holders, values)
    return offsets, holders[: offsets[-1]], values[: offsets[-1]]


@kernel
def _sum_by_sample(
    order: np.ndarray,
    bounds: np.ndarray,
    samples: np.ndarray,
    counts: np.ndarray,
    offsets: np.ndarray,
    holders: np.ndarray,
    values: np.ndarray,
) -> None:
    end = 0
    for group in range(len(bounds) - 1):
        latest = -1
        for at in range(bounds[group], bounds[group + 1]):
            row = order[at]
            end += samples[row] != latest
            latest = samples[row]
            holders[end - 1] = latest
            values[end - 1] += counts[row]
        offsets[group + 1] = end


def commonest(
    order: np.ndarray, bounds: np.ndarray, samples: np.ndarray, codes: np.ndarray, ranks: np.ndarray
) -> np.ndarray:
    """Each group's code with most samples behind it; the lowest rank wins a tie. 0 abstains."""
    winners = np.empty(len(bounds) - 1, np.int32)
    votes, last_voter, last_group = np.full((3, len(ranks)), -1, np.int32)
    _commonest(order, bounds, samples, codes, ranks, votes, last_voter, last_group, winners)
    return winners


@kernel
def _commonest(
    order: np.ndarray,
    bounds: np.ndarray,
    samples: np.ndarray,
    codes: np.ndarray,
    ranks: np.ndarray,
    votes: np.ndarray,
    last_voter: np.ndarray,
    last_group: np.ndarray,
    winners: np.ndarray,
) -> None:
    for group in range(len(winners)):
        best, most = 0, 0
        for at in range(bounds[group], bounds[group + 1]):
            code, sample = codes[order[at]], samples[order[at]]
            if code == 0:
                continue
            if last_group[code] != group:
                last_group[code], votes[code], last_voter[code] = group, 0, -1
            votes[code] += last_voter[code] != sample
            last_voter[code] = sample
            if votes[code] > most or (votes[code] == most and ranks[code] < ranks[best]):
                best, most = code, votes[code]
        winners[group] = best
