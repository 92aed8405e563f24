"""A store mirrors its source, parsing as little as it can and losing nothing silently."""

import os
import shutil

import pandas as pd
import pytest
from support.stores import classes_of, naive_classes, random_rows, snapshot, write_airr

import clonoshare as cs
from clonoshare.filesystem import stamps
from clonoshare.store.ingest import fingerprints, next_version
from clonoshare.store.ingest.update import reverted_on_error

NO_CHANGES = {"added": [], "changed": [], "removed": [], "parsed": []}


def data_files(store):
    return {**snapshot(store / "samples"), **snapshot(store / "blocks")}


def test_an_unchanged_source_is_neither_parsed_nor_rebuilt(source, store, tmp_path):
    first = cs.ingest(source, store)
    before = data_files(store)
    (source / "a.tsv").touch()
    for same in (source, shutil.copytree(source, tmp_path / "moved")):
        assert cs.ingest(same, store).fingerprint == first.fingerprint
        assert (cs.inspect(store).version, cs.inspect(store).changes) == (1, NO_CHANGES)
        assert data_files(store) == before


def test_only_new_and_changed_files_are_parsed(source, store, samples):
    first = cs.ingest(source, store)
    for name in "bd":
        samples[name] = random_rows(name * 2)
        write_airr(source / f"{name}.tsv", samples[name])
    (source / "c.tsv").unlink()
    del samples["c"]
    with pytest.warns(cs.ClonoshareWarning, match="Removed 1 sample .*: c"):
        cohort = cs.ingest(source, store)
    assert cs.inspect(store).changes == {
        "added": ["d"],
        "changed": ["b"],
        "removed": ["c"],
        "parsed": ["b.tsv", "d.tsv"],
    }
    assert classes_of(cohort) == naive_classes(samples)
    assert cohort.fingerprint != first.fingerprint


@pytest.mark.parametrize("long_settled", [False, True])
def test_an_edit_that_keeps_size_and_time_is_noticed(tmp_path, store, monkeypatch, long_settled):
    if long_settled:
        monkeypatch.setattr(stamps, "_TICK_NS", 0)
    (row,) = random_rows(0, 1)
    path = write_airr(tmp_path / "a.tsv", [row | {"duplicate_count": 3}])
    cs.ingest(path, store)
    assert (fingerprints.read_last_ingest(store).recall(path) is not None) == long_settled
    status = path.stat()
    write_airr(path, [row | {"duplicate_count": 4}])
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert cs.ingest(path, store).samples.loc["a", "total"] == 4


def test_other_options_or_newer_readers_parse_again(tmp_path, store, monkeypatch):
    rows = [row | {"duplicate_count": 2, "other": 7} for row in random_rows(0, 10)]
    path = write_airr(tmp_path / "a.tsv", rows)
    assert cs.ingest(path, store).totals == [20]
    assert cs.ingest(path, store, count="other").totals == [70]
    monkeypatch.setattr(next_version, "REVISION", next_version.REVISION + 1)
    cs.ingest(path, store, count="other")
    assert cs.inspect(store).changes == NO_CHANGES | {"parsed": ["a.tsv"]}


def test_editing_the_sheet_parses_nothing(source, store, samples):
    sheet = source / "sheet.tsv"
    sheet.write_text("file\tsample_id\tdonor\na.tsv\ta\t007\nb.tsv\tb\t008\n")
    cs.ingest(sheet, store)
    sheet.write_text("file\tsample_id\tdonor\nb.tsv\ta\t009\na.tsv\tb\t007\n")
    cohort = cs.ingest(sheet, store)
    assert cs.inspect(store).changes == NO_CHANGES | {"changed": ["a", "b"]}
    assert cohort.samples["donor"].to_dict() == {"a": "009", "b": "007"}
    assert classes_of(cohort) == naive_classes({"a": samples["b"], "b": samples["a"]})


def test_a_failure_after_the_ingest_can_put_the_store_back(source, store, samples):
    cs.ingest(source, store)
    write_airr(source / "d.tsv", random_rows("d"))
    with pytest.raises(cs.ClonoshareError, match="depth"), reverted_on_error(store):
        cs.richness(cs.ingest(source, store), 1e12)
    assert (classes_of(cs.open_cohort(store)), cs.verify(store)) == (naive_classes(samples), [])
    assert classes_of(cs.ingest(source, store)) == naive_classes(samples | {"d": random_rows("d")})
    assert cs.inspect(store).changes == NO_CHANGES | {"added": ["d"]}


def test_old_versions_do_not_pile_up(source, store):
    for night in range(4):
        write_airr(source / "a.tsv", random_rows(night))
        cs.ingest(source, store)
    held = [len(list((store / name).iterdir())) for name in ("manifests", "blocks", "samples")]
    assert held == [2, 2, 4]


