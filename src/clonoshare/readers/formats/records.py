"""The formats, as records. To add a format, add a record.

Column names are compared by their letters and digits alone, in any case. Where a field lists
several columns, the best comes first.
"""

from dataclasses import dataclass, replace

from clonoshare.readers.text.values import plain_name as plain_name

Names = tuple[str, ...]

SEQUENCE_FIELDS = ("junction_aa", "junction", "cdr3_aa")
FIELDS = (
    *SEQUENCE_FIELDS,
    "v_call",
    "j_call",
    "locus",
    "duplicate_count",
    "productive",
    "cell_id",
    "sample_id",
)
"""The fields that a user can point at columns of their own."""

FILE_COLUMNS = ("file", "filename", "filepath", "path", "files")
"""The plain names of the column that makes a table a sample sheet."""

UNITS = ("cells", "templates", "umis", "reads", "rows")


@dataclass(frozen=True)
class Format:
    name: str
    # The header must hold one name from each of these groups.
    signature: tuple[Names, ...] = ()
    # For lists with no header: the fields, in order.
    layout: Names = ()
    junction_aa: Names = ()
    junction: Names = ()
    cdr3_aa: Names = ()
    # A row's gene comes from the first of these columns that names one.
    v_call: Names = ()
    j_call: Names = ()
    locus: Names = ("locus", "chain")
    # (column, unit)
    counts: tuple[tuple[str, str], ...] = ()
    productive: Names = ("productive",)
    cell_id: Names = ()
    # (column, reason for dropping the rows where it is false)
    filters: tuple[tuple[str, str], ...] = (
        ("is_cell", "not a cell"),
        ("high_confidence", "low confidence"),
    )
    # Those that name people too, because two people are never one sample.
    sample_id: Names = (
        *("sample_id", "repertoire_id", "sample_name", "sample"),
        *("subject_id", "subject", "donor_id", "donor", "patient_id", "patient"),
    )
    species: Names = ("species",)
    # Where no column holds counts, each row is one observation.
    may_count_rows: bool = False
    # The nucleotides are a whole read, which cannot be translated as it stands.
    whole_reads: bool = False
    # A productive column of blanks means "no", not "unknown".
    blank_is_unproductive: bool = False
    # Each row lists its chains as "TRA:CAV…;TRB:CAS…".
    chain_lists: bool = False
    # (column, prefix): the counts are cells where the column's values lack the prefix.
    bulk_mark: tuple[str, str] | None = None
    # Set on binding to a header: columns that look like counts but are not the format's,
    # and remarks for the account.
    count_hints: Names = ()
    notes: Names = ()


_MIXCR_AA = ("aaSeqCDR3", "aaSeqImputedCDR3", "AA. seq. CDR3")
_MIXCR_NT = ("nSeqCDR3", "nSeqImputedCDR3", "N. Seq. CDR3")
_MIXCR_COUNTS = (
    ("uniqueCellCount", "cells"),
    ("uniqueTagCountCELL", "cells"),
    ("uniqueMoleculeCount", "umis"),
    ("uniqueUMICount", "umis"),
    ("uniqueTagCountUMI", "umis"),
    ("readCount", "reads"),
    ("cloneCount", "reads"),
)


def _mixcr_genes(segment: str) -> Names:
    names = ("all{}HitsWithScore", "All {} hits", "best{}Hit", "best{}Gene", "all{}Genes")
    return tuple(name.format(segment) for name in names)


def _adaptive_genes(segment: str) -> Names:
    camel = ("MaxResolved", "GeneName", "GeneNameTies", "FamilyName")
    snake = ("_resolved", "_gene", "_gene_ties", "_family", "_family_ties")
    return tuple(segment + name for name in camel + snake)


def _list(name: str, *layout: str) -> Format:
    return Format(
        name,
        layout=layout,
        junction_aa=("junction_aa",),
        junction=("junction",),
        v_call=("v_call",),
        j_call=("j_call",),
        may_count_rows=True,
    )


