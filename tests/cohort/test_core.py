import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.sharing import heavy_tailed_counts

import clonoshare as cs

COUNTS = heavy_tailed_counts(0, 4, 60, 100)
SHEET = pd.DataFrame(
    {"donor": ["y", "x", "y", "z"], "group": list("abab"), "visit": list("1121")}, list("pqrs")
)


def test_selection_keeps_the_order_asked_for():
    chosen = cs.from_counts(COUNTS, SHEET).select(["s", "p", "q"]).select(["q", "s"])
    direct = cs.from_counts(COUNTS[[1, 3]], SHEET.iloc[[1, 3]])
    pd.testing.assert_frame_equal(chosen.samples, direct.samples)
    xr.testing.assert_allclose(cs.private(chosen, 40), cs.private(direct, 40))
    assert cs.overlap(chosen).privateness == cs.overlap(direct).privateness


def test_pooling_sums_counts_and_keeps_the_columns_that_agree():
    pooled = cs.from_counts(COUNTS, SHEET).pool("donor")
    sheet = pd.DataFrame({"donor": list("yxz"), "group": list("abb")}, list("yxz"))
    direct = cs.from_counts([COUNTS[0] + COUNTS[2], COUNTS[1], COUNTS[3]], sheet)
    pd.testing.assert_frame_equal(pooled.samples, direct.samples)
    xr.testing.assert_allclose(cs.sharing_spectrum(pooled, 90), cs.sharing_spectrum(direct, 90))


def test_two_samples_of_one_donor_do_not_make_a_clone_public():
    cohort = cs.from_counts([[1, 0], [0, 1], [1, 0], [0, 0]], SHEET)
    assert cs.sharing_spectrum(cohort).expected.sel(sharing=2) == 1
    assert cs.sharing_spectrum(cohort.pool("donor")).expected.sel(sharing=2) == 0


def test_sorting_the_table_of_samples_does_not_mislabel_results():
    cohort = cs.from_counts(COUNTS, SHEET)
    cohort.samples = cohort.samples.sort_index(ascending=False)
    assert cs.richness(cohort).expected.sel(sample="p") == np.count_nonzero(COUNTS[0])
    assert cohort.pool("donor").samples.loc["y", "clones"] == COUNTS[[0, 2]].any(axis=0).sum()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda cohort: cohort.select(["p", "nobody"]), "no sample 'nobody'. Choose from 'p'"),
        (lambda cohort: cohort.select(["p", "p"]), "named twice"),
        (lambda cohort: cohort.select([]), "No sample was chosen"),
        (lambda cohort: cohort.pool("patient"), "no column 'patient'.*'donor'"),
        (lambda cohort: cohort.pool("site"), "blank for 'q', 's'"),
    ],
)
def test_bad_choices_are_refused_by_name(change, message):
    with pytest.raises(cs.ClonoshareError, match=message):
        change(cs.from_counts(COUNTS, SHEET.assign(site=["a", " ", "b", None])))


@pytest.mark.filterwarnings("ignore:The inplace keyword")
def test_an_assigned_table_is_matched_by_id_and_keeps_the_counts():
    cohort = cs.from_counts(COUNTS * [[1], [2], [3], [4]], list("pqrs"))
    for table in (SHEET[::-1], SHEET[::-1].reset_index(names="sample_id")):
        cohort.samples = table
        assert cohort.samples["total"].to_dict() == {"p": 100, "q": 200, "r": 300, "s": 400}
        assert cohort.samples["donor"].tolist() == list("yxyz")
    cohort.samples.sort_values("donor", inplace=True)
    assert list(cohort.samples.index) == list("pqrs")
    cohort.samples["total"] = 1
    with pytest.raises(cs.ClonoshareError, match="counted from the clones"):
        cohort.select(["p"])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (SHEET[:3], "lacks 's', which the cohort has.*select"),
        (SHEET.rename({"p": "new"}), "lacks 'p'.*has 'new'"),
        (SHEET.iloc[[0, 0, 1, 2, 3]], "'p' twice"),
        (SHEET.assign(total=5), "total of cohort.samples is counted"),
        (list("pqrs"), "must be a DataFrame"),
    ],
)
def test_a_table_that_does_not_fit_is_refused_and_changes_nothing(table, message):
    cohort = cs.from_counts(COUNTS, SHEET)
    before = cohort.samples.copy()
    with pytest.raises(cs.ClonoshareError, match=message):
        cohort.samples = table
    pd.testing.assert_frame_equal(cohort.samples, before)


def test_a_mask_selects_by_its_labels_or_else_by_position():
    cohort = cs.from_counts(COUNTS, SHEET)
    mask = SHEET["group"] == "a"
    forms = [mask[::-1], mask.to_numpy(), mask.tolist(), mask.astype("boolean"), mask.to_dict()]
    for form in [*forms, xr.DataArray(mask[::-1])]:
        assert cohort.select(form).ids == ["p", "r"]
    for wrong, message in [
        (mask[:3], "lacks 's'"),
        ([True], "1 values for 4 samples"),
        (mask.astype("boolean").mask(SHEET["visit"] == "2"), "neither True nor False for 'r'"),
        ([False] * 4, "No sample was chosen"),
    ]:
        with pytest.raises(cs.ClonoshareError, match=message):
            cohort.select(wrong)


def test_pooling_by_several_columns_keeps_each_combination_apart():
    cohort = cs.from_counts(COUNTS, SHEET)
    pooled = cohort.pool(["group", "visit"]).samples
    assert pooled["total"].to_dict() == {"a_1": 100, "b_1": 200, "a_2": 100}
    assert pooled.loc["b_1", "clones"] == COUNTS[[1, 3]].any(axis=0).sum()
    pd.testing.assert_frame_equal(cohort.pool("group", "visit").samples, pooled)
    cohort.samples = pd.DataFrame({"x": ["a_b", "a"] * 2, "y": ["c", "b_c"] * 2}, SHEET.index)
    assert len(cohort.pool(["x", "y"])) == 2
