"""What is known to be in a cohort comes out on its page."""

import json
import re

import pandas as pd
import pytest
from support.reports import quiet_report, settings, table, text, write_cohort

import clonoshare as cs


def test_a_clean_cohort_raises_no_warning_and_its_planted_clones_are_found(tmp_path):
    sheet = cs.simulate(tmp_path / "files", samples=40, clones=500, seed=1)
    report = quiet_report(sheet, tmp_path / "out", group="group")
    assert table(report, "warnings").empty
    assert "for swaps and contamination found nothing" in text(report)
    assert "If they are reads" not in text(report)
    planted = (tmp_path / "files" / "simulation.json").read_text()
    found = table(report, "associated_clones").query("significant")["junction_aa"]
    assert len(found) >= 6
    assert all(f'"{clone}"' in planted and clone in text(report) for clone in found)


@pytest.mark.parametrize(("donors", "flagged"), [("ABCDE", True), ("ABCDA", False)])
def test_without_nucleotides_a_pair_that_stands_out_is_still_named(tmp_path, donors, flagged):
    samples = {
        name: dict.fromkeys([*range(5), *range(start, start + 95)], 1)
        for name, start in zip("abcde", [100, 200, 300, 400, 50], strict=True)
    }
    report = quiet_report(write_cohort(tmp_path / "files", samples, donor=donors), tmp_path / "out")
    page = text(report)
    assert ("1 pair of samples shares far more than the rest" in page) == flagged
    assert ("the median pair shares 5 clones" in page) == flagged
    assert bool(re.search(r"Shared as sequenced a e 50 \S+–\S+ 50 Sharing", page)) == flagged


def test_a_pair_that_begins_to_stand_out_is_a_warning_and_a_change(tmp_path):
    samples = {name: dict.fromkeys(range(20 * n, 20 * n + 20), 1) for n, name in enumerate("abc")}
    quiet_report(write_cohort(tmp_path / "files", samples), tmp_path / "out")
    sheet = write_cohort(
        tmp_path / "files", {**samples, "d": dict.fromkeys([*range(14), *range(90, 96)], 1)}
    )
    with pytest.warns(cs.ClonoshareWarning, match="than the rest: 1 pair"):
        report = cs.write_report(sheet, tmp_path / "out", previous=tmp_path / "out")
    assert "New warning a and d They share far more than the rest." in text(report)


def test_samples_that_share_more_only_for_being_richer_do_not_stand_out(tmp_path):
    samples = {f"rich{n}": dict.fromkeys(range(0, 400, 1 + n), 1 + n) for n in range(2)}
    samples |= {f"poor{n}": dict.fromkeys(range(20 * n, 20 * n + 40), 10) for n in range(4)}
    report = quiet_report(write_cohort(tmp_path / "files", samples), tmp_path / "out")
    shared = table(report, "pairs")["expected"]
    assert shared.max() > 4 * shared.median()
    assert "close_pairs.tsv" not in settings(report)["files"]


def test_the_mice_that_share_far_more_than_the_rest_are_named(shared, tmp_path):
    report = quiet_report(shared / "data" / "cohorts" / "rudqvist_mouse" / "metadata.tsv", tmp_path)
    assert ["RT-2", "RT-4"] in table(report, "close_pairs").iloc[:, :2].to_numpy().tolist()
    assert "The files have no nucleotides to check" in text(report)


def test_the_ageing_cohort_opens_with_its_fall_in_richness(shared, tmp_path):
    sheet = shared / "data" / "cohorts" / "aging_lite" / "metadata.tsv"
    page = text(quiet_report(sheet, tmp_path, group="group"))
    assert page.index("Richness is lower in old than in young.") < page.index("associated")
    assert "No difference between groups was found in the sharing rate." in page


def test_unlabelled_replicates_top_the_warnings(shared, tmp_path):
    folder = shared / "data" / "cohorts" / "aging_lite"
    sheet = pd.read_csv(folder / "metadata.tsv", sep="\t").drop(columns="donor")
    sheet["file"] = [str(folder / name) for name in sheet["file"]]
    report = quiet_report(sheet, tmp_path)
    first = table(report, "warnings").head(2)
    assert {frozenset(pair) for pair in first[["sample_a", "sample_b"]].to_numpy()} == {
        frozenset({"A3-i150", "A3-i151"}),
        frozenset({"A4-i189", "A4-i190"}),
    }
    assert all(message in text(report) for message in first["message"])
    assert "far more than the rest" not in text(report)  # the nucleotides have said it better


def test_the_deep_cohort_has_its_known_figures_and_its_leaks_are_flagged(shared, tmp_path):
    folder = shared / "data" / "cohorts" / "aging_deep"
    report = quiet_report(folder / "metadata.tsv", tmp_path)
    expected = json.loads((folder / "expected.json").read_text())["TRB"]["by_sample"]
    spectrum = table(report, "spectrum")
    assert (
        dict(zip(map(str, spectrum["sharing"]), spectrum["observed"], strict=True))
        == expected["spectrum"]
    )
    assert f"Of {expected['union']:,} distinct clones" in text(report)
    leaking = set(table(report, "warnings").query("check == 'leak'")["sample_a"])
    assert leaking == {sample for sample in expected["samples"] if sample.startswith("A4-")}
