import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import clonoshare as cs


def draw_samples(donors, seed, clones=3000, spread=1.5):
    """Samples × clones. Donors have heavy-tailed repertoires, partly from a public pool."""
    random = np.random.default_rng(seed)
    repertoires = {}
    for number, donor in enumerate(dict.fromkeys(donors)):
        pool = (clones * 5 * random.random(int(clones * random.uniform(0.02, 0.1))) ** 2).astype(
            int
        )
        names = np.append(np.unique(pool), np.arange(clones) + clones * (5 + number))
        sizes = np.minimum(random.pareto(1.1, len(names)) + 1, clones / 2)
        repertoires[donor] = names, sizes / sizes.sum()
    counts = sparse.lil_array((len(donors), clones * (5 + len(repertoires))), dtype=int)
    for sample, donor in enumerate(donors):
        names, p = repertoires[donor]
        drawn = random.multinomial(int(3 * clones * spread ** random.uniform(-1, 1)), p)
        counts.rows[sample], counts.data[sample] = names.tolist(), drawn.tolist()
    return counts


def check(counts, donors=None, **options):
    samples = pd.DataFrame(index=[f"s{i}" for i in range(counts.shape[0])])
    if donors is not None:
        samples["donor"] = list(donors)
    return cs.check_samples(cs.from_counts(counts, samples), **options)


def summary(frame):
    return set(frame[["check", "sample_a", "sample_b"]].itertuples(index=False, name=None))


def largest(counts, sample, number):
    return np.argsort(-counts[[sample]].toarray()[0])[:number]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("n_donors", "each", "clones", "spread"),
    [(2, 1, 3000, 2), (3, 1, 3000, 2), (2, 3, 3000, 2), (30, 2, 3000, 20), (1000, 1, 200, 2)],
)
def test_a_clean_cohort_raises_nothing(n_donors, each, clones, spread, seed):
    donors = np.repeat(np.arange(n_donors), each)
    assert check(draw_samples(donors, seed, clones, spread), donors).empty


def test_two_deep_samples_among_failed_libraries_raise_nothing():
    counts = draw_samples(range(9), 0, clones=20_000).toarray()
    random = np.random.default_rng(0)
    counts[2:8] = [random.multinomial(20, row / row.sum()) for row in counts[2:8]]
    counts[8] = 0
    assert check(counts).empty


@pytest.mark.parametrize("donors", ["aab", "aabcdefg"])
def test_an_unlabelled_replicate_is_found_with_its_evidence(donors):
    counts = draw_samples(donors, 0)
    frame = check(counts)
    assert summary(frame) == {("excess_sharing", "s0", "s1")}
    shared = (counts[[0, 1]].toarray() > 0).all(axis=0).sum()
    assert frame.observed.item() == shared
    assert f"share {shared:,} clones" in frame.message.item()
    assert check(counts, donors).empty


@pytest.mark.parametrize("others", ["", "ccde"])
def test_a_swap_shows_as_too_much_and_too_little_sharing(others):
    frame = check(draw_samples("abba" + others, 1), "aabb" + others)
    assert summary(frame) == {
        ("excess_sharing", "s0", "s3"),
        ("excess_sharing", "s1", "s2"),
        ("low_sharing", "s0", "s1"),
        ("low_sharing", "s2", "s3"),
    }


def test_a_stranger_under_a_donors_name_is_found():
    frame = check(draw_samples("aaxbcd", 2), "aaabcd")
    assert summary(frame) == {("low_sharing", "s0", "s2"), ("low_sharing", "s1", "s2")}
    assert set(frame.donor_a) == {"a"}


def test_samples_too_shallow_to_match_are_not_accused():
    frame = check(np.kron(np.eye(4, dtype=int), np.ones(50, int)), "aabc")
    assert frame.empty and "too few repeated clones" in frame.attrs["not_checked"]["low_sharing"]


@pytest.mark.parametrize("n_clones", [1, 5])
@pytest.mark.parametrize("donors", ["abcdefghij", "abcdefghia"])
def test_large_clones_leaking_into_many_samples_are_found(donors, n_clones):
    counts = draw_samples(donors, 3, clones=10_000)
    leaking = largest(counts, 0, n_clones)
    counts[np.ix_(range(1, 9), leaking)] = 2
    row = check(counts).query("check == 'leak'").set_index("sample_a").loc["s0"]
    assert row.junction == str(leaking[0])
    assert (row.source_count, row.recipients, row.largest_trace) == (counts[0, leaking[0]], 8, 2)
    assert row.observed >= n_clones


@pytest.mark.parametrize("n_samples", [2, 40])
def test_a_leak_into_one_sample_is_found_with_its_direction(n_samples):
    counts = draw_samples(range(n_samples), 4)
    counts[0, largest(counts, 1, 8)] = 1
    frame = check(counts)
    assert summary(frame) == {("leak", "s1", "s0")}
    assert "s1 seems to leak into s0" in frame.message.item()


def test_a_clone_that_is_large_in_many_donors_is_no_leak():
    counts = draw_samples(range(10), 5)
    counts[:, 0] = np.array([[3000, 900, 400, 200, 80, 30, 9, 3, 1, 1]]).T
    assert check(counts).empty


def test_a_long_list_is_cut_short_and_says_so():
    frame = check(draw_samples("aaaabcdefgh", 6), top=2)
    assert len(frame) == 2 and frame.ratio.is_monotonic_decreasing
    assert frame.attrs["found"]["excess_sharing"] == 6
    assert "Of 6 warnings" in frame.attrs["notes"][-1]


@pytest.mark.parametrize(
    ("donors", "checked"),
    [
        ("a", []),
        ("aaa", []),
        ("ab", ["leak"]),
        ("abc", ["excess_sharing", "leak"]),
        ("aab", ["excess_sharing", "low_sharing", "leak"]),
    ],
)
def test_checks_that_cannot_be_made_are_named(donors, checked):
    attrs = check(draw_samples(donors, 7), donors).attrs
    assert attrs["checked"] == checked
    assert len(attrs["not_checked"]) == 3 - len(checked)
    assert all(reason in " ".join(attrs["notes"]) for reason in attrs["not_checked"].values())


def test_by_amino_acids_an_empty_table_comes_with_the_way_to_check():
    cohort = cs.from_counts([[1, 0, 0], [0, 1, 0], [0, 0, 1]])
    cohort.attrs["key"] = "aa"
    with pytest.warns(cs.ClonoshareWarning, match=r"only for copies.*the key 'nt'"):
        assert cs.check_samples(cohort).empty
