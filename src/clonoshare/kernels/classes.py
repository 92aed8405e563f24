"""Row operations on compressed sparse rows.

Each function makes its arrays with NumPy and hands them to a kernel, since a kernel that makes
its own takes several times as long to compile.
"""

import numpy as np

from clonoshare.kernels.jit import kernel

Rows = tuple[np.ndarray, np.ndarray, np.ndarray]

#: Multiplying by 2⁶⁴ over the golden ratio spreads a number's bits into the high ones.
GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def take_rows(
    offsets: np.ndarray, samples: np.ndarray, values: np.ndarray, rows: np.ndarray
) -> Rows:
    new_offsets = np.zeros(len(rows) + 1, np.int64)
    np.cumsum(offsets[rows + 1] - offsets[rows], out=new_offsets[1:])
    new_samples, new_values = np.empty(new_offsets[-1], np.int32), np.empty(new_offsets[-1])
    _copy_rows(offsets, samples, values, rows, new_samples, new_values)
    return new_offsets, new_samples, new_values


@kernel
def _copy_rows(
    offsets: np.ndarray,
    samples: np.ndarray,
    values: np.ndarray,
    rows: np.ndarray,
    new_samples: np.ndarray,
    new_values: np.ndarray,
) -> None:
    at = 0
    for row in rows:
        for entry in range(offsets[row], offsets[row + 1]):
            new_samples[at] = samples[entry]
            new_values[at] = values[entry]
            at += 1


def regroup(
    offsets: np.ndarray,
    samples: np.ndarray,
    values: np.ndarray,
    targets: np.ndarray,
    n_targets: int,
) -> Rows:
    new = np.zeros_like(offsets), np.empty_like(samples), np.empty_like(values)
    end = _move_entries(offsets, samples, values, targets, np.zeros(n_targets), *new)
    return new[0], new[1][:end].copy(), new[2][:end].copy()


@kernel
def _move_entries(
    offsets: np.ndarray,
    samples: np.ndarray,
    values: np.ndarray,
    targets: np.ndarray,
    sums: np.ndarray,
    new_offsets: np.ndarray,
    new_samples: np.ndarray,
    new_values: np.ndarray,
) -> int:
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
        # Shell sort: rows are short, and Numba's own sort allocates on every call.
        gap = 0 if ascending else end - start
        while gap > 1:
            gap = gap // 3 or 1
            for i in range(start + gap, end):
                item, j = new_samples[i], i
                while j >= start + gap and new_samples[j - gap] > item:
                    new_samples[j] = new_samples[j - gap]
                    j -= gap
                new_samples[j] = item
        for entry in range(start, end):
            new_values[entry] = sums[new_samples[entry]]
            sums[new_samples[entry]] = 0
        new_offsets[row + 1] = end
    return end


def find_classes(
    offsets: np.ndarray, samples: np.ndarray, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's class (-1 if empty), and each class's first row. Compares rows in full."""
    n_rows = len(offsets) - 1
    table = np.full(1 << max(4, (3 * n_rows).bit_length()), -1, np.int32)
    class_of, first = np.full(n_rows, -1, np.int64), np.empty(n_rows, np.int64)
    hashes, bits = np.empty(n_rows, np.uint64), values.view(np.uint64)
    return class_of, first[: _place_rows(offsets, samples, bits, table, hashes, class_of, first)]


@kernel
def _place_rows(
    offsets: np.ndarray,
    samples: np.ndarray,
    bits: np.ndarray,
    table: np.ndarray,
    hashes: np.ndarray,
    class_of: np.ndarray,
    first: np.ndarray,
) -> int:
    mask, n_classes = len(table) - 1, 0
    for row in range(len(class_of)):
        start, length = offsets[row], offsets[row + 1] - offsets[row]
        if length == 0:
            continue
        mixed = np.uint64(0)
        for entry in range(start, start + length):
            mixed ^= bits[entry] + np.uint64(samples[entry])
            mixed = (mixed ^ (mixed >> np.uint64(32))) * GOLDEN
        slot = np.int64(mixed >> np.uint64(33)) & mask
        while table[slot] >= 0:
            if hashes[table[slot]] == mixed:
                other = offsets[first[table[slot]]]
                same = offsets[first[table[slot]] + 1] - other == length
                for k in range(length if same else 0):
                    same &= samples[other + k] == samples[start + k]
                    same &= bits[other + k] == bits[start + k]
                if same:
                    break
            slot = (slot + 1) & mask
        if table[slot] < 0:
            table[slot] = n_classes
            first[n_classes], hashes[n_classes] = row, mixed
            n_classes += 1
        class_of[row] = table[slot]
    return n_classes


def find_entries(samples: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As ``find_classes`` for single entries. Few are distinct, so the table starts small."""
    places, first = np.empty(len(values), np.int64), np.empty(len(values), np.int64)
    capacity = 1 << min(18, max(14, (len(values) // 4).bit_length()))
    while True:
        table = np.full(capacity, -1, np.int32)
        known = np.empty(capacity // 2, np.int32), np.empty(capacity // 2, np.uint64)
        n_distinct = _place_entries(samples, values.view(np.uint64), table, *known, places, first)
        if n_distinct >= 0:
            return places, first[:n_distinct]
        capacity *= 4


@kernel
def _place_entries(
    samples: np.ndarray,
    bits: np.ndarray,
    table: np.ndarray,
    known_samples: np.ndarray,
    known_bits: np.ndarray,
    places: np.ndarray,
    first: np.ndarray,
) -> int:
    """The number of distinct entries, or -1 if they would fill more than half the table."""
    mask, n_distinct = len(table) - 1, 0
    for entry in range(len(bits)):
        mixed = bits[entry] + np.uint64(samples[entry])
        mixed = (mixed ^ (mixed >> np.uint64(32))) * GOLDEN
        slot = np.int64(mixed >> np.uint64(33)) & mask
        while table[slot] >= 0 and (
            known_bits[table[slot]] != bits[entry] or known_samples[table[slot]] != samples[entry]
        ):
            slot = (slot + 1) & mask
        if table[slot] < 0:
            if n_distinct == len(known_bits):
                return -1
            table[slot] = n_distinct
            known_bits[n_distinct], known_samples[n_distinct] = bits[entry], samples[entry]
            first[n_distinct] = entry
            n_distinct += 1
        places[entry] = table[slot]
    return n_distinct
