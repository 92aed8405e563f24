import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import clonoshare as cs
from clonoshare.analyses.changes.comparisons import compare_counts
from clonoshare.analyses.changes.expansions import judge_counts, name_clones
from clonoshare.analyses.changes.largest import follow_largest


@pytest.mark.parametrize("fold", [1, 2, 3.5])
def test_every_number_matches_scipy(fold):
    random = np.random.default_rng(0)
    before, after = random.poisson(random.gamma(0.6, [[15], [40]], (2, 150)))
    n_before, n_after = before.sum(), after.sum()
    result = cs.clone_changes(cs.from_counts([before, after]), "0", "1", min_fold=fold, fdr=0.1)

    def p_value(b, a):
        up = stats.binom.sf(a - 1, a + b, fold * n_after / (fold * n_after + n_before))
        down = stats.binom.cdf(a, a + b, n_after / (n_after + fold * n_before))
        return np.minimum(2 * np.minimum(up, down), 1)

    sums = before + after
    tested = np.flatnonzero(np.minimum(p_value(sums, 0), p_value(0, sums)) <= 0.1)
    b, a = before[tested], after[tested]
    q = stats.false_discovery_control(p_value(b, a))
    expected = {
        "clone": tested,
        "count_before": b,
        "count_after": a,
        "frequency_before": b / n_before,
        "frequency_after": a / n_after,
        "fold_change": np.where(a, a, 0.5) / np.where(b, b, 0.5) * n_before / n_after,
        "p_value": p_value(b, a),
        "q_value": q,
        "change": np.select(
            [q > 0.1, a / n_after > b / n_before], ["unchanged", "expanded"], "contracted"
        ),
    }
    by_clone = result.sort_values("clone", ignore_index=True)
    pd.testing.assert_frame_equal(by_clone, pd.DataFrame(expected), rtol=1e-9, atol=0)
    assert result.p_value.is_monotonic_increasing and result.attrs["tests"] == len(tested)
    for change in ("expanded", "contracted"):
        assert result.attrs[change] == (result.change == change).sum() > 0


def judged(samples, pairs, **options):
    comparisons = compare_counts(cs.from_counts(samples), pairs)
    return [judge_counts(each, **options) for each in comparisons]


def n_changed(tests):
    return tests.attrs["expanded"] + tests.attrs["contracted"]


@pytest.mark.parametrize("fold", [1, 2])
def test_random_parts_of_a_real_library_seldom_give_a_change(real_library, fold):
    random, parts = np.random.default_rng(1), []
    for share in [0.5, 0.2] * 50:
        part = random.multivariate_hypergeometric(real_library, int(share * real_library.sum()))
        parts += [part, real_library - part]
    tests = judged(parts, [(str(i), str(i + 1)) for i in range(0, 200, 2)], min_fold=fold)
    assert sum(n_changed(each) > 0 for each in tests) <= 5


@pytest.mark.parametrize("pair", [("A3-i150", "A3-i151"), ("A4-i189", "A4-i190")])
def test_real_replicates_give_at_most_two_changes(aging_lite, pair):
    result = cs.clone_changes(aging_lite, *pair)
    assert len(result) > 50 and (result.change != "unchanged").sum() <= 2


def test_tenfold_expansions_to_100_cells_are_found():
    random = np.random.default_rng(2)
    sizes = np.append(np.full(200, 10), random.pareto(1.2, 50_000).clip(max=2000))
    grown = sizes * np.where(np.arange(len(sizes)) < 200, 10, 1)
    result = cs.clone_changes(cs.from_counts(random.poisson([sizes, grown])), "0", "1")
    changed = result[result.change != "unchanged"]
    assert len(changed) >= 180 and changed.clone.max() < 200 and set(changed.change) == {"expanded"}


@pytest.mark.parametrize(("copies", "spread"), [(1, 0), (3, 0), (1, 0.4)])
def test_replicates_show_their_own_noise(copies, spread):
    """Each cell is counted so many times, and each clone amplified with so much spread."""
    random = np.random.default_rng(3)
    sizes = random.pareto(1, 3000).clip(max=1000) * 3
    sizes = np.outer(np.tile([1, 2, 1.5, 1], 20), sizes)
    if spread:
        sizes = random.gamma(spread**-2, spread**2 * sizes)
    counts = copies * random.poisson(sizes)
    studies = [[str(i + k) for k in range(4)] for i in range(0, 80, 4)]
    tests = judged(counts, [(ids[:2], ids[2:]) for ids in studies], min_fold=1)
    noise = pd.DataFrame([each.attrs for each in tests])
    assert noise.dispersion.mean() == pytest.approx(copies, rel=0.2)
    assert noise.dispersion_per_count.mean() == pytest.approx(spread**2, abs=0.03)
    assert sum(n_changed(each) > 0 for each in tests) <= 3
    if (copies, spread) != (1, 0):
        (pooled,) = judged(counts[:4].reshape(2, 2, -1).sum(axis=1), [("0", "1")], min_fold=1)
        assert n_changed(pooled) > 20


