"""Made-up single cells, a writer for them in every format, and their clones by plain Python."""

import random
from collections import Counter
from typing import NamedTuple

from support.repertoire_files import CODONS

RECEPTORS = {"TRB": ("TRA",), "TRD": ("TRG",), "IGH": ("IGK", "IGL")}


class CellChain(NamedTuple):
    locus: str
    aa: str
    nt: str
    v: str
    j: str
    umis: int
    reads: int


def made_up_cells(seed, size=60, most=2, receptors=RECEPTORS):
    """Cells of one receptor each, with up to `most` chains on a side. Ties and repeats abound."""
    rng = random.Random(seed)

    def chain(loci):
        locus = rng.choice(loci)
        aa = "CA" + "".join(rng.choices("SG", k=3)) + "F"
        nt = "".join(rng.choice(CODONS[letter]) for letter in aa)
        genes = f"{locus}V{rng.randint(2, 3)}", f"{locus}J{rng.randint(1, 2)}"
        return CellChain(locus, aa, nt, *genes, rng.randint(1, 2), rng.choice([9, 10]))

    cells = []
    while len(cells) < size:
        first = rng.choice(list(receptors))
        sides = [
            {own.aa: own for own in (chain(loci) for _ in range(rng.choice([0, 1, 1, most])))}
            for loci in ((first,), receptors[first])
        ]
        if any(sides):
            cells.append([list(side.values()) for side in sides])
    return cells


def chains_of(cells, fields=("aa", "nt", "v", "j")):
    chains = (chain for cell in cells for side in cell for chain in side)
    return Counter((c.locus, *(getattr(c, field) for field in fields)) for c in chains)


def pairs_of(cells, fields=("aa", "nt", "v", "j"), supported=True):
    def rank(chain):
        return (-chain.umis, -chain.reads, chain.aa) if supported else chain.aa

    pairs = ([min(side, key=rank) for side in cell] for cell in cells if all(cell))
    return Counter(
        (a.locus, *(f"{getattr(a, field)}+{getattr(b, field)}" for field in fields))
        for a, b in pairs
    )


def _by_contig(header, row):
    def rows(cells):
        own = ((f"c{n}", c) for n, cell in enumerate(cells) for side in cell for c in side)
        return [header.split(), *([str(value) for value in row(*chain)] for chain in own)]

    return rows


def _by_cell(row):
    def rows(cells):
        records = [row(f"c{number}", *cell) for number, cell in enumerate(cells)]
        names = list(dict.fromkeys(name for record in records for name in record))
        return [names, *([str(record.get(name, "NA")) for name in names] for record in records)]

    return rows


def _named(chain, **names):
    return {name: getattr(chain, field) for field, name in names.items()}


def _listed(chains, **names):
    return {name: ";".join(str(getattr(c, field)) for c in chains) for field, name in names.items()}


def _bd(cell, firsts, seconds):
    record = {"Cell_Index": cell}
    kinds = {"TRB": "TCR_Beta_Delta", "TRD": "TCR_Beta_Delta", "IGH": "BCR_Heavy"}
    for c in firsts + seconds:
        kind = kinds.get(c.locus, "TCR_Alpha_Gamma" if c.locus[0] == "T" else "BCR_Light")
        ends = {"aa": "CDR3_Translation", "nt": "CDR3_Nucleotide", "v": "V_gene", "j": "J_gene"}
        record |= _named(c, **{field: f"{kind}_{end}_Dominant" for field, end in ends.items()})
    return record


def _parse(cell, firsts, seconds):
    record = {"Barcode": cell}
    ends = {"aa": "cdr3_aa", "v": "V", "j": "J", "umis": "transcript_count", "reads": "read_count"}
    for c in firsts + seconds:
        name = f"secondary_{c.locus}" if f"{c.locus}_V" in record else c.locus
        record |= _named(c, **{field: f"{name}_{end}" for field, end in ends.items()})
    return record


def _trust4(cell, *sides):
    record = {"#barcode": cell, "cell_type": "abT", "chain1": "*", "chain2": "*"}
    for name, side in zip(("chain1", "chain2"), sides, strict=True):
        for c in side:
            record[name] = f"{c.v}*01,*,{c.j}*01,*,{c.nt},{c.aa},{c.reads}.50,{cell}_1,100.00,0"
    return record


