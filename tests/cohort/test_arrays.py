import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import sparse
from support.sharing import heavy_tailed_counts

import clonoshare as cs

COUNTS = heavy_tailed_counts(0, 4, 60, 100)
FORMS = {
    "list": np.ndarray.tolist,
    "floats": lambda counts: np.asfortranarray(counts, np.float32),
    "csr": sparse.csr_array,
    "coo": sparse.coo_matrix,
    "frame": pd.DataFrame,
    "nullable frame": lambda counts: pd.DataFrame(counts).astype("Int64"),
    "xarray": xr.DataArray,
    "dask": lambda counts: da.from_array(counts, chunks=(3, 7)),
    "dask of sparse": lambda counts: da.from_array(counts, (4, 25)).map_blocks(sparse.csr_array),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_kind_of_array_gives_the_same_cohort(form):
    cohort = cs.from_counts(FORMS[form](COUNTS))
    assert cohort.samples["total"].tolist() == [100] * 4
    seen = (COUNTS > 0).astype(int)
    assert cs.pairwise_overlap(cohort).expected.values.tolist() == (seen @ seen.T).tolist()
    xr.testing.assert_allclose(
        cs.private(cohort.select(["2", "0"]), 30),
        cs.private(cs.from_counts(COUNTS[[2, 0]], [2, 0]), 30),
    )


def test_a_dask_array_may_live_on_the_cluster(client):
    cohort = cs.from_counts(da.from_array(COUNTS, chunks=(2, 20)).persist())
    xr.testing.assert_allclose(cs.overlap(cohort, 30), cs.overlap(cs.from_counts(COUNTS), 30))


def test_class_sizes_stand_for_repeated_columns():
    sizes = np.arange(60) % 4
    classes = cs.from_counts(COUNTS, class_sizes=sizes)
    repeated = cs.from_counts(np.repeat(COUNTS, sizes, axis=1))
    pd.testing.assert_frame_equal(classes.samples, repeated.samples)
    xr.testing.assert_allclose(cs.sharing_spectrum(classes, 20), cs.sharing_spectrum(repeated, 20))


def test_a_labelled_table_keeps_its_rows_whatever_the_order_of_the_sheet():
    counts = pd.DataFrame([[1, 2, 0], [1, 1, 9]], index=["a", "b"])
    for table in (counts, xr.DataArray(counts)):
        samples = cs.from_counts(table, pd.DataFrame({"donor": ["B", "A"]}, ["b", "a"])).samples
        assert samples.loc["b", ["total", "donor"]].tolist() == [11, "B"]


def test_later_edits_to_the_array_do_not_reach_the_cohort():
    counts, sizes = np.array([[2.0, 1.0]]), np.array([1.0, 3.0])
    cohort = cs.from_counts(counts, class_sizes=sizes)
    counts[:], sizes[:] = 0, 9
    assert cs.richness(cohort).expected == 4


@pytest.mark.parametrize(
    ("make", "values", "options", "message"),
    [
        (
            cs.from_counts,
            [[1, 2], [3, -4]],
            {"samples": ["a", "b"]},
            "'b' has the value -4 for clone 1",
        ),
        (cs.from_counts, [[1, 2.5]], {}, "value 2.5 .* whole numbers"),
        (cs.from_counts, [[1, np.inf]], {}, "value inf"),
        (cs.from_counts, [[2**52, 2**52]], {}, "more than can be counted exactly"),
        (cs.from_counts, pd.DataFrame([[1, 2]], columns=["CF", "CF"]), {}, "'CF' has several"),
        (cs.from_counts, [[1, 2], [3]], {}, "not a rectangular table"),
        (cs.from_counts, [["1", "2"]], {}, "Convert them to numbers"),
        (cs.from_counts, np.ma.masked_equal([[1, 2]], 2), {}, "masked"),
        (cs.from_counts, np.ones((0, 3)), {}, "at least one sample"),
        (cs.from_counts, [[1], [2]], {"samples": ["a"]}, "1 sample ids for 2 rows"),
        (cs.from_counts, [[1], [2]], {"samples": ["a", "a"]}, "'a' is named twice"),
        (cs.from_counts, [[1, 2]], {"class_sizes": [1]}, "2 columns"),
        (cs.from_counts, [[1, 2]], {"class_sizes": [1, -1]}, "-1 for column 1"),
        (cs.from_counts, [[1, 2]], {"labels": ["x"]}, "1 labels for 2 clones"),
        (cs.from_probabilities, [[0.5, np.nan]], {}, "value NaN for clone 1"),
        (cs.from_probabilities, [[0.5, 0.6]], {}, "'0' sum to 1.1, which is above 1"),
        (cs.from_probabilities, [[0.1]], {"class_sizes": [11]}, "sum to 1.1"),
        (cs.from_probabilities, da.from_array(np.array([[0.5, -0.1]]), 1), {}, "-0.1 for clone 1"),
    ],
)
def test_bad_arrays_are_refused_by_name(make, values, options, message):
    with pytest.raises(cs.ClonoshareError, match=message):
        make(values, **options)
