"""Single cells, with a row for each contig or chain and a column that names its cell."""

from dataclasses import replace

from clonoshare.readers.formats.annotated_reads import AIRR
from clonoshare.readers.formats.records import Format

TENX = Format(
    "10x",
    signature=(("barcode",), ("cdr3",), ("chain", "contig_id", "v_gene", "cdr3_nt")),
    junction_aa=("cdr3",),
    junction=("cdr3_nt",),
    v_call=("v_gene",),
    j_call=("j_gene",),
    counts=(("umis", "umis"), ("reads", "reads")),
    cell_id=("barcode",),
    blank_is_unproductive=True,
)

# Parse's table is called AIRR, but has its own names for cells and counts, and junctions in cdr3.
PARSE_CONTIGS = replace(
    AIRR,
    name="parse",
    signature=(("cell_barcode",), ("transcript_count",), ("cdr3_aa", "junction_aa")),
    cdr3=("cdr3",),
    cell_id=("cell_barcode",),
    counts=(("transcript_count", "umis"), ("read_count", "reads")),
)

BD_NO_SAMPLE = ("Multiplet", "Undetermined")

# BD Rhapsody's tables of each cell's chains, of dominant contigs and of unfiltered contigs.
BD_CONTIGS = Format(
    "bd",
    signature=(("Cell_Index",), ("CDR3_Translation", "CDR3_Translation_Dominant")),
    cdr3_aa=("CDR3_Translation", "CDR3_Translation_Dominant"),
    cdr3=("CDR3_Nucleotide", "CDR3_Nucleotide_Dominant"),
    v_call=("V_gene", "V_gene_Dominant"),
    j_call=("J_gene", "J_gene_Dominant"),
    locus=("Chain_Type",),
    counts=(("Molecule_Count", "umis"), ("Read_Count", "reads")),
    cell_id=("Cell_Index",),
    filters=(
        ("Putative_Cell", "not a cell"),
        ("Putative", "not a cell"),
        ("Dominant", "not the dominant contig"),
    ),
    no_sample=BD_NO_SAMPLE,
)
