import pytest
from support.reading import read_all
from support.repertoire_files import WRITERS, as_text, repertoire

from clonoshare import ClonoshareError
from clonoshare.readers import delimited


def airr(**columns):
    size = len(next(iter(columns.values())))
    columns.setdefault("junction_aa", [f"CASS{'G' * row}F" for row in range(size)])
    return as_text([list(columns), *zip(*columns.values(), strict=True)])


def counts_of(read):
    return read.column("duplicate_count"), read.account.count_unit, read.account.count_column


@pytest.mark.parametrize(
    ("written", "count"),
    [
        *[(form, 12) for form in ("12", "12.0", "12,00", "+12", "012", "1.2E+01", '"12"', "１２")],
        *[(form, 1000) for form in ("1e3", "1 000", "1'000", "1\u202f000", "1,000.0", "1000.000")],
        ("1,234,567", 1234567),
        ("900719925474099", 900719925474099),
    ],
)
def test_counts_are_read_exactly_however_written(write, written, count):
    assert read_all(write(airr(duplicate_count=[1, written]))).column("duplicate_count") == [
        1,
        count,
    ]


def test_three_decimals_throughout_are_decimals(write):
    read = read_all(write(airr(duplicate_count=["1.000", "25.000"])))
    assert read.column("duplicate_count") == [1, 25]


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ("many", "not a count"),
        ("inf", "not a count"),
        ("1_000", "not a count"),
        ("10²", "not a count"),
        ("-3", "negative"),
        ("2.5", "not a whole number"),
        ("1e-3", "not a whole number"),
        ("1,234", "thousands"),
        ("2.000", "thousands"),
        ("1e30", "limit"),
        ("", "no count"),
        ("NA", "no count"),
    ],
)
def test_bad_count_gives_file_line_column_and_value(write, written, cause):
    path = write("# title\n" + airr(duplicate_count=[1, 7, written]).replace("7", "\n7"))
    with pytest.raises(ClonoshareError, match=cause) as error:
        read_all(path)
    assert f"{path}, line 6, column 'duplicate_count': {written!r}" in str(error.value)


def test_total_has_a_limit(write):
    with pytest.raises(ClonoshareError, match="add up to more than the limit"):
        read_all(write(airr(duplicate_count=["9e14", "9e14"])))


def test_zero_counts_are_dropped_and_unproductive_rows_need_no_count(write):
    read = read_all(write(airr(duplicate_count=[0, 2, ""], productive="TTF")))
    assert read.account.dropped == {"count of zero": 1, "not productive": 1}


EVERY_UNIT = {
    "cell_id": "ab",
    "umi_count": [3, 4],
    "duplicate_count": [5, 6],
    "consensus_count": [70, 80],
}


@pytest.mark.parametrize(
    ("emptied", "expected"),
    [
        (0, ([1, 1], "cells", "cell_id")),
        (1, ([3, 4], "umis", "umi_count")),
        (2, ([5, 6], "unspecified", "duplicate_count")),
        (3, ([70, 80], "reads", "consensus_count")),
        (4, ([1, 1], "rows", None)),
    ],
)
def test_best_unit_that_is_really_filled_is_counted(write, emptied, expected):
    columns = EVERY_UNIT | dict.fromkeys(list(EVERY_UNIT)[:emptied], ("", "NA"))
    assert counts_of(read_all(write(airr(**columns)))) == expected


@pytest.mark.parametrize("umis", [[3, ""], [0, 0], [-1, -1]])
def test_column_that_is_filled_in_part_or_with_placeholders_gives_way(write, umis):
    read = read_all(write(airr(umi_count=umis, consensus_count=[70, 80])))
    assert counts_of(read) == ([70, 80], "reads", "consensus_count")
    assert "umi_count is not fully filled" in read.account.notes[0]


@pytest.mark.parametrize(
    ("count", "expected"),
    [
        ("reads", ([70, 80], "reads", "consensus_count")),
        ("templates", ([3, 4], "templates", "umi_count")),
        ("duplicate_count", ([5, 6], "unspecified", "duplicate_count")),
        ("rows", ([1, 1], "rows", None)),
    ],
)
def test_user_chooses_a_unit_or_a_column(write, count, expected):
    assert counts_of(read_all(write(airr(**EVERY_UNIT)), count=count)) == expected


def test_user_can_say_what_an_unspecified_column_counts(write):
    read = read_all(write(airr(duplicate_count=[5])), count="umis")
    assert counts_of(read) == ([5], "umis", "duplicate_count")


def test_unit_that_the_file_lacks_is_refused(write):
    with pytest.raises(ClonoshareError, match=r"counts umis.*consensus_count \(reads\)"):
        read_all(write(airr(consensus_count=[5])), count="umis")


def test_counts_are_never_silently_all_one(write):
    with pytest.raises(ClonoshareError, match=r"'clone_count'.*option count"):
        read_all(write(airr(clone_count=[5])))
    with pytest.raises(ClonoshareError, match="nothing in 'count'"):
        read_all(write("count\tcdr3aa\n\tCASSF\n"))
    assert counts_of(read_all(write(airr(cells=[5])), count="cells")) == ([5], "cells", "cells")


@pytest.mark.parametrize("column", ["duplicate_count", "cell_id", "sample_id"])
def test_column_that_fills_only_after_the_first_piece_is_not_ignored(write, monkeypatch, column):
    monkeypatch.setattr(delimited, "BATCH_ROWS", 2)
    with pytest.raises(ClonoshareError, match=f"line 4, column '{column}': '9' follows"):
        read_all(write(airr(**{column: ["", "", 9]})))


