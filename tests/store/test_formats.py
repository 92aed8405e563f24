"""Stores of every released format. Never make a fixture again: they stand for users' stores."""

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
    naive_pairs,
    random_cells,
    rows_of_cells,
    write_folder,
)

import clonoshare as cs
from clonoshare.store import budgets, integrity, manifest
from clonoshare.store.blocks import block_sets
from clonoshare.store.ingest import next_version

HERE = Path(__file__).parent


@pytest.fixture
def samples(store):
    """Those of a store of format 1.0, which is put in place."""
    shutil.copytree(HERE / "format_1_0" / "store", store)
    rows = json.loads((HERE / "format_1_0" / "rows.json").read_text())
    return rows | {"b": rows["b"] * 200}


@pytest.mark.parametrize("block_rows", [400_000, 3])
def test_a_store_of_format_1_0_still_opens(store, samples, monkeypatch, block_rows):
    monkeypatch.setattr(budgets, "BLOCK_ROWS", block_rows)
    assert (cs.inspect(store).format_version, cs.verify(store)) == ("1.0", [])
    assert cs.open_cohort(store).samples["donor"].to_dict() == {"a": "007", "b": "008"}
    for key in ("aa", "nt+vj"):
        assert classes_of(cs.open_cohort(store, key)) == naive_classes(samples, key)
        assert clones_of(cs.open_cohort(store, key)) == naive_clones(samples, key)
    with pytest.raises(cs.ClonoshareError, match=r"no pairs .* a, b, .* Ingest its sources again"):
        cs.open_cohort(store, paired=True)


def test_no_altered_byte_of_a_parquet_sample_gives_other_clones(store, samples):
    cohort = cs.open_cohort(store, "nt+vj")
    path = min((store / "samples").iterdir(), key=lambda path: path.stat().st_size)
    expected, refused = naive_clones(samples, "nt+vj"), 0
    for at in range(0, path.stat().st_size, 29):
        flip_byte(path, at)
        try:
            assert clones_of(cohort) == expected
        except cs.ClonoshareError:
            refused += 1
        flip_byte(path, at)
    assert refused > 40


def test_an_ingest_upgrades_a_store_and_calls_no_sample_changed(source, store, samples):
    before = cs.open_cohort(store, "nt")
    cells = random_cells(0)
    write_folder(source, {"c": rows_of_cells(cells)})
    with pytest.warns(cs.ClonoshareWarning, match="2 samples of bulk data"):
        cohort = cs.ingest(source, store, paired=True)
    assert classes_of(cohort) == naive_classes({"c": naive_pairs(cells)})
    info = cs.inspect(store)
    assert (info.format_version, info.changes["added"], info.changes["changed"]) == (
        "2.0",
        ["c"],
        [],
    )
    assert clones_of(before) == naive_clones(samples, "nt")


def test_a_store_may_hold_files_of_both_formats(source, store, samples, monkeypatch, small_blocks):
    def in_spite_of_settings(root, earlier, _):
        return reusable(root, earlier, earlier[0].sources[0].settings)

    reusable = next_version._reusable
    monkeypatch.setattr(next_version, "_reusable", in_spite_of_settings)
    samples["c"] = samples["a"][:5]
    cohort = cs.ingest(write_folder(source, samples), store, "nt")
    assert sorted(path.suffix for path in store.glob("samples/*")) == [".parquet"] * 2 + [".rows"]
    assert (classes_of(cohort), cs.verify(store)) == (naive_classes(samples, "nt"), [])


def test_the_sentence_by_which_format_1_0_says_that_rows_were_counted(store, samples):
    path = manifest.manifest_path(store, 1)
    document = integrity.unseal(json.loads(path.read_bytes()))
    account = document["sources"][1]["parts"][0]["account"]
    account["notes"].append("No column holds counts, so each row counts once.")
    path.write_bytes(integrity.seal(document))
    with pytest.warns(cs.ClonoshareWarning, match="No column of counts was found in b,"):
        cs.open_cohort(store)


@pytest.mark.parametrize("newer_layout", [False, True])
@pytest.mark.filterwarnings("ignore:Key nt.vj leaves out")
def test_a_store_of_format_2_0_still_opens(store, monkeypatch, newer_layout):
    shutil.copytree(HERE / "format_2_0" / "store", store)
    monkeypatch.setattr(block_sets, "LAYOUT", block_sets.LAYOUT + newer_layout)
    cells = json.loads((HERE / "format_2_0" / "cells.json").read_text())
    assert (cs.inspect(store).format_version, cs.verify(store)) == ("2.0", [])
    for paired, rows_of in ((False, rows_of_cells), (True, naive_pairs)):
        samples = {name: rows_of(each) for name, each in cells.items()}
        for key in ("aa", "nt+vj"):
            cohort = cs.open_cohort(store, key, "TRB", paired=paired)
            assert cohort.samples["donor"].to_dict() == {"a": "007", "b": "008"}
            assert classes_of(cohort) == naive_classes(samples, key)
            assert clones_of(cohort) == naive_clones(samples, key)
