"""Sparse products over all pairs of samples at once."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from clonoshare.kernels.jit import kernel

#: Columns are worked on this many at a time, and come in a multiple of it.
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
    """
    # Going sample by sample keeps the rows being added to in cache.
    starts = np.zeros(n_samples + 2, np.int64)
    for sample in samples:
        starts[sample + 2] += 1
    for sample in range(n_samples):
        starts[sample + 2] += starts[sample + 1]
    entries, rows = np.empty(len(samples), np.int32), np.empty(len(samples), np.int32)
    for row in range(len(sizes)):
        for entry in range(offsets[row], offsets[row + 1]):
            place = starts[samples[entry] + 1]
            entries[place], rows[place] = entry, row
            starts[samples[entry] + 1] += 1

    width = left.shape[1]
    sums = np.zeros(((last - first) * (2 * n_samples - first - last - 1) // 2, width))
    scaled = np.empty(width)
    done = 0
    for a in range(first, last):
        for place in range(starts[a], starts[a + 1]):
            entry, end = entries[place], offsets[rows[place] + 1]
            if entry + 1 == end:
                continue
            size, slot = sizes[rows[place]], np.uint64(slots[entry])
            for k in range(width):
                scaled[k] = size * left[slot, k]
            for other in range(np.uint64(entry + 1), np.uint64(end)):
                pair, partner = (done + samples[other] - a - 1) * width, slots[other] * width
                for k in range(0, width, LANES):
                    _add_products(sums, pair + k, scaled, k, right, partner + k)
        done += n_samples - a - 1
    return sums
