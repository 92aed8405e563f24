"""What counts as the same clone."""

from clonoshare.errors import ClonoshareError

# The fields that must agree besides junction_aa, which is part of every key.
KEYS: dict[str, tuple[str, ...]] = {
    "aa": (),
    "aa+v": ("v_call",),
    "aa+vj": ("v_call", "j_call"),
    "nt": ("junction",),
    "nt+vj": ("junction", "v_call", "j_call"),
}
NEEDS = {
    "aa": "an amino-acid junction",
    "aa+v": "a V gene",
    "aa+vj": "V and J genes",
    "nt": "a whole nucleotide junction",
    "nt+vj": "a whole nucleotide junction with V and J genes",
}


def check_key(key: str) -> None:
    if not isinstance(key, str) or key not in KEYS:
        raise ClonoshareError(f"There is no key {key!r}. Use one of {', '.join(KEYS)}.")
