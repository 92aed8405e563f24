import os
from pathlib import Path

import pyarrow as pa
import pytest
from support.foreign_disks import impose_windows_rules
from support.stores import random_rows, write_folder

import clonoshare as cs
from clonoshare import filesystem
from clonoshare.exports import write_table
from clonoshare.nightly.archive import Archive
from clonoshare.report import report_folder
from clonoshare.store import manifest


@pytest.fixture
def steps(monkeypatch):
    """In order, the inode of each file flushed, and the path of each name given."""
    taken = []

    def record(name, what):
        real = getattr(os, name)

        def recorded(*arguments):
            real(*arguments)
            taken.append(what(*arguments))

        monkeypatch.setattr(os, name, recorded)

    record("fsync", lambda descriptor: os.fstat(descriptor).st_ino)
    for name in ("link", "rename", "replace"):
        record(name, lambda _, path: Path(path))
    return taken


def inodes(*paths):
    return {path.stat().st_ino for path in paths}


def test_all_that_a_version_names_is_on_the_disk_before_it_is(tmp_path, steps):
    store = tmp_path / "store"
    cs.ingest(write_folder(tmp_path / "source", {name: random_rows(name) for name in "ab"}), store)
    committed = manifest.manifest_path(store, 1)
    samples = list((store / "samples").iterdir())
    commit = steps.index(committed)
    assert len(samples) == 2
    assert inodes(committed, *samples, store / "samples", store) <= set(steps[:commit])
    assert inodes(committed.parent) <= set(steps[commit:])


def test_a_report_is_on_the_disk_before_it_is_the_latest(tmp_path, steps):
    archive = Archive(tmp_path)
    archive.claim()
    (archive.draft / "tables").mkdir(parents=True)
    (archive.draft / "tables/samples.tsv").write_text("rows")
    report = archive.publish("2031-03-01_023000")
    named, linked = steps.index(report), steps.index(archive.latest)
    assert inodes(report, *report.rglob("*")) <= set(steps[:named])
    assert inodes(tmp_path) <= set(steps[named:linked]) & set(steps[linked:])


@pytest.mark.parametrize("links", [True, False])
def test_a_manifest_is_never_overwritten(tmp_path, monkeypatch, links):
    if not links:
        impose_windows_rules(monkeypatch)
    (tmp_path / "manifests").mkdir()
    manifest.commit(tmp_path, manifest.Manifest(skipped={"first": ""}, version=1))
    with pytest.raises(FileExistsError):
        manifest.commit(tmp_path, manifest.Manifest(skipped={"second": ""}, version=1))
    assert manifest.read_version(tmp_path, 1).skipped == {"first": ""}
    assert len(list((tmp_path / "manifests").iterdir())) == 1


def test_a_table_that_is_open_is_named_and_kept(tmp_path, monkeypatch):
    impose_windows_rules(monkeypatch)
    path, table = tmp_path / "clones.csv", pa.table({"a": [1]})
    path.write_text("old")
    with path.open(), pytest.raises(cs.ClonoshareError, match=r"clones\.csv .* Close it"):
        write_table(path, [table], table.schema)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_lock_files_are_cleared_away_where_an_open_file_cannot_be(tmp_path, monkeypatch):
    impose_windows_rules(monkeypatch)
    with report_folder.staging(tmp_path / "new/report") as aside:
        (aside / "index.html").write_text("")
    (tmp_path / "bad.tsv").write_text("junction_aa\tduplicate_count\nCASSF\t2\nCASSAF\t-3\n")
    with pytest.raises(cs.ClonoshareError, match=r"bad\.tsv"):
        cs.ingest([tmp_path / "bad.tsv"], tmp_path / "new/store")
    assert not (tmp_path / "new").exists()


def test_a_run_that_is_refused_leaves_the_holders_lock_file(tmp_path):
    with report_folder.staging(tmp_path):
        (lock,) = tmp_path.rglob(".lock")
        held = lock.stat()
        with pytest.raises(cs.ClonoshareError, match="already"), report_folder.staging(tmp_path):
            pass
        assert os.path.samestat(lock.stat(), held)


def test_a_draft_that_fails_leaves_nothing(tmp_path):
    with pytest.raises(ZeroDivisionError), filesystem.drafted(tmp_path / "table") as draft:
        draft.write_text("half")
        raise ZeroDivisionError
    assert list(tmp_path.iterdir()) == []
