"""The section within donors, against draws that are enumerated and expansions that are planted."""

import json
from collections import Counter
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from support.reports import junction, quiet_report, settings, table, text, write_cohort

import clonoshare as cs

SAMPLES = {
    "a14": {1: 1, 4: 2, 5: 1},
    "a0": {1: 3, 2: 2, 3: 1},
    "b0": {1: 500, 6: 495, 7: 5},
    "b7": {1: 450, 6: 450, 7: 100},
    "b14": {1: 10, 6: 990},
    "c0": {1: 600, 8: 400},
}
SHEET = {"Patient": "AABBBC", "day": [14, 0, 0, 7, 14, 0]}


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("time")
    sheet = write_cohort(folder / "files", SAMPLES, **SHEET)
    return quiet_report(sheet, folder / "out", time="Day", depth=1000)


def test_a_shallow_pair_is_compared_at_its_own_depth(report):
    before, after = (list(Counter(SAMPLES[name]).elements()) for name in ("a0", "a14"))
    draws = [(set(cells), set(after)) for cells in combinations(before, 4)]
    pool = before + after
    splits = [
        ({pool[i] for i in first}, {pool[i] for i in second})
        for first, second in product(combinations(range(10), 4), repeat=2)
        if not set(first) & set(second)
    ]
    row = table(report, "turnover").set_index("donor").loc["A"]
    assert (row.sample_before, row.sample_after, row.depth) == ("a0", "a14", 4)
    fates = {
        "persisting": lambda x, y: x & y,
        "new": lambda x, y: y - x,
        "lost": lambda x, y: x - y,
    }
    for fate, clones in fates.items():
        by_chance = [len(clones(*split)) for split in splits]
        assert row[fate] == pytest.approx(np.mean([len(clones(*draw)) for draw in draws]))
        assert row[f"{fate}_expected"] == pytest.approx(np.mean(by_chance))
        assert row[f"{fate}_variance"] == pytest.approx(np.var(by_chance))
    assert row.persistence == pytest.approx(1 / np.mean([len(x & y) for x, y in splits]))
    assert row.excess_new_share == pytest.approx(3 / 4 - row.new_share_expected)


def test_each_later_time_is_compared_with_the_first(report):
    changed = table(report, "changed_clones")[["time_after", "junction_aa", "change"]]
    assert set(changed.itertuples(index=False, name=None)) == {
        ("7", junction(7), "expanded"),
        ("14", junction(1), "contracted"),
    }
    assert "1 clone expanded and 1 contracted, in 1 of 2 donors." in text(report)


def test_the_largest_clones_are_followed_through_every_time(report):
    followed = table(report, "followed_clones").query("donor == 'B' and rank == 2")
    assert set(followed["junction_aa"]) == {junction(1)}
    assert followed.set_index("time")["frequency"].to_dict() == {"0": 0.5, "7": 0.45, "14": 0.01}


def test_the_section_leads_the_page_and_states_its_order_and_who_is_missing(report):
    page = text(report)
    assert page.index("Within donors, over time") < page.index("The sharing spectrum")
    assert page.index("ordered as numbers: 0, 7, 14.") < page.index("distinct clones as sequenced")
    assert "1 donor with only one time point: 'C'." in page
    assert "donors from the column “Patient”" in page


def test_times_without_donors_are_refused(tmp_path):
    sheet = write_cohort(tmp_path / "files", SAMPLES, day=SHEET["day"])
    with pytest.raises(cs.ClonoshareError, match="within each donor, and no donors are known"):
        quiet_report(sheet, tmp_path / "out", time="day")


def test_a_cohort_with_one_time_point_gets_a_sentence(tmp_path):
    sheet = write_cohort(tmp_path / "files", SAMPLES, donor="ABCDEF", day=SHEET["day"])
    assert "No donor has two time points" in text(quiet_report(sheet, tmp_path / "out", time="day"))


def test_planted_expansions_of_paired_cells_are_found_and_tell_the_groups_apart(tmp_path):
    sheet = cs.simulate(
        tmp_path / "files", samples=10, clones=2000, paired=True, time_points=2, expansions=4
    )
    report = quiet_report(sheet, tmp_path / "out", time="time", group="group", paired=True)
    planted = json.loads((sheet.parent / "simulation.json").read_text())["expanded_clones"]
    planted = {(clone["donor"], clone["junction_aa"]) for clone in planted}
    found = set(table(report, "changed_clones")[["donor", "junction_aa"]].itertuples(index=False))
    assert found <= planted
    assert len(found) >= 0.9 * len(planted)
    means = table(report, "turnover").groupby("group")["expanded"].mean()
    row = table(report, "time_differences").set_index("measure").loc["expanded"]
    assert row["difference"] == pytest.approx(means[row.group_a] - means[row.group_b])
    assert "The number of expanded clones is higher in case than in control." in text(report)
    differences = table(report, "time_differences")
    assert differences["p_adjusted"].min() == pytest.approx(4 * differences["p_value"].min())
    contigs = pd.concat(pd.read_csv(path).assign(file=path) for path in sheet.parent.glob("S*.csv"))
    usable = contigs[contigs["productive"].astype(str).str.lower() == "true"]
    lacking = usable.groupby(["file", "barcode"])["chain"].nunique() < 2
    assert f"{lacking.sum():,} cells ({lacking.mean():.1%}) lacked one" in text(report)
    assert settings(report)["partner"] == "TRA"
    assert "--paired" not in text(report)
