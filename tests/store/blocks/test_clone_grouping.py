"""The store's clones are those that dictionaries find, however the work is cut up."""

import json
from collections import Counter

import numpy as np
import pyarrow as pa
import pytest
import zarr
from hypothesis import given
from hypothesis import strategies as st
from support.stores import (
    KEY_FIELDS,
    classes_of,
    clones_of,
    flip_byte,
    naive_classes,
    naive_clones,
    random_rows,
    write_airr,
    write_folder,
)

import clonoshare as cs
from clonoshare.store import arrow_buffers, budgets

pytestmark = pytest.mark.filterwarnings("ignore::clonoshare.errors.ClonoshareWarning")


def assert_matches(cohort, samples, key, locus="TRB"):
    clones = naive_clones(samples, key, locus)
    assert classes_of(cohort) == naive_classes(samples, key, locus)
    assert clones_of(cohort) == clones
    assert clones_of(cohort, shared_only=True) == {k: v for k, v in clones.items() if len(v) > 1}
    for sample in samples:
        counts = [row[sample] for row in clones.values() if sample in row]
        assert cohort.samples.loc[sample, ["total", "clones"]].tolist() == [
            sum(counts),
            len(counts),
        ]


@pytest.mark.parametrize("block_rows", [400_000, 40])
def test_every_key_and_locus_comes_from_one_ingest(tmp_path, store, monkeypatch, block_rows):
    monkeypatch.setattr(budgets, "BLOCK_ROWS", block_rows)
    samples = {
        name: random_rows(name, 90, gaps=0.05) + random_rows(name, 20, locus="TRA")
        for name in "abcd"
    }
    source = write_folder(tmp_path / "source", samples)
    cs.ingest(source, store, extra_keys=["nt", "aa+v"])
    source.rename(tmp_path / "out of reach")
    for key in KEY_FIELDS:
        assert_matches(cs.open_cohort(store, key), samples, key)
    assert_matches(cs.open_cohort(store, "nt", "TRA"), samples, "nt", "TRA")


def test_saved_lists_of_all_clones_are_reused_and_never_trusted_when_damaged(
    source, store, samples, monkeypatch
):
    monkeypatch.setattr(budgets, "BLOCK_ROWS", 20)
    cohort = cs.ingest(source, store, "nt")
    assert clones_of(cohort) == naive_clones(samples, "nt")
    saved = list(store.glob("blocks/*/*/all/*.rows"))
    assert len(saved) == len(cohort.sources) > budgets.REREADS
    flip_byte(saved[3])
    assert clones_of(cohort) == naive_clones(samples, "nt")
    (store / "samples").rename(store / "out of reach")
    assert clones_of(cohort) == naive_clones(samples, "nt")


def test_spilling_to_disk_changes_nothing(tmp_path, store, monkeypatch):
    samples = {
        "deep": random_rows(1, 20_000, variety=3000, gaps=0.02),
        "middle": random_rows(2, 4000, variety=3000),
        "one junction": random_rows(3, 9000, variety=1),
        "tiny": random_rows(4, 2),
    }
    monkeypatch.setattr(budgets, "MEMORY_BYTES", 50_000)
    monkeypatch.setattr(budgets, "BLOCK_ROWS", 1500)
    monkeypatch.setattr(budgets, "SEGMENT_ROWS", 1000)
    cohort = cs.ingest(write_folder(tmp_path / "source", samples), store, "nt+vj")
    assert len(cohort.sources) == 16
    assert_matches(cohort, samples, "nt+vj")
    distinct = {tuple(row.values())[:-1] for row in samples["deep"]}
    assert cs.inspect(store).samples.loc["deep", "rows_kept"] == len(distinct)


def test_a_large_file_of_interleaved_samples_is_split_on_disk(tmp_path, store, monkeypatch):
    monkeypatch.setattr(budgets, "MEMORY_BYTES", 400_000)
    samples = {name: random_rows(name, 600, variety=500) * 40 for name in ("x", "y", "z")}
    rows = [
        {"sample_id": name, **row}
        for turn in zip(*samples.values(), strict=True)
        for name, row in zip(samples, turn, strict=True)
    ]
    assert_matches(cs.ingest(write_airr(tmp_path / "all.tsv", rows), store), samples, "aa")


