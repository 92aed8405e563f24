"""A cell's two chains as one clone."""

import pandas as pd
import pytest
from support.stores import (
    KEY_FIELDS,
    classes_of,
    clones_of,
    flip_byte,
    naive_classes,
    naive_clones,
    naive_pairs,
    random_cells,
    random_rows,
    rows_of_cells,
    write_airr,
    write_folder,
)

import clonoshare as cs
from clonoshare.store.manifest import read_latest

CELLS = {name: random_cells(name) for name in "abc"}
PAIRS = {name: naive_pairs(cells) for name, cells in CELLS.items()}
CHAINS = {name: rows_of_cells(cells) for name, cells in CELLS.items()}


@pytest.fixture
def source(tmp_path):
    return write_folder(tmp_path / "source", CHAINS)


def test_pairs_are_clones_under_every_key(source, store, small_blocks):
    cohort = cs.ingest(source, store, paired=True)
    assert len(list(store.glob("blocks/*/index-*"))) == 1
    assert cohort.attrs == {
        "key": "aa",
        "locus": "TRB",
        "count_unit": "cells",
        "store": str(store),
        "paired": 1,
        "partner": "TRA",
    }
    for key in KEY_FIELDS:
        cohort = cs.open_cohort(store, key, paired=True)
        assert classes_of(cohort) == naive_classes(PAIRS, key)
        assert clones_of(cohort) == naive_clones(PAIRS, key)
        assert cohort.totals.tolist() == [28, 28, 28]
    chains = cs.open_cohort(store, locus="TRB")
    assert ("paired" in chains.attrs, classes_of(chains)) == (False, naive_classes(CHAINS))


def test_paired_and_unpaired_cells_are_accounted_for(source, store):
    cs.ingest(source, store)
    # Of 40 cells, 8 lack alpha and 5 lack beta. One lacks both, and so is not in the file.
    assert cs.inspect(store).cells.to_numpy().tolist() == [[name, "TRB", 28, 11] for name in "abc"]


def test_chains_paired_otherwise_are_a_change(source, store):
    cs.ingest(source, store, paired=True)
    first, second = CELLS["a"][:2]
    assert first[0] != second[0] and first[1] != second[1]
    rows = [dict(row) for row in CHAINS["a"]]
    rows[1]["cell_id"], rows[3]["cell_id"] = rows[3]["cell_id"], rows[1]["cell_id"]
    write_airr(source / "a.tsv", rows)
    swapped = naive_pairs([[first[0], second[1]], [second[0], first[1]], *CELLS["a"][2:]])
    cohort = cs.ingest(source, store, "nt+vj", paired=True)
    assert clones_of(cohort) == naive_clones(PAIRS | {"a": swapped}, "nt+vj")
    assert cs.inspect(store).changes["changed"] == ["a"]


def test_samples_without_pairs_are_left_out_aloud(source, store):
    write_airr(source / "bulk.tsv", random_rows(0))
    write_airr(source / "betas.tsv", [row for row in CHAINS["a"] if row["locus"] == "TRB"])
    with pytest.warns(cs.ClonoshareWarning) as caught:
        cohort = cs.ingest(source, store, paired=True)
    bulk, betas = (str(warning.message) for warning in caught)
    assert "1 sample of bulk data" in bulk and ": bulk." in bulk
    assert "no cell has both TRB and TRA: betas." in betas
    assert (cohort.attrs["left_out"], classes_of(cohort)) == (
        ["betas", "bulk"],
        naive_classes(PAIRS),
    )
    for name, message in [("bulk", "bulk came from bulk files"), ("betas", "No cell of betas")]:
        with pytest.raises(cs.ClonoshareError, match=message):
            cs.open_cohort(store, samples=[name], paired=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"paired": True, "locus": "TRA"}, r"first chain: choose from TRB \(with TRA\)"),
        ({"paired": True, "count": "duplicate_count"}, "ingest them again without it"),
        ({"paired": "no"}, "Give True or False"),
    ],
)
def test_impossible_pairs_are_refused_and_leave_no_store(source, store, options, message):
    with pytest.raises(cs.ClonoshareError, match=message):
        cs.ingest(source, store, **options)
    assert not store.exists()


def test_verify_covers_pairs_and_an_ingest_restores_them(source, store):
    cs.ingest(source, store)
    manifest = read_latest(store)
    path = store / manifest.part_of(manifest.samples[1]).pairs.path
    flip_byte(path)
    (problem,) = cs.verify(store)
    assert f"{path}, which holds sample b" in problem
    path.unlink()
    assert classes_of(cs.ingest(source, store, paired=True)) == naive_classes(PAIRS)


def test_pairs_given_in_memory_are_never_lost(source, store):
    cs.ingest({"x": pd.DataFrame(rows_of_cells(random_cells("x")))}, store)
    with pytest.warns(cs.ClonoshareWarning):
        cs.ingest(source, store)
    (kept,) = (store / "removed").glob("*pairs*")
    rows = pd.read_parquet(kept).to_dict("records")
    expected = naive_clones({"x": naive_pairs(random_cells("x"))}, "nt+vj")
    assert naive_clones({"x": rows}, "nt+vj") == expected