def _screpertoire(cell, firsts, seconds):
    def joined(value):
        return "_".join(";".join(map(value, side)) or "NA" for side in (seconds, firsts))

    genes = joined(lambda c: f"{c.v}..{c.j}.{c.locus}C1_{c.locus}C2")
    return {"CTgene": genes, "CTnt": joined(lambda c: c.nt), "CTaa": joined(lambda c: c.aa)}


def _seurat(cell, firsts, seconds):
    names = {"locus": "chains", "aa": "cdr3", "nt": "cdr3_nt", "v": "v_gene", "j": "j_gene"}
    return {"nCount_RNA": 900} | _listed(seconds + firsts, umis="umis", reads="reads", **names)


def _immunarch(cell, firsts, seconds):
    names = {"nt": "CDR3.nt", "aa": "CDR3.aa", "v": "V.name", "j": "J.name"}
    return {"Clones": 1} | _listed(seconds + firsts, **names)


def _clonotypes(cell, firsts, seconds):
    return {"frequency": 1} | {
        f"cdr3s_{field}": ";".join(
            sorted(f"{c.locus}:{getattr(c, field)}" for c in firsts + seconds)
        )
        for field in ("aa", "nt")
    }


def _sides(fixed, words, **patterns):
    def row(cell, *sides):
        record = dict(fixed)
        for word, side in zip(words, sides, strict=True):
            for c in side:
                record |= _named(c, **{f: name.format(word) for f, name in patterns.items()})
        return record

    return _by_cell(row)


class CellWriter(NamedTuple):
    rows: object
    # The chains on a side that the format holds, and whether it says how well each is attested.
    most: int = 2
    supported: bool = True
    fields: tuple = ("aa", "nt", "v", "j")
    receptors: dict = RECEPTORS


CELL_WRITERS = {
    "10x": CellWriter(_by_contig(
        "barcode chain cdr3 cdr3_nt v_gene j_gene umis reads", lambda n, c: [n, *c])),
    "airr": CellWriter(_by_contig(
        "cell_id junction_aa junction v_call j_call duplicate_count consensus_count",
        lambda n, c: [n, *c[1:]])),
    "mixcr": CellWriter(_by_contig(
        "tagValueCELL aaSeqCDR3 nSeqCDR3 bestVHit bestJHit uniqueMoleculeCount readCount",
        lambda n, c: [n, *c[1:]])),
    "parse contigs": CellWriter(_by_contig(
        "cell_barcode cdr3_aa cdr3 v_call j_call transcript_count read_count",
        lambda n, c: [n, *c[1:]])),
    "bd contigs": CellWriter(_by_contig(
        "Cell_Index CDR3_Translation CDR3_Nucleotide V_gene J_gene Molecule_Count Read_Count",
        lambda n, c: [n, *c[1:]])),
    "bd cells": CellWriter(_by_cell(_bd), most=1),
    "parse cells": CellWriter(_by_cell(_parse), fields=("aa", "v", "j")),
    "trust4": CellWriter(_by_cell(_trust4), most=1),
    "screpertoire": CellWriter(_by_cell(_screpertoire), supported=False),
    "seurat": CellWriter(_by_cell(_seurat)),
    "immunarch": CellWriter(_by_cell(_immunarch), supported=False),
    "10x clonotypes": CellWriter(_by_cell(_clonotypes), supported=False, fields=("aa", "nt")),
    "tcrdist3": CellWriter(
        _sides({"count": 1}, "ba", aa="cdr3_{}_aa", nt="cdr3_{}_nucseq", v="v_{}_gene",
               j="j_{}_gene"), most=1, receptors={"TRB": ("TRA",)}),
    "oas": CellWriter(
        _sides({"sequence_id_heavy": "x"}, ("heavy", "light"), aa="junction_aa_{}",
               nt="junction_{}", v="v_call_{}", j="j_call_{}"),
        most=1, receptors={"IGH": ("IGK", "IGL")}),
    "scirpy obs": CellWriter(
        _sides({"cell_id": "x"}, ("VDJ", "VJ"), aa="IR_{}_1_junction_aa", nt="IR_{}_1_junction",
               v="IR_{}_1_v_call", j="IR_{}_1_j_call"), most=1),
    "deeptcr": CellWriter(
        _sides({"counts": 1}, ("beta", "alpha"), aa="{}", v="v_{}", j="j_{}"),
        most=1, fields=("aa", "v", "j"), receptors={"TRB": ("TRA",)}),
}  # fmt: skip
