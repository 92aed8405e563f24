import logging

import pandas as pd
import pytest

import clonoshare as cs
from clonoshare.cohort.donors import describe_samples
from clonoshare.cohort.membership import donors_of, groups_of

pytestmark = pytest.mark.filterwarnings("error::clonoshare.ClonoshareWarning")

IDS = list("abcd")
PEOPLE = ["P1", "P1", "P2", "P3"]


def described(columns, annotations=(), donor=None):
    return describe_samples(pd.DataFrame(columns, IDS), annotations, donor)


@pytest.mark.parametrize(
    "name",
    [
        *("donor", "Patient", "patient_id", "Subject ID", "PARTICIPANT", "individual", "mouseID"),
        *("Patients", "Volunteer", "donor_identifier", "subject.subject_id", "Subject #"),
    ],
)
def test_donors_are_found_under_the_names_that_people_use(name):
    found = described({"donor_age": list("1234"), name: PEOPLE})
    assert found.table["donor"].tolist() == found.table[name].tolist() == PEOPLE
    assert found.attrs == {"donor_column": name} and not found.cautions
    assert f"column {name} of the sheet: 3 donors for 4 samples" in found.statement


def test_a_cohort_without_donors_says_so():
    found = described({"site": PEOPLE})
    assert "donor" not in found.table and not found.attrs
    assert "each sample is taken for a different person" in found.statement


def test_rival_columns_are_named_unless_they_agree_or_the_user_decides():
    assert not described({"subject": list("xxyz"), "patient": PEOPLE}).cautions
    rivals = {"donor": list("xxxy"), "patient": PEOPLE}
    (caution,) = described(rivals).cautions
    assert "'donor' (2 names), 'patient' (3 names). 'donor' is used" in caution
    decided = described(rivals, donor="Patient")
    assert not decided.cautions and decided.table["donor"].tolist() == PEOPLE
    assert decided.table["sheet_donor"].tolist() == list("xxxy")


@pytest.mark.parametrize("other", [{"mouse": ["B6"] * 4}, {"patient": ["yes", "no", "no", "no"]}])
def test_a_strain_or_a_flag_is_not_preferred_to_real_names(other):
    found = described({**other, "animal": PEOPLE})
    assert found.table["donor"].tolist() == PEOPLE and len(found.cautions) == 1


def test_the_sheet_beats_the_files_which_fill_its_blanks():
    files = [{"Tissue": "skin", "donor": "x", "total": "1"}] * 4
    found = described({"Patient": PEOPLE, "tissue": ["gut", "", "gut", "gut"]}, files)
    assert found.table["donor"].tolist() == PEOPLE
    assert found.table["tissue"].tolist() == ["gut", "skin", "gut", "gut"]
    assert list(found.table) == ["Patient", "tissue", "file_donor", "file_total", "donor"]


def test_files_of_two_formats_may_each_name_their_donors():
    files = [{"subject_id": "P1"}, {"patient": "P1"}, {"patient": "P2"}, {"subject_id": "P3"}]
    found = described({}, files)
    assert found.table["donor"].tolist() == PEOPLE and not found.cautions


def test_a_donor_column_must_exist_or_be_declined():
    with pytest.raises(cs.ClonoshareError, match=r"no column 'who'.*Choose from 'Patient'"):
        described({"Patient": PEOPLE}, donor="who")
    assert "donor" not in described({"donor": PEOPLE}, donor="none").table


@pytest.mark.parametrize(
    ("columns", "caution"),
    [
        ({"donor": ["007", "7", "8", "9"]}, "'007' and '7', which count as different"),
        ({"Mouse": ["m 1", "M1", "8", "9"]}, "'Mouse' has 'M1' and 'm 1'"),
        ({"group": ["Old", "old", "young", "young"]}, "'Old' and 'old'"),
        ({"group": ["old", "ｏｌｄ", "old.", "young"]}, "'old' and 'old.' and 'ｏｌｄ'"),
        ({"donor": ["NA", "NA", "8", "9"]}, "'NA' for a, b, which is taken to mean no donor"),
    ],
)
def test_likely_slips_are_said_aloud(columns, caution):
    with pytest.warns(cs.ClonoshareWarning, match=caution):
        described(columns).announce()