def test_too_few_cells_give_sentences():
    cohort = cs.from_counts([[1, 1, 0], [1, 0, 1], [0, 1, 1]], list("abc"), labels=list("xyz"))
    with pytest.warns(cs.ClonoshareWarning) as caught:
        result = cs.clone_changes(cohort, ["a", "b"], "c")
    assert result.empty and {"clone", "q_value", "change"} <= set(result)
    assert "too few large clones" in str(caught[0].message)
    assert "Nothing was tested" in str(caught[1].message)


def test_a_class_counts_as_all_its_clones():
    counts = np.array([[3, 50, 20], [25, 50, 18]])
    classes = cs.clone_changes(cs.from_counts(counts, class_sizes=[2, 30, 1]), "0", "1")
    clones = cs.clone_changes(cs.from_counts(np.repeat(counts, [2, 30, 1], axis=1)), "0", "1")
    assert classes.attrs == clones.attrs
    assert classes.q_value[0] == clones.q_value[0] and classes.class_size[0] == 2


@pytest.mark.parametrize("options", [{"min_fold": 0.5}, {"fdr": 5}])
def test_bad_settings_are_refused(options):
    with pytest.raises(cs.ClonoshareError, match=f"{next(iter(options))} is"):
        cs.clone_changes(cs.from_counts([[1], [1]]), "0", "1", **options)


def test_planted_pairs_of_chains_are_found_by_name_for_all_donors_at_once(tmp_path):
    sheet = cs.simulate(tmp_path, samples=2, clones=1500, paired=True, time_points=2, expansions=3)
    cohort = cs.ingest(sheet, tmp_path / "store", paired=True)
    planted = pd.DataFrame(
        json.loads((tmp_path / "simulation.json").read_text())["expanded_clones"]
    )
    ids = cohort.samples.groupby("donor").groups
    comparisons = compare_counts(cohort, [tuple(pair) for pair in ids.values()])
    changed = [judge_counts(each).query("change != 'unchanged'") for each in comparisons]
    named = name_clones(cohort, comparisons, changed)
    found = zip(np.array(list(ids))[named.comparison], named.junction_aa, strict=True)
    assert set(found) == set(zip(planted.donor, planted.junction_aa, strict=True))
    alone = cs.clone_changes(cohort, *cohort.ids[:2])
    assert alone.junction_aa[0] == named.junction_aa[0] and "+" in alone.junction_aa[0]
    presence = cs.sharing_law(cohort, alone.junction_aa[0]).presence
    assert presence.values.tolist() == [[1, 1, 0, 0]]


def test_each_donors_largest_clones_are_followed_through_its_samples():
    random = np.random.default_rng(4)
    counts = (random.pareto(1, (5, 70_000)) * [[1], [9], [1], [1], [1]]).astype(int)
    cohort = cs.from_counts(counts, list("abcde"))
    result = follow_largest(cohort, {"x": ["b", "a", "e"], "y": ["c"]}, top=4)
    shares = counts / counts.sum(axis=1, keepdims=True)
    expected = [
        (donor, rank, clone, "abcde"[sample], counts[sample, clone], shares[sample, clone])
        for donor, samples in {"x": [1, 0, 4], "y": [2]}.items()
        for rank, clone in enumerate(np.argsort(-shares[samples].sum(axis=0))[:4], 1)
        for sample in samples
    ]
    assert list(result.itertuples(index=False, name=None)) == expected


@pytest.mark.parametrize("function", [cs.clone_changes, cs.turnover])
@pytest.mark.parametrize("unit", ["reads", "rows", "mixed"])
def test_counts_that_are_not_cells_earn_a_warning(function, unit):
    cohort = cs.from_counts([[30, 0, 500], [0, 30, 500]], ["a", "b"])
    assert function(cohort, "a", "b").attrs["notes"] == []
    cohort.attrs["count_unit"] = unit
    with pytest.warns(cs.ClonoshareWarning, match="different units" if unit == "mixed" else unit):
        assert len(function(cohort, "a", "b").attrs["notes"]) == 1
