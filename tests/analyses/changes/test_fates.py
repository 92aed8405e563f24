from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import clonoshare as cs
from clonoshare.analyses.changes.comparisons import compare_counts
from clonoshare.analyses.changes.fates import turnover_of
from clonoshare.analyses.changes.random_split import Pool


def fates(before, after):
    """Of two lists of cells: the persisting, new and lost clones, and their shares of cells."""
    new, lost = set(after) - set(before), set(before) - set(after)
    new_share = np.mean([cell in new for cell in after])
    lost_share = np.mean([cell in lost for cell in before])
    return len(set(before) & set(after)), len(new), len(lost), 1 - new_share, new_share, lost_share


@pytest.mark.parametrize("depth", [None, "equal", 2])
@pytest.mark.parametrize(
    ("before", "after"), [("aaabbc", "adde"), ("abc", "aaaaadd"), ("aa", "aaa"), ("ab", "cd")]
)
def test_every_number_matches_an_enumeration(before, after, depth):
    counts = [[side.count(clone) for clone in "abcde"] for side in (before, after)]
    result = cs.turnover(cs.from_counts(counts), "0", "1", depth=depth)
    n_before, n_after = len(before), len(after)
    if depth:
        n_before = n_after = min(n_before, n_after) if depth == "equal" else depth
    seen = [
        fates(b, a) for b in combinations(before, n_before) for a in combinations(after, n_after)
    ]
    pool, splits = before + after, []
    for first in combinations(range(len(pool)), n_before):
        rest = [cell for place, cell in enumerate(pool) if place not in first]
        splits += [fates([pool[i] for i in first], a) for a in combinations(rest, n_after)]
    assert result.fate.tolist() == ["persisting", "new", "lost"]
    assert [*result.clones, *result.share] == pytest.approx(np.mean(seen, axis=0))
    assert [*result.expected, *result.share_expected] == pytest.approx(np.mean(splits, axis=0))
    assert [*result.variance, *result.share_variance] == pytest.approx(np.var(splits, axis=0))


@pytest.mark.parametrize("share", [0.5, 0.01])
def test_large_pools_keep_their_digits(share):
    """New clones are those that the first draw misses, so they vary as its richness does."""
    sizes, clones = np.array([1, 2, 3, 40, 900, 50_000]), np.array([3e6, 4e5, 1e5, 2e3, 30, 1])
    pool = Pool(sizes, clones)
    depth = round(share * pool.total)
    (_, new, _), _ = pool.turnover(depth, round(pool.total) - depth)
    richness = cs.richness(cs.from_counts(sizes, class_sizes=clones), depth, method="tiles")
    assert new == pytest.approx((clones.sum() - richness.expected.item(), richness.variance.item()))
    # In a pool of singletons nothing persists, however the cells fall.
    (persisting, _, _), _ = Pool(sizes[:1], clones[:1]).turnover(depth // 2, 1_000_000)
    assert persisting == pytest.approx((0, 0), abs=1e-2)


def coverage(library, share, seed, splits=200):
    """How often each of the six numbers of a random split lies inside its interval."""
    random, parts = np.random.default_rng(seed), []
    for _ in range(splits):
        parts.append(random.multivariate_hypergeometric(library, round(share * library.sum())))
    before, after = np.array(parts), library - np.array(parts)
    result = cs.turnover(cs.from_counts([before[0], after[0]]), "0", "1")
    new, lost = before == 0, after == 0
    clones = np.transpose([(~new & ~lost).sum(axis=1), new.sum(axis=1), lost.sum(axis=1)])
    cells = np.transpose(
        [~new @ library - (before * ~new).sum(axis=1), new @ library, lost @ library]
    )
    shares = cells / [after[0].sum(), after[0].sum(), before[0].sum()]
    assert [*result.clones, *result.share] == pytest.approx([*clones[0], *shares[0]])
    inside = [
        (clones >= result.lower.values) & (clones <= result.upper.values),
        (shares >= result.share_lower.values) & (shares <= result.share_upper.values),
    ]
    return np.hstack(inside).mean(axis=0)


@pytest.mark.parametrize("share", [0.5, 0.1])
def test_random_parts_of_a_simulated_library_are_inside_their_intervals(share):
    covered = coverage(np.random.default_rng(0).zipf(2.2, 1500).clip(max=500), share, 1, 400)
    assert covered.min() > 0.92 and 0.94 <= covered.mean() < 0.98


def test_random_parts_of_a_real_library_are_inside_their_intervals(real_library):
    covered = coverage(real_library, 0.4, 2)
    assert covered.min() > 0.91 and 0.93 <= covered.mean() < 0.98


def test_many_comparisons_in_one_pass_equal_each_alone():
    counts = np.random.default_rng(3).poisson(0.4, (4, 70_000))
    cohort = cs.from_counts(counts, list("abcd"))
    pairs = [("a", "b"), ("b", "c"), (["d", "a"], "c")]
    sides = [counts[:2], counts[1:3], [counts[0] + counts[3], counts[2]]]
    for comparison, (before, after) in zip(compare_counts(cohort, pairs), sides, strict=True):
        alone = cs.turnover(cs.from_counts([before, after]), "0", "1")
        pd.testing.assert_frame_equal(turnover_of(comparison), alone)
        assert alone.clones[1] == np.sum((before == 0) & (after > 0))


@pytest.mark.parametrize(
    ("before", "after", "options", "problem"),
    [
        ("a", ["b", "a"], {}, "'a' is both before and after"),
        ("a", "z", {}, "no sample 'z'"),
        ([], "a", {}, "No sample was chosen"),
        ("empty", "a", {}, "'empty' holds no clones"),
        ("a", "b", {"depth": 4}, "b has 3 cells, fewer than depth 4"),
        ("a", "b", {"depth": "least"}, "depth is 'least'"),
    ],
)
def test_what_cannot_be_compared_is_refused(before, after, options, problem):
    cohort = cs.from_counts([[4, 1], [1, 2], [0, 0]], ["a", "b", "empty"])
    with pytest.raises(cs.ClonoshareError, match=problem):
        cs.turnover(cohort, before, after, **options)
