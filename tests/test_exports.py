import pandas as pd
import pyarrow as pa
import pytest

import clonoshare as cs
from clonoshare.exports import write_table

TEXT = ["=1+1", " @x", "-2", 'a\t"b",c', "plain", "é"]
TABLE = pa.table({"+name": pa.array(TEXT).dictionary_encode(), "n": [-1, 2, 3, 4, 5, 0.1 + 0.2]})


@pytest.mark.parametrize(("name", "delimiter"), [("t.tsv", "\t"), ("t.csv.gz", ",")])
def test_text_stays_text_and_numbers_keep_their_digits(tmp_path, name, delimiter):
    write_table(tmp_path / name, [TABLE[:4], TABLE[4:]], TABLE.schema)
    found = pd.read_csv(tmp_path / name, sep=delimiter, dtype=str)
    assert found["'+name"].tolist() == ["'=1+1", "' @x", "'-2", *TEXT[3:]]
    assert list(map(float, found["n"])) == TABLE["n"].to_pylist()


def test_parquet_holds_the_text_unchanged(tmp_path):
    write_table(tmp_path / "t.parquet", [TABLE], TABLE.schema)
    assert pd.read_parquet(tmp_path / "t.parquet")["+name"].tolist() == TEXT


def test_a_failed_write_leaves_the_old_file(tmp_path):
    def batches():
        yield TABLE
        raise OSError("disk full")

    (tmp_path / "t.tsv").write_text("old")
    with pytest.raises(OSError, match="disk full"):
        write_table(tmp_path / "t.tsv", batches(), TABLE.schema)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_name_must_say_its_format(tmp_path):
    with pytest.raises(cs.ClonoshareError, match="which format"):
        write_table(tmp_path / "t.xlsx", [TABLE], TABLE.schema)
