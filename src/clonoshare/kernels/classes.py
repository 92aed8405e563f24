"""Row operations on compressed sparse rows."""

import numpy as np

from clonoshare.kernels.jit import kernel

Rows = tuple[np.ndarray, np.ndarray, np.ndarray]


@kernel
def take_rows(
    offsets: np.ndarray, samples: np.ndarray, values: np.ndarray, rows: np.ndarray
) -> Rows:
    new_offsets = np.zeros(len(rows) + 1, np.int64)
    for i, row in enumerate(rows):
        new_offsets[i + 1] = new_offsets[i] + offsets[row + 1] - offsets[row]
    new_samples = np.empty(new_offsets[-1], np.int32)
    new_values = np.empty(new_offsets[-1])
    at = 0
    for row in rows:
        for entry in range(offsets[row], offsets[row + 1]):
            new_samples[at] = samples[entry]
            new_values[at] = values[entry]
            at += 1
    return new_offsets, new_samples, new_values


@kernel
def regroup(
    offsets: np.ndarray,
    samples: np.ndarray,
    values: np.ndarray,
    targets: np.ndarray,
    n_targets: int,
) -> Rows:
    new_offsets = np.zeros(len(offsets), np.int64)
    new_samples = np.empty(len(samples), np.int32)
    new_values = np.empty(len(samples))
    sums = np.zeros(n_targets)
    end = 0
    for row in range(len(offsets) - 1):
        start = end
        ascending = True
        for entry in range(offsets[row], offsets[row + 1]):
            target = targets[samples[entry]]
            if target < 0:
                continue
            if sums[target] == 0:
                if end > start and new_samples[end - 1] > target:
                    ascending = False
                new_samples[end] = target
                end += 1
            sums[target] += values[entry]
        if not ascending:
            _sort(new_samples, start, end)
        for entry in range(start, end):
            new_values[entry] = sums[new_samples[entry]]
            sums[new_samples[entry]] = 0
        new_offsets[row + 1] = end
    return new_offsets, new_samples[:end].copy(), new_values[:end].copy()


@kernel
def _sort(items: np.ndarray, start: int, end: int) -> None:
    """Shell sort: rows are short, and Numba's own sort allocates on every call."""
    gap = end - start
    while gap > 1:
        gap = max(1, gap // 3)
        for i in range(start + gap, end):
            item = items[i]
            j = i
            while j >= start + gap and items[j - gap] > item:
                items[j] = items[j - gap]
                j -= gap
            items[j] = item


@kernel
def find_classes(
    offsets: np.ndarray, samples: np.ndarray, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's class (-1 if empty), and each class's first row. Compares rows in full."""
    n_rows = len(offsets) - 1
    bits = values.view(np.uint64)
    capacity = 16
    while capacity < 3 * n_rows:
        capacity *= 2
    table = np.full(capacity, -1, np.int32)
    hashes = np.empty(n_rows, np.uint64)
    class_of = np.full(n_rows, -1, np.int64)
    first = np.empty(n_rows, np.int64)
    n_classes = 0
    for row in range(n_rows):
        start, length = offsets[row], offsets[row + 1] - offsets[row]
        if length == 0:
            continue
        mixed = np.uint64(0)
        for entry in range(start, start + length):
            mixed ^= bits[entry] + np.uint64(samples[entry])
            mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
        slot = np.int64(mixed >> np.uint64(33)) & (capacity - 1)
        while table[slot] >= 0:
            if hashes[table[slot]] == mixed:
                other = offsets[first[table[slot]]]
                same = offsets[first[table[slot]] + 1] - other == length
                for k in range(length if same else 0):
                    same &= samples[other + k] == samples[start + k]
                    same &= bits[other + k] == bits[start + k]
                if same:
                    break
            slot = (slot + 1) & (capacity - 1)
        if table[slot] < 0:
            table[slot] = n_classes
            first[n_classes], hashes[n_classes] = row, mixed
            n_classes += 1
        class_of[row] = table[slot]
    return class_of, first[:n_classes]


@kernel
def find_entries(samples: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As ``find_classes`` for single entries. Few are distinct, so the table starts small."""
    places = np.empty(len(values), np.int64)
    first = np.empty(len(values), np.int64)
    capacity, done, n_distinct = 1 << 12, 0, 0
    while done < len(values):
        capacity *= 4
        done, n_distinct = _place_entries(samples, values.view(np.uint64), capacity, places, first)
    return places, first[:n_distinct]


@kernel
def _place_entries(
    samples: np.ndarray, bits: np.ndarray, capacity: int, places: np.ndarray, first: np.ndarray
) -> tuple[int, int]:
    """Stops early, saying where, if the table gets half full."""
    table = np.full(capacity, -1, np.int32)
    known_bits = np.empty(capacity // 2, np.uint64)
    known_samples = np.empty(capacity // 2, np.int32)
    n_distinct = 0
    for entry in range(len(bits)):
        mixed = bits[entry] + np.uint64(samples[entry])
        mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
        slot = np.int64(mixed >> np.uint64(33)) & (capacity - 1)
        while table[slot] >= 0 and (
            known_bits[table[slot]] != bits[entry] or known_samples[table[slot]] != samples[entry]
        ):
            slot = (slot + 1) & (capacity - 1)
        if table[slot] < 0:
            if 2 * n_distinct == capacity:
                return entry, n_distinct
            table[slot] = n_distinct
            known_bits[n_distinct], known_samples[n_distinct] = bits[entry], samples[entry]
            first[n_distinct] = entry
            n_distinct += 1
        places[entry] = table[slot]
    return len(bits), n_distinct
