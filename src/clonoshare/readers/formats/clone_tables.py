"""Tables with a row for each clone of one chain, as the tools for bulk sequencing write them."""

from clonoshare.readers.formats.records import Format, Names

_MIXCR_AA = ("aaSeqCDR3", "aaSeqImputedCDR3", "AA. seq. CDR3")
_MIXCR_NT = ("nSeqCDR3", "nSeqImputedCDR3", "N. Seq. CDR3")
# What clones are assembled by. A flag is named after the region that it judges.
_MIXCR_REGIONS = (
    *("CDR3", "VDJRegion"),
    *(f"{first}_TO_FR4" for first in ("CDR1", "FR2", "CDR2", "FR3", "CDR3")),
)
_MIXCR_COUNTS = (
    ("uniqueCellCount", "cells"),
    ("uniqueTagCountCELL", "cells"),
    ("uniqueMoleculeCount", "umis"),
    ("uniqueUMICount", "umis"),
    ("uniqueTagCountMolecule", "umis"),
    ("uniqueTagCountUMI", "umis"),
    ("readCount", "reads"),
    ("cloneCount", "reads"),
)


def _mixcr_genes(segment: str) -> Names:
    names = ("best{}Hit", "best{}Gene", "all{}HitsWithScore", "all{}Hits", "all{}Genes")
    return tuple(name.format(segment) for name in names)


def _adaptive_genes(segment: str) -> Names:
    camel = ("MaxResolved", "GeneName", "GeneNameTies", "FamilyName")
    snake = ("_resolved", "_gene", "_gene_ties", "_family", "_family_ties")
    return tuple(segment + name for name in camel + snake)


# camelCase and snake_case are one record, since aminoAcid and amino_acid are one name.
ADAPTIVE = Format(
    "adaptive",
    signature=(
        ("amino_acid", "cdr3_amino_acid"),
        (
            *("nucleotide", "vMaxResolved", "sequenceStatus", "vGeneName"),
            *("rearrangement", "v_resolved", "frame_type", "templates"),
        ),
    ),
    junction_aa=("amino_acid", "cdr3_amino_acid"),
    junction=("cdr3_rearrangement", "rearrangement", "nucleotide"),
    v_call=_adaptive_genes("v"),
    j_call=_adaptive_genes("j"),
    counts=(
        ("templates", "templates"),
        ("count (templates)", "templates"),
        ("estimatedNumberGenomes", "templates"),
        ("count (templates/reads)", "reads"),
        ("count (reads)", "reads"),
        ("reads", "reads"),
        ("seq_reads", "reads"),
        ("count", "unspecified"),
        ("copy", "reads"),
        # Taken for reads above, unless the user says that it holds templates.
        ("count (templates/reads)", "unspecified"),
    ),
    productive=("sequenceStatus", "frame_type", "productive"),
    whole_reads=True,
    underscore_is_fault=True,
    takes_own_columns=False,
)

MIXCR = Format(
    "mixcr",
    signature=(_MIXCR_AA + _MIXCR_NT,),
    junction_aa=_MIXCR_AA,
    junction=_MIXCR_NT,
    v_call=_mixcr_genes("V"),
    j_call=_mixcr_genes("J"),
    counts=_MIXCR_COUNTS,
    cell_id=("cellId", "tagValueCELL"),
    underscore_is_fault=True,
    ranked_genes=True,
    merits=tuple(f"isProductive{region}" for region in _MIXCR_REGIONS),
    faults=tuple(flag + region for flag in ("isOOF", "hasStopsIn") for region in _MIXCR_REGIONS),
)

TRUST4 = Format(
    "trust4",
    signature=(("count",), ("CDR3aa",), ("cid",)),
    junction_aa=("CDR3aa",),
    junction=("CDR3nt",),
    v_call=("V",),
    j_call=("J",),
    counts=(("count", "reads"),),
    bulk_mark=("cid", "assemble"),
    underscore_is_fault=True,
)

IMMUNARCH = Format(
    "immunarch",
    signature=(("Clones",), ("CDR3.aa",)),
    junction_aa=("CDR3.aa",),
    junction=("CDR3.nt",),
    v_call=("V.name",),
    j_call=("J.name",),
    counts=(("Clones", "unspecified"),),
)

MIGEC = Format(
    "migec",
    signature=(("Good events",), ("CDR3 amino acid sequence",)),
    junction_aa=("CDR3 amino acid sequence",),
    junction=("CDR3 nucleotide sequence",),
    v_call=("V segments",),
    j_call=("J segments",),
    counts=(("Count", "umis"), ("Good events", "umis"), ("Good reads", "reads")),
    underscore_is_fault=True,
)

# The second names are those of tcR, the R package that took MiTCR's table for its own.
MITCR = Format(
    "mitcr",
    signature=(("Read count",), ("CDR3 amino acid sequence", "CDR3 nucleotide sequence")),
    junction_aa=("CDR3 amino acid sequence",),
    junction=("CDR3 nucleotide sequence",),
    v_call=("V segments", "V.gene"),
    j_call=("J segments", "J.gene"),
    counts=(("Umi.count", "umis"), ("Barcode.count", "umis"), ("Read count", "reads")),
    underscore_is_fault=True,
)

RTCR = Format(
    "rtcr",
    signature=(("Number of reads",), ("Amino acid sequence", "Junction nucleotide sequence")),
    junction_aa=("Amino acid sequence",),
    junction=("Junction nucleotide sequence",),
    v_call=("V gene",),
    j_call=("J gene",),
    counts=(("Number of reads", "reads"),),
    faults=("Frame", "Number of stop codons"),
    underscore_is_fault=True,
)

MIGMAP = Format(
    "migmap",
    signature=(("count",), ("cdr3aa",), ("no.stop", "has.cdr3")),
    junction_aa=("cdr3aa",),
    junction=("cdr3nt",),
    v_call=("v",),
    j_call=("j",),
    counts=(("count", "unspecified"),),
    merits=("has.cdr3", "no.stop", "complete"),
    underscore_is_fault=True,
)

VDJTOOLS = Format(
    "vdjtools",
    signature=(("count", "Seq. Count"), ("cdr3aa", "AA Sequence", "cdr3nt")),
    junction_aa=("cdr3aa", "AA Sequence"),
    junction=("cdr3nt", "N Sequence"),
    v_call=("v", "V segments", "v_gene"),
    j_call=("j", "J segments", "j_gene"),
    counts=(("count", "unspecified"), ("Seq. Count", "unspecified")),
)