def test_single_cell_data_counts_each_real_cell_once(write, monkeypatch):
    monkeypatch.setattr(delimited, "BATCH_ROWS", 2)
    rows = [
        "barcode,is_cell,high_confidence,chain,productive,cdr3,umis",
        "a,true,true,TRB,true,CASSF,9",
        "a,true,true,TRB,true,CATTF,9",
        "b,true,true,TRB,true,CASSF,9",
        "a,true,true,TRB,true,cassf,2",
        "a,true,true,TRA,true,CASSF,2",
        "c,false,true,TRB,true,CASSF,1",
        "d,true,false,TRB,true,CASSF,1",
        "e,true,true,Multi,true,CASSF,1",
        "f,true,true,TRB,None,CASSF,1",
        ",true,true,TRB,true,CASSF,1",
    ]
    read = read_all(write("\n".join(rows)))
    assert read.counted(("locus", "aa")) == {
        ("TRB", "CASSF"): 2,
        ("TRB", "CATTF"): 1,
        ("TRA", "CASSF"): 1,
    }
    assert read.account.merged == 1
    assert read.account.dropped == {
        "not a cell": 1,
        "low confidence": 1,
        "genes of several loci": 1,
        "not marked as productive": 1,
        "no cell id": 1,
    }


def test_barcode_that_two_samples_share_is_two_cells(write):
    read = read_all(write(airr(cell_id="aa", sample_id="xy", junction_aa=["CASSF"] * 2)))
    assert read.counted(("sample",)) == {("x",): 1, ("y",): 1}


def test_trust4_counts_cells_when_run_with_barcodes(write):
    text = WRITERS["trust4"].write(repertoire()).replace("assemble", "ACGTTGCAACGTTGCA_")
    assert read_all(write(text)).account.count_unit == "cells"


def test_cell_id_that_every_row_shares_does_not_flatten_the_counts(write):
    path = write(airr(cell_id=["bulk"] * 60, duplicate_count=[4] * 60))
    with pytest.raises(ClonoshareError, match="'bulk' does not look like a cell's id"):
        read_all(path)
    assert read_all(path, count="duplicate_count").column("duplicate_count") == [4] * 60


def test_round_thousands_with_commas_are_not_taken_for_decimals(write):
    with pytest.raises(ClonoshareError, match="thousands"):
        read_all(write(airr(duplicate_count=["2,000", "1,000"])))


@pytest.mark.parametrize("name", ["UMI", "nb_reads", "copy_number", "Clonal.size", "molecules"])
def test_unknown_column_of_counts_is_noticed_even_beside_an_empty_known_one(write, name):
    with pytest.raises(ClonoshareError, match=f"nothing in 'duplicate_count', but has '{name}'"):
        read_all(write(airr(duplicate_count=["", ""], **{name: [1, 5]})))


def test_columns_that_only_sound_like_counts_do_not_stop_rows_being_counted(write):
    text = airr(mu_count=[3, 4], umi=["ACGT", "TTGA"], n=[1, 1], country=["", "NZ"], reads=["", ""])
    assert counts_of(read_all(write(text))) == ([1, 1], "rows", None)


def test_negative_counts_do_not_give_way_to_another_column(write):
    with pytest.raises(ClonoshareError, match="'-4' is negative"):
        read_all(write(airr(duplicate_count=[-4], consensus_count=[9])))


def test_one_count_of_minus_one_is_no_placeholder(write):
    with pytest.raises(ClonoshareError, match="'-1' is negative"):
        read_all(write(airr(duplicate_count=[-1])))


def test_a_few_cell_ids_do_not_drop_the_other_rows(write):
    path = write(airr(cell_id=["x", "", ""], duplicate_count=[5, 3, 30]))
    with pytest.raises(ClonoshareError, match=r"line 3, column 'cell_id'.*2 of 3"):
        read_all(path)
    assert read_all(path, count="duplicate_count").column("duplicate_count") == [5, 3, 30]
    assert read_all(path, count="cells").account.dropped == {"no cell id": 2}


def test_user_can_say_that_templates_or_reads_are_templates(write):
    name = "count (templates/reads)"
    path = write(f"nucleotide\taminoAcid\t{name}\nACGT\tCASSF\t4\n")
    assert (
        counts_of(read_all(path)) == counts_of(read_all(path, count=name)) == ([4], "reads", name)
    )
    assert counts_of(read_all(path, count="templates")) == ([4], "templates", name)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (airr(umi_count=[-1, -1], duplicate_count=[-1, -1]), ([1, 1], "rows", None)),
        (airr(Redundancy=[9, 2]), ([9, 2], "unspecified", "Redundancy")),
        ("nucleotide,aminoAcid,counts\n,CASSF,4\n", ([4], "unspecified", "counts")),
        ("aaSeqCDR3,readCount,uniqueTagCountMolecule\nCASSF,90,4\n",
         ([4], "umis", "uniqueTagCountMolecule")),
        (airr(nCount_RNA=[900, 800], duplicate_count=[7, 8]), ([1, 1], "cells", None)),
    ],
    ids=["immuneML", "OAS", "renamed", "MiXCR", "Seurat"],
)  # fmt: skip
def test_counts_as_other_programs_name_them(write, text, expected):
    assert counts_of(read_all(write(text))) == expected
