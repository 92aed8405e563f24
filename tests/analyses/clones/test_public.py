import resource
import signal

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from support.sightings import chance

import clonoshare as cs
from clonoshare.analyses.clones import ranked_spool
from clonoshare.analyses.clones.public_output import as_text
from clonoshare.cohort import arrays

TABLE = [[3, 1, 0, 2, 0], [1, 1, 1, 1, 0], [0, 4, 1, 0, 1], [1, 1, 0, 2, 0]]


@pytest.fixture(scope="module")
def wide():
    """Counts over enough columns to make several blocks, with the list that they should give."""
    random = np.random.default_rng(0)
    counts = np.zeros((5, 300_000), np.int8)
    used = random.choice(counts.shape[1], 3000, replace=False)
    counts[:, used] = random.poisson(0.6, (5, len(used)))
    cohort = cs.from_counts(sparse.csr_array(counts), list("abcde"))
    assert len(cohort.sources) > 1
    rows = [
        (clone, len(held), sum(held.values()), list(held), list(held.values()))
        for clone in used
        if len(held := {s: int(n) for s, n in zip("abcde", counts[:, clone], strict=True) if n}) > 1
    ]
    return cohort, sorted(rows, key=lambda row: (-row[1], -row[2], row[0]))


def rows_of(frame):
    columns = frame[["clone", "sharing", "total", "carriers", "counts"]]
    return [(*row[:3], list(row[3]), list(row[4])) for row in columns.itertuples(index=False)]


@pytest.mark.parametrize("top", [None, 0, 1, 100, 10_000])
def test_the_list_names_carriers_and_counts_most_shared_first(wide, top):
    cohort, expected = wide
    frame = cs.public_clones(cohort, top=top)
    assert rows_of(frame) == expected[:top]
    assert frame.attrs["public_clones"] == len(expected)


def test_one_pass_writes_the_whole_list_to_each_file(wide, tmp_path):
    cohort, expected = wide
    files = [tmp_path / "list.parquet", tmp_path / "list.tsv.gz"]
    assert rows_of(cs.public_clones(cohort, top=7, depth=100, output=files)) == expected[:7]
    saved = pd.read_parquet(files[0])
    assert sorted(rows_of(saved)) == sorted(expected)
    assert saved.sharing.is_monotonic_decreasing
    pd.testing.assert_frame_equal(
        pd.read_csv(files[1], sep="\t"), as_text(saved), check_dtype=False
    )
    assert sorted(tmp_path.iterdir()) == files


def test_a_cluster_gives_the_same_list(wide, client, tmp_path):
    cohort, expected = wide
    assert rows_of(cs.public_clones(cohort, top=9, output=tmp_path / "list.csv")) == expected[:9]
    assert len(pd.read_csv(tmp_path / "list.csv")) == len(expected)


@pytest.mark.parametrize("replace", [False, True])
@pytest.mark.parametrize("threshold", [1, 2, 3, 4])
def test_chances_at_a_depth_match_enumeration(threshold, replace):
    frame = cs.public_clones(cs.from_counts(TABLE), threshold, depth=2, replace=replace)
    assert len(frame) == (np.count_nonzero(TABLE, axis=0) >= threshold).sum()
    for row in frame.itertuples():
        tails = [
            chance(TABLE, 2, replace, lambda sets, c=row.clone, t=t: sum(c in s for s in sets) >= t)
            for t in range(1, 5)
        ]
        assert row.probability_public == pytest.approx(tails[threshold - 1], rel=1e-12)
        assert row.expected_prevalence == pytest.approx(sum(tails) / 4, rel=1e-12)


def test_a_tiny_chance_of_being_public_keeps_its_digits():
    frame = cs.public_clones(cs.from_probabilities([[1e-50]] * 3), depth=10)
    assert frame.probability_public.item() == pytest.approx(3e-98, rel=1e-12, abs=0)


def test_a_fraction_is_rounded_up_but_not_by_rounding_error():
    cohort = cs.from_counts(np.triu(np.ones((100, 100), int)))
    assert cs.public_clones(cohort, min_fraction=0.07).sharing.min() == 7
    assert cs.public_clones(cohort, min_fraction=0.071).sharing.min() == 8


def test_selected_and_pooled_cohorts_count_their_own_samples():
    cohort = cs.from_counts(TABLE, list("abcd"))
    assert rows_of(cs.public_clones(cohort.select(["c", "a"]))) == [(1, 2, 5, ["c", "a"], [4, 1])]
    cohort.samples["donor"] = list("xxyx")
    assert rows_of(cs.public_clones(cohort.pool("donor"))) == [
        (1, 2, 7, ["x", "y"], [3, 4]),
        (2, 2, 2, ["x", "y"], [1, 1]),
    ]


