"""What counts as the same clone. The command line imports this, so it imports nothing heavy."""

from typing import NamedTuple

from clonoshare.errors import ClonoshareError


class Key(NamedTuple):
    fields: tuple[str, ...]  #: those that must agree besides junction_aa, which is in every key
    needs: str  #: what a row must have, for a message
    meaning: str  #: what two rows of one clone have in common, for a page


KEYS = {
    "aa": Key((), "an amino-acid junction", "amino-acid junction"),
    "aa+v": Key(("v_call",), "a V gene", "amino-acid junction and V gene"),
    "aa+vj": Key(("v_call", "j_call"), "V and J genes", "amino-acid junction, V gene and J gene"),
    "nt": Key(("junction",), "a whole nucleotide junction", "nucleotide junction"),
    "nt+vj": Key(
        ("junction", "v_call", "j_call"),
        "a whole nucleotide junction with V and J genes",
        "nucleotide junction, V gene and J gene",
    ),
}


def check_key(key: str) -> None:
    if not isinstance(key, str) or key not in KEYS:
        raise ClonoshareError(f"There is no key {key!r}. Use one of {', '.join(KEYS)}.")
