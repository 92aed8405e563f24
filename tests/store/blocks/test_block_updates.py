"""Blocks updated for added samples are those of a full build, row for row."""

import random
import shutil

import numpy as np
import pytest
from support.stores import (
    KEY_FIELDS,
    classes_of,
    flip_byte,
    naive_classes,
    random_rows,
    write_folder,
)

import clonoshare as cs
from clonoshare.store import arrow_buffers, budgets
from clonoshare.store.blocks import block_building, build_plans
from clonoshare.store.blocks.gathering import SampleRows

pytestmark = pytest.mark.filterwarnings("ignore::clonoshare.errors.ClonoshareWarning")


@pytest.fixture
def full_builds(monkeypatch):
    """Grows with each block that is grouped from all its rows."""
    calls, match = [], block_building._match

    def counted(job, wanted, earlier):
        calls.extend([] if earlier else wanted)
        return match(job, wanted, earlier)

    monkeypatch.setattr(block_building, "_match", counted)
    monkeypatch.setattr(budgets, "ADDED_SHARE", 0.5)
    return calls


def ingest(folder, samples, store, *others):
    write_folder(folder, samples)
    return cs.ingest([folder / f"{name}.tsv" for name in samples], store, extra_keys=others)


def contents(store, key, locus):
    cohort = cs.open_cohort(store, key, locus, samples=able(store, key, locus))
    found = [cohort.samples.to_dict()]
    for source in cohort.sources:
        labels, shared = source.load_clones(shared_only=True)
        found += [labels.schema, labels.to_pylist()]
        for block in (source.load(), shared):
            found += [np.asarray(part).tolist() for part in vars(block).values()]
    return found


def able(store, key, locus):
    loci = cs.inspect(store).loci.query("locus == @locus")
    return [row.sample_id for row in loci.itertuples() if key in row.keys.split(", ")]


@pytest.mark.parametrize("seed", range(16))
def test_updated_blocks_equal_fresh_ones(tmp_path, store, monkeypatch, full_builds, seed):
    generator = random.Random(seed)
    variety = generator.choice([3, 40, 400, 10**6])
    # With few bits, most junctions tie in the order and are touched by chance.
    monkeypatch.setattr(arrow_buffers, "ORDER_BITS", generator.choice([5, 31]))
    monkeypatch.setattr(budgets, "MEMORY_BYTES", generator.choice([5000, budgets.MEMORY_BYTES]))
    monkeypatch.setattr(budgets, "SEGMENT_ROWS", 100)
    n_blocks = generator.choice([1, 4])

    def sample(size):
        return random_rows(generator.random(), size, variety=variety, gaps=0.1) + random_rows(
            generator.random(), generator.choice([0, 0, size // 4]), locus="TRA"
        )

    samples = [(f"old{i}", sample(size)) for i, size in enumerate([500, 150, 60, 1])]
    generator.shuffle(samples)
    bits = n_blocks.bit_length() - 1
    runs = [range(2), range(3, 4)] if seed % 2 else []
    plan = build_plans.BuildPlan(bits, min(bits, seed % 3), runs, stages=[])
    monkeypatch.setattr(SampleRows, "plan", lambda *_: plan)
    ingest(tmp_path / "source", dict(samples), store, *KEY_FIELDS)
    for night in range(2):
        twin = min((rows for _, rows in samples), key=len)
        bare = [row | {"junction": "", "v_call": ""} for row in sample(20)]
        elsewhere = random_rows(night, 5, locus="TRA")
        choices = [sample(1), sample(15), sample(30), twin, bare, elsewhere]
        for i, rows in enumerate(generator.sample(choices, generator.randint(1, 3))):
            samples.insert(generator.randint(0, len(samples)), (f"new{night}{i}", rows))
        full_builds.clear()
        cohort = ingest(tmp_path / "source", dict(samples), store, "nt")
        updated = {key: contents(store, key, "TRB") for key in KEY_FIELDS}
        assert not full_builds
        assert classes_of(cohort) == naive_classes(dict(samples))

        fresh = tmp_path / f"fresh{night}"
        ingest(tmp_path / "source", dict(samples), fresh, *KEY_FIELDS)
        assert len(full_builds) == n_blocks
        assert updated == {key: contents(fresh, key, "TRB") for key in KEY_FIELDS}


def test_an_added_sample_can_change_the_genes_of_a_clone(tmp_path, store, full_builds):
    (row,) = random_rows(0, 1)
    samples = {"a": [row | {"v_call": "TRBV2"}], "b": [row | {"v_call": "TRBV9"}]}
    for added, gene in [({}, "TRBV2"), ({"c": samples["b"]}, "TRBV9")]:
        (source,) = ingest(tmp_path / "source", samples | added, store).sources
        assert source.load_clones(shared_only=True).labels["v_call"].to_pylist() == [gene]
    assert len(full_builds) == 1


CHANGES = {
    "removed": lambda old: {"a": old["a"], "c": old["c"]},
    "changed": lambda old: old | {"b": random_rows(1)},
    "reordered": lambda old: dict(reversed(old.items())),
    "many added": lambda old: old | {name: random_rows(name) for name in "efgh"},
}


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
def test_any_other_change_is_a_full_build(tmp_path, store, samples, full_builds, change):
    ingest(tmp_path / "source", samples, store)
    samples = change(samples) | {"d": random_rows("d", 5)}
    assert classes_of(ingest(tmp_path / "source", samples, store)) == naive_classes(samples)
    assert len(full_builds) == 2


def test_outgrowing_the_blocks_is_a_full_build(tmp_path, store, samples, monkeypatch):
    ingest(tmp_path / "source", samples, tmp_path / "counted")
    rows = cs.inspect(tmp_path / "counted").samples["rows_kept"].sum()
    monkeypatch.setattr(budgets, "BLOCK_ROWS", int(rows))
    assert len(ingest(tmp_path / "source", samples, store).sources) == 1
    samples["d"] = random_rows("d", 5)
    cohort = ingest(tmp_path / "source", samples, store)
    assert (len(cohort.sources), classes_of(cohort)) == (2, naive_classes(samples))


@pytest.mark.parametrize("name", ["shared/0.rows", "classes.zarr/0/c.0.0", "samples.json", "."])
def test_damaged_earlier_blocks_are_not_used(tmp_path, store, samples, full_builds, name):
    path = ingest(tmp_path / "source", samples, store).sources[0].folder / name
    (shutil.rmtree if path.is_dir() else flip_byte)(path)
    samples["d"] = random_rows("d", 5)
    assert classes_of(ingest(tmp_path / "source", samples, store)) == naive_classes(samples)
    assert (len(full_builds), cs.verify(store)) == (2, [])


def test_a_damaged_sample_stops_an_update(tmp_path, store, samples, full_builds):
    ingest(tmp_path / "source", samples, store)
    path = next((store / "samples").iterdir())
    flip_byte(path, path.read_bytes().index(b"TRBV"))
    with pytest.raises(cs.ClonoshareError, match=path.name):
        ingest(tmp_path / "source", samples | {"d": random_rows("d", 5)}, store)


def test_a_cluster_updates_blocks(client, tmp_path, store):
    samples = {name: random_rows(name) for name in "abcdefghijkl"}
    ingest(tmp_path / "source", samples, store)
    samples = {"first": random_rows(0, 20)} | samples
    assert classes_of(ingest(tmp_path / "source", samples, store)) == naive_classes(samples)
