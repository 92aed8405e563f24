"""Group rows by text, on Arrow's string buffers. Hashes find candidates; bytes decide."""

import numpy as np

from clonoshare.kernels.jit import inline_helper, kernel

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_HALF = np.uint64(32)
_BYTE = np.uint64(8)
# Private clones with counts below this are tallied in a dense table.
_SMALL_COUNT = 64
_STRIDE = 64


@inline_helper
def _word(data: np.ndarray, start: int) -> np.uint64:
    """Eight bytes, little-endian. With an unsigned index this compiles to one load."""
    at = np.uint64(start)
    word = np.uint64(0)
    for byte in range(8):
        word |= np.uint64(data[at + np.uint64(byte)]) << (_BYTE * np.uint64(byte))
    return word


@inline_helper
def _mix(state: np.uint64, word: np.uint64) -> np.uint64:
    state = (state ^ word) * _GOLDEN
    return state ^ (state >> _HALF)


@inline_helper
def _hash(data: np.ndarray, start: int, end: int) -> np.uint64:
    state = np.uint64(end - start)
    at = start
    while at + 8 < end:
        state = _mix(state, _word(data, at))
        at += 8
    if end - start >= 8:
        last = _word(data, end - 8) >> np.uint64(8 * (8 - (end - at)))
    else:
        last = np.uint64(0)
        for byte in range(end - at):
            last |= np.uint64(data[at + byte]) << np.uint64(8 * byte)
    return _mix(state, last) * _GOLDEN


@kernel
def hash_ranges(offsets: np.ndarray, data: np.ndarray, bits: int) -> np.ndarray:
    """The top bits of each text's hash. Part of the store format: never change the hash."""
    ranges = np.zeros(len(offsets) - 1, np.int32)
    if bits > 0:
        for row in range(len(ranges)):
            ranges[row] = _hash(data, offsets[row], offsets[row + 1]) >> np.uint64(64 - bits)
    return ranges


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


@inline_helper
def _same_text(offsets: np.ndarray, data: np.ndarray, one: int, other: int) -> bool:
    a, b = offsets[one], offsets[other]
    length = offsets[one + 1] - a
    if offsets[other + 1] - b != length:
        return False
    differ = np.uint64(0)
    if length < 8:
        for at in range(length):
            differ |= np.uint64(data[a + at] ^ data[b + at])
    else:
        for at in range(0, length - 8, 8):
            differ |= _word(data, a + at) ^ _word(data, b + at)
        differ |= _word(data, a + length - 8) ^ _word(data, b + length - 8)
    return differ == 0


