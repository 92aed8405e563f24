"""What a format's record holds. The records themselves are in one module for each family.

Column names are compared by their letters and digits alone, in any case. Where a field lists
several columns, the best comes first.
"""

from dataclasses import dataclass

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

HAS_SAMPLE = "cell_has_sample"
"""A column of our own, false for the chains of a cell that an AnnData puts in no sample."""

FILE_COLUMNS = ("file", "filename", "filepath", "path", "files")
"""The plain names of the column that makes a table a sample sheet."""

UNITS = ("cells", "templates", "umis", "reads", "rows")

MERITS = ("vj_in_frame", "in_frame", "is_in_frame", "is_productive", "frame_type", "sequenceStatus")
"""In any format, a row is unproductive if one of these is false."""
FAULTS = (
    *("stop_codon", "has_stop", "has_stop_codon", "out_of_frame"),
    *("frameshift", "v_frameshift", "j_frameshift", "unproductive", "non_productive"),
)
"""Or if one of these is true."""

SUPPORT = (
    *((name, "umis") for name in ("umi_count", "umis", "umi", "transcript_count")),
    *((name, "reads") for name in ("consensus_count", "read_count", "reads")),
)
"""Columns that rank a cell's chains where the format's own counts do not."""

LIGHT = "light"
"""Stands for the locus of a chain that is known only to be IGK or IGL."""


@dataclass(frozen=True)
class Chain:
    """The columns of one chain, in a table that has several chains on a row."""

    junction_aa: Names
    junction: Names = ()
    v_call: Names = ()
    j_call: Names = ()
    umis: Names = ()
    reads: Names = ()
    productive: Names = ()
    stop_codon: Names = ()
    # The chain's locus where its genes do not tell.
    default_locus: str = ""


CHAIN_FIELDS = (
    *("junction_aa", "junction", "v_call", "j_call"),
    *("umis", "reads", "productive", "stop_codon"),
)


@dataclass(frozen=True)
class Format:
    name: str
    # The header must hold one name from each of these groups.
    signature: tuple[Names, ...] = ()
    # For lists with no header: the fields, in order.
    layout: Names = ()

    junction_aa: Names = ()
    junction: Names = ()
    # The last resort, since these usually lack the conserved ends.
    cdr3_aa: Names = ()
    cdr3: Names = ()
    # The nucleotides are a whole read, which cannot be translated as it stands.
    whole_reads: bool = False
    # An underscore in a junction marks a frameshift or a stop, and never joins two chains.
    underscore_is_fault: bool = False

    # A row's gene comes from the first of these columns that names one.
    v_call: Names = ()
    j_call: Names = ()
    # Several genes without scores are hits in order of merit, not a tie.
    ranked_genes: bool = False
    locus: Names = ("locus", "chain")
    # Heeded only where neither `locus` nor the genes tell.
    default_locus: Names = ()
    species: Names = ("species",)

    # (column, unit)
    counts: tuple[tuple[str, str], ...] = ()
    # Where no column holds counts, each row is one observation.
    may_count_rows: bool = False
    # (column, prefix): the counts are cells where the column's values lack the prefix.
    bulk_mark: tuple[str, str] | None = None
    cell_id: Names = ()

    productive: Names = ("productive",)
    # A productive column of blanks means "no", not "unknown".
    blank_is_unproductive: bool = False
    # The format's own flags, beside MERITS and FAULTS.
    merits: Names = ()
    faults: Names = ()
    # (column, reason for dropping the rows where it is false)
    filters: tuple[tuple[str, str], ...] = (
        (HAS_SAMPLE, "cell in no sample"),
        ("is_cell", "not a cell"),
        ("putative_cell", "not a cell"),
        ("high_confidence", "low confidence"),
    )

    # For tables with several chains on a row. These replace the fields of the same names above.
    chains: tuple[Chain, ...] = ()
    # Each chain is one value, whose parts are these fields, with commas between.
    packed_fields: Names = ()
    # A chain's V and J share one value, as in "TRBV9.TRBD1.TRBJ2-7.TRBC2".
    dotted_genes: bool = False
    # The chains' sequences are CDR3s, without the conserved ends.
    chains_are_cdr3s: bool = False
    row_is_cell: bool = False
    # Columns whose presence shows that each row is a cell.
    cell_marks: Names = ()

    sample_id: Names = ("sample_id", "repertoire_id", "sample_name", "sample")
    # Values of `sample_id` which say that a cell could not be given to one sample.
    no_sample: Names = ()
    # Whether columns that we do not know may be the user's own, and describe the samples.
    takes_own_columns: bool = True

    # The rest is set on binding to a header.
    # The columns that the user chose to split the file by; None if they did not choose.
    split_by: Names | None = None
    donor: Names = ()
    library: Names = ()
    # Columns that never split a file, but whose values are not pooled in silence either.
    divisions: Names = ()
    support: tuple[tuple[str, str], ...] = ()
    # Columns known to describe samples, and others that may turn out to.
    descriptions: Names = ()
    own_columns: Names = ()
    # (name, value) from above the header.
    stated: tuple[tuple[str, str], ...] = ()
    # A first column that may turn out to hold barcodes, and so show that each row is a cell.
    row_names: Names = ()
    # Columns that look like counts but are not the format's.
    count_hints: Names = ()
    notes: Names = ()

    @property
    def sequence_columns(self) -> Names:
        of_chains = (name for chain in self.chains for name in chain.junction_aa)
        return (*self.junction_aa, *self.junction, *self.cdr3_aa, *of_chains)
