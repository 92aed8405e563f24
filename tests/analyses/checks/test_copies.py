import numpy as np
import pandas as pd
import pytest

import clonoshare as cs

pytestmark = pytest.mark.filterwarnings("ignore:By amino acids")

CLONES = 400


def people(number):
    """Unrelated repertoires, with a twentieth of their clones in common."""
    random = np.random.default_rng(0)
    own = np.kron(np.eye(number, dtype=int), np.ones(CLONES, int))
    held = np.hstack([own, np.ones((number, CLONES // 20), int)])
    return held * random.geometric(0.4, held.shape)


def copies(counts, donors=None, key="nt"):
    cohort = cs.from_counts(
        counts, pd.DataFrame({"donor": list(donors or "abcdefg"[: len(counts)])})
    )
    cohort.attrs["key"] = key
    found = cs.check_samples(cohort)
    assert found.attrs["found"]["excess_sharing"] == (found["check"] == "excess_sharing").sum()
    copied = found[found["message"].str.contains("copies of one sample")]
    return set(copied["sample_a"] + copied["sample_b"])


@pytest.mark.parametrize("key", ["nt", "aa"])
@pytest.mark.parametrize(
    ("rows", "pairs"),
    [
        ([0, 0], {"01"}),
        ([0, 0, 0], {"01", "02", "12"}),
        ([0, 1, 0, 0], {"02", "03", "23"}),
        ([0, 1, 2, 1], {"13"}),
        ([0, 1, 2], set()),
    ],
)
def test_copies_are_found_however_many_they_are_and_under_any_key(rows, pairs, key):
    assert copies(people(3)[rows], key=key) == pairs


def test_a_copy_that_was_trimmed_or_thinned_is_found():
    whole = people(1)[0]
    trimmed = np.where(np.arange(len(whole)) < 20, 0, 2 * whole)
    thinned = np.random.default_rng(1).binomial(whole, 0.3)
    assert copies([whole, trimmed]) == copies([whole, thinned]) == {"01"}


def test_samples_that_merely_share_most_clones_are_no_copies():
    first, second = np.arange(500) < 400, np.arange(500) >= 60
    assert copies([first, second], key="aa") == set()
    assert copies([first, np.arange(500) < 50], key="aa") == set()


def test_one_donors_samples_are_copies_only_if_their_counts_are_alike_too():
    whole = people(1)[0]
    recounted = whole.copy()
    recounted[[whole.argmax(), whole.argmin()]] += [-1, 1]
    assert copies([whole, whole], "aa") == {"01"}
    assert copies([whole, recounted], "aa") == set()


def test_copies_do_not_hide_an_unlabelled_replicate():
    counts = people(4)[[0, 0, 0, 0, 1, 2, 3]]
    counts[6, CLONES * 2 : CLONES * 2 + 200] = 1
    found = cs.check_samples(cs.from_counts(counts))
    assert found.iloc[-1][["check", "sample_a", "sample_b"]].tolist() == [
        "excess_sharing",
        "5",
        "6",
    ]
    assert len(found) == 7
