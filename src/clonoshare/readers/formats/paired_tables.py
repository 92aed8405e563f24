"""Tables that have several chains on a row, which is one cell or one clone."""

from dataclasses import replace

from clonoshare.readers.formats.cell_contigs import BD_NO_SAMPLE
from clonoshare.readers.formats.records import LIGHT, Chain, Format, Names

# A table with one of these has a row for each cell, and any clone size in it is repeated.
_OF_ONE_CELL = (
    *("barcode", "cell_id", "cell_barcode", "cell", "Cell_Index"),
    *("nCount_RNA", "nFeature_RNA", "sequence_id_heavy"),
)
_CELL_MARKS = (*_OF_ONE_CELL, "seurat_clusters")

TENX_CLONOTYPES = Format(
    "10x-clonotypes",
    signature=(("cdr3s_aa",), ("frequency", *_CELL_MARKS, "orig.ident")),
    chains=(Chain(("cdr3s_aa",), ("cdr3s_nt",)),),
    counts=(("frequency", "cells"),),
    cell_marks=_CELL_MARKS,
)

BD_CELLS = Format(
    "bd",
    signature=(
        tuple(
            f"{chain}_CDR3_Translation_Dominant"
            for chain in ("TCR_Beta_Delta", "TCR_Alpha_Gamma", "BCR_Heavy", "BCR_Light")
        ),
    ),
    chains=tuple(
        Chain(
            junction_aa=(f"{chain}_CDR3_Translation_Dominant",),
            junction=(f"{chain}_CDR3_Nucleotide_Dominant",),
            v_call=(f"{chain}_V_gene_Dominant",),
            j_call=(f"{chain}_J_gene_Dominant",),
            umis=(f"{chain}_Molecule_Count",),
            reads=(f"{chain}_Read_Count",),
            default_locus=locus,
        )
        for chain, locus in (
            ("TCR_Beta_Delta", ""),
            ("TCR_Alpha_Gamma", ""),
            ("BCR_Heavy", "IGH"),
            ("BCR_Light", LIGHT),
        )
    ),
    chains_are_cdr3s=True,
    row_is_cell=True,
    no_sample=BD_NO_SAMPLE,
)

_PARSE_LOCI = ("TRA", "TRB", "TRG", "TRD", "IGH", "IGK", "IGL")
PARSE_CELLS = Format(
    "parse",
    signature=(
        ("Barcode",),
        tuple(f"{locus}_cdr3_aa" for locus in _PARSE_LOCI),
        tuple(f"{locus}_transcript_count" for locus in _PARSE_LOCI),
    ),
    chains=tuple(
        Chain(
            junction_aa=(f"{rank}{locus}_cdr3_aa",),
            v_call=(f"{rank}{locus}_V",),
            j_call=(f"{rank}{locus}_J",),
            umis=(f"{rank}{locus}_transcript_count",),
            reads=(f"{rank}{locus}_read_count",),
            default_locus=locus,
        )
        for rank in ("", "secondary_")
        for locus in _PARSE_LOCI
    ),
    row_is_cell=True,
)

# Its secondary chains are every other assembly in the barcode, most of them noise.
TRUST4_BARCODES = Format(
    "trust4",
    signature=(("barcode",), ("chain1",), ("chain2",), ("cell_type", "secondary_chain1")),
    chains=(Chain(("chain1",)), Chain(("chain2",))),
    packed_fields=("v_call", "d_call", "j_call", "c_call", "junction", "junction_aa", "reads"),
    underscore_is_fault=True,
    row_is_cell=True,
)

# The table of combineTCR or combineBCR, or the metadata of a Seurat object that it was added to.
# Or a tally of such a table, with the counts under the name that R or pandas gave them.
SCREPERTOIRE = Format(
    "screpertoire",
    signature=(("CTaa",),),
    chains=(Chain(("CTaa",), ("CTnt",), ("CTgene",), ("CTgene",)),),
    dotted_genes=True,
    row_is_cell=True,
    counts=tuple(
        (name, "cells")
        for name in ("n", "count", "counts", "Freq", "Abundance", "cells", "n_cells", "cell_count")
    ),
    cell_marks=_OF_ONE_CELL,
)

