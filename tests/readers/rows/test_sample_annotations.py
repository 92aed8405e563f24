import json

import pyarrow as pa
import pytest
from support.reading import read_all

from clonoshare.readers import delimited


def annotations(source, **options):
    return {name: a.annotations for name, a in read_all(source, **options).accounts.items()}


@pytest.mark.parametrize("rows", [2, 100])
def test_columns_with_one_value_in_each_sample_describe_it(write, monkeypatch, rows):
    monkeypatch.setattr(delimited, "BATCH_ROWS", rows)
    text = """junction_aa,sample_id,Patient,sex,Arm,lab,epitope,c_call,sample_tags
CASSF,x,NA,f,drug,north,1,TRBC1,secret
CATTF,x,P1,f,drug,north,1,TRBC1,secret
CA*SF,x,P1,m,,south,1,TRBC1,secret
CASSF,y,?,f,none,north,2,TRBC2,other
CATTF,y,?,f,none,north,3,TRBC2,other
"""
    assert annotations(write(text)) == {
        "x": {"Patient": "P1", "sex": "f", "Arm": "drug"},
        "y": {"Patient": "?", "sex": "f", "Arm": "none"},
    }


def test_table_may_offer_its_own_descriptions():
    columns = {"junction_aa": ["CASSF"] * 2, "site": ["x"] * 2, "n_genes": [1, 2], "age": [{}, {}]}
    table = pa.table(columns, metadata={"annotations": json.dumps(["site", "n_genes"])})
    assert annotations(table, count="rows") == {None: {"site": "x"}}


@pytest.mark.parametrize(("subject", "wanted"), [("P, 1", {"Subject": "P, 1"}), ("no", {})])
def test_oas_unit_names_its_subject_above_the_header(write, subject, wanted):
    line = '"' + json.dumps({"Run": "1", "Subject": subject}).replace('"', '""') + '"'
    assert annotations(write(f"{line}\njunction_aa,Redundancy\nCARW,2\n")) == {None: wanted}


@pytest.mark.parametrize(
    "column", ["orig.ident", "origin", "timepoint", "tissue", "sample_processing_id"]
)
def test_libraries_that_a_sample_pools_are_named(write, column):
    path = write(f"junction_aa,sample_id,{column}\nCASSF,x,1\nCASSF,x,2\nCASSF,y,1\nCASSF,y,\n")
    accounts = read_all(path).accounts
    (caution,) = accounts["x"].cautions
    assert f"sample_column to 'sample_id,{column}'" in caution
    assert (accounts["x"].annotations, accounts["y"].annotations) == ({}, {column: "1"})
    assert not accounts["y"].cautions
    assert not read_all(path, sample_column="none").account.cautions


def test_second_processing_of_the_same_cells_is_named_and_not_counted_twice(write):
    read = read_all(write("junction_aa,cell_id,sample,data_processing_id\nCAF,c,x,1\nCAF,c,x,2\n"))
    assert read.column("duplicate_count") == [1]
    assert "counted twice" in read.account.cautions[0]


@pytest.mark.parametrize(("other", "cautions"), [("{}-1", 0), ("{}-2", 1), ("B_{}-1", 1)])
def test_barcodes_of_several_libraries_are_noticed(write, other, cautions):
    text = f"cell_id,junction_aa\n{'ACGT' * 4}-1,CASSF\n{other.format('TTGA' * 4)},CASSF\n"
    assert len(read_all(write(text)).account.cautions) == cautions


@pytest.mark.parametrize(
    "column", ["Visit", "batch", "plate", "tissue_type", "sample_type", "file"]
)
def test_one_barcode_in_two_pooled_libraries_is_two_cells(write, column):
    read = read_all(write(f"junction_aa,cell_id,donor,{column}\nCASSF,c,D,1\nCASSF,c,D,2\n"))
    assert read.counted(("sample",)) == {("D",): 2}
    assert f"'donor,{column}'" in read.account.cautions[0]
