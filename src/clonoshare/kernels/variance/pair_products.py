"""Sparse products over all pairs of samples at once."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from clonoshare.kernels.jit import inner_kernel, kernel

#: Columns are worked on this many at a time, and come in a multiple of it, or singly.
LANES = 4
#: This many turns before a class's entries are needed, so many cache lines of them are fetched.
AHEAD, LINES = 6, 4


@intrinsic
def _add_products(typing: Any, sums: Any, i: Any, factors: Any, right: Any, k: Any) -> Any:
    """sums[i:] += factors · right[k:] for LANES numbers. Numba leaves so short a loop scalar."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = ir.VectorType(ir.DoubleType(), LANES)

        def address(at: int) -> Any:
            array = context.make_array(signature.args[at])(context, builder, arguments[at])
            place = builder.gep(array.data, [arguments[at + 1]])
            return builder.bitcast(place, vector.as_pointer())

        left = vector(ir.Undefined)
        for lane in range(LANES):
            factor = builder.extract_value(arguments[2], lane)
            left = builder.insert_element(left, factor, ir.IntType(32)(lane))
        total, partner = (builder.load(address(at), align=8) for at in (0, 3))
        builder.store(builder.fadd(total, builder.fmul(left, partner)), address(0), align=8)

    return types.void(sums, types.int64, factors, right, types.int64), build


@inner_kernel
def _scaled(weight: float, table: np.ndarray, at: int) -> tuple[float, float, float, float]:
    a, b, c, d = table[at], table[at + 1], table[at + 2], table[at + 3]
    return weight * a, weight * b, weight * c, weight * d


@intrinsic
def _prefetch(typing: Any, array: Any, i: Any) -> Any:
    """Start to bring array[i] into the cache. An index past the end does no harm."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        pointer, number = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, number, number, number])
        prefetch = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        address = builder.bitcast(builder.gep(data, [arguments[1]]), pointer)
        reading, keep_close, of_data = number(0), number(3), number(1)
        builder.call(prefetch, [address, reading, keep_close, of_data])

    return types.void(array, types.int64), build


def list_by_sample(
    offsets: np.ndarray, samples: np.ndarray, sizes: np.ndarray, band: range
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The band's entries that have a later partner, sample by sample, without classes of size 0.

    Gives where each sample's start, and for each entry its place with the end of its row, and its
    class's size.
    """
    counts = np.zeros(len(band), np.int64)
    rows = offsets, samples, sizes, band.start
    _list_entries(*rows, counts, np.zeros((0, 2), np.int32), np.zeros(0))
    starts = np.concatenate([[0], np.cumsum(counts)])
    spans, weights = np.zeros((starts[-1] + AHEAD, 2), np.int32), np.zeros(starts[-1])
    _list_entries(*rows, starts[:-1].copy(), spans, weights)
    return starts, spans, weights


@kernel
def _list_entries(
    offsets: np.ndarray,
    samples: np.ndarray,
    sizes: np.ndarray,
    first: int,
    places: np.ndarray,
    spans: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Advances each sample's place. With no room for the list, that only counts."""
    for row in range(len(sizes)):
        for entry in range(offsets[row], offsets[row + 1] - 1):
            sample = samples[entry] - first
            if sizes[row] and 0 <= sample < len(places):
                place = places[sample]
                places[sample] += 1
                if len(weights):
                    spans[place, 0], spans[place, 1] = entry, offsets[row + 1]
                    weights[place] = sizes[row]


@kernel
def add_pair_products(
    sums: np.ndarray,
    starts: np.ndarray,
    spans: np.ndarray,
    weights: np.ndarray,
    entries: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
    width: int,
    first: int,
    n_samples: int,
) -> None:
    """Σ w · left[slot in a] · right[slot in b] over classes, for each of ``width`` columns.

    Rows of ``sums`` are the pairs a < b with a from ``first``, in the order 0-1, 0-2, ..., 1-2, ...
    Going sample by sample keeps those being added to in cache. All tables come flattened, and
    ``entries`` has each entry's sample and then its slot.
    """
    one, two, done = np.uint64(1), np.uint64(2), 0
    for a in range(first, first + len(starts) - 1):
        shift = done - a - 1
        for place in range(starts[a - first], starts[a - first + 1]):
            for line in range(LINES):
                _prefetch(entries, 2 * spans[place + AHEAD, 0] + 16 * line)
            _prefetch(left, entries[2 * spans[place + AHEAD // 2, 0] + 1] * width)
            own, weight = spans[place, 0], weights[place]
            partners = range(np.uint64(own + 1), np.uint64(spans[place, 1]))
            slot = entries[2 * own + 1] * width
            if width == 1:
                factor = weight * left[slot]
                for other in partners:
                    pair = np.uint64(shift + entries[two * other])
                    sums[pair] += factor * right[np.uint64(entries[two * other + one])]
                continue
            for k in range(0, width - LANES, 2 * LANES):
                low, high = _scaled(weight, left, slot + k), _scaled(weight, left, slot + k + LANES)
                for other in partners:
                    at = (shift + entries[two * other]) * width + k
                    of = entries[two * other + one] * width + k
                    _add_products(sums, at, low, right, of)
                    _add_products(sums, at + LANES, high, right, of + LANES)
            if width % (2 * LANES):
                k = width - LANES
                rest = _scaled(weight, left, slot + k)
                for other in partners:
                    at = (shift + entries[two * other]) * width + k
                    _add_products(sums, at, rest, right, entries[two * other + one] * width + k)
        done += n_samples - a - 1
