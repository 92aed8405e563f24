"""The first screen claims no more than the table of differences supports."""

import numpy as np
import pandas as pd
import pytest

from clonoshare.report.contents import Checks, Results, Settings, Tables
from clonoshare.report.page.findings import Statements


def statements(richness, shared, rate, **checks):
    """Each measure is its difference, lower limit, upper limit and p-value."""
    table = pd.DataFrame(
        [richness, shared, rate], columns=["difference", "lower", "upper", "p_value"]
    )
    table = table.assign(
        measure=["richness", "shared", "sharing_rate"],
        p_adjusted=table["p_value"],
        mean_a=50 + table["difference"],
        mean_b=50,
        **dict(contrast="b - a", group_a="b", group_b="a", donors_a=9, donors_b=9),
        **dict(design="unpaired", note=""),
    )
    untested = table.assign(contrast="c - a", group_a="c", p_value=np.nan, p_adjusted=np.nan)
    settings = Settings(group="group", checks=Checks(found=checks))
    return Statements(Results(settings, Tables(group_differences=pd.concat([table, untested]))))


UP, DOWN, NONE = (5, 2, 8, 0.01), (-5, -8, -2, 0.01), (1, -2, 4, 0.5)


@pytest.mark.parametrize(
    ("measures", "follows"),
    [
        ((UP, UP, NONE), True),
        ((DOWN, UP, NONE), False),
        ((UP, UP, UP), False),
        ((NONE, UP, NONE), False),
    ],
)
def test_sharing_is_put_down_to_richness_only_if_that_leans_the_same_way(measures, follows):
    assert statements(*measures).sharing_follows_richness == follows


def test_a_small_p_with_an_interval_that_holds_zero_is_weak_evidence():
    sure, weak, none = statements((5, -1, 11, 0.03), DOWN, NONE).between_donors
    assert sure.claim == "Sharing between donors is lower in b than in a."
    assert weak.claim == "Richness may be higher in b than in a."
    assert ("evidence is weak" in weak.evidence, "weak" in sure.evidence) == (True, False)
    assert none.claim == "No difference between groups was found in the sharing rate."


def test_suspect_pairs_cast_doubt_on_sharing_and_not_on_richness():
    richness, shared, _ = statements(UP, UP, NONE, excess_sharing=1).between_donors
    assert ("suspiciously" in richness.evidence, "suspiciously" in shared.evidence) == (False, True)


def test_a_group_that_was_in_no_test_is_named():
    assert statements(NONE, NONE, NONE).untested_groups == ["c"]
