"""One made-up repertoire, and a writer for it in every format. Imports nothing of the package."""

import random
from collections import Counter
from typing import NamedTuple

CODONS = {
    "A": ("GCC", "GCT"), "C": ("TGT", "TGC"), "D": ("GAC", "GAT"), "E": ("GAG", "GAA"),
    "F": ("TTC", "TTT"), "G": ("GGG", "GGA"), "K": ("AAA", "AAG"), "L": ("CTG", "TTA"),
    "N": ("AAC", "AAT"), "P": ("CCC", "CCG"), "Q": ("CAG", "CAA"), "R": ("CGG", "AGA"),
    "S": ("AGC", "TCC"), "T": ("ACC", "ACA"), "Y": ("TAC", "TAT"), "*": ("TAA", "TGA"),
}  # fmt: skip
ADAPTIVE_NAMES = {
    "TRBV5-1": "TCRBV05-01", "TRBV9": "TCRBV09-01", "TRBV13": "TCRBV13-01",
    "TRBV20-1": "TCRBV20-01", "TRBV7-9": "TCRBV07-09", "TRBV28": "TCRBV28-01",
    "TRBJ1-1": "TCRBJ01-01", "TRBJ2-2": "TCRBJ02-02", "TRBJ2-7": "TCRBJ02-07",
}  # fmt: skip
J_ENDINGS = {"TRBJ1-1": "TEAFF", "TRBJ2-2": "GELFF", "TRBJ2-7": "YEQYF"}


class Clone(NamedTuple):
    aa: str
    nt: str
    v: str
    j: str
    count: int

    @property
    def productive(self):
        return "*" not in self.aa


def encode(aa):
    return "".join(CODONS[letter][0] for letter in aa)


def repertoire(seed=0, size=12):
    """Clones drawn from a pool that all seeds share. One has a stop codon."""
    rng = random.Random(0)
    pool = []
    for _ in range(2 * size):
        j = rng.choice(list(J_ENDINGS))
        aa = "CASS" + "".join(rng.choices("ADGKLNPQRST", k=rng.randint(2, 7))) + J_ENDINGS[j]
        v = rng.choice([gene for gene in ADAPTIVE_NAMES if "V" in gene])
        pool.append((aa, "".join(rng.choice(CODONS[letter]) for letter in aa), v, j))
    rng = random.Random(seed)
    clones = [Clone(*clone, rng.choice([1, 1, 2, 3, 12])) for clone in rng.sample(pool, size)]
    stop = Clone("CASS*GYEQYF", encode("CASS*GYEQYF"), "TRBV9", "TRBJ2-7", 2)
    return [*clones[:3], stop, *clones[3:]]


def counted(clones, fields=("aa", "nt", "v", "j")):
    totals = Counter()
    for clone in clones:
        if clone.productive:
            totals[tuple(getattr(clone, field) for field in fields)] += clone.count
    return totals


def as_text(rows, delimiter="\t"):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def _each_cell(clones):
    return list(enumerate(clone for clone in clones for _ in range(clone.count)))


def _table(header, row, *, delimiter="\t", by_cell=False, above=""):
    def write(clones):
        numbered = _each_cell(clones) if by_cell else enumerate(clones)
        rows = [row(number, clone) for number, clone in numbered]
        return above + as_text(([header.split("|")] if header else []) + rows, delimiter)

    return write


def _flag(clone, yes="T", no="F"):
    return yes if clone.productive else no


def _read(clone):
    return ("ACTCTGAAGATCCAGCCCTCAGAACCCAGGGACTCAGCTGTGTACTTC" + clone.nt + "GGACAA")[-87:]


def _mixcr(clone):
    return [f"{clone.v}*00(512.5),TRBV2*00(88)", f"{clone.j}*00(201)", clone.nt, clone.aa]


def _list(row, delimiter):
    write = _table("", row, delimiter=delimiter, by_cell=True)
    return lambda clones: write([clone for clone in clones if clone.productive])


class Writer(NamedTuple):
    format: str
    unit: str
    write: object
    fields: tuple = ("aa", "nt", "v", "j")


