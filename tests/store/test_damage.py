"""Damage is an error and never zeros; and what is not ours is never touched."""

import json
import shutil
from pathlib import Path

import pytest
from support.stores import (
    classes_of,
    clones_of,
    flip_byte,
    naive_classes,
    naive_clones,
    random_rows,
    snapshot,
    write_airr,
)

import clonoshare as cs
from clonoshare.store import integrity, is_store


def cut_short(path):
    path.write_bytes(path.read_bytes()[:-1])


@pytest.mark.parametrize("damage", [Path.unlink, flip_byte, cut_short])
def test_a_damaged_block_is_an_error_that_an_ingest_repairs(source, store, samples, damage):
    cohort = cs.ingest(source, store)
    folder = cohort.sources[0].folder
    paths = [path for path in folder.rglob("*") if path.is_file()]
    assert len(paths) == 5
    for path in paths:
        sound = path.read_bytes()
        damage(path)
        (problem,) = cs.verify(store)
        assert str(path) in problem
        if path.name != "zarr.json":  # only the zarr library reads these
            with pytest.raises(cs.ClonoshareError, match=r"missing|altered"):
                classes_of(cohort), clones_of(cohort, True), clones_of(cohort, False)
        path.write_bytes(sound)
    damage(folder / "classes.zarr/0/c.0.0")
    assert classes_of(cs.ingest(source, store)) == naive_classes(samples)
    assert cs.verify(store) == []


def test_a_sound_chunk_of_the_same_size_in_the_wrong_place_is_noticed(tmp_path, store):
    (row,) = random_rows(0, 1)
    cohort, other = (
        cs.ingest(write_airr(tmp_path / "a.tsv", [row | {"duplicate_count": n}]), store / str(n))
        for n in (3, 4)
    )
    shutil.copy(*(each.sources[0].folder / "classes.zarr/0/c.0.0" for each in (other, cohort)))
    with pytest.raises(cs.ClonoshareError, match="altered"):
        classes_of(cohort)


def test_no_altered_byte_of_a_sample_file_gives_other_clones(tmp_path, store):
    samples = {"a": random_rows(0, 6)}
    cohort = cs.ingest(write_airr(tmp_path / "a.tsv", samples["a"]), store, "nt+vj")
    (path,) = (store / "samples").iterdir()
    refused = 0
    for at in range(0, path.stat().st_size, 7):
        flip_byte(path, at)
        try:
            assert clones_of(cohort) == naive_clones(samples, "nt+vj")
        except cs.ClonoshareError:
            refused += 1
        flip_byte(path, at)
    assert refused > 50


@pytest.mark.parametrize("damage", [Path.unlink, flip_byte, cut_short])
def test_verify_names_a_damaged_sample_and_its_remedy_works(source, store, samples, damage):
    cs.ingest(source, store)
    checksum = cs.inspect(store).samples.loc["b", "checksum"]
    (path,) = (p for p in (store / "samples").iterdir() if integrity.file_checksum(p) == checksum)
    damage(path)
    (problem,) = cs.verify(store)
    assert f"{path}, which holds sample b" in problem
    with pytest.raises(cs.ClonoshareError, match=path.name):
        cs.open_cohort(store, "nt")
    path.unlink(missing_ok=True)
    assert classes_of(cs.ingest(source, store, "nt")) == naive_classes(samples, "nt")
    assert (cs.inspect(store).changes["parsed"], cs.verify(store)) == (["b.tsv"], [])


def test_a_damaged_manifest_stops_everything_and_deletes_nothing(source, store):
    cs.ingest(source, store)
    (path,) = (store / "manifests").iterdir()
    path.write_text(path.read_text().replace('"rows_read": 60', '"rows_read": 61'))
    before = snapshot(store)
    assert "damaged" in cs.verify(store)[0]
    for attempt in (lambda: cs.open_cohort(store), lambda: cs.ingest(source, store)):
        with pytest.raises(cs.ClonoshareError, match="damaged"):
            attempt()
    assert snapshot(store) == before


def test_manifests_that_cannot_be_listed_are_not_taken_for_an_empty_store(source, store):
    cs.ingest(source, store)
    before = snapshot(store / "samples")
    (store / "manifests").rename(store / "aside")
    (store / "manifests").symlink_to("manifests")
    with pytest.raises(cs.ClonoshareError, match="manifests cannot be read"):
        cs.ingest(source, store)
    assert snapshot(store / "samples") == before


def pretend_format(store, version):
    (path,) = (store / "manifests").iterdir()
    document = integrity.unseal(json.loads(path.read_bytes()))
    path.write_bytes(integrity.seal(document | {"format_version": version, "novelty": 1}))


def test_a_newer_format_is_refused_with_a_remedy(source, store):
    cs.ingest(source, store)
    pretend_format(store, "3.0")
    before = snapshot(store)
    for attempt in (cs.open_cohort, cs.inspect, cs.verify, lambda at: cs.ingest(source, at)):
        with pytest.raises(cs.ClonoshareError, match=r"format 3\.0.*Upgrade clonoshare"):
            attempt(store)
    assert snapshot(store) == before


def test_a_newer_minor_format_is_read_but_not_written(source, store, samples):
    cs.ingest(source, store)
    pretend_format(store, "2.7")
    assert classes_of(cs.open_cohort(store)) == naive_classes(samples)
    with pytest.raises(cs.ClonoshareError, match="Upgrade clonoshare"):
        cs.ingest(source, store)


def test_a_store_can_be_moved_and_keeps_no_path(source, store, samples, tmp_path):
    cs.ingest(source, store)
    assert not any(data and bytes(tmp_path) in data for data in snapshot(store).values())
    moved = store.rename(tmp_path / "else [where] + é")
    assert cs.verify(moved) == []
    assert clones_of(cs.open_cohort(moved, "nt")) == naive_clones(samples, "nt")
    cs.ingest(source, moved)
    assert cs.inspect(moved).changes["parsed"] == []


def test_what_is_not_a_store_is_left_alone(source, tmp_path):
    write_airr(tmp_path / "theirs" / "samples" / "0123456789abcdef.parquet", [])
    before = snapshot(tmp_path)
    for target in (tmp_path / "theirs", source, source / "a.tsv", source / "a.tsv" / "below"):
        assert not is_store(target)
        for attempt in (cs.open_cohort, cs.inspect, cs.verify, lambda at: cs.ingest(source, at)):
            with pytest.raises(cs.ClonoshareError, match=target.name):
                attempt(target)
    assert snapshot(tmp_path) == before


def test_files_that_users_put_in_a_store_survive(source, store):
    cs.ingest(source, store)
    theirs = [store / folder / "mine" / "notes.tsv" for folder in ("", "samples", "blocks")]
    for path in theirs:
        write_airr(path, [])
    for night in range(3):
        write_airr(source / "a.tsv", random_rows(night))
        cs.ingest(source, store)
    assert all(path.exists() for path in theirs)