def cohort_with(**columns):
    cohort = cs.from_counts([[1]] * 4, IDS)
    cohort.samples = pd.DataFrame(columns, IDS)
    return cohort


def test_placeholders_are_no_donor_and_no_group():
    cohort = cohort_with(who=["?", "?", "none", "none"], status=["+", "-", "none", "N/A"])
    with pytest.warns(cs.ClonoshareWarning, match="taken to mean no donor"):
        assert donors_of(cohort, "who")[0].tolist() == [0, 1, 2, 3]
    with pytest.warns(cs.ClonoshareWarning, match="'N/A' for d"):
        groups, names, _ = groups_of(cohort, "status")
    assert (groups.tolist(), names) == ([0, 1, 2, -1], ["+", "-", "none"])
    with pytest.raises(cs.ClonoshareError, match="blank for 'd', or has a placeholder"):
        cohort.pool("status")


def test_two_spellings_are_pointed_out_in_whichever_column_is_used():
    cohort = cohort_with(Status=["Case", "case", "ctl", "ctl"])
    for use in (lambda: groups_of(cohort, "Status"), lambda: cohort.pool("Status")):
        with pytest.warns(cs.ClonoshareWarning, match="'Status' has 'Case' and 'case'"):
            use()


def test_a_column_added_later_names_the_donors_too():
    assert donors_of(cohort_with(Patient=PEOPLE), "donor")[0].tolist() == [0, 0, 1, 2]
    assert donors_of(cohort_with(Patient=PEOPLE), None)[0].tolist() == [0, 1, 2, 3]


def test_a_store_knows_its_donors_and_remembers_the_choice(tmp_path, caplog):
    rows = "junction_aa\tv_call\tduplicate_count\ttissue\nCASSF\tTRBV9\t2\tskin\n"
    for name in IDS:
        (tmp_path / f"{name}.tsv").write_text(rows)
    sheet = pd.DataFrame({"file": [f"{name}.tsv" for name in IDS], "Patient": PEOPLE})
    sheet.assign(who=list("xxyy")).to_csv(tmp_path / "sheet.csv", index=False)
    with caplog.at_level(logging.INFO, "clonoshare"):
        cohort = cs.ingest(tmp_path / "sheet.csv", tmp_path / "store")
    assert "Donors are named by the column Patient" in caplog.text
    assert cohort.attrs["donor_column"] == "Patient"
    assert cohort.samples["tissue"].tolist() == ["skin"] * 4
    for column in ("donor", "Patient"):
        assert cohort.pool(column).samples["total"].to_dict() == {"P1": 4, "P2": 2, "P3": 2}

    cs.ingest(tmp_path / "sheet.csv", tmp_path / "store", donor="who")
    assert cs.inspect(tmp_path / "store").changes["parsed"] == []
    assert cs.open_cohort(tmp_path / "store").samples["donor"].tolist() == list("xxyy")
    assert cs.open_cohort(tmp_path / "store", donor="patient").samples["donor"].tolist() == PEOPLE
    declined = cs.open_cohort(tmp_path / "store", donor="none")
    assert donors_of(declined, "donor")[0].tolist() == [0, 1, 2, 3]
    with pytest.raises(cs.ClonoshareError, match="no column 'whom'"):
        cs.ingest(tmp_path / "sheet.csv", tmp_path / "store", donor="whom")
    assert cs.open_cohort(tmp_path / "store").attrs["donor_column"] == "who"


def test_samples_without_a_donor_are_counted_aloud():
    assert "no donor (2 here)" in described({"donor": ["P1", "", "P2", ""]}).statement
