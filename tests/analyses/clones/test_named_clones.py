from fractions import Fraction
from itertools import combinations
from math import comb, prod

import numpy as np
import pandas as pd
import pytest
from support.sightings import chance

import clonoshare as cs

TABLE = [[3, 1, 0, 2], [1, 1, 1, 1], [0, 4, 1, 0]]


def exactly(value):
    return pytest.approx(value, rel=1e-12, abs=0)


@pytest.mark.parametrize("replace", [False, True])
@pytest.mark.parametrize("depth", [0, 1, 3, 4])
def test_the_sharing_law_matches_enumeration(depth, replace):
    result = cs.sharing_law(cs.from_counts(TABLE), [2, 1], depth, replace=replace)
    for clone in (1, 2):
        law = np.array(
            [
                chance(
                    TABLE, depth, replace, lambda sets, c=clone, m=m: sum(c in s for s in sets) == m
                )
                for m in range(4)
            ]
        )
        row = result.sel(clone=clone)
        assert row.probability.values == exactly(law)
        assert row.at_least.values == exactly([law[m:].sum() for m in range(4)])
        assert row.expected.item() == exactly(mean := law @ np.arange(4))
        assert row.variance.item() == pytest.approx(law @ (np.arange(4) - mean) ** 2)


@pytest.mark.parametrize("replace", [False, True])
@pytest.mark.parametrize("depth", [0, 1, 2, 4])
@pytest.mark.parametrize("clones", [{0}, {0, 1}, {1, 2, 3}, {0, 1, 2, 3}], ids=str)
def test_joint_presence_matches_enumeration(clones, depth, replace):
    result = cs.joint_presence(cs.from_counts(TABLE), clones, depth, replace=replace)

    def in_every_sample(sets):
        return all(clones <= seen for seen in sets)

    each = [chance([row], depth, replace, in_every_sample) for row in TABLE]
    assert result.probability.values == exactly(each)
    assert result.in_every_sample.item() == exactly(chance(TABLE, depth, replace, in_every_sample))
    in_group = chance(TABLE, depth, replace, lambda sets: clones <= set().union(*sets))
    assert result.in_group.item() == exactly(in_group)


def test_tiny_joint_probabilities_keep_their_digits():
    p = [1e-60, 3e-70, 2e-80]
    result = cs.joint_presence(cs.from_probabilities([p, p]), [0, 1, 2], depth=1e11)
    assert result.probability.values == exactly([prod(p) * 1e11 * (1e11 - 1) * (1e11 - 2)] * 2)
    assert result.in_group.item() == exactly(prod(p) * 2e11 * (2e11 - 1) * (2e11 - 2))


@pytest.mark.parametrize("counts", [[1, 2, 3], [70, 5000, 10**9], [1, 10**11, 4 * 10**11]])
def test_joint_presence_in_a_whole_organism_matches_fractions(counts):
    total, depth = 10**12, 300
    exact = sum(
        (-1) ** size * Fraction(comb(total - sum(subset), depth), comb(total, depth))
        for size in range(4)
        for subset in combinations(counts, size)
    )
    cohort = cs.from_counts([[*counts, total - sum(counts)]])
    assert cs.joint_presence(cohort, [0, 1, 2], depth).in_group.item() == exactly(float(exact))


def test_without_a_depth_the_answer_is_what_was_observed():
    cohort = cs.from_counts(TABLE)
    assert cs.joint_presence(cohort, [0, 2]).probability.values.tolist() == [0, 1, 0]
    assert cs.sharing_law(cohort, 0).probability.values.tolist() == [[0, 0, 1, 0]]


def test_naming_a_class_twice_chooses_two_of_its_clones():
    classes = cs.from_counts([[2, 1]], class_sizes=[2, 1])
    expected = chance([[2, 2, 1]], 3, False, lambda sets: {0, 1} <= sets[0])
    assert cs.joint_presence(classes, [0, 0], 3).in_group.item() == exactly(expected)
    with pytest.raises(cs.ClonoshareError, match="chosen 2 times"):
        cs.joint_presence(classes, [1, 1], 3)


def test_clones_are_chosen_by_name_by_mapping_or_by_row():
    labels = pd.DataFrame({"junction_aa": ["CAF", "CAF", "CSF", "CTF"], "v": ["1", None, "1", "2"]})
    cohort = cs.from_counts(TABLE, labels=labels)
    assert cs.sharing_law(cohort, "CSF").presence.values.tolist() == [[0, 1, 1]]
    assert cs.sharing_law(cohort, {"junction_aa": "CAF", "v": "1"}).expected.item() == 2
    public = cs.public_clones(cohort)
    assert cs.sharing_law(cohort, public).expected.values.tolist() == public.sharing.tolist()
    assert cs.sharing_law(cohort, public.iloc[0]).expected.item() == 3
    for clones, problem in [
        ("CAF", "matches 2 clones"),
        (["CSF", "CXF"], "has no clone 'CXF'"),
        ([], "No clone"),
        (3, "cannot all be such names"),
        ({"v": "1"}, "at least 'junction_aa'"),
    ]:
        with pytest.raises(cs.ClonoshareError, match=problem):
            cs.sharing_law(cohort, clones)


def test_too_many_clones_for_a_joint_probability_are_refused():
    with pytest.raises(cs.ClonoshareError, match="at most 12"):
        cs.joint_presence(cs.from_counts([[1] * 13]), range(13), 5)
