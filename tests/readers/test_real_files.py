"""Real exports against figures worked out independently."""

import csv
from collections import defaultdict

import pytest
from support.reading import read_all

from clonoshare import ClonoshareError

CHIMERAS = {"Multi": None}  # contigs with genes of several loci are dropped
ONE_ROW_FINDS_ITS_LOCUS = {"TRB": (1677, 1660, 159_323), "unknown": None}  # from its tied genes

# Where we differ on purpose: locus → (rows, sequences, total), or None for no rows.
DIFFERENCES = {
    "adaptive_camel/immunoseqv2.txt.gz": ONE_ROW_FINDS_ITS_LOCUS,
    "adaptive_snake/immunoseq.txt.gz": ONE_ROW_FINDS_ITS_LOCUS,
    # Estimated templates are preferred to reads.
    "adaptive_camel/IGH_MVQ92552A_BL.tsv.gz": {"IGH": (65, 65, 72)},
    # One row of 1,247 says productive=yes.
    "airr/bad_rearrangement.tsv": {"IGH": (6 + 1, 1, 2954 + 1247)},
    # Six productive rows have a count of zero.
    "airr/immundata_sample_0_1k.tsv.gz": {"TRB": (955 - 6, 865, 4725)},
    # Only real cells count, which leaves what the filtered file has.
    "tenx/10x_all_contig_annotations.csv.gz": {"TRA": (6, 6, 6), "TRB": (34, 34, 34)},
    "tenx/Pan_T7918887_filtered_contig_annotations.csv.gz": CHIMERAS,
}
MALFORMED = {"airr/extra_rearrangement.tsv": "'junction' 2 times"}


def test_every_real_file_gives_the_reference_figures(shared):
    expected = defaultdict(dict)
    with (shared / "data" / "expected.tsv").open() as stream:
        for row in csv.DictReader(stream, delimiter="\t"):
            if row["file"].startswith("formats/") and row["locus"] != "ALL":
                figures = (row["productive_rows"], row["distinct_cdr3aa"], row["count_sum"])
                expected[row["file"].removeprefix("formats/")][row["locus"]] = (
                    int(row["total_rows"]),
                    tuple(map(int, figures)),
                )
    folder = shared / "data" / "formats"
    assert set(expected) == {path.relative_to(folder).as_posix() for path in folder.glob("*/*")}

    for name, loci in expected.items():
        if name in MALFORMED:
            with pytest.raises(ClonoshareError, match=MALFORMED[name]):
                read_all(folder / name)
            continue
        read = read_all(folder / name)
        account = next(iter(read.accounts.values()))
        assert sum(a.rows_read for a in read.accounts.values()) == sum(n for n, _ in loci.values())
        wanted = {locus: figures for locus, (_, figures) in loci.items()} | DIFFERENCES.get(
            name, {}
        )
        wanted = {locus: figures for locus, figures in wanted.items() if figures and figures[0]}
        assert set(read.column("locus")) == set(wanted), name
        for locus, (rows, sequences, total) in wanted.items():
            # The reference counts a cell with two chains of a locus once; it is in two clones.
            if account.count_column in ("barcode", "cell_id"):
                total = rows
            kept = [row for row in read.rows if row["locus"] == locus]
            assert (len(kept), len({row["junction_aa"] for row in kept})) == (rows, sequences), name
            if account.format != "10x-clonotypes":  # held against its contigs below
                assert sum(row["duplicate_count"] for row in kept) == total, name


@pytest.mark.parametrize(
    ("first", "second", "fields"),
    [
        ("adaptive_camel/immunoseqv2.txt.gz", "adaptive_snake/immunoseq.txt.gz", "aa nt v j"),
        (
            "airr_cellranger/10x_airr_rearrangement.tsv.gz",
            "tenx/10x_all_contig_annotations.csv.gz",
            "locus aa nt v j",
        ),
        (
            "tenx/10x_clonotypes.csv.gz",
            "tenx/10x_filtered_contig_annotations.csv.gz",
            "locus aa nt",
        ),
        (
            "tenx/Pan_T7918887_clonotypes.csv.gz",
            "tenx/Pan_T7918887_filtered_contig_annotations.csv.gz",
            "locus aa nt",
        ),
        ("trust4/TRUST_example_airr.tsv", "trust4/TRUST_example_report.tsv", "locus aa nt v j"),
    ],
)
def test_two_exports_of_one_sample_agree(shared, first, second, fields):
    one, other = (read_all(shared / "data" / "formats" / name) for name in (first, second))
    assert one.counted(fields.split()) == other.counted(fields.split())


def test_mouse_cohort_has_mouse_gene_names_and_no_partial_junctions(shared):
    for path in (shared / "data" / "cohorts" / "rudqvist_mouse").glob("*.gz"):
        read = read_all(path)
        assert {"TRBV13-1", "TRBV5", "TRBV20"} <= set(read.column("v"))
        assert set(read.column("nt")) == {None}


# file → locus → (total, distinct junctions), worked out with pandas.
OTHER_TOOLS = {
    "imgthighvquest.txt": {"IGH": (2224, 1558)},
    "mitcr.txt": {"TRB": (12160, 8)},
    "rtcr.txt": {"TRB": (875, 693)},
    "migmap.txt": {"IGH": (705, 688)},
    "mixcr_TRB-Pt-1-8.txt": {"TRB": (163473, 571)},
    "scirpy_280.tsv": {"TRA": (1, 1), "TRB": (1, 1)},
    "immuneml_export_repertoire.tsv": {"TRB": (120, 120)},
    "immunarch_scdata_flu.tsv": {"IGH": (4481, 1957), "IGK": (2555, 819), "IGL": (1926, 642)},
    "bd_percell.csv": {"IGH": (278, 261)},
    "dash.csv": {"TRB": (3405, 1125)},
    "scr_Parse_contigs.csv": {"TRB": (949, 921)},
    "scr_TRUST4_contigs.csv": {"TRB": (536, 518), "IGH": (105, 93)},
}


@pytest.mark.parametrize("name", OTHER_TOOLS)
def test_real_files_of_other_tools_need_no_options(shared, name):
    read = read_all(shared / "cases" / "real" / f"{name}.gz")
    clones = read.counted(("locus", "aa"))
    for locus, figures in OTHER_TOOLS[name].items():
        counts = [count for (own, _), count in clones.items() if own == locus]
        assert (sum(counts), len(counts)) == figures
    assert not any(account.cautions for account in read.accounts.values())