WRITERS = {
    "airr": Writer("airr", "unspecified", _table(
        "sequence_id|productive|v_call|j_call|junction|junction_aa|duplicate_count|c_call",
        lambda n, c: [f"s{n}", _flag(c), c.v + "*01", c.j + "*01", c.nt, c.aa, c.count, "TRBC1"])),
    "airr-cells": Writer("airr", "cells", _table(
        "cell_id|productive|v_call|j_call|junction|junction_aa|duplicate_count|is_cell",
        lambda n, c: [f"c{n}-1", _flag(c), c.v, c.j, c.nt, c.aa, 7, "T"], by_cell=True)),
    "changeo": Writer("changeo", "unspecified", _table(
        "SEQUENCE_ID|FUNCTIONAL|V_CALL|J_CALL|JUNCTION|CONSCOUNT|DUPCOUNT",
        lambda n, c: [f"s{n}", _flag(c), f"Homsap {c.v}*01 F,Homsap {c.v}*02 (F)",
                      f"Homsap {c.j}*01 F", c.nt.lower(), 90, c.count])),
    "adaptive-camel": Writer("adaptive", "templates", _table(
        "nucleotide|aminoAcid|count (templates/reads)|vMaxResolved|jMaxResolved|"
        "estimatedNumberGenomes|sequenceStatus",
        lambda n, c: [_read(c), c.aa, 50 * c.count, ADAPTIVE_NAMES[c.v] + "*01",
                      ADAPTIVE_NAMES[c.j], c.count, _flag(c, "In", "Stop")])),
    "adaptive-snake": Writer("adaptive", "reads", _table(
        "rearrangement|amino_acid|frame_type|templates|reads|v_gene|j_gene",
        lambda n, c: [_read(c), _flag(c, c.aa, "na"), _flag(c, "In", "Out"), "null", c.count,
                      ADAPTIVE_NAMES[c.v], ADAPTIVE_NAMES[c.j]])),
    "mixcr-old": Writer("mixcr", "reads", _table(
        "Clone count|All V hits|All J hits|N. Seq. CDR3|AA. seq. CDR3",
        lambda n, c: [c.count, *_mixcr(c)])),
    "mixcr-3": Writer("mixcr", "reads", _table(
        "cloneId|cloneCount|allVHitsWithScore|allJHitsWithScore|nSeqImputedCDR3|aaSeqImputedCDR3",
        lambda n, c: [n, float(c.count), *_mixcr(c)])),
    "mixcr-4": Writer("mixcr", "umis", _table(
        "cloneId|readCount|uniqueMoleculeCount|allVHitsWithScore|allJHitsWithScore|nSeqCDR3|"
        "aaSeqCDR3",
        lambda n, c: [n, 31.0 * c.count, c.count, *_mixcr(c)])),
    "vdjtools": Writer("vdjtools", "unspecified", _table(
        "#count|freq|cdr3nt|cdr3aa|v|d|j",
        lambda n, c: [c.count, c.count / 80, c.nt, c.aa, c.v, ".", c.j])),
    "vdjtools-old": Writer("vdjtools", "unspecified", _table(
        "#Seq. Count|Percent|N Sequence|AA Sequence|V segments|D segment|J segments",
        lambda n, c: [c.count, c.count / 80, c.nt, c.aa, c.v, "", c.j])),
    "migec": Writer("migec", "umis", _table(
        "Count|CDR3 nucleotide sequence|CDR3 amino acid sequence|V segments|J segments|"
        "Good events|Good reads",
        lambda n, c: [c.count, c.nt, c.aa, c.v, c.j, c.count, 40 * c.count])),
    "10x": Writer("10x", "cells", _table(
        "barcode|is_cell|high_confidence|chain|v_gene|j_gene|productive|cdr3|cdr3_nt|reads|umis",
        lambda n, c: [f"c{n}-1", "True", "True", "TRB", c.v, c.j, _flag(c, "True", "None"), c.aa,
                      c.nt, 900, 4], delimiter=",", by_cell=True)),
    "10x-clonotypes": Writer("10x-clonotypes", "cells", _table(
        "clonotype_id|frequency|proportion|cdr3s_aa|cdr3s_nt",
        lambda n, c: [f"clonotype{n}", c.count, c.count / 80, "TRB:" + c.aa, "TRB:" + c.nt],
        delimiter=","), ("aa", "nt")),
    "trust4": Writer("trust4", "reads", _table(
        "#count|frequency|CDR3nt|CDR3aa|V|D|J|C|cid",
        lambda n, c: [c.count, c.count / 80, c.nt, c.aa.replace("*", "_"),
                      f"{c.v}*01|{c.v}*02", ".", c.j + "*01", ".", f"assemble{n}"])),
    "immunarch": Writer("immunarch", "unspecified", _table(
        "Clones|Proportion|CDR3.nt|CDR3.aa|V.name|D.name|J.name",
        lambda n, c: [c.count, c.count / 80, c.nt, c.aa, c.v, "NA", c.j],
        above="# Exported from immunarch\n")),
    "imgt": Writer("imgt", "rows", _table(
        "Sequence number|Sequence ID|V-DOMAIN Functionality|V-GENE and allele|J-GENE and allele|"
        "JUNCTION|",
        lambda n, c: [n + 1, f"r{n}", _flag(c, "productive (see comment)", "unproductive"),
                      f"Homsap {c.v}*01 F, or Homsap {c.v}*02 F", f"Homsap {c.j}*01 F",
                      c.nt.lower(), ""], by_cell=True)),
    "immuneml": Writer("immuneml", "unspecified", _table(
        "sequence_aas|v_genes|j_genes|chains|counts|frame_types",
        lambda n, c: [c.aa, c.v, c.j, "beta", c.count, _flag(c, "IN", "STOP")], delimiter=","),
        ("aa", "v", "j")),
    "mitcr": Writer("mitcr", "reads", _table(
        "Read count|Percentage|CDR3 nucleotide sequence|CDR3 amino acid sequence|V segments|"
        "J segments",
        lambda n, c: [c.count, c.count / 80, c.nt, c.aa, c.v, c.j], above="MiTCRFullExportV1.1\n")),
    "rtcr": Writer("rtcr", "reads", _table(
        "Number of reads|Amino acid sequence|V gene|J gene|Junction nucleotide sequence|Frame|"
        "Number of stop codons",
        lambda n, c: [c.count, c.aa, c.v + "*01", c.j + "*01", c.nt, 0, c.aa.count("*")])),
    "migmap": Writer("migmap", "unspecified", _table(
        "freq|count|v|d|j|cdr3nt|cdr3aa|has.cdr3|in.frame|no.stop|complete",
        lambda n, c: [c.count / 80, c.count, c.v + "*01", ".", c.j + "*01", c.nt, c.aa, "true",
                      "true", _flag(c, "true", "false"), "true"])),
    "parse": Writer("parse", "cells", _table(
        "sequence_id|productive|v_call|j_call|cdr3|cdr3_aa|read_count|transcript_count|cell_barcode",
        lambda n, c: [n, _flag(c), c.v, c.j, c.nt, c.aa, 300, 4, f"{n}_1_2__s1"], by_cell=True)),
    "bd": Writer("bd", "cells", _table(
        "Cell_Index|Chain_Type|V_gene|J_gene|CDR3_Nucleotide|CDR3_Translation|Productive|"
        "Read_Count|Molecule_Count",
        lambda n, c: [n, "TCR_Beta", c.v + "*01", c.j + "*01", c.nt, c.aa, _flag(c), 90, 4],
        delimiter=",", by_cell=True, above="#####\n## A run, on Monday\n#####\n")),
    "screpertoire": Writer("screpertoire", "cells", _table(
        "barcode|CTgene|CTnt|CTaa|clonalFrequency",
        lambda n, c: [f"c{n}-1", f"NA_{c.v}.None.{c.j}.TRBC2", "NA_" + c.nt, "NA_" + c.aa, c.count],
        delimiter=",", by_cell=True)),
    "seurat": Writer("seurat", "cells", _table(
        "orig.ident|nCount_RNA|chains|cdr3|cdr3_nt|v_gene|j_gene|umis|clone_freq",
        lambda n, c: ["run", 900 + n, "TRB", c.aa, c.nt, c.v, c.j, 4, c.count], by_cell=True)),
    "tcrdist3": Writer("tcrdist3", "unspecified", _table(
        "count|v_b_gene|j_b_gene|cdr3_b_aa|cdr3_b_nucseq",
        lambda n, c: [c.count, c.v + "*01", c.j + "*01", c.aa, c.nt.lower()], delimiter=",")),
    "chain-columns": Writer("chain-columns", "unspecified", _table(
        "CDR3b|TRBV|TRBJ|CDR3a|count", lambda n, c: [c.aa, c.v, c.j, "NA", c.count]),
        ("aa", "v", "j")),
    "olga": Writer("olga", "rows", _list(lambda n, c: [c.nt, c.aa, c.v + "*01", c.j], "\t")),
    "sonia": Writer("sonia", "rows", _table(
        "amino_acid|v_gene|j_gene", lambda n, c: [c.aa, c.v, c.j], delimiter=",", by_cell=True),
        ("aa", "v", "j")),
    "sonia-list": Writer("sonia", "rows", _list(lambda n, c: [c.aa, c.v, c.j], ";"),
        ("aa", "v", "j")),
}  # fmt: skip
