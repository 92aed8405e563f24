"""The saved tables hold the right numbers, and the page says what they are."""

from collections import Counter
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from support.reports import junction, quiet_report, settings, table, text, write_cohort

import clonoshare as cs
from clonoshare.report.design import default_depth

SAMPLES = {
    "a1": {1: 2, 2: 1, 3: 1},
    "a2": {1: 1, 3: 1, 4: 1},
    "b": {1: 2, 2: 1, 5: 2},
    "c": {1: 1, 5: 1, 6: 2},
    "failed": {6: 1},
}
DONORS = ["A", "A", "B", "C", "D"]


def draws(*names, depth=3):
    """The clones seen in every possible draw from these samples' cells, pooled."""
    cells = [clone for name in names for clone in Counter(SAMPLES[name]).elements()]
    return [set(drawn) for drawn in combinations(cells, depth)]


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("donors")
    sheet = write_cohort(folder / "files", SAMPLES, donor=DONORS)
    return quiet_report(sheet, folder / "report")


def test_donors_are_pooled_and_then_drawn_to_the_common_depth(report):
    outcomes = list(product(draws("a1", "a2"), draws("b"), draws("c")))
    sharing = [Counter(Counter([*a, *b, *c]).values()) for a, b, c in outcomes]
    exactly = np.array([[each[t] for t in (1, 2, 3)] for each in sharing])
    spectrum = table(report, "spectrum")
    np.testing.assert_allclose(spectrum["expected"][:3], exactly.mean(axis=0), rtol=1e-12)
    np.testing.assert_allclose(spectrum["variance"][:3], exactly.var(axis=0), rtol=1e-6)

    summary = table(report, "summary").set_index("measure")["value"]
    assert summary["public_at_depth"] == pytest.approx(exactly[:, 1:].sum(axis=1).mean())
    assert summary["overlap_at_depth"] == pytest.approx(exactly[:, 2].mean())
    law = table(report, "overlap_distribution")
    assert law["clones"] @ law["probability"] == pytest.approx(exactly[:, 2].mean())
    private = table(report, "private").set_index("donor")["expected"]
    assert private["A"] == pytest.approx(np.mean([len(a - b - c) for a, b, c in outcomes]))
    assert "are pooled, and 3 UMIs are drawn from the pool" in text(report)


def test_two_samples_of_one_donor_do_not_make_a_clone_public(report):
    public = pd.read_csv(report.path.parent / "tables" / "public_clones.tsv", sep="\t")
    assert set(public["junction_aa"]) == {junction(clone) for clone in (1, 2, 5, 6)}
    assert table(report, "spectrum")["observed"].tolist() == [2, 3, 1, 0]
    assert "Of 6 distinct clones as sequenced, 4 (66.7%) are public" in text(report)


def test_each_samples_indices_and_share_of_private_clones_follow_their_definitions(report):
    row = table(report, "samples").set_index("sample_id").loc["b"]
    shares = np.array([2, 1, 2]) / 5
    assert row.shannon == pytest.approx(-shares @ np.log(shares))
    assert row.clonality == pytest.approx(1 - row.shannon / np.log(3))
    assert row.inverse_simpson == pytest.approx(1 / (shares @ shares))
    outcomes = list(product(draws("a1", "a2"), draws("b"), draws("c")))
    private, seen = np.mean([(len(b - a - c), len(b)) for a, b, c in outcomes], axis=0)
    share = table(report, "private").set_index("donor").loc["B", "share"]
    assert share == pytest.approx(private / seen)


def test_pairs_keep_samples_apart_but_the_typical_pair_is_of_two_donors(report):
    pairs = table(report, "pairs").set_index(["sample_a", "sample_b"])
    means = {
        (a, b): np.mean([len(x & y) for x, y in product(draws(a), draws(b))])
        for a, b in combinations(["a1", "a2", "b", "c"], 2)
    }
    assert pairs["expected"].dropna().to_dict() == pytest.approx(means)
    assert pairs["observed"].to_dict() == {
        (a, b): len(SAMPLES[a].keys() & SAMPLES[b].keys()) for a, b in combinations(SAMPLES, 2)
    }
    del means["a1", "a2"]
    summary = table(report, "summary").set_index("measure")["value"]
    for name, how in {"median": np.median, "min": min, "max": max}.items():
        assert summary[f"pair_{name}"] == pytest.approx(how(list(means.values())))


def test_a_sample_below_the_common_depth_is_left_out_by_name(report):
    samples = table(report, "samples").set_index("sample_id")
    assert samples["richness"].dropna().to_dict() == pytest.approx(
        {name: np.mean([len(seen) for seen in draws(name)]) for name in SAMPLES if name != "failed"}
    )
    assert "1 sample left out of results at equal depth: 'failed'." in text(report)


@pytest.mark.parametrize(
    ("totals", "depth"),
    [([7], 7), ([90, 100, 110], 90), ([3, 900, 1000, 1100], 900), ([10, 100_000], 10)],
)
def test_the_default_depth_ignores_a_failed_library_unless_it_is_the_only_other(totals, depth):
    assert default_depth(totals) == depth


def test_text_tables_match_the_parquet_ones(report):
    for name in ("samples", "spectrum", "rarefaction"):
        saved = pd.read_csv(report.path.parent / "tables" / f"{name}.tsv", sep="\t")
        pd.testing.assert_frame_equal(saved, table(report, name), check_dtype=False)