_AIRR = Format(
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
    ),
    cell_id=("cell_id",),
    may_count_rows=True,
)

# The first that fits is taken, so narrower signatures come before wider ones.
FORMATS = (
    Format(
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
        cell_id=("CELL", "cell_id"),
        may_count_rows=True,
    ),
    _AIRR,
    # camelCase and snake_case are one record, since aminoAcid and amino_acid are one name.
    Format(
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
    ),
    Format(
        "mixcr",
        signature=(_MIXCR_AA + _MIXCR_NT,),
        junction_aa=_MIXCR_AA,
        junction=_MIXCR_NT,
        v_call=_mixcr_genes("V"),
        j_call=_mixcr_genes("J"),
        counts=_MIXCR_COUNTS,
        cell_id=("cellId", "tagValueCELL"),
    ),
    Format(
        "10x",
        signature=(("barcode",), ("cdr3",), ("chain", "contig_id", "v_gene", "cdr3_nt")),
        junction_aa=("cdr3",),
        junction=("cdr3_nt",),
        v_call=("v_gene",),
        j_call=("j_gene",),
        counts=(("umis", "umis"), ("reads", "reads")),
        cell_id=("barcode",),
        blank_is_unproductive=True,
    ),
    Format(
        "10x-clonotypes",
        signature=(("cdr3s_aa",), ("frequency",)),
        junction_aa=("cdr3s_aa",),
        junction=("cdr3s_nt",),
        counts=(("frequency", "cells"),),
        chain_lists=True,
    ),
    Format(
        "trust4",
        signature=(("count",), ("CDR3aa",), ("cid",)),
        junction_aa=("CDR3aa",),
        junction=("CDR3nt",),
        v_call=("V",),
        j_call=("J",),
        counts=(("count", "reads"),),
        bulk_mark=("cid", "assemble"),
    ),
    Format(
        "immunarch",
        signature=(("Clones",), ("CDR3.aa",)),
        junction_aa=("CDR3.aa",),
        junction=("CDR3.nt",),
        v_call=("V.name",),
        j_call=("J.name",),
        counts=(("Clones", "unspecified"),),
    ),
    Format(
        "migec",
        signature=(("Good events",), ("CDR3 amino acid sequence",)),
        junction_aa=("CDR3 amino acid sequence",),
        junction=("CDR3 nucleotide sequence",),
        v_call=("V segments",),
        j_call=("J segments",),
        counts=(("Count", "umis"), ("Good events", "umis"), ("Good reads", "reads")),
    ),
    Format(
        "vdjtools",
        signature=(("count", "Seq. Count"), ("cdr3aa", "AA Sequence", "cdr3nt")),
        junction_aa=("cdr3aa", "AA Sequence"),
        junction=("cdr3nt", "N Sequence"),
        v_call=("v", "V segments", "v_gene"),
        j_call=("j", "J segments", "j_gene"),
        counts=(("count", "unspecified"), ("Seq. Count", "unspecified")),
    ),
    Format(
        "sonia",
        signature=(("amino_acid",), ("v_gene",), ("j_gene",)),
        junction_aa=("amino_acid",),
        v_call=("v_gene",),
        j_call=("j_gene",),
        counts=(("count", "unspecified"), ("reads", "reads")),
        may_count_rows=True,
    ),
    replace(_AIRR, signature=(("junction_aa",),)),
    _list("olga", "junction", "junction_aa", "v_call", "j_call"),
    _list("olga", "junction", "junction_aa"),
    _list("olga", "junction", "v_call", "j_call"),
    _list("sonia", "junction_aa", "v_call", "j_call"),
    _list("sonia", "junction_aa", "v_call", "j_call", "junction"),
    _list("olga", "junction"),
    _list("olga", "junction_aa"),
)

OTHER_TABLE = Format("table", may_count_rows=True)
"""A table of no known format, whose columns the user names."""

FORMAT_NAMES = (*dict.fromkeys(record.name for record in FORMATS), OTHER_TABLE.name)
