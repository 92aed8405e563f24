"""Tell mouse from human, where one name means a different gene in each."""

import re
from collections.abc import Iterable

# The last residues of beta junctions, which the J gene encodes, where the two species differ.
_ENDINGS = {
    "human": ("EAFF", "GYTF", "TIYF", "KLFF", "PQHF", "PLHF", "ELFF", "IQYF", "VLTF"),
    "mouse": ("EVFF", "DYTF", "TLYF", "RLFF", "APLF", "PLYF", "QLYF"),
}
# Genes that only one of the two has.
_GENES = {
    "human": re.compile(
        r"BV(0?[3-7]|1[01])-0?[2-9]|BV12-0?[45]|AV(2[4-9]|[34]\d)|AV0?1-0?2|AV(14|23)/?DV|HOMSAP"
    ),
    "mouse": re.compile(r"BV13-0?[23]|BV31|AV\d+[DN]\b|AV([3-7]|14)-[1-7]|AV21/?DV|MUSMUS"),
}
_NAMES = {"human": ("human", "homo sapiens"), "mouse": ("mouse", "mus musculus")}
# Adaptive's names for first members, and genes that serve the delta locus too in one species.
_AMBIGUOUS = re.compile(r"TC?R[ABD]V\d\d\w?-01|TC?RAV(14|21|23)(?![\w/-])")


def depends_on_species(calls: Iterable[str]) -> bool:
    return any(_AMBIGUOUS.search(call.upper()) for call in calls)


def species_named(value: str) -> str | None:
    return next((species for species, names in _NAMES.items() if value.lower() in names), None)


def species_shown_by(calls: list[str], junctions: list[str]) -> str | None:
    """The species that most rows point to, or None if the rows do not tell."""
    human, mouse = (
        sum(bool(_GENES[species].search(call.upper())) for call in calls)
        + sum(junction.upper().endswith(_ENDINGS[species]) for junction in junctions)
        for species in ("human", "mouse")
    )
    return "human" if human > 2 * mouse else "mouse" if mouse > 2 * human else None
