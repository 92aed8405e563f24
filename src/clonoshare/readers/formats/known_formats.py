"""Every format, in the order of trial. To add one, write its record and list it here."""

from clonoshare.readers.formats import (
    annotated_reads,
    cell_contigs,
    clone_tables,
    generated_lists,
    paired_tables,
)
from clonoshare.readers.formats.records import Format

# The first that fits is taken, so narrower signatures come before wider ones.
FORMATS = (
    annotated_reads.IMGT,
    annotated_reads.CHANGEO,
    cell_contigs.PARSE_CONTIGS,
    annotated_reads.AIRR,
    clone_tables.ADAPTIVE,
    clone_tables.MIXCR,
    paired_tables.SCREPERTOIRE,
    cell_contigs.TENX,
    paired_tables.TENX_CLONOTYPES,
    clone_tables.TRUST4,
    clone_tables.IMMUNARCH,
    clone_tables.MIGEC,
    clone_tables.MITCR,
    clone_tables.RTCR,
    clone_tables.MIGMAP,
    clone_tables.VDJTOOLS,
    generated_lists.SONIA,
    annotated_reads.BARE_AIRR,
    annotated_reads.IMMUNEML,
    cell_contigs.BD_CONTIGS,
    paired_tables.BD_CELLS,
    paired_tables.PARSE_CELLS,
    paired_tables.TRUST4_BARCODES,
    paired_tables.SCREPERTOIRE_EXPORT,
    paired_tables.TCRDIST,
    paired_tables.NAMED_CHAINS,
    paired_tables.BARE_CHAINS,
    paired_tables.SEURAT,
    *generated_lists.LISTS,
)

OTHER_TABLE = Format("table", may_count_rows=True)
"""A table of no known format, whose columns the user names."""

FORMAT_NAMES = (*sorted({record.name for record in FORMATS}), OTHER_TABLE.name)
