"""Lists of words as text."""

import numpy as np

from clonoshare.kernels.jit import kernel

_WORD = 8


def join_words(
    offsets: np.ndarray, codes: np.ndarray, bounds: np.ndarray, letters: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The offsets and bytes of a text for each list ``codes[offsets[i]:offsets[i + 1]]``.

    Code c stands for ``letters[bounds[c]:bounds[c + 1]]``, whose last byte is a separator. That of
    a list's last word is dropped.
    """
    size = int(np.bincount(codes, minlength=len(bounds) - 1) @ np.diff(bounds))
    ends, text = np.zeros(len(offsets), np.int64), np.empty(size + _WORD, np.uint8)
    padded = np.append(letters, np.zeros(_WORD, np.uint8))
    offsets, codes, bounds = (np.require(a, np.int64, ["C", "W"]) for a in (offsets, codes, bounds))
    _join(offsets, codes, bounds, overlapping_words(padded), ends, overlapping_words(text))
    return ends, text[: ends[-1]]


def overlapping_words(data: np.ndarray) -> np.ndarray:
    """The eight bytes that start at each byte."""
    return np.ndarray(len(data) - _WORD + 1, "<u8", data, strides=(1,))


@kernel
def _join(
    offsets: np.ndarray,
    codes: np.ndarray,
    bounds: np.ndarray,
    letters: np.ndarray,
    ends: np.ndarray,
    text: np.ndarray,
) -> None:
    """Eight bytes are copied at a time. The next word overwrites the excess."""
    at = 0
    for row in range(len(offsets) - 1):
        for entry in range(offsets[row], offsets[row + 1]):
            start, stop = bounds[codes[entry]], bounds[codes[entry] + 1]
            for done in range(0, stop - start, _WORD):
                text[np.uint64(at + done)] = letters[np.uint64(start + done)]
            at += stop - start
        at -= offsets[row + 1] > offsets[row]
        ends[row + 1] = at
