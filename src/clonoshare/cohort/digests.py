"""Fingerprints, by which equal blocks and equal questions are known again."""

import hashlib

import numpy as np


def digest(*parts: object) -> str:
    """A fingerprint of arrays and of plain values."""
    state = hashlib.sha256()
    for part in parts:
        state.update(part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode())
        state.update(b"|")
    return state.hexdigest()[:32]
