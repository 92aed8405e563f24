import pytest
from support.reading import read_all
from support.repertoire_files import as_text

from clonoshare import ClonoshareError
from clonoshare.readers import delimited, input_limits

TEXT = """junction_aa\tduplicate_count\tsample_id\tvisit
CASSF\t1\t007\ta
CASSF\t2\t7\ta
CA*SF\t3\t-1h\tb
CATTF\t4\t007\tb
"""


@pytest.mark.parametrize("rows", [1, 100])
def test_file_is_split_and_each_sample_has_its_own_account(write, monkeypatch, rows):
    monkeypatch.setattr(delimited, "BATCH_ROWS", rows)
    read = read_all(write(TEXT))
    assert read.counted(("sample",)) == {("007",): 5, ("7",): 2}
    assert {name: (a.rows_read, a.dropped) for name, a in read.accounts.items()} == {
        "007": (2, {}),
        "7": (1, {}),
        "-1h": (1, {"stop codon or frameshift": 1}),
    }


def test_user_chooses_the_column_or_none(write):
    assert list(read_all(write(TEXT), sample_column="visit").accounts) == ["a", "b"]
    assert read_all(write(TEXT), sample_column="none").counted(("sample",)) == {(None,): 7}


def test_of_two_sample_columns_the_one_that_varies_is_never_ignored(write, monkeypatch):
    path = write("junction_aa\tsample_id\trepertoire_id\nCASSF\tx\ta\nCASSF\tx\tb\n")
    assert list(read_all(path).accounts) == ["a", "b"]
    monkeypatch.setattr(delimited, "BATCH_ROWS", 1)
    with pytest.raises(ClonoshareError, match=r"line 3.*'b' begins another sample"):
        read_all(path)


def test_row_with_no_sample_is_refused(write):
    with pytest.raises(ClonoshareError, match=r"line 3, column 'sample_id'.*names no sample"):
        read_all(write(TEXT.replace("\t7\t", "\t\t")))


def test_number_of_samples_has_a_limit(write, monkeypatch):
    monkeypatch.setattr(input_limits, "SAMPLES", 2)
    with pytest.raises(ClonoshareError, match="limit of 2 samples"):
        read_all(write(TEXT))


@pytest.mark.parametrize("column", ["repertoire_id", "subject_id", "Donor"])
def test_rows_that_another_column_tells_apart_are_never_pooled(write, column):
    text = f"junction_aa,sample_id,{column}\nCASSF,pre,a\nCASSF,pre,b\nCASSF,post,c\n"
    assert list(read_all(write(text)).accounts) == ["a", "b", "c"]
    crossed = write(text.replace(",c", ",a"))
    with pytest.raises(ClonoshareError, match=rf"line 3, column '{column}': 'b' begins another"):
        read_all(crossed)
    assert list(read_all(crossed, sample_column="sample_id").accounts) == ["pre", "post"]


def test_coarser_or_partly_blank_columns_leave_the_samples_alone(write):
    text = "junction_aa,sample_id,donor\nCASSF,x,d\nCASSF,y,d\nCATTF,x,NA\nCASSF,z,\n"
    assert list(read_all(write(text)).accounts) == ["x", "y", "z"]


def table(header, *rows):
    return as_text([["junction_aa", *header.split()], *(["CASSF", *r.split(" ")] for r in rows)])


@pytest.mark.parametrize("rows", [1, 100])
@pytest.mark.parametrize(
    ("text", "totals"),
    [
        (table("Patient_ID", "a", "a", "b"), {"a": 2, "b": 1}),
        (table("mouse tissue", "a gut", "b gut"), {"a": 1, "b": 1}),
        (table("donor origin", "a x", "a x", "b x", "b y"), {"a_x": 2, "b_x": 1, "b_y": 1}),
        (table("donor orig.ident tissue", "a 1 x", "a 2 y", "b 3 x"), {"1": 1, "2": 1, "3": 1}),
        (table("donor orig.ident", "a 1", "b 1", "a 2"), {"a_1": 1, "b_1": 1, "a_2": 1}),
        (table("Time.Point", "0", "0", "", "7"), {"0": 2, "unlabelled": 1, "7": 1}),
        (table("data_processing_id", "x", "y"), {"x": 1, "y": 1}),
        (table("orig.ident", "run", "run"), {None: 2}),
        (table("donor tissue", "a_b c", "a b_c", "a d"), {"a_b_c": 1, "a_b_c_": 1, "a_d": 1}),
    ],
)
def test_donors_and_libraries_split_a_file(write, monkeypatch, rows, text, totals):
    monkeypatch.setattr(delimited, "BATCH_ROWS", rows)
    read = read_all(write(text))
    assert {name: total for (name,), total in read.counted(("sample",)).items()} == totals
    assert not any(account.cautions for account in read.accounts.values())


def test_user_names_the_donors_or_several_columns(write):
    path = write(table("who visit", "a 1", "a 2", "b 1"))
    assert list(read_all(path, sample_column="who, visit").accounts) == ["a_1", "a_2", "b_1"]
    accounts = read_all(path, donor="WHO").accounts
    assert {name: account.annotations for name, account in accounts.items()} == {
        "a": {"who": "a"},
        "b": {"who": "b"},
    }
    assert list(read_all(path, donor="in the sheet").accounts) == [None]


@pytest.mark.parametrize("blank", ["", "NA"])
def test_dropped_row_needs_no_sample(write, blank):
    read = read_all(write(table("is_cell sample", f"F {blank}", "T a", "T b", f"F {blank}")))
    assert {name: (a.rows_read, a.dropped) for name, a in read.accounts.items()} == {
        "a": (3, {"not a cell": 2}),
        "b": (1, {}),
    }
    assert "2 dropped rows of no sample" in read.accounts["a"].notes[-1]


def test_library_without_receptors_is_named_and_left_out(write):
    read = read_all(write("orig.ident,CTaa\nrna,NA\na,CAVF_CASSF\nb,CAVF_CASSF\n"))
    assert list(read.accounts) == ["a", "b"]
    assert "no usable row for rna" in read.accounts["a"].cautions[0]


def test_cells_of_no_single_sample_tag_are_dropped(write):
    tags = ["one", "Multiplet", "two", "Undetermined"]
    header = ["Sample_Name", "TCR_Beta_Delta_CDR3_Translation_Dominant"]
    read = read_all(write(as_text([header, *([tag, "ASSLGEQY"] for tag in tags)])))
    assert list(read.accounts) == ["one", "two"]
    assert read.accounts["one"].dropped == {"no single sample tag": 2}


def test_sample_named_like_a_placeholder_is_pointed_out(write):
    accounts = read_all(write(table("donor", "a", "NA"))).accounts
    assert (len(accounts["a"].cautions), len(accounts["NA"].cautions)) == (0, 1)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (table("Patient", "a", "", "b"), "unlabelled"),
        (table("donor", "a", "Doublet", "b"), "Doublet"),
        (table("sample", "a", "Multiplet", "b"), "Multiplet"),
        (table("donor tissue", "a x", "? x", "a y"), "?_x"),
    ],
)
def test_rows_of_nobody_are_kept_apart_and_pointed_out(write, text, name):
    accounts = read_all(write(text)).accounts
    assert len(accounts) == 3
    assert [each for each, account in accounts.items() if account.cautions] == [name]


def test_placeholder_among_a_samples_donors_begins_no_other_sample(write):
    path = write(table("sample donor", "x a", "x ?", "y ?", "y b"))
    assert list(read_all(path).accounts) == ["x", "y"]
    assert len(read_all(path, sample_column=["sample", "donor"]).accounts) == 4
