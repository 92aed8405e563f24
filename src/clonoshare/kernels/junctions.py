"""Simulated rearrangements, written straight into the bytes of a table."""

import numpy as np

from clonoshare.kernels.jit import kernel

PRIVATE, PUBLIC, STOP_CODON, OUT_OF_FRAME = range(4)
COLUMNS = ["repertoire_id", "sequence_id", "productive", "v_call", "j_call", "junction", "junction_aa", "duplicate_count", "locus", "sequence", "rev_comp", "d_call", "sequence_alignment", "germline_alignment", "v_cigar", "d_cigar", "j_cigar"]
ROW_END = b"\tTRB\t\tF\t\t\t\t\t\t\n"
# Two numbers, two genes, 24 codons with their amino acids, the row's end and the separators.
LONGEST_ROW_WITHOUT_IDS = 2 * 20 + 2 * 12 + 24 * 4 + len(ROW_END) + 10

_TAB, _UNDERSCORE, _ZERO, _TRUE, _FALSE = b"\t_0TF"
_TAG = 11


@kernel
def _scramble(state: np.uint64) -> np.uint64:
    """One step of SplitMix64, fed its own output."""
    state += np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@kernel
def _put_number(text: np.ndarray, at: int, number: int) -> int:
    end, rest = at + 1, number
    while rest >= 10:
        end += 1
        rest //= 10
    for place in range(end - 1, at - 1, -1):
        text[place] = _ZERO + number % 10
        number //= 10
    return end


@kernel
def write_rows(
    text: np.ndarray,
    sample_id: np.ndarray,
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
    at = 0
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
        length -= (bits >> 25) & 1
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

        for separator in (_TAB, _UNDERSCORE):
            for k in range(len(sample_id)):
                text[at + k] = sample_id[k]
            at += len(sample_id) + 1
            text[at - 1] = separator
        at = _put_number(text, at, first_row + row)
        text[at] = _TAB
        text[at + 1] = _TRUE if kind <= PUBLIC else _FALSE
        text[at + 2] = _TAB
        at += 3
        for gene in (v, j):
            k = 0
            while names[gene, k]:
                text[at + k] = names[gene, k]
                k += 1
            text[at + k] = _TAB
            at += k + 1
        for k in range(length):
            for base in range(3):
                text[at + base] = letters[junction[k], base]
            at += 2 if kind == OUT_OF_FRAME and k == middle else 3
        text[at] = _TAB
        at += 1
        if kind != OUT_OF_FRAME:
            for k in range(length):
                text[at + k] = letters[junction[k], 3]
            at += length
        text[at] = _TAB
        at = _put_number(text, at + 1, counts[row])
        for k in range(len(row_end)):
            text[at + k] = row_end[k]
        at += len(row_end)
    return at
