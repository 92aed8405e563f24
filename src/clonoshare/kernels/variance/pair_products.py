"""Sparse products over all pairs of samples at once."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from clonoshare.kernels.jit import kernel

#: Columns are worked on this many at a time, and come in a multiple of it, or singly.
LANES = 4


@intrinsic
def _add_products(typing: Any, sums: Any, i: Any, left: Any, j: Any, right: Any, k: Any) -> Any:
    """sums[i:] += left[j:] · right[k:] for LANES numbers. Numba leaves so short a loop scalar."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def address(at: int) -> Any:
            array = context.make_array(signature.args[at])(context, builder, arguments[at])
            vector = ir.VectorType(ir.DoubleType(), LANES).as_pointer()
            return builder.bitcast(builder.gep(array.data, [arguments[at + 1]]), vector)

        total, a, b = (builder.load(address(at), align=8) for at in (0, 2, 4))
        builder.store(builder.fadd(total, builder.fmul(a, b)), address(0), align=8)

    return types.void(sums, types.int64, left, types.int64, right, types.int64), build


@kernel
def pair_products(
    offsets: np.ndarray,
    samples: np.ndarray,
    sizes: np.ndarray,
    slots: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
    first: int,
    last: int,
    n_samples: int,
) -> np.ndarray:
    """Σ w · left[slot in a] · right[slot in b] over classes, a column for each column given.

    Rows are the pairs a < b with a from ``first`` to ``last``, in the order 0-1, 0-2, ..., 1-2, ...
    Classes of size 0 cost nothing.
    """
    # The band's entries that have a later partner, listed by sample, keep the sums in cache.
    starts = np.zeros(last - first + 2, np.int64)
    for row in range(len(sizes)):
        if sizes[row]:
            for entry in range(offsets[row], offsets[row + 1] - 1):
                if first <= samples[entry] < last:
                    starts[samples[entry] - first + 2] += 1
    for place in range(last - first):
        starts[place + 2] += starts[place + 1]
    entries, rows = np.empty(starts[-1], np.int64), np.empty(starts[-1], np.int64)
    for row in range(len(sizes)):
        if sizes[row]:
            for entry in range(offsets[row], offsets[row + 1] - 1):
                if first <= samples[entry] < last:
                    place = starts[samples[entry] - first + 1]
                    entries[place], rows[place] = entry, row
                    starts[samples[entry] - first + 1] += 1

    width = left.shape[1]
    sums = np.zeros(((last - first) * (2 * n_samples - first - last - 1) // 2, width))
    scaled = np.empty(width)
    done = 0
    for a in range(first, last):
        shift = done - a - 1
        for place in range(starts[a - first], starts[a - first + 1]):
            entry, end = np.uint64(entries[place]), np.uint64(offsets[rows[place] + 1])
            size, slot = sizes[rows[place]], np.uint64(slots[entry])
            for k in range(width):
                scaled[k] = size * left[slot, k]
            partners = range(entry + np.uint64(1), end)
            if width == 1:
                factor = scaled[0]
                for other in partners:
                    pair, partner = np.uint64(shift + samples[other]), np.uint64(slots[other])
                    sums[pair, 0] += factor * right[partner, 0]
            elif width == 2 * LANES:  # the report's width, worth a loop without a loop inside
                for other in partners:
                    at, of = (shift + samples[other]) * width, slots[other] * width
                    _add_products(sums, at, scaled, 0, right, of)
                    _add_products(sums, at + LANES, scaled, LANES, right, of + LANES)
            else:
                for other in partners:
                    at, of = (shift + samples[other]) * width, slots[other] * width
                    for k in range(0, width, LANES):
                        _add_products(sums, at + k, scaled, k, right, of + k)
        done += n_samples - a - 1
    return sums