SCREPERTOIRE_EXPORT = Format(
    "screpertoire",
    signature=(("chain1_aa",), ("chain2_aa",), ("chain1_genes",)),
    chains=tuple(
        Chain((f"{chain}_aa",), (f"{chain}_nt",), (f"{chain}_genes",), (f"{chain}_genes",))
        for chain in ("chain1", "chain2")
    ),
    dotted_genes=True,
    row_is_cell=True,
    sample_id=("group", "sample"),
)

# Seurat's metadata with Cell Ranger's columns, each a list of chains, as djvdj adds them.
SEURAT = Format(
    "seurat",
    signature=(("cdr3",), ("nCount_RNA", "nFeature_RNA", "seurat_clusters")),
    chains=(
        Chain(
            junction_aa=("cdr3",),
            junction=("cdr3_nt",),
            v_call=("v_gene",),
            j_call=("j_gene",),
            umis=("umis",),
            reads=("reads",),
            productive=("productive",),
        ),
    ),
    locus=("chains", "chain"),
    row_is_cell=True,
)


def _chain_called(words: Names, locus: str) -> Chain:
    """The columns that programs and people name after a chain, such as cdr3_b_aa and TRB_cdr3."""

    def names(*patterns: str) -> Names:
        return tuple(pattern.format(word) for pattern in patterns for word in words)

    def either_way(*fields: str) -> Names:
        return names(*(form for field in fields for form in (field + "_{}", "{}_" + field)))

    return Chain(
        junction_aa=either_way("junction_aa") + names("cdr3_{}_aa") + either_way("cdr3_aa", "cdr3"),
        junction=either_way("junction", "cdr3_nt") + names("cdr3_{}_nucseq", "cdr3_{}_nt"),
        v_call=either_way("v_call", "v_gene", "v") + names("v_{}_gene"),
        j_call=either_way("j_call", "j_gene", "j") + names("j_{}_gene"),
        umis=either_way("umi_count", "umis", "duplicate_count"),
        reads=either_way("consensus_count", "reads"),
        productive=either_way("productive"),
        stop_codon=either_way("stop_codon"),
        default_locus=locus,
    )


_CHAIN_WORDS = (
    (("b", "beta", "TRB", "TCRB"), "TRB"),
    (("a", "alpha", "TRA", "TCRA"), "TRA"),
    (("d", "delta", "TRD", "TCRD"), "TRD"),
    (("g", "gamma", "TRG", "TCRG"), "TRG"),
    (("heavy", "IGH"), "IGH"),
    (("light",), LIGHT),
    (("IGK", "kappa"), "IGK"),
    (("IGL", "lambda"), "IGL"),
    # scirpy's and Dandelion's words for a cell's two chains, of whichever receptor.
    (("VDJ", "IR_VDJ"), ""),
    (("VJ", "IR_VJ"), ""),
)
_NAMED_CHAINS = tuple(
    _chain_called(tuple(word + rank for word in words for rank in ranks), locus)
    for ranks in (("", "_1"), ("_2",))
    for words, locus in _CHAIN_WORDS
)

TCRDIST = Format(
    "tcrdist3",
    signature=(tuple(f"cdr3_{chain}_aa" for chain in "abgd"), ("count",)),
    chains=_NAMED_CHAINS,
    counts=(("count", "unspecified"),),
)

# OAS's paired units, CoNGA, GLIPH, exports of scirpy's and Seurat's metadata, tables made by hand.
NAMED_CHAINS = Format(
    "chain-columns",
    signature=(tuple(name for chain in _NAMED_CHAINS for name in chain.junction_aa),),
    chains=_NAMED_CHAINS,
    counts=(
        ("cell_count", "cells"),
        ("n_cells", "cells"),
        ("cells", "cells"),
        ("clone_size", "unspecified"),
        ("clone_count", "unspecified"),
        ("duplicate_count", "unspecified"),
        ("count", "unspecified"),
        ("counts", "unspecified"),
    ),
    cell_marks=_CELL_MARKS,
    may_count_rows=True,
)

# DeepTCR calls the junctions just alpha and beta, which proves nothing without their genes.
BARE_CHAINS = replace(
    NAMED_CHAINS,
    signature=(("alpha", "beta"), ("v_alpha", "v_beta", "j_alpha", "j_beta")),
    chains=tuple(
        replace(_chain_called((word,), locus), junction_aa=(word,))
        for word, locus in (("beta", "TRB"), ("alpha", "TRA"))
    ),
)
