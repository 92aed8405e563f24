"""What is known to be in a cohort comes out on its page."""

import json

import pandas as pd
from support.reports import quiet_report, table, text

import clonoshare as cs


def test_a_clean_cohort_raises_no_warning_and_its_planted_clones_are_found(tmp_path):
    sheet = cs.simulate(tmp_path / "files", samples=40, clones=500, seed=1)
    report = quiet_report(sheet, tmp_path / "out", group="group")
    assert table(report, "warnings").empty
    assert "for swaps and contamination found nothing" in text(report)
    planted = (tmp_path / "files" / "simulation.json").read_text()
    found = table(report, "associated_clones").query("significant")["junction_aa"]
    assert len(found) >= 6
    assert all(f'"{clone}"' in planted and clone in text(report) for clone in found)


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