def test_the_page_says_what_it_cannot_tell(report):
    page = text(report)
    assert "The files have no nucleotides to check" in page
    assert "treats clones as independent, so its mean is exact but it may be too wide" in page
    assert "They are not variation between donors" in page


def test_the_overlap_leads_only_when_it_is_large(report, tmp_path):
    same = dict.fromkeys(range(40), 2)
    alike = quiet_report(write_cohort(tmp_path / "files", {"a": same, "b": same}), tmp_path / "out")
    for page, leads in ((text(report), False), (text(alike), True)):
        assert (page.index("Overlap against depth") < page.index("The sharing spectrum")) == leads


def test_an_overlap_of_nothing_gets_a_sentence_and_no_chart(tmp_path):
    samples = {"a": {1: 2, 2: 1}, "b": {1: 1, 3: 2}, "c": {4: 3}}
    page = text(quiet_report(write_cohort(tmp_path / "files", samples), tmp_path / "out"))
    assert "No clone is in all 3 samples, so the overlap is 0 in every draw" in page
    assert "Overlap against depth" not in page
    assert "at any depth" not in page  # deeper sequencing might well find one


def test_a_public_clone_is_shown_with_its_largest_count_in_one_donor(report):
    assert f"{junction(1)} TRBV9 TRBJ2-1 3 75.0% 6 3 " in text(report)


def test_groups_too_small_to_test_are_not_said_to_lack_associated_clones(tmp_path):
    sheet = write_cohort(tmp_path / "files", {"a": {1: 2}, "b": {1: 9, 2: 9}}, group="xy")
    report = quiet_report(sheet, tmp_path / "out", group="group")
    page = text(report)
    assert "No clone could be tested for association" in page
    assert "false discovery rate" not in page
    assert set(settings(report)["group_notes"]) & set(table(report, "messages")["message"])
    assert all(page.count(note) == 1 for note in settings(report)["group_notes"])


def test_a_locus_that_is_not_counted_is_named(tmp_path):
    rows = {"junction_aa": ["CASSF", "CAVRF"], "locus": ["TRB", "TRA"], "umi_count": [5, 1]}
    report = quiet_report({"a": pd.DataFrame(rows).assign(v_call=["TRBV9", "TRAV2"])}, tmp_path)
    assert "Locus TRB (the files also hold TRA, which this report does not count)" in text(report)


def test_warnings_reach_both_the_page_and_the_caller(tmp_path):
    sheet = write_cohort(tmp_path / "files", SAMPLES, donor=["A", "A", "", "", "D"])
    (tmp_path / "files" / "file4.tsv").write_text("")
    with pytest.warns(cs.ClonoshareWarning) as caught:
        report = cs.write_report(sheet, tmp_path / "out", keep_going=True)
    assert list(report.skipped) == ["failed"]
    assert any("no donor for 'b', 'c'" in str(each.message) for each in caught)
    page = text(report)
    assert all(" ".join(str(each.message).split()) in page for each in caught)
    assert "1 sample left out of the report: 'failed'." in page
    assert "among 3 donors" in page


def test_notes_about_people_stay_out_of_the_report(tmp_path):
    notes = ["seen in clinic for a relapse, second course of treatment"] * 2 + [""] * 2 + ["none"]
    tags = ["Age 61", "Age 61", "Age 34", "Age 34", "Age 34"]
    sheet = write_cohort(tmp_path / "files", SAMPLES, notes=notes, sample_tags=tags, site="xxyyy")
    report = quiet_report(sheet, tmp_path / "out", store=tmp_path / "store")
    assert settings(report)["annotations"] == ["site"]
    for path in [report.path, *report.path.parent.glob("tables/*.tsv")]:
        assert "relapse" not in path.read_text(encoding="utf-8")
        assert "Age 61" not in path.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("samples", "sheet", "said"),
    [
        ({"only": {1: 1}}, {}, "Sharing needs a second sample"),
        ({"a": {1: 1}, "b": {2: 1}}, {}, "none is found in more than one sample"),
        ({"a": {1: 2}, "b": {1: 3}}, {"donor": "AA"}, "“public” here does not mean shared"),
    ],
)
def test_the_smallest_cohorts_get_a_page_with_no_gap_in_it(tmp_path, samples, sheet, said):
    sheet = write_cohort(tmp_path / "files", samples, group="g" * len(samples), **sheet)
    page = text(quiet_report(sheet, tmp_path / "out", group="group"))
    assert said in page
    assert not {"nan", "NaN", "inf", "None"} & set(page.replace("None.", "").split())


def test_a_paired_design_is_compared_but_not_tested(tmp_path):
    samples = {name: counts for name, counts in SAMPLES.items() if name != "failed"}
    sheet = write_cohort(tmp_path / "files", samples, donor="AABB", Visit=["pre", "post"] * 2)
    report = quiet_report(sheet, tmp_path / "out", group="visit")
    assert table(report, "groups")["group"].tolist() == ["pre", "post"]
    assert "Clones associated with a group" not in text(report)
    assert all(note in text(report) for note in settings(report)["group_notes"])


def test_a_column_with_a_value_for_every_sample_costs_only_its_section(tmp_path):
    samples = {f"s{number}": {0: 1, number + 1: 2} for number in range(61)}
    sheet = write_cohort(tmp_path / "files", samples, ward=[f"w{n}" for n in range(61)])
    page = text(quiet_report(sheet, tmp_path / "out", group="ward"))
    assert "Column 'ward' has 61 distinct values" in page
    assert "1 is found in all 61" in page
