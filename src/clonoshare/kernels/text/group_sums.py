"""Sums and votes over groups of rows, which come in ascending order of sample."""

import numpy as np

from clonoshare.kernels.jit import kernel


@kernel
def sort_by_group(groups: np.ndarray, n_groups: int) -> tuple[np.ndarray, np.ndarray]:
    """Rows in stable order of group, without those of group -1, and where each group starts."""
    bounds = np.zeros(n_groups + 2, np.int64)
    for group in groups:
        if group >= 0:
            bounds[group + 2] += 1
    for group in range(n_groups):
        bounds[group + 2] += bounds[group + 1]
    order = np.empty(bounds[-1], np.int32)
    for row, group in enumerate(groups):
        if group >= 0:
            order[bounds[group + 1]] = row
            bounds[group + 1] += 1
    return order, bounds[:-1]


@kernel
def sum_by_sample(
    order: np.ndarray, bounds: np.ndarray, samples: np.ndarray, counts: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Compressed rows, one for each group, with the counts of each sample summed."""
    offsets = np.zeros(len(bounds), np.int64)
    holders = np.empty(len(order), np.int32)
    values = np.zeros(len(order))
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
    return offsets, holders[:end], values[:end]


@kernel
def commonest(
    order: np.ndarray,
    bounds: np.ndarray,
    samples: np.ndarray,
    codes: np.ndarray,
    ranks: np.ndarray,
) -> np.ndarray:
    """Each group's code with most samples behind it; the lowest rank wins a tie. 0 abstains."""
    winners = np.empty(len(bounds) - 1, np.int32)
    votes = np.zeros(len(ranks), np.int32)
    voter = np.zeros(len(ranks), np.int32)
    ballot = np.zeros(len(ranks), np.int64)
    for group in range(len(winners)):
        best, most = 0, 0
        for at in range(bounds[group], bounds[group + 1]):
            code, sample = codes[order[at]], samples[order[at]]
            if code == 0:
                continue
            if ballot[code] != group + 1:
                ballot[code], votes[code], voter[code] = group + 1, 0, -1
            votes[code] += voter[code] != sample
            voter[code] = sample
            if votes[code] > most or (votes[code] == most and ranks[code] < ranks[best]):
                best, most = code, votes[code]
        winners[group] = best
    return winners