@kernel
def split_groups(
    groups: np.ndarray, tags: np.ndarray, offsets: np.ndarray, data: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Split groups by tag and text. Gives each row's new group, and each group's first row.

    A row whose group or tag is negative gets group -1. A row alone in its group, as most are
    after the first split, costs no hashing.
    """
    n_rows = len(groups)
    members = np.zeros(n_rows + 1, np.int32)
    for group in groups:
        members[group + 1] += 1
    # Hashing ahead of the probes lets the processor overlap their cache misses.
    crowded = np.empty(n_rows, np.int32)
    n_crowded = 0
    leader = np.empty(n_rows, np.int32)
    for row in range(n_rows):
        usable = (groups[row] >= 0) & (tags[row] >= 0)
        leader[row] = row if usable else -1
        crowded[n_crowded] = row
        n_crowded += usable & (members[groups[row] + 1] > 1)
    hashes = np.empty(n_crowded, np.uint32)
    for i in range(n_crowded):
        row = crowded[i]
        state = _mix(_hash(data, offsets[row], offsets[row + 1]), np.uint64(tags[row]))
        hashes[i] = _mix(state, np.uint64(groups[row])) >> _HALF
    capacity = 16
    while capacity < 2 * n_crowded:
        capacity *= 2
    table = np.zeros(capacity, np.int32)
    for i in range(n_crowded):
        row = crowded[i]
        slot = np.int64(hashes[i]) & (capacity - 1)
        while table[slot] > 0:
            if hashes[table[slot] - 1] == hashes[i]:
                other = crowded[table[slot] - 1]
                same = groups[other] == groups[row] and tags[other] == tags[row]
                if same and _same_text(offsets, data, row, other):
                    leader[row] = other
                    break
            slot = (slot + 1) & (capacity - 1)
        else:
            table[slot] = i + 1
    first = crowded
    n_groups = 0
    for row in range(n_rows):
        if leader[row] == row:
            first[n_groups] = row
            leader[row] = n_groups
            n_groups += 1
        elif leader[row] >= 0:
            leader[row] = leader[leader[row]]
    return leader, first[:n_groups]


@kernel
def take_text(
    offsets: np.ndarray, data: np.ndarray, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """These rows' offsets and bytes. Copying by words is several times as fast as Arrow's take."""
    starts = np.empty(len(rows), np.int32)
    new_offsets = np.zeros(len(rows) + 1, np.int32)
    total = 0
    for i, row in enumerate(rows):
        starts[i] = offsets[row]
        total += offsets[row + 1] - offsets[row]
        new_offsets[i + 1] = total
    taken = np.empty(total + _STRIDE, np.uint8)
    for i in range(len(rows)):
        start, to, length = starts[i], new_offsets[i], new_offsets[i + 1] - new_offsets[i]
        # Most texts fit one stride; what it copies past their end, the next one overwrites.
        if length <= _STRIDE and start + _STRIDE <= len(data):
            _copy_stride(data, start, taken, to)
        else:
            for at in range(length):
                taken[np.uint64(to + at)] = data[np.uint64(start + at)]
    return new_offsets, taken[:total]


@inline_helper
def _copy_stride(data: np.ndarray, start: int, into: np.ndarray, to: int) -> None:
    for at in range(0, _STRIDE, 8):
        word = _word(data, start + at)
        for byte in range(8):
            into[np.uint64(to + at) + np.uint64(byte)] = word >> (_BYTE * np.uint64(byte))


@kernel
def count_carriers(groups: np.ndarray, n_groups: int, samples: np.ndarray) -> np.ndarray:
    """The number of samples in each group. Rows come in ascending order of sample."""
    carriers = np.zeros(n_groups, np.int32)
    latest = np.zeros(n_groups, np.int32)
    for row, group in enumerate(groups):
        if group >= 0:
            carriers[group] += latest[group] != samples[row] + 1
            latest[group] = samples[row] + 1
    return carriers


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
def tally_private(
    groups: np.ndarray,
    first: np.ndarray,
    carriers: np.ndarray,
    samples: np.ndarray,
    counts: np.ndarray,
    n_samples: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Groups with one carrier as (sample, count, how many). Large counts may repeat."""
    sums = np.zeros(len(first), np.int64)
    for row, group in enumerate(groups):
        if group >= 0:
            sums[group] += counts[row]
    tally = np.zeros((n_samples, _SMALL_COUNT), np.int32)
    found = np.empty((len(first), 3), np.int64)
    end = 0
    for group in range(len(first)):
        sample = samples[first[group]]
        if sums[group] < _SMALL_COUNT:
            tally[sample, sums[group]] += carriers[group] == 1
        elif carriers[group] == 1:
            found[end, 0], found[end, 1], found[end, 2] = sample, sums[group], 1
            end += 1
    for holder in range(n_samples):
        for count in range(1, _SMALL_COUNT):
            if tally[holder, count]:
                found[end, 0], found[end, 1], found[end, 2] = holder, count, tally[holder, count]
                end += 1
    return found[:end, 0], found[:end, 1], found[:end, 2]


@kernel
def commonest(
    order: np.ndarray,
    bounds: np.ndarray,
    samples: np.ndarray,
    codes: np.ndarray,
    ranks: np.ndarray,
) -> np.ndarray:
    """Each group's code with most samples behind it; the lowest rank wins a tie. -1 abstains."""
    winners = np.empty(len(bounds) - 1, np.int32)
    votes = np.zeros(len(ranks), np.int32)
    voter = np.zeros(len(ranks), np.int32)
    ballot = np.zeros(len(ranks), np.int64)
    for group in range(len(winners)):
        best, most = -1, 0
        for at in range(bounds[group], bounds[group + 1]):
            code, sample = codes[order[at]], samples[order[at]]
            if code < 0:
                continue
            if ballot[code] != group + 1:
                ballot[code], votes[code], voter[code] = group + 1, 0, -1
            votes[code] += voter[code] != sample
            voter[code] = sample
            if votes[code] > most or (votes[code] == most and ranks[code] < ranks[best]):
                best, most = code, votes[code]
        winners[group] = best
    return winners
