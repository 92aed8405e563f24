"""Check, copy and translate sequences that are spans of a text."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from clonoshare.kernels.jit import kernel

_UPPER = 0xDF


@intrinsic
def _move(typing: Any, target: Any, to: Any, source: Any, origin: Any) -> Any:
    """Copy 32 bytes."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def address(at: int) -> Any:
            array = context.make_array(signature.args[at])(context, builder, arguments[at])
            vector = ir.VectorType(ir.IntType(8), 32)
            return builder.bitcast(
                builder.gep(array.data, [arguments[at + 1]]), vector.as_pointer()
            )

        builder.store(builder.load(address(2), align=1), address(0), align=1)

    return types.void(target, types.uint64, source, types.uint64), build


@kernel
def mark_letters(
    text: np.ndarray, starts: np.ndarray, ends: np.ndarray, marks: np.ndarray, found: np.ndarray
) -> None:
    """found[row] = the union of marks[byte] over the row's span."""
    for row in range(starts.size):
        union = np.uint8(0)
        for at in range(np.uint64(starts[row]), np.uint64(ends[row])):
            union |= marks[text[at]]
        found[row] = union


@kernel
def copy_upper(
    text: np.ndarray, starts: np.ndarray, ends: np.ndarray, offsets: np.ndarray, out: np.ndarray
) -> bool:
    """Lay spans of letters end to end, in upper case, and say whether all are A, C, G or T.

    Both arrays of bytes are padded by at least 32.
    """
    size = offsets[0] = 0
    for row in range(starts.size):
        source = np.uint64(starts[row])
        following = size + ends[row] - starts[row]
        for target in range(np.uint64(size), np.uint64(following), np.uint64(32)):
            # A fixed length compiles to one vector move; the next row overwrites the excess.
            _move(out, target, text, source)
            source += np.uint64(32)
        size = offsets[row + 1] = following
    others = np.uint8(0)
    for at in range(np.uint64(size)):
        letter = out[at] = np.uint8(out[at] & _UPPER)
        others = np.uint8(
            others | ((letter != 65) & (letter != 67) & (letter != 71) & (letter != 84))
        )
    return others == 0


@kernel
def translate(
    text: np.ndarray,
    starts: np.ndarray,
    offsets: np.ndarray,
    bases: np.ndarray,
    code: np.ndarray,
    out: np.ndarray,
) -> None:
    """Write each span's amino acids to out[offsets[row]:offsets[row + 1]]."""
    for row in range(starts.size):
        at = starts[row]
        for target in range(offsets[row], offsets[row + 1]):
            out[target] = code[bases[text[at]], bases[text[at + 1]], bases[text[at + 2]]]
            at += 3


@kernel
def find_coding(
    text: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
    protein: np.ndarray,
    protein_starts: np.ndarray,
    protein_ends: np.ndarray,
    bases: np.ndarray,
    code: np.ndarray,
    borders: np.ndarray,
    found: np.ndarray,
) -> None:
    """found[row] = the one position in the read that codes for the row's protein, else -1.

    Knuth, Morris and Pratt's search, in each reading frame, so that repeats cost nothing extra.
    `borders` is scratch, longer than any protein.
    """
    for row in range(starts.size):
        first = protein_starts[row]
        length = protein_ends[row] - first
        # borders[n] is the longest proper prefix of the first n letters that is their suffix too.
        borders[0] = done = -1
        for at in range(length):
            while done >= 0 and (protein[first + done] ^ protein[first + at]) & _UPPER:
                done = borders[done]
            done += 1
            borders[at + 1] = done
        matches = 0
        for frame in range(3):
            at, done = starts[row] + frame, 0
            while length and at + 3 * (length - done) <= ends[row]:
                letter = code[bases[text[at]], bases[text[at + 1]], bases[text[at + 2]]]
                while done >= 0 and letter != protein[first + done] & _UPPER:
                    done = borders[done]
                done += 1
                at += 3
                if done == length:
                    matches += 1
                    found[row] = at - 3 * length
                    done = borders[done]
        if matches != 1:
            found[row] = -1
