import pytest
from support.reading import read_all

import clonoshare as cs


def table(good, bad, times):
    return "count,cdr3aa\n" + "1,CASSF\n" * good + f"{bad}\n" * times


@pytest.mark.parametrize(
    ("row", "reason", "most"),
    [
        ("1,CASSF/CATTF", "not amino acids", 5),
        ("1,CASXF", "ambiguous", 20),
        ("1,CAS_F", "stop codon", 60),
        ("1,", "no junction", 60),
        ("0,CASSF", "count of zero", 50),
    ],
)
def test_more_dropped_rows_than_sound_files_have_is_a_caution(write, row, reason, most):
    assert not read_all(write(table(100 - most, row, most))).account.cautions
    (caution,) = read_all(write(table(99 - most, row, most + 1))).account.cautions
    assert f"Over {most}% of the rows" in caution
    assert reason in caution


def test_rows_that_the_file_itself_rejects_are_no_caution(write):
    text = "productive,junction_aa\nT,CASSF\n" + "F,CAS_F\n" * 50
    assert not read_all(write(text)).account.cautions


def test_caution_is_given_whenever_the_store_is_opened(write, tmp_path):
    path = write("junction_aa,locus,duplicate_count\nCASSF,TRB,1\n" + "CASS 1,TRB,1\n" * 3)
    with pytest.warns(cs.ClonoshareWarning, match="misread"):
        cs.ingest(path, tmp_path / "store")
    with pytest.warns(cs.ClonoshareWarning, match="misread"):
        cs.open_cohort(tmp_path / "store")
