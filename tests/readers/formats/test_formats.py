import pickle

import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest
from support.reading import read_all
from support.repertoire_files import WRITERS, as_text, counted, encode, repertoire

import clonoshare as cs
from clonoshare import ClonoshareError
from clonoshare.readers import ReadOptions, read_repertoire, resolve_source
from clonoshare.readers.formats.known_formats import FORMAT_NAMES

CLONES = repertoire()


def test_every_format_has_a_fixture():
    assert {writer.format for writer in WRITERS.values()} == set(FORMAT_NAMES) - {"table"}


@pytest.mark.parametrize("name", WRITERS)
def test_format_is_known_by_its_content_and_gives_the_same_clones(write, name):
    writer = WRITERS[name]
    read = read_all(write(writer.write(CLONES), "misleading.fasta.gz"))
    assert read.counted(writer.fields) == counted(CLONES, writer.fields)
    assert set(read.column("locus")) == {"TRB"}
    assert (read.account.format, read.account.count_unit) == (writer.format, writer.unit)


@pytest.mark.filterwarnings("ignore::clonoshare.ClonoshareWarning")
@pytest.mark.parametrize(
    ("key", "fields"),
    [("aa", ("aa",)), ("aa+vj", ("aa", "v", "j")), ("nt+vj", ("nt", "v", "j"))],
)
def test_every_format_gives_the_same_statistics(write, tmp_path, key, fields):
    people = [repertoire(seed) for seed in (1, 2)]
    names = [name for name, writer in WRITERS.items() if set(fields) <= set(writer.fields)]
    files = [
        write(WRITERS[name].write(clones), f"{name}.{person}.txt")
        for name in names
        for person, clones in enumerate(people)
    ]
    cohort = cs.ingest(files, tmp_path / "store", key=key)
    first, second = (counted(clones, fields) for clones in people)
    clones = sorted(first | second)
    truth = cs.from_counts([[first[c] for c in clones], [second[c] for c in clones]])
    wanted = cs.overlap(truth, 15)
    for name in names:
        # Against another format, so that a gene spelt two ways would show.
        got = cs.overlap(cohort.select([f"{name}.0", "airr.1"]), 15)
        assert float(got["expected"]) == pytest.approx(float(wanted["expected"]), rel=1e-12)
        assert float(got["variance"]) == pytest.approx(float(wanted["variance"]), rel=1e-9)
    assert float(cs.overlap(cohort, None)["expected"]) == len(first & second) > 0


@pytest.mark.parametrize("name", ["airr", "mixcr-4", "10x", "10x-clonotypes", "adaptive-snake"])
def test_parquet_arrow_and_pandas_are_read_like_text(write, tmp_path, name):
    path = write(WRITERS[name].write(CLONES))
    delimiter = "," if name.startswith("10x") else "\t"
    table = pa.csv.read_csv(path, parse_options=pa.csv.ParseOptions(delimiter=delimiter))
    pq.write_table(table, tmp_path / "typed", row_group_size=5)
    frame = pd.read_csv(path, sep=delimiter)
    for source in (tmp_path / "typed", table, frame, frame.astype("category")):
        (entry,) = resolve_source(source)
        assert read_all(entry.data) == read_all(path)


def test_frame_may_have_mixed_types_tied_lists_and_a_named_index():
    frame = pd.DataFrame(
        {"duplicate_count": [2, "3"], "v_call": [["TRBV6-3", "TRBV6-2"], None]},
        index=pd.Index(["CASSF", "CATTF"], name="junction_aa"),
    )
    read = read_all(resolve_source(frame)[0].data)
    assert read.counted(("aa", "v")) == {("CASSF", "TRBV6-2,TRBV6-3"): 2, ("CATTF", None): 3}


OWN_TABLE = "Seq;Gene;n\nCASSLGF;TRBV9;4\nCASSPGF;TRBV2;1\n"


def test_any_other_table_is_read_given_its_column_names(write):
    columns = {"junction_aa": "seq", "v_call": "Gene", "duplicate_count": "n"}
    read = read_all(write(OWN_TABLE), columns=columns)
    assert read.counted(("aa", "v", "locus")) == {
        ("CASSLGF", "TRBV9", "TRB"): 4,
        ("CASSPGF", "TRBV2", "TRB"): 1,
    }
    assert read.account.format == "table"


def test_column_names_meant_for_other_files_leave_a_known_format_alone(write):
    columns = {"junction_aa": "Seq", "duplicate_count": "n"}
    read = read_all(write(WRITERS["vdjtools"].write(CLONES)), columns=columns)
    assert read.counted() == counted(CLONES)
    assert "lacks the columns given" in read.account.notes[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "unknown format.*'Seq', 'Gene', 'n'.*columns"),
        ({"format": "airr"}, "does not have the columns of the format airr"),
        ({"columns": {"junction_aa": "CDR3"}}, "no column of sequences.*CDR3"),
        ({"columns": {"junction_aa": "Seq", "count": "m"}}, "no column 'm'.*'Seq', 'Gene', 'n'"),
        ({"columns": {"Seq": "junction_aa"}}, "field 'Seq', which does not exist"),
        ({"format": "fasta"}, "cannot be 'fasta'.*airr"),
        ({"encoding": "klingon"}, "no text encoding 'klingon'"),
        ({"encoding": "hex"}, "no text encoding 'hex'"),
        ({"species": "cat"}, "cannot be 'cat'"),
        ({"count": 3}, "count is 3"),
    ],
)
def test_wrong_or_missing_options_are_explained(write, options, message):
    with pytest.raises(ClonoshareError, match=message):
        read_all(write(OWN_TABLE), **options)


