"""Nights on Windows and on exFAT, as far as Linux can show."""

import os

import pandas as pd
import pytest
from support.commands import COUNTS, clonoshare, contents, write_cohort, write_sample
from support.foreign_disks import exfat_disk, impose_windows_rules

import clonoshare as cs
from clonoshare.filesystem import stamps


@pytest.fixture(params=["windows", "exfat"])
def disk(request, tmp_path, monkeypatch):
    if request.param == "windows":
        impose_windows_rules(monkeypatch)
        yield tmp_path
    else:
        with exfat_disk(tmp_path) as folder:
            yield folder


def night(folder):
    config = folder / "night.toml"
    config.write_text('source = "sheet.csv"\nstore = "store"\noutput = "reports"\nkeep_reports = 1')
    return clonoshare("nightly", config)


def totals(report):
    return pd.read_parquet(report / "tables/samples.parquet")["total"].tolist()


def test_nights_follow_each_other_among_litter_and_notice_a_disguised_edit(disk, monkeypatch):
    monkeypatch.setattr(stamps, "_TICK_NS", 0)
    write_cohort(disk)
    reports = disk / "reports"
    for folder in (reports, disk / "store"):
        folder.mkdir()
        for name in ("desktop.ini", "._notes"):
            (folder / name).write_text("")
    assert night(disk).code == 0
    (first,) = reports.glob("2*")
    assert totals(reports / "latest") == [10, 8, 6]

    (first / "tables/._samples.tsv").write_text("")
    before = (disk / "a.tsv").stat()
    write_sample(disk / "a.tsv", COUNTS["a"] | {"CASSAF": 9})
    os.utime(disk / "a.tsv", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert night(disk).code == 0

    (second,) = reports.glob("2*")
    assert second != first
    assert (reports / "latest.txt").read_text() == f"{second.name}\n"
    assert totals(reports / "latest") == [15, 8, 6]
    assert contents(reports / "latest/tables") == contents(second / "tables")
    assert (reports / "latest/index.html").read_bytes() == (second / "index.html").read_bytes()
    assert (second / "tables/changes.tsv").exists()
    assert cs.verify(disk / "store") == []


def test_a_table_of_latest_that_is_open_costs_the_copy_but_not_the_night(tmp_path, monkeypatch):
    impose_windows_rules(monkeypatch)
    write_cohort(tmp_path)
    assert night(tmp_path).code == 0
    latest = tmp_path / "reports/latest"
    before = contents(latest)
    write_cohort(tmp_path, {**COUNTS, "d": {"CASSAF": 9}})

    with (latest / "tables/samples.tsv").open():
        message = night(tmp_path).error()

    report = latest.with_name(latest.with_suffix(".txt").read_text().strip())
    assert f"{latest / 'tables/samples.tsv'} cannot be replaced" in message
    assert f"whole, in {report}" in message
    assert contents(latest) == before
    assert totals(report) == list(cs.open_cohort(tmp_path / "store").totals) == [10, 8, 6, 9]
