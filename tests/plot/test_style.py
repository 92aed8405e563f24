import pytest
from hypothesis import given
from hypothesis import strategies as st

from clonoshare.plot.style import short_labels


@pytest.mark.parametrize(
    ("pattern", "label"),
    [
        ("P{}", "P1"),
        ("GSM516042{0}_P{0}_TCR_filtered_contig_annotations", "GSM5160421_P1…"),
        ("melanoma_study_2021_patient{}_blood_clonotypes", "…patient1…"),
        ("a" * 30 + "{}" + "b" * 30, "…1…"),
    ],
)
def test_a_label_shows_what_differs(pattern, label):
    assert short_labels(pattern.format(number) for number in (1, 2, 3))[0] == label


@given(st.lists(st.lists(st.sampled_from(["a" * 12, "b", "_", "\n", "\t"])).map("".join)))
def test_labels_are_equal_only_where_names_are(names):
    labels = short_labels(names)
    assert len(set(labels)) == len(set(names)) == len(set(zip(names, labels, strict=True)))
