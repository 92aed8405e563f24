"""One spelling for each gene: IMGT's, without the allele.

A call of a family stays a family (TRBV6), and a tie stays a tie (TRBV6-2,TRBV6-3). Neither is
ever equal to the call of one gene.
"""

import re
from functools import lru_cache
from typing import NamedTuple

from clonoshare.readers.text.values import TO_ASCII, is_missing

LOCI = ("TRA", "TRB", "TRG", "TRD", "IGH", "IGK", "IGL")
UNKNOWN_LOCUS = "unknown"
SPECIES = ("human", "mouse")

_LOCUS_NAMES = (
    {locus: locus for locus in LOCI}
    | {"TCR" + locus[2]: locus for locus in LOCI[:4]}
    | dict(zip(("ALPHA", "BETA", "GAMMA", "DELTA", "HEAVY", "KAPPA", "LAMBDA"), LOCI, strict=True))
)
# BD Rhapsody writes TCR_Beta and BCR_Heavy.
_RECEPTOR = re.compile("^[TB]CR_")

# Adaptive ends every name with a member number. IMGT has one only in these families.
_NUMBERED_FAMILIES = {
    ("human", "TRBV"): {3, 4, 5, 6, 7, 8, 10, 11, 12, 20, 21, 22, 23, 24, 25, 29},
    ("human", "TRAV"): {1, 8, 9, 12, 13, 26, 38},
    ("mouse", "TRBV"): {12, 13},
    ("mouse", "TRAV"): {3, 4, 5, 6, 7, 8, 9, 12, 13, 14, 15},
    ("mouse", "TRDV"): {2, 6},
}
_ALWAYS_NUMBERED = ("TRBJ", "IGHV", "IGKV", "IGLV")
# These keep Adaptive's member number, as in TRBV19-1, when a converter only strips the zeros.
_NEVER_NUMBERED = {f"TRBV{family}" for family in (9, *range(14, 20), 26, 27, 28, 30)}

# Genes that serve both the alpha and the delta locus, which some tools name by the first half.
_DUAL_NAMES = {
    name.partition("/")[0]: name
    for name in (
        *("TRAV29/DV5", "TRAV36/DV7", "TRAV38-2/DV8", "TRAV4-4/DV10"),
        *("TRAV6-7/DV9", "TRAV13-4/DV7", "TRAV14D-3/DV8", "TRAV16D/DV11", "TRAV15-1/DV6-1"),
        *("TRAV15-2/DV6-2", "TRAV15D-1/DV6D-1", "TRAV15D-2/DV6D-2"),
    )
}
# In the other species, the first half is a gene or a family of its own.
_DUAL_IN_ONE_SPECIES = {
    ("human", "TRAV14"): "TRAV14/DV4",
    ("human", "TRAV23"): "TRAV23/DV6",
    ("mouse", "TRAV21"): "TRAV21/DV12",
}

_PREFIX = r"(?:TC?R[ABGD]|IG[HKL])[VDJ]"
_GENE = re.compile(
    rf"(?P<prefix>{_PREFIX})(?:[ _-](?=\d))?"
    rf"(?P<name>(?:\([IV]+\))?(?:(?!/?{_PREFIX})[\w./-]|,(?=\d))*)"
    rf"(?:\*(?:(?!{_PREFIX})[\w.-])*)?"
    r"(?:\s*\((?P<score>-?\d+(?:[.,]\d+)?)\))?",
    re.ASCII,
)
# Where a tie's later gene is written without its prefix, as in "TRBV6-2*01 or 6-3*01".
_BARE_GENE = re.compile(r"(?<=[,;/|+ ])(?<![VDJ] )(?=\d+[A-Z]?-\d)", re.ASCII)


class Call(NamedTuple):
    gene: str | None
    locus: str | None = None
    # Adaptive's family, which a column of ties may narrow down.
    is_family: bool = False
    is_imgt: bool = True


def locus_named(value: str) -> str | None:
    return _LOCUS_NAMES.get(_RECEPTOR.sub("", value.strip().upper()))


@lru_cache(maxsize=1 << 14)
def read_call(value: str, species: str) -> Call:
    """The gene or genes in one cell of a table.

    >>> read_call("TCRBV12-03/12-04*01", "human").gene
    'TRBV12-3,TRBV12-4'
    >>> [read_call("TCRBV13-01", species).gene for species in SPECIES]
    ['TRBV13', 'TRBV13-1']
    """
    if is_missing(value) or value == "*":
        return Call(None)
    value = value.upper().translate(TO_ASCII)
    if first := _GENE.search(value):
        if first["prefix"] == value:  # a locus and no gene
            return Call(None, locus_named(value[:-1]))
        value = _BARE_GENE.sub(first["prefix"], value)
    hits = [hit for hit in _GENE.finditer(value) if hit["name"]]
    if not hits:  # another nomenclature: only the alleles and the order can be settled
        names = {name.partition("*")[0].strip() for name in re.split("[,|;+]", value)}
        return Call(",".join(sorted(names - {""})) or None, is_imgt=False)
    if all(hit["score"] for hit in hits):  # lower scores are runners-up, not ties
        scores = [float(hit["score"].replace(",", ".")) for hit in hits]
        best = max(scores)
        hits = [hit for hit, score in zip(hits, scores, strict=True) if score == best]
    genes = {
        _spell(hit["prefix"].replace("TCR", "TR"), name, species)
        for hit in hits
        for name in _tied_names(hit["name"])
    }
    loci = {gene[:3] for gene in genes}
    is_family = all(re.fullmatch(r"\d\d(-X)?", hit["name"]) for hit in hits)
    return Call(",".join(sorted(genes)), loci.pop() if len(loci) == 1 else None, is_family)


def _tied_names(name: str) -> list[str]:
    """`6-2/3` and `6-2,3` are two genes; `14/DV4` and `20/OR9-2` are one."""
    first, *others = re.split(r"[/,](?=\d)", name)
    family, dash, _ = first.partition("-")
    return [first, *(f"{family}-{other}" if dash else other for other in others)]


def _spell(prefix: str, name: str, species: str) -> str:
    name = re.sub(r"^_([IV]+)", r"(\1)", name.rstrip("./_-")).removesuffix("-X").replace("_", "-")
    name = re.sub(r"^(\d+)\.(?=\d+$)", r"\1-", name)  # R's spelling
    family, _, member = name.partition("-")
    if member == "1" and prefix + family in _NEVER_NUMBERED:
        return prefix + family
    if member == "01" and prefix not in _ALWAYS_NUMBERED:
        number = re.match(r"\d{0,4}", family)[0]  # type: ignore[index]
        if int(number or 0) not in _NUMBERED_FAMILIES.get((species, prefix), ()):
            name = family
    name = re.sub(r"(?<![\d.])0+(?=\d)", "", name)
    gene = prefix + re.sub(r"[-/]?(DV|OR)(?=\d)", r"/\1", name)
    return _DUAL_IN_ONE_SPECIES.get((species, gene)) or _DUAL_NAMES.get(gene, gene)