def test_unknown_header_is_not_taken_for_a_title_above_a_list(write):
    with pytest.raises(ClonoshareError, match="unknown format"):
        read_all(write("cdr3\tvee\tjay\nCASSLGF\tTRBV9\tTRBJ2-7\n"))


@pytest.mark.parametrize("row", [["CASSLGF"], [encode("CASSLGF")], [encode("CASSLGF"), "CASSLGF"]])
def test_bare_lists_count_each_line_once(write, row):
    assert read_all(write(as_text([row, row]))).counted(("aa",)) == {("CASSLGF",): 2}


def test_reading_can_be_pickled_and_repeated(write):
    options = ReadOptions(columns={"count": "freq"}, count="rows")
    reading = pickle.loads(
        pickle.dumps(read_repertoire(write(WRITERS["vdjtools"].write(CLONES)), options))
    )
    assert list(reading) == list(reading)
    assert reading.accounts[None].rows_read == len(CLONES)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("barcode,cdr3,v_gene\na,CAF,TRBV9\nb,CAF,TRBV9\n", "10x"),
        ("count,cdr3nt,v\n2,TGTGCCTTT,TRBV9\n", "vdjtools"),
        ("count,cdr3aa,chain,productive\n2,CAF,TRB,T\n1,CAF,TRB,F\n", "vdjtools"),
        ("junction_aa,locus,chain,duplicate_count\nCAF,,beta,2\n", "airr"),
        ("nucleotide,amino_acid,frame_type,v_gene,templates\n"
         ",CAF,In,TRBV9,2\n,CAF,Out,,1\n", "adaptive"),
        ("junction,v_call,functional,productive,dupcount,is_cell\n"
         "TGTGCCTTT,TRBV9,,T,2,T\nTGTGCCTTT,TRBV9,,F,1,T\nTGTGCCTTT,TRBV9,,T,1,F\n", "changeo"),
    ],
)  # fmt: skip
def test_few_or_borrowed_columns_are_all_heeded(write, text, name):
    read = read_all(write(text))
    assert (read.account.format, read.counted(("locus", "aa"))) == (name, {("TRB", "CAF"): 2})


@pytest.mark.parametrize("first", ["CASSLGF;;TRBJ2-7", "CAF;TRBV9;TRBJ2-7", ";TRBV9;TRBJ2-7"])
def test_odd_first_row_of_a_list_is_not_taken_for_a_title(write, first):
    assert read_all(write(f"My list\n{first}\nCASSLGF;TRBV9;TRBJ2-7\n")).account.rows_read == 2


@pytest.mark.parametrize(
    "text",
    [
        "count,cdr3aa,v\n1,CASSF,TRBV9,\n2,CATTF,TRBV9,\n",
        "count,cdr3aa,v\n7,1,CASSF,\n3,2,CATTF,\n",
        "# by size, count, cdr3aa\n# and gene\ncount,cdr3aa,v\n1,CASSF,\n2,CATTF,\n",
        "#count,cdr3aa\n# checked\n1,CASSF\n2,CATTF\n",
    ],
    ids=["closing delimiter", "row numbers", "comment that names columns", "comment below"],
)
def test_header_is_found_and_lined_up_with_its_rows(write, text):
    assert read_all(write(text)).counted(("aa",)) == {("CASSF",): 1, ("CATTF",): 2}


def test_value_equal_to_a_given_column_name_is_no_header(write):
    read = read_all(write("0,1\n1,CASSF\n"), columns={"junction_aa": "1", "count": "0"})
    assert read.counted(("aa",)) == {("CASSF",): 1}


def test_one_misspelt_name_does_not_void_the_given_counts(write):
    path = write("junction_aa,duplicate_count,mine\nCASSF,1,9\n")
    with pytest.raises(ClonoshareError, match="no column 'typo'"):
        read_all(path, columns={"junction_aa": "typo", "duplicate_count": "mine"})


def test_frame_may_have_blank_rows_and_columns_that_arrow_refuses():
    frame = pd.DataFrame(
        {
            "junction_aa": ["CASSF", None, None],
            "sample_id": ["a", None, "b"],
            "duplicate_count": pd.arrays.SparseArray([2, float("nan"), 1]),
            "note": pd.Series(["\udc80", None, None], dtype=object),
        }
    )
    read = read_all(resolve_source(frame)[0].data)
    assert read.counted(("sample",)) == {("a",): 2}
    assert [account.rows_read for account in read.accounts.values()] == [1, 1]


@pytest.mark.parametrize(
    "text",
    [
        "no,beta,alpha,n,\n1,CASSF,CAVVF,9,\n2,CATTF,CAVVF,4,\n",
        "no,beta,alpha,n\n1,CASSF,CAVVF,9,\n2,CATTF,CAVVF,4,\n",
        "no,beta,alpha,n,\n1,CASSF,CAVVF,9,x\n2,CATTF,CAVVF,4,y\n",
        "beta,alpha,n\nAAAC-1,CASSF,CAVVF,9\nAAAG-1,CATTF,CAVVF,4\n",
        "beta,alpha,n,\n1,CASSF,CAVVF,9,\n2,CATTF,CAVVF,4,\n",
    ],
    ids=["closed", "rows closed", "last column unnamed", "row names", "row names and closed"],
)
def test_named_columns_are_never_shifted(write, text):
    read = read_all(write(text), columns={"junction_aa": "beta", "count": "n"})
    assert read.counted(("aa",)) == {("CASSF",): 9, ("CATTF",): 4}


def test_naming_one_chain_of_a_paired_table_reads_that_chain_alone(write):
    path = write("count,cdr3_a_aa,cdr3_b_aa\n3,CAVVF,CASSF\n")
    read = read_all(path, columns={"junction_aa": "cdr3_b_aa", "count": "count"})
    assert (read.counted(("aa",)), read.pairs) == ({("CASSF",): 3}, [])
