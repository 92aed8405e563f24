"""Simulated rearrangements, written straight into the bytes of a table."""

import numpy as np

from clonoshare.kernels.jit import kernel

PRIVATE, PUBLIC, STOP_CODON, OUT_OF_FRAME = range(4)
COLUMNS = (
    *("repertoire_id", "sequence_id", "productive", "v_call", "j_call", "junction", "junction_aa"),
    *("duplicate_count", "umi_count", "locus", "sequence", "rev_comp", "d_call"),
    *("sequence_alignment", "germline_alignment", "v_cigar", "d_cigar", "j_cigar"),
)
ROW_END = b"\tTRB\t\tF\t\t\t\t\t\t\n"
# Three numbers, two genes, 24 codons with their amino acids, the row's end and the separators.
LONGEST_ROW_WITHOUT_IDS = 3 * 20 + 2 * 12 + 24 * 4 + len(ROW_END) + 11

_TAB, _ZERO, _TRUE, _FALSE = b"\t0TF"
_TAG = 11  # the stop codon
# Unsigned positions spare Numba its check for negative indices.
_ONE, _TWO, _THREE, _TEN = map(np.uint64, (1, 2, 3, 10))


@kernel
def _scramble(state: np.uint64) -> np.uint64:
    """One step of SplitMix64, fed its own output."""
    state += np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@kernel
def _put(text: np.ndarray, at: np.uint64, letters: np.ndarray) -> np.uint64:
    for k in range(len(letters)):
        text[at + np.uint64(k)] = letters[k]
    return at + np.uint64(len(letters))


@kernel
def _put_number(text: np.ndarray, at: np.uint64, number: int) -> np.uint64:
    end, rest = at, np.uint64(number)
    while rest:
        end += _ONE
        rest //= _TEN
    place, rest = end, np.uint64(number)
    while rest:
        place -= _ONE
        text[place] = np.uint64(_ZERO) + rest % _TEN
        rest //= _TEN
    return end


@kernel
def write_rows(
    text: np.ndarray,
    row_start: np.ndarray,
    row_end: np.ndarray,
    first_row: int,
    identities: np.ndarray,
    spellings: np.ndarray,
    kinds: np.ndarray,
    counts: np.ndarray,
    names: np.ndarray,
    codons: np.ndarray,
    wheels: np.ndarray,
    synonyms: np.ndarray,
    letters: np.ndarray,
) -> int:
    """Fill ``text`` and return its length.

    A row's identity fixes its genes and amino acids; its spelling picks the inserted codons.
    """
    junction = np.empty(24, np.int64)
    slots = wheels.shape[1] - 1
    at = np.uint64(0)
    for row in range(len(kinds)):
        kind, identity, spelling = kinds[row], _scramble(identities[row]), spellings[row]
        bits = np.int64(identity >> np.uint64(1))
        v, j = wheels[0, bits & slots], wheels[1, (bits >> 10) & slots]
        # Public clones have the fewest insertions, as in life.
        inserted = 4 + ((bits >> 20) & 1) + ((bits >> 21) & 1)
        if kind != PUBLIC:
            inserted += ((bits >> 22) & 3) + ((bits >> 24) & 1)

        length = 0
        while codons[v, length] >= 0:
            junction[length] = codons[v, length]
            length += 1
        length -= int((bits >> 25) & 1)
        middle = length + 1
        for _ in range(inserted):
            identity, spelling = _scramble(identity), _scramble(spelling)
            amino_acid = wheels[2, np.int64(identity >> np.uint64(1)) & slots]
            junction[length] = synonyms[amino_acid, np.int64(spelling % np.uint64(12))]
            length += 1
        position = ((bits >> 26) & 1) + ((bits >> 27) & 1)
        while codons[j, position] >= 0:
            junction[length] = codons[j, position]
            length += 1
            position += 1
        if kind == STOP_CODON:
            junction[middle] = _TAG

        at = _put(text, at, row_start)
        at = _put_number(text, at, first_row + row)
        text[at] = _TAB
        text[at + _ONE] = _TRUE if kind <= PUBLIC else _FALSE
        text[at + _TWO] = _TAB
        at += _THREE
        for gene in (v, j):
            for k in range(names.shape[1]):
                if names[gene, k]:
                    text[at] = names[gene, k]
                    at += _ONE
            text[at] = _TAB
            at += _ONE
        for k in range(length):
            codon = np.uint64(junction[k])
            text[at] = letters[codon, 0]
            text[at + _ONE] = letters[codon, 1]
            text[at + _TWO] = letters[codon, 2]
            at += _TWO if kind == OUT_OF_FRAME and k == middle else _THREE
        text[at] = _TAB
        at += _ONE
        if kind != OUT_OF_FRAME:
            for k in range(length):
                text[at] = letters[np.uint64(junction[k]), 3]
                at += _ONE
        for _ in range(2):  # umi_count names the unit; other tools read duplicate_count
            text[at] = _TAB
            at = _put_number(text, at + _ONE, counts[row])
        at = _put(text, at, row_end)
    return int(at)
