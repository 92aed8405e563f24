"""The six statistics against values computed at 60 digits from the paper's definitions."""

import json

import numpy as np
import pytest
from support.sharing import STATISTICS, components

import clonoshare as cs

METHODS = ["tiles", "series", "auto"]


def check(cohort, case, statistic, method, *, exact):
    depth = dict(zip(cohort.samples.index, case["depths"], strict=True))
    result = getattr(cs, statistic)(cohort, depth, replace=case["replace"], method=method)
    expected, variance = np.reshape(case[statistic], (-1, 2)).T
    error = components(result, "variance_error")
    floor = 1e-13 * expected + 1e-15
    allowed = 1e-9 * variance + floor + (0 if exact else error)
    np.testing.assert_allclose(components(result, "expected"), expected, rtol=1e-11, atol=1e-15)
    np.testing.assert_array_less(np.abs(components(result, "variance") - variance), allowed)
    np.testing.assert_array_less(error, 1e-6 * variance + floor)


def cases(shared, name):
    return json.loads((shared / "reference" / f"{name}.json").read_text())


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("statistic", STATISTICS)
def test_small_cases_and_hard_corners(shared, statistic, method):
    for case in cases(shared, "small"):
        check(cs.from_counts(case["counts"]), case, statistic, method, exact=method != "series")
    for case in cases(shared, "classes"):
        cohort = cs.from_counts(np.transpose(case["class_counts"]), None, case["class_sizes"])
        check(cohort, case, statistic, method, exact=method != "series")


@pytest.fixture(scope="module")
def aging_deep(shared, tmp_path_factory):
    sheet = shared / "data/cohorts/aging_deep/metadata.tsv"
    return cs.ingest(sheet, tmp_path_factory.mktemp("aging") / "store")


@pytest.mark.parametrize("method", METHODS)
def test_real_repertoires(shared, aging_deep, method):
    for case in cases(shared, "real"):
        cohort = aging_deep.select(case["samples"])
        for statistic in set(STATISTICS) & set(case):
            check(cohort, case, statistic, method, exact=method == "tiles")


def test_observed_values_of_real_repertoires(shared, aging_deep):
    known = json.loads((shared / "data/cohorts/aging_deep/expected.json").read_text())
    known = known["TRB"]["by_sample"]
    assert cs.richness(aging_deep).expected.to_series().to_dict() == known["distinct"]
    assert cs.group_richness(aging_deep).expected == known["union"]
    assert cs.overlap(aging_deep).expected == known["spectrum"]["11"]
    assert cs.pairwise_overlap(aging_deep).expected.values.tolist() == known["shared_matrix"]
    spectrum = cs.sharing_spectrum(aging_deep).expected.to_series()
    assert spectrum.rename(str).to_dict() == known["spectrum"]