def test_classes_are_one_row_with_their_size(tmp_path):
    cohort = cs.from_counts([[1, 2], [1, 1]], class_sizes=[40, 1])
    frame = cs.public_clones(cohort, output=tmp_path / "list.tsv")
    assert frame.class_size.tolist() == [1, 40]
    assert frame.attrs["public_clones"] == 41
    saved = pd.read_csv(tmp_path / "list.tsv", sep="\t", index_col="clone")
    assert saved.class_size.to_dict() == {0: 40, 1: 1}


def test_a_class_in_a_late_block_gives_every_row_its_size(tmp_path, monkeypatch):
    monkeypatch.setattr(arrays, "BLOCK_CLONES", 2)
    cohort = cs.from_counts(np.ones((2, 7), int), class_sizes=[1] * 6 + [40])
    assert len(cohort.sources) > 1
    files = [tmp_path / "list.tsv", tmp_path / "list.parquet"]
    assert cs.public_clones(cohort, output=files).attrs["public_clones"] == 46
    for saved in pd.read_csv(files[0], sep="\t"), pd.read_parquet(files[1]):
        assert saved.class_size.tolist() == [1] * 6 + [40]


def test_line_breaks_in_names_and_huge_counts_keep_their_rows(tmp_path):
    names = ['a "long"\nname, of more than eight bytes', "é", "c"]
    cohort = cs.from_counts([[1, 10**12, 3, 0], [1, 2, 1, 1], [0, 7, 0, 1]], names)
    cs.public_clones(cohort, output=tmp_path / "list.csv")
    saved = pd.read_csv(tmp_path / "list.csv")
    assert saved.counts.tolist() == ["1000000000000;2;7", "1;1", "3;1", "1;1"]
    assert saved.carriers.str.split(";").tolist() == [names, names[:2], names[:2], names[1:]]


@pytest.mark.parametrize("counts", [[[2, 1]], [[2, 0], [0, 1]]])
def test_nothing_shared_gives_the_usual_columns_and_no_rows(counts, tmp_path):
    usual = list(cs.public_clones(cs.from_counts(TABLE), depth=1))
    for output in (None, tmp_path / "list.tsv", tmp_path / "list.parquet"):
        frame = cs.public_clones(cs.from_counts(counts), depth=1, output=output)
        assert frame.empty and list(frame) == usual
    assert (tmp_path / "list.tsv").read_text().split() == usual


def test_awkward_sample_names_stay_text(tmp_path):
    cs.public_clones(cs.from_counts([[1], [1]], ["=1+1", 'a;"b\t']), output=tmp_path / "list.tsv")
    assert pd.read_csv(tmp_path / "list.tsv", sep="\t").carriers.item() == "'=1+1;a\\;\"b\t"


@pytest.mark.parametrize(
    "options",
    [
        {"min_samples": 0},
        {"min_samples": 0.5},
        {"min_fraction": 50},
        {"top": -1},
        {"output": True},
        {"depth": 100},
        {"output": "list.xlsx"},
        {"output": "no-such-folder/list.tsv"},
    ],
    ids=str,
)
def test_bad_options_are_refused(options, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(cs.ClonoshareError):
        cs.public_clones(cs.from_counts(TABLE), **options)
    assert not list(tmp_path.iterdir())


def test_a_depth_given_in_place_of_the_threshold_is_pointed_out():
    with pytest.warns(cs.ClonoshareWarning, match="as depth="):
        assert cs.public_clones(cs.from_counts(TABLE), 1e3).empty


def test_a_full_disk_is_explained_and_leaves_nothing(tmp_path):
    cohort = cs.from_counts(np.ones((2, 100_000), int))
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2**21, limits[1]))
    try:
        with pytest.raises(cs.ClonoshareError, match="room for the list"):
            cs.public_clones(cohort, output=tmp_path / "list.parquet")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert not list(tmp_path.iterdir())


def test_prevalence_is_the_share_of_samples_that_carry_a_clone():
    cohort = cs.from_counts([[1, 1, 1], [1, 1, 1], [1, 1, 0], [1, 0, 0]])
    assert cs.public_clones(cohort)["prevalence"].tolist() == [1, 0.75, 0.5]


def test_an_interruption_stops_the_writing_and_leaves_no_file(tmp_path, monkeypatch):
    read = ranked_spool.RankedSpool.read

    def interrupted(spool):
        signal.raise_signal(signal.SIGINT)
        yield from read(spool)

    monkeypatch.setattr(ranked_spool.RankedSpool, "read", interrupted)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # a batch job ignores it
    try:
        with pytest.raises(KeyboardInterrupt):
            cs.public_clones(cs.from_counts([[1, 2], [3, 4]]), output=tmp_path / "list.tsv")
    finally:
        signal.signal(signal.SIGINT, handler)
    assert not list(tmp_path.iterdir())
