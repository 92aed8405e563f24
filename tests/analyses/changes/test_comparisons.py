import pytest

import clonoshare as cs


@pytest.mark.parametrize("analysis", [cs.turnover, cs.clone_changes])
def test_before_and_after_from_two_donors_are_pointed_out(analysis):
    cohort = cs.from_counts([[40, 1, 1], [30, 9, 1]], ["a", "b"])
    cohort.samples["donor"] = ["P1", "P2"]
    with pytest.warns(cs.ClonoshareWarning, match=r"different donors \('P1', 'P2'\)"):
        analysis(cohort, "a", "b")
