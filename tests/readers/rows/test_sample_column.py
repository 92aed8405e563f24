import pytest
from support.reading import read_all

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