def test_a_sample_given_in_memory_is_never_lost(source, store, tmp_path):
    rows = random_rows(0)
    for _ in range(2):
        cs.ingest({"../only copy": pd.DataFrame(rows)}, store)
    assert cs.inspect(store).version == 1
    with pytest.warns(cs.ClonoshareWarning) as caught:
        cs.ingest(source, store)
    for night in range(2):
        write_airr(source / "a.tsv", random_rows(night))
        cs.ingest(source, store)
    (kept,) = (store / "removed").iterdir()
    assert kept.name in str(caught[-1].message)
    again = cs.ingest({"x": kept}, tmp_path / "again", "nt+vj")
    assert classes_of(again) == naive_classes({"x": rows}, "nt+vj")


def test_every_row_is_accounted_for(tmp_path, store):
    a, b, c = (row | {"productive": "T"} for row in random_rows(0, 3, variety=10**6))
    rows = [a, a, a, b, c | {"productive": "F"}, c | {"duplicate_count": 0}]
    cs.ingest(write_airr(tmp_path / "a.tsv", rows), store)
    info = cs.inspect(store)
    fates = ["rows_read", "rows_kept", "rows_merged", "rows_dropped"]
    assert info.samples.loc["a", fates].tolist() == [6, 2, 2, 2]
    assert info.dropped.loc["a"].to_dict() == {"count of zero": 1, "not productive": 1}


BAD_FILES = {
    "empty": "",
    "header only": "junction_aa\tv_call\tduplicate_count\n",
    "nothing left": "junction_aa\tv_call\tproductive\nCASSF\tTRBV9\tF\n",
    "negative": "junction_aa\tv_call\tduplicate_count\nCASSF\tTRBV9\t-2\n",
}


@pytest.mark.parametrize("text", BAD_FILES.values(), ids=BAD_FILES)
def test_bad_input_changes_nothing_or_is_skipped(source, store, tmp_path, text):
    cs.ingest(source, store)
    before = snapshot(store)
    write_airr(source / "aa.tsv", random_rows(0))
    (source / "bad.tsv").write_text(text)
    for target in (store, tmp_path / "not" / "yet"):
        with pytest.raises(cs.ClonoshareError, match=r"bad\.tsv"):
            cs.ingest(source, target)
    assert snapshot(store) == before
    assert not (tmp_path / "not").exists()

    with pytest.warns(cs.ClonoshareWarning, match="Skipped 1 sample: bad"):
        assert cs.ingest(source, store, keep_going=True).ids == ["a", "aa", "b", "c"]
    assert list(cs.inspect(store).skipped) == ["bad"]
    assert "bad.tsv" in cs.inspect(store).skipped["bad"]


def test_keep_going_skips_missing_files_but_needs_one_sample(source, store):
    with pytest.warns(cs.ClonoshareWarning, match=r"gone\.tsv does not exist"):
        cs.ingest([source / "a.tsv", source / "gone.tsv"], store, keep_going=True)
    with pytest.raises(cs.ClonoshareError, match="Every sample was skipped"):
        cs.ingest([source / "gone.tsv"], store, keep_going=True)
    assert cs.open_cohort(store).ids == ["a"]


def write_several(path, samples):
    rows = [{"sample_id": name, **row} for name, rows in samples.items() for row in rows]
    return write_airr(path, rows)


def test_samples_of_several_files_are_kept_apart(tmp_path, store, samples):
    a, b, c = samples.values()
    files = [
        write_several(tmp_path / "p.tsv", {"day0": a, "day7": b}),
        write_several(tmp_path / "q.tsv", {"day0": c, "day9": a}),
        write_several(tmp_path / "r.tsv", {"day0": b}),
    ]
    expected = {"p_day0": a, "day7": b, "q_day0": c, "day9": a, "r": b}
    cohort = cs.ingest(files, store)
    assert (cohort.ids, classes_of(cohort)) == (list(expected), naive_classes(expected))


def test_a_sheet_can_describe_the_samples_inside_a_file(tmp_path, store, samples):
    write_several(tmp_path / "all.tsv", samples)
    sheet = tmp_path / "sheet.tsv"
    sheet.write_text("file\tsample_id\tgroup\nall.tsv\tc\told\nall.tsv\ta\tyoung\n")
    with pytest.warns(cs.ClonoshareWarning, match="does not name, which are left out: b"):
        cohort = cs.ingest(sheet, store)
    assert cohort.samples["group"].to_dict() == {"c": "old", "a": "young"}
    assert classes_of(cohort) == naive_classes({name: samples[name] for name in "ac"})

    sheet.write_text("file\tsample_id\nall.tsv\tP1\n")
    with pytest.warns(cs.ClonoshareWarning, match="Removed 2 samples"):
        assert cs.ingest(sheet, store).ids == ["P1_a", "P1_b", "P1_c"]
    assert cs.inspect(store).changes["parsed"] == []


def test_a_mistyped_id_does_not_take_a_whole_file_again(tmp_path, store, samples):
    write_several(tmp_path / "all.tsv", samples)
    sheet = tmp_path / "sheet.tsv"
    sheet.write_text("file\tsample_id\nall.tsv\ta\nall.tsv\tB\n")
    with pytest.raises(cs.ClonoshareError, match=r"all\.tsv is listed 2 times.*'B'.*'a', 'b', 'c'"):
        cs.ingest(sheet, store)
    assert not store.exists()
