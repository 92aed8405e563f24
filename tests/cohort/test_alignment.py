import numpy as np
import pandas as pd
import pytest
import xarray as xr

import clonoshare as cs

pytestmark = pytest.mark.filterwarnings("error::clonoshare.ClonoshareWarning")

CLONES = ["CASSF", "CATTF", "CAGGF"]
COUNTS = pd.DataFrame([[1, 2, 0], [0, 4, 8], [16, 0, 0]], list("abc"), CLONES)
ROWS = [row[row > 0].iloc[::-1] for _, row in COUNTS.iterrows()]
ARRAY = xr.DataArray(COUNTS, dims=("sample", "clone"))
FORMS = {
    "series": ROWS,
    "series by id": {row.name: row.rename("count") for row in ROWS},
    "dicts": {row.name: row.to_dict() for row in ROWS},
    "flat data arrays": [xr.DataArray(row) for row in ROWS],
    "clones first": ARRAY.T,
    "one axis named": ARRAY.T.rename(clone="x"),
    "the other named": ARRAY.T.rename(sample="x", clone="junction_aa"),
}


@pytest.mark.parametrize("form", FORMS)
def test_clones_and_samples_are_matched_by_label(form):
    sheet = pd.DataFrame({"Patient": ["C", "A", "B"]}, list("cab"))
    cohort = cs.from_counts(FORMS[form], sheet)
    assert cohort.samples["total"].to_dict() == {"a": 3, "b": 12, "c": 16}
    assert cohort.samples["donor"].tolist() == ["A", "B", "C"]
    shared = cs.pairwise_overlap(cohort).expected.values
    assert shared.tolist() == [[2, 1, 1], [1, 2, 0], [1, 0, 1]]


@pytest.mark.parametrize("column", ["sample_id", "Library"])
def test_a_sheet_may_have_its_ids_in_a_column(column):
    sheet = pd.DataFrame({column: list("cab"), "donor": list("CAB")})
    assert cs.from_counts(COUNTS, sheet).samples["donor"].to_dict() == dict(a="A", b="B", c="C")


def test_coordinates_describe_the_samples():
    array = ARRAY.assign_coords(donor=("sample", list("ABC"))).T
    assert cs.from_counts(array, list("cab")).samples["donor"].to_dict() == dict(
        a="A", b="B", c="C"
    )


def test_what_is_given_for_each_clone_is_matched_by_label():
    sizes = pd.Series([100, 10, 1], CLONES[::-1])
    for given in (sizes, sizes.to_dict(), xr.DataArray(sizes)):
        assert cs.from_counts(COUNTS, class_sizes=given).samples["total"].tolist() == [21, 840, 16]
    genes = pd.DataFrame({"v_call": ["V3", "V2", "V1"]}, CLONES[::-1])
    for labels, names in [(genes, ["V2"]), (CLONES[1:] + CLONES[:1], ["CATTF"])]:
        cohort = cs.from_counts(COUNTS[:2], labels=labels)
        assert cs.public_clones(cohort).iloc[:, 0].tolist() == names


def test_rows_without_labels_are_named_by_position():
    for counts in (COUNTS.to_numpy(), COUNTS.reset_index(drop=True)):
        assert cs.from_counts(counts, list("zyx")).samples["total"].to_dict() == dict(
            z=3, y=12, x=16
        )


@pytest.mark.parametrize(
    ("counts", "options", "message"),
    [
        (COUNTS, {"samples": list("abx")}, "lacks 'c', which the table has, and has 'x'"),
        (COUNTS, {"samples": pd.DataFrame({"donor": list("CAB")})}, "rows are labelled"),
        (COUNTS.T, {"samples": list("abc")}, "those of the table's columns.*transpose"),
        (COUNTS, {"class_sizes": pd.Series(1, list("xyz"))}, "class_sizes lacks 'CASSF'"),
        ([ROWS[0], [1, 2]], {}, "Some samples name their clones and some do not"),
        ([ROWS[0], pd.Series([1, 2])], {}, "name their clones in different ways"),
        ([ROWS[0], pd.concat([ROWS[1]] * 2)], {}, "'b' lists clone 'CAGGF', 'CATTF' several"),
        ([ROWS[0], ROWS[1] * np.nan], {}, "value NaN"),
    ],
)
def test_labels_that_do_not_match_are_refused(counts, options, message):
    with pytest.raises(cs.ClonoshareError, match=message):
        cs.from_counts(counts, **options)


@pytest.mark.parametrize(
    ("make", "values", "samples"),
    [
        (cs.from_counts, COUNTS.T, CLONES),
        (cs.from_counts, COUNTS.T.rename_axis(columns="sample"), list("abc")),
        (cs.from_counts, np.ones((60, 2)), [str(row) for row in range(60)]),
        (cs.from_probabilities, np.full((4, 2), 0.25), list("0123")),
    ],
)
def test_a_table_that_looks_transposed_gets_a_warning(make, values, samples):
    with pytest.warns(cs.ClonoshareWarning, match="looks transposed"):
        assert make(values).ids == samples


def test_naming_the_samples_settles_that_a_tall_table_is_meant():
    assert len(cs.from_counts(np.ones((60, 2)), range(60))) == 60


@pytest.mark.parametrize("levels", [["sample", "cdr3"], ["cdr3", "sample"]])
def test_series_indexed_by_sample_and_clone_is_not_one_sample(levels):
    cells = pd.DataFrame({"sample": list("aaabb"), "cdr3": list("xxyyz")})
    cohort = cs.from_counts(cells.groupby(levels).size())
    assert cohort.samples["total"].to_dict() == {"a": 3, "b": 2}
    assert cohort.total_clones == 3


def test_column_of_numeric_ids_is_not_a_clone():
    frame = pd.DataFrame({"sample_id": [101, 102], "x": [1, 2], "y": [0, 3]})
    assert cs.from_counts(frame).samples["total"].to_dict() == {"101": 1, "102": 5}
