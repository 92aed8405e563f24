"""The analyses of clones, groups and samples, from files through a store."""

import json

import pandas as pd
import pytest

import clonoshare as cs


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """A simulated study's folder, with its store; and its productive rows, read with pandas."""
    folder = tmp_path_factory.mktemp("study")
    sheet = cs.simulate(folder, samples=40, clones=2000)
    cs.ingest(sheet, folder / "store")
    rows = pd.concat(
        pd.read_csv(folder / file, sep="\t").assign(sample=sample)
        for file, sample in pd.read_csv(sheet, sep="\t")[["file", "sample_id"]].values
    )
    return folder, rows[rows.productive == "T"]


def test_public_clones_match_the_files(study, tmp_path):
    folder, rows = study
    counts = rows.groupby(["junction_aa", "sample"]).duplicate_count.sum()
    counts = counts[counts.groupby("junction_aa").transform("size") >= 3]
    cohort = cs.open_cohort(folder / "store")
    top = cs.public_clones(cohort, 3, top=20, output=tmp_path / "public.parquet")
    saved = pd.read_parquet(tmp_path / "public.parquet").explode(["carriers", "counts"])
    assert saved.set_index(["junction_aa", "carriers"]).counts.to_dict() == counts.to_dict()
    assert top.v_call.str.startswith("TRBV").all()
    pd.testing.assert_frame_equal(top, cs.public_clones(cohort, 3)[:20])


@pytest.mark.parametrize("key", ["aa", "aa+v", "nt"])
def test_shared_and_private_clones_can_be_chosen(study, key):
    folder, rows = study
    cohort = cs.open_cohort(folder / "store", key=key)
    public = cs.public_clones(cohort, top=3)
    assert cs.sharing_law(cohort, public).expected.values.tolist() == public.sharing.tolist()
    private = rows.drop_duplicates("junction_aa", keep=False).iloc[0]
    name = private["junction" if key == "nt" else "junction_aa"]
    seen = cs.joint_presence(cohort, name).probability.to_series()
    assert seen[seen > 0].to_dict() == {private["sample"]: 1}


def test_planted_group_clones_are_found(study):
    folder, _ = study
    planted = json.loads((folder / "simulation.json").read_text())["planted_clones"]
    found = cs.associated_clones(cs.open_cohort(folder / "store"), "group", top=None)
    assert set(found.junction_aa) == {clone["junction_aa"] for clone in planted}
    assert set(found.group) == {"case"}


def test_amino_acids_are_not_checked_as_if_they_were_nucleotides(study):
    frame = cs.check_samples(cs.open_cohort(study[0] / "store"))
    assert frame.empty and frame.attrs["checked"] == []
    assert "no nucleotides" in frame.attrs["notes"][0]


@pytest.mark.parametrize(("samples", "clones", "seed"), [(2, 5000, 1), (3, 50, 2), (12, 20_000, 3)])
def test_a_simulated_cohort_raises_no_warning(samples, clones, seed, tmp_path):
    sheet = cs.simulate(tmp_path, samples=samples, clones=clones, seed=seed)
    assert cs.check_samples(cs.ingest(sheet, tmp_path / "store", key="nt")).empty


def test_real_replicates_top_the_warnings_until_they_are_labelled(real_cohort):
    cohort = real_cohort("aging_lite", "nt")
    assert set(cs.check_samples(cohort).check) <= {"leak"}
    del cohort.samples["donor"]
    frame = cs.check_samples(cohort)
    assert frame[["sample_a", "sample_b"]][:2].values.tolist() == [
        ["A3-i150", "A3-i151"],
        ["A4-i189", "A4-i190"],
    ]
    assert frame.attrs["found"]["excess_sharing"] == 2


def test_real_leaks_are_flagged_by_their_largest_clone(shared, real_cohort):
    folder = shared / "data/cohorts/aging_deep"
    cohort = real_cohort("aging_deep", "nt")
    frame = cs.check_samples(cohort)
    assert set(frame.check) == {"leak"}
    assert sorted(frame.sample_a) == [name for name in cohort.samples.index if name[:2] == "A4"]
    assert frame.recipients.between(5, 9).all() and frame.largest_trace.max() == 14
    for row in frame.itertuples():
        largest = pd.read_csv(folder / f"{row.sample_a}.txt.gz", sep="\t", nrows=1).iloc[0]
        assert (row.junction, row.junction_aa) == (largest.cdr3nt, largest.cdr3aa)


@pytest.mark.parametrize(
    "analysis", [cs.diversity, cs.chao1, cs.clone_counts, cs.public_clones, cs.check_samples]
)
def test_the_path_of_a_store_is_not_taken_for_a_cohort(analysis, study):
    with pytest.raises(cs.ClonoshareError, match="open_cohort"):
        analysis(study[0] / "store")