def test_a_clone_takes_the_genes_that_most_of_its_carriers_give_it(tmp_path, store):
    def rows(*genes, count=1):
        return [
            {"locus": "TRB", "junction_aa": "CASSF", "v_call": v, "j_call": j}
            | {"duplicate_count": count}
            for v, j in genes
        ]

    samples = {
        "a": rows(("TRBV2", "TRBJ2-7"), ("TRBV2", "TRBJ2-1"), ("TRBV2", ""), count=100),
        "b": rows(("TRBV9", "")),
        "c": rows(("TRBV9", "")),
    }
    (source,) = cs.ingest(write_folder(tmp_path / "source", samples), store).sources
    for shared_only in (True, False):
        assert source.load_clones(shared_only).labels.to_pylist() == [
            {"junction_aa": "CASSF", "v_call": "TRBV9", "j_call": "TRBJ2-1"}
        ]


def test_large_counts_stay_exact_and_larger_ones_are_refused(tmp_path, store):
    (row,) = random_rows(0, 1)
    rows = [row | {"duplicate_count": count} for count in (999_999_999_999_996, 1, 2)]
    cohort = cs.ingest(write_airr(tmp_path / "a.tsv", rows), store)
    assert classes_of(cohort) == {frozenset({("a", 999_999_999_999_999)}): 1}
    with pytest.raises(cs.ClonoshareError, match=r"a\.tsv.*limit"):
        cs.ingest(write_airr(tmp_path / "a.tsv", rows * 10), store)


@given(
    st.lists(st.text("AB", max_size=3).map(lambda end: "C" * 7 + end) | st.text("AB"), min_size=1)
)
def test_texts_are_grouped_exactly(texts):
    rows = pa.record_batch({"junction_aa": ["outside the slice", *texts]}).slice(1)
    of_row, first = arrow_buffers.group_by_amino_acids(rows)
    distinct = list(dict.fromkeys(texts))
    assert of_row.tolist() == [distinct.index(text) for text in texts]
    assert arrow_buffers.take(rows, first[::-1].copy())["junction_aa"].to_pylist() == distinct[::-1]


def test_texts_whose_hashes_collide_stay_apart():
    # Among this many texts, about twenty pairs agree in all 32 bits that grouping looks at.
    letters = np.random.default_rng(0).integers(65, 91, (400_000, 30), np.uint8)
    texts = pa.array(letters.view("S30").ravel()).cast(pa.string())
    rows = pa.record_batch({"junction_aa": pa.concat_arrays([texts, texts])})
    assert np.array_equal(
        arrow_buffers.group_by_amino_acids(rows).of_row, np.tile(range(400_000), 2)
    )


def test_the_zarr_library_reads_the_blocks(source, store, small_blocks):
    for block_source in cs.ingest(source, store).sources:
        block = block_source.load()
        group = zarr.open_group(block_source.folder / "classes.zarr", mode="r")
        samples, counts, sizes = group[str(block_source.index)][:]
        assert np.array_equal(samples, block.samples)
        assert np.array_equal(counts, block.values)
        assert np.array_equal(np.flatnonzero(sizes), block.offsets[:-1])
        assert np.array_equal(sizes[sizes > 0], block.sizes)


@pytest.mark.parametrize("name", ["aging_deep", "aging_lite", "rudqvist_mouse", "tenx_9donors"])
def test_real_cohorts_match_their_expected_values(shared, store, name):
    folder = shared / "data" / "cohorts" / name
    cs.ingest(folder / "metadata.tsv", store)
    for locus, views in json.loads((folder / "expected.json").read_text()).items():
        by_sample = cs.open_cohort(store, locus=locus)
        for cohort, expected in [
            (by_sample, views["by_sample"]),
            (by_sample.pool("donor"), views.get("by_donor", views["by_sample"])),
        ]:
            cohort = cohort.select(expected["samples"])
            matrix, spectrum = 0, Counter()
            for block in (source.load() for source in cohort.sources):
                present = (block.to_dense() > 0).astype(float)
                matrix += (present * block.sizes) @ present.T
                spectrum.update(dict(enumerate(np.bincount(block.sharing, block.sizes))))
            assert cohort.samples["clones"].to_dict() == expected["distinct"]
            assert matrix.tolist() == expected["shared_matrix"]
            assert {m: spectrum[int(m)] for m in expected["spectrum"]} == expected["spectrum"]
            assert spectrum.total() == expected["union"]
