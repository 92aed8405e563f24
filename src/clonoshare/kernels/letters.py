"""Check, copy and translate sequences that are spans of a text."""

import numpy as np

from clonoshare.kernels.jit import kernel

_UPPER = 0xDF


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
def copy_upper(text: np.ndarray, starts: np.ndarray, offsets: np.ndarray, out: np.ndarray) -> None:
    """Lay spans of letters end to end, in upper case. Both arrays are padded by 32 bytes."""
    for row in range(starts.size):
        source = np.uint64(starts[row])
        for target in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1]), np.uint64(32)):
            # A fixed length compiles to vector moves; the next row overwrites the excess.
            for lane in range(np.uint64(32)):
                out[target + lane] = text[source + lane] & _UPPER
            source += np.uint64(32)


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
    found: np.ndarray,
) -> None:
    """found[row] = the one position in the read that codes for the row's protein, else -1."""
    for row in range(starts.size):
        length = protein_ends[row] - protein_starts[row]
        matches = 0
        for first in range(starts[row], ends[row] - 3 * length + 1):
            done = 0
            while done < length:
                at = first + 3 * done
                letter = code[bases[text[at]], bases[text[at + 1]], bases[text[at + 2]]]
                if letter != protein[protein_starts[row] + done] & _UPPER:
                    break
                done += 1
            if done == length:
                matches += 1
                found[row] = first
        if matches != 1:
            found[row] = -1
