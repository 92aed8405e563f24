"""What a simulated junction is made of: human TRB and TRA gene ends, and inserted amino acids."""

from functools import cache
from typing import NamedTuple

import numpy as np

# Codons are numbered in base 4, with T, C, A, G as the digits.
BASES = "TCAG"
GENETIC_CODE = "FFLLSSSSYY**CC*WLLLLPPPPHHQQRRRRIIIMTTTTNNKKSSRRVVVVAAAADDEEGGGG"

# Name: (relative usage, whole codons inside the junction). The usage is only plausible.
TRBV = {
    "TRBV2": (4, "TGTGCCAGCAGTGAA"),
    "TRBV3-1": (4, "TGTGCCAGCAGCCAA"),
    "TRBV4-1": (4, "TGCGCCAGCAGCCAA"),
    "TRBV5-1": (10, "TGCGCCAGCAGCTTG"),
    "TRBV6-5": (6, "TGTGCCAGCAGTTAC"),
    "TRBV7-2": (6, "TGTGCCAGCAGCTTA"),
    "TRBV7-9": (6, "TGTGCCAGCAGCTTA"),
    "TRBV9": (4, "TGTGCCAGCAGCGTA"),
    "TRBV10-3": (3, "TGTGCCATCAGTGAG"),
    "TRBV11-2": (3, "TGTGCCAGCAGCTTA"),
    "TRBV12-3": (7, "TGTGCCAGCAGTTTA"),
    "TRBV15": (2, "TGTGCCACCAGCAGA"),
    "TRBV18": (3, "TGTGCCAGCTCACCA"),
    "TRBV19": (6, "TGTGCCAGTAGTATA"),
    "TRBV20-1": (12, "TGCAGTGCTAGA"),
    "TRBV24-1": (2, "TGTGCCACCAGTGAT"),
    "TRBV27": (5, "TGTGCCAGCAGTTTA"),
    "TRBV28": (6, "TGTGCCAGCAGTTTA"),
    "TRBV29-1": (5, "TGCAGCGTTGAA"),
    "TRBV30": (2, "TGTGCCTGGAGT"),
}
TRBJ = {
    "TRBJ1-1": (11, "AACACTGAAGCTTTCTTT"),
    "TRBJ1-2": (9, "AACTATGGCTACACCTTC"),
    "TRBJ1-3": (2, "GGAAACACCATATATTTT"),
    "TRBJ1-4": (3, "AATGAAAAACTGTTTTTT"),
    "TRBJ1-5": (6, "AATCAGCCCCAGCATTTT"),
    "TRBJ1-6": (3, "AATTCACCCCTCCACTTT"),
    "TRBJ2-1": (17, "TACAATGAGCAGTTCTTC"),
    "TRBJ2-2": (7, "ACCGGGGAGCTGTTTTTT"),
    "TRBJ2-3": (12, "ACAGATACGCAGTATTTT"),
    "TRBJ2-4": (1, "AAAAACATTCAGTACTTC"),
    "TRBJ2-5": (10, "CAAGAGACCCAGTACTTC"),
    "TRBJ2-6": (2, "GCCAACGTCCTGACTTTC"),
    "TRBJ2-7": (17, "TCCTACGAGCAGTACTTC"),
}
TRAV = {
    "TRAV1-2": (5, "TGTGCTGTGAGA"),
    "TRAV8-4": (4, "TGTGCTGTGAGT"),
    "TRAV9-2": (6, "TGTGCTCTGAGT"),
    "TRAV12-1": (5, "TGTGTGGTGAAC"),
    "TRAV12-2": (6, "TGTGCCGTGAAC"),
    "TRAV13-1": (8, "TGTGCAGCAAGT"),
    "TRAV17": (5, "TGTGCTACGGAC"),
    "TRAV19": (4, "TGTGCTCTGAGTGAG"),
    "TRAV21": (6, "TGTGCTGTGAGG"),
    "TRAV26-1": (4, "TGCATCGTCAGA"),
}
TRAJ = {
    "TRAJ20": (3, "GACTACAAGCTCAGCTTT"),
    "TRAJ30": (2, "GATGACAAGATCATCTTT"),
    "TRAJ33": (3, "AACTATCAGTTAATCTGG"),
    "TRAJ34": (2, "ACCGACAAGCTCATCTTT"),
    "TRAJ39": (3, "GCAGGCAACATGCTCACCTTT"),
    "TRAJ40": (3, "ACCTACAAATACATCTTT"),
    "TRAJ42": (4, "AGCCAAGGAAATCTCATCTTT"),
    "TRAJ43": (3, "AACAATGACATGCGCTTT"),
    "TRAJ49": (4, "ACCGGTAACCAGTTCTATTTT"),
    "TRAJ54": (2, "GGAGCCCAGAAGCTGGTATTT"),
}
GENES = {"TRB": (TRBV, TRBJ), "TRA": (TRAV, TRAJ)}
# Rich in glycine, as the D genes make real junctions.
INSERTED = dict(
    zip(
        "GSRLATPDQEVNYIFWHKMC",
        (18, 10, 9, 8, 8, 8, 7, 5, 5, 4, 5, 2, 2, 2, 1.5, 1.5, 1.5, 1.3, 1, 0.2),
        strict=True,
    )
)

WHEEL_SLOTS = 1024


class GeneTables(NamedTuple):
    """The tables above as arrays for the kernel. Genes are numbered with V first, then J."""

    names: np.ndarray  # gene × letter, padded with zeros
    codons: np.ndarray  # gene × position, padded with -1
    wheels: np.ndarray  # V gene, J gene and amino acid for each slot of a roulette wheel
    synonyms: np.ndarray  # amino acid × 12 codons, each of its own equally often
    letters: np.ndarray  # codon × (three bases, amino acid)


@cache
def gene_tables(locus: str) -> GeneTables:
    v_genes, j_genes = GENES[locus]
    genes = v_genes | j_genes
    names = np.zeros((len(genes), 12), np.uint8)
    codons = np.full((len(genes), 8), -1, np.int64)
    triplets = [a + b + c for a in BASES for b in BASES for c in BASES]
    for gene, (name, (_, bases)) in enumerate(genes.items()):
        names[gene, : len(name)] = list(name.encode())
        codons[gene, : len(bases) // 3] = [
            triplets.index(bases[at : at + 3]) for at in range(0, len(bases), 3)
        ]
    wheels = [
        _wheel([usage for usage, _ in v_genes.values()]),
        _wheel([usage for usage, _ in j_genes.values()]) + len(v_genes),
        _wheel(list(INSERTED.values())),
    ]
    code = np.array(list(GENETIC_CODE))
    synonyms = [np.resize(np.flatnonzero(code == amino_acid), 12) for amino_acid in INSERTED]
    letters = [list((t + a).encode()) for t, a in zip(triplets, GENETIC_CODE, strict=True)]
    return GeneTables(
        names, codons, np.array(wheels), np.array(synonyms), np.array(letters, np.uint8)
    )


def _wheel(weights: list[float]) -> np.ndarray:
    edges = np.cumsum(weights) / sum(weights)
    return np.searchsorted(edges, (np.arange(WHEEL_SLOTS) + 0.5) / WHEEL_SLOTS)
