"""Studies whose design or counts cannot bear a claim, and what the page says in its place."""

import warnings
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from support.reports import quiet_report, table, text, write_cohort

import clonoshare as cs
from clonoshare.analyses.groups.contrasts import donor_differences
from clonoshare.report.contents import Results, Settings, Tables
from clonoshare.report.page.findings import Statements


def statement(labels, donors=None):
    """About a richness that rises steadily down the sheet."""
    richness = np.arange(len(labels)) ** 1.1
    donors = range(len(labels)) if donors is None else list(donors)
    differences = donor_differences({"richness": richness}, donors, pd.Series(labels, name="arm"))
    results = Results(Settings(group="arm"), Tables(group_differences=differences))
    return Statements(results).between_donors[0]


@pytest.mark.parametrize(
    ("labels", "donors", "least"),
    [
        ("aaabbb", None, "p cannot be below 0.1."),  # 2 of the 20 ways
        ("aaaaabbbbb", "ABCDEABCDE", "p cannot be below 0.062."),  # 2 of 32
        ("aaaabbbbcccc", None, "adjusted p cannot be below 0.086."),  # 3 tests, each 2 of 70
    ],
)
def test_a_test_that_cannot_succeed_is_not_reported_as_no_difference(labels, donors, least):
    found = statement(list(labels), donors)
    assert found.claim.startswith("There are too few donors to show a difference")
    assert found.evidence.endswith(least)


def test_one_more_donor_in_each_group_is_enough():
    found = statement(list("aaaaabbbbbccccc"))
    assert found.is_difference and "adjusted p = 0.024" in found.evidence  # 3 × 2 / 252
    assert statement(list("abbabaab")).claim.startswith("No difference between groups")


def test_a_trend_within_donors_says_so():
    found = statement(["0"] * 6 + ["7"] * 6 + ["14"] * 6, "ABCDEF" * 3)
    assert found.claim == "Richness rises with arm within donors."


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Singletons were filtered out. Cases are followed for longer, and group z's library failed."""
    folder = tmp_path_factory.mktemp("awkward")
    samples = {
        f"s{n}": dict.fromkeys(range(100 * n, 100 * n + 100), 2) | {9999: 30} for n in range(12)
    }
    sheet = write_cohort(
        folder / "files",
        samples | {"failed": {1: 2}},
        donor="AABBCCDDEEFFG",
        day=[0, 7] * 3 + [0, 700] * 3 + [0],
        arm=["control"] * 6 + ["case"] * 5 + ["NA", "z"],
    )
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        report = cs.write_report(sheet, folder / "out", time="day", group="arm")
    return report, [str(warning.message) for warning in raised]


def test_each_warning_is_given_once(study):
    said = study[1]
    assert set(Counter(said).values()) == {1}
    assert sum("intervals are too narrow" in message for message in said) == 1
    assert sum("has 'NA'" in message for message in said) == 1


def test_groups_that_are_followed_for_different_times_earn_a_caution(study):
    assert "the same times: 'case' has no comparison 0 → 7." in text(study[0])


def test_a_group_with_no_sample_at_the_common_depth_is_named(study):
    assert "No sample of 'z' reaches the common depth" in text(study[0])


def test_filtered_counts_earn_a_caution_about_what_changed(study):
    assert "clones seem to change, appear and vanish that did not" in text(study[0])


def test_reads_among_the_samples_forbid_an_extrapolation(tmp_path):
    rows = {"junction_aa": ["CASSF", "CASAF", "CASGF"], "v_call": "TRBV9"}
    source = {
        "a": pd.DataFrame(rows | {"umi_count": [1, 1, 2]}),
        "b": pd.DataFrame(rows | {"consensus_count": [1, 1, 2]}),
    }
    page = text(quiet_report(source, tmp_path))
    assert "cannot be told from counts of reads" in page
    assert "twice as deep" not in page


def test_rows_and_a_few_public_clones_limit_what_is_said_of_deeper_sequencing(tmp_path):
    samples = {"a": dict.fromkeys(range(50), 1), "b": dict.fromkeys(range(48, 98), 1)}
    report = quiet_report(write_cohort(tmp_path / "files", samples), tmp_path / "out", count="rows")
    assert "holds only if each row is one cell" in text(report)
    measures = set(table(report, "summary")["measure"])
    assert "richness_growth_2x" in measures and "pair_growth_2x" not in measures
    with pytest.warns(cs.ClonoshareWarning, match="only if each row is one cell"):
        cs.extrapolate(cs.open_cohort(tmp_path / "out" / "store"), "richness", 100)
