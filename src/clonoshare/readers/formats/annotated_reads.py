"""Tables with a row for each annotated sequence: the AIRR standard and its relatives."""

from dataclasses import replace

from clonoshare.readers.formats.records import Format

# Also what IgBLAST, OAS, immuneML, Dandelion and many others write.
AIRR = Format(
    "airr",
    signature=(
        ("junction_aa", "junction", "cdr3_aa"),
        ("v_call", "j_call", "duplicate_count", "sequence_id"),
    ),
    junction_aa=("junction_aa",),
    junction=("junction",),
    cdr3_aa=("cdr3_aa",),
    v_call=("v_call",),
    j_call=("j_call",),
    counts=(
        ("cell_count", "cells"),
        ("umi_count", "umis"),
        ("templates", "templates"),
        ("duplicate_count", "unspecified"),
        ("consensus_count", "reads"),
        ("counts", "unspecified"),
        ("count", "unspecified"),
        ("Redundancy", "unspecified"),
    ),
    cell_id=("cell_id", "cell_barcode"),
    may_count_rows=True,
)

BARE_AIRR = replace(AIRR, signature=(("junction_aa",),))

CHANGEO = Format(
    "changeo",
    signature=(
        ("V_CALL",),
        ("JUNCTION",),
        ("DUPCOUNT", "CONSCOUNT", "FUNCTIONAL", "SEQUENCE_IMGT"),
    ),
    junction_aa=("JUNCTION_AA",),
    junction=("JUNCTION",),
    v_call=("V_CALL",),
    j_call=("J_CALL",),
    counts=(
        ("UMICOUNT", "umis"),
        ("DUPCOUNT", "unspecified"),
        ("duplicate_count", "unspecified"),
        ("CONSCOUNT", "reads"),
        ("consensus_count", "reads"),
    ),
    productive=("FUNCTIONAL", "productive"),
    faults=("STOP",),
    cell_id=("CELL", "cell_id"),
    may_count_rows=True,
)

# JUNCTION is nucleotides in some of HighV-QUEST's files, and amino acids in others.
IMGT = Format(
    "imgt",
    signature=(("V-GENE and allele",), ("AA JUNCTION", "JUNCTION (AA)", "JUNCTION")),
    junction_aa=("AA JUNCTION", "JUNCTION (AA)"),
    junction=("JUNCTION",),
    underscore_is_fault=True,
    v_call=("V-GENE and allele",),
    j_call=("J-GENE and allele",),
    productive=("V-DOMAIN Functionality", "Functionality"),
    blank_is_unproductive=True,
    merits=("JUNCTION frame",),
    may_count_rows=True,
    takes_own_columns=False,
)

# immuneML's own names, from before it took AIRR's.
IMMUNEML = Format(
    "immuneml",
    signature=(("sequence_aas",), ("v_genes", "j_genes", "chains", "counts")),
    junction_aa=("sequence_aas",),
    junction=("sequences",),
    v_call=("v_genes",),
    j_call=("j_genes",),
    locus=("chains",),
    counts=(("counts", "unspecified"),),
    productive=("frame_types",),
    cell_id=("cell_ids",),
    may_count_rows=True,
)
