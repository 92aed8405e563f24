import pandas as pd
import pytest
from support.reports import quiet_report, table, text, write_cohort

import clonoshare as cs

SAMPLES = {"a": {1: 3, 2: 1}, "b": {1: 1, 3: 4}, "c": {2: 2, 3: 2}}


def test_samples_sheet_settings_and_figures_are_compared(tmp_path):
    out = tmp_path / "out"
    first = quiet_report(write_cohort(tmp_path / "files", SAMPLES, donor="ABC"), out)
    assert "What changed" not in text(first)
    later = {"a": SAMPLES["a"], "b": {1: 1, 5: 4}, "d": {1: 2, 9: 1}}
    report = quiet_report(write_cohort(tmp_path / "files", later, donor="ZBD"), out, previous=out)
    assert {
        ("sample_changed", "b", "5", "5"),
        ("sample_added", "d", "", "3"),
        ("sample_removed", "c", "4", ""),
        ("sheet_edited", "a: donor", "A", "Z"),
        ("setting", "depth", "4", "3"),
        ("figure", "clones", "3", "4"),
    } <= set(table(report, "changes").itertuples(index=False, name=None))
    assert "a" not in set(table(report, "changes")["subject"])
    assert "Sample added d 3 UMIs" in text(report)
    assert "A setting has changed" in text(report)


def test_the_same_cohort_has_no_changes(tmp_path):
    sheet = write_cohort(tmp_path / "files", SAMPLES)
    quiet_report(sheet, tmp_path / "monday")
    report = quiet_report(sheet, tmp_path / "tuesday", previous=tmp_path / "monday")
    assert "Nothing has changed since the report of" in text(report)


def test_a_new_warning_is_a_change(tmp_path):
    sheet = cs.simulate(tmp_path / "files", samples=6, clones=500)
    out = quiet_report(sheet, tmp_path / "out").path.parent
    twin = pd.read_csv(tmp_path / "files" / "S0001.tsv", sep="\t").iloc[::2]
    twin.to_csv(tmp_path / "files" / "S0002.tsv", sep="\t", index=False)
    changes = table(quiet_report(sheet, out, previous=out), "changes")
    assert changes.query("change == 'warning_new'")["subject"].tolist() == ["S0001 and S0002"]


def test_a_damaged_earlier_report_does_not_stop_the_next(tmp_path):
    sheet = write_cohort(tmp_path / "files", SAMPLES)
    (tmp_path / "monday").mkdir()
    with pytest.warns(cs.ClonoshareWarning, match="could not be compared"):
        report = cs.write_report(sheet, tmp_path / "tuesday", previous=tmp_path / "monday")
    assert "could not be compared with the last" in text(report)
