"""A program written against a release keeps working. Each record here is never rewritten."""

import json
from pathlib import Path

import pytest
from support.interface import describe

RECORDS = sorted(Path(__file__).parent.glob("*.json"))


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    return describe(tmp_path_factory.mktemp("interface"))


@pytest.mark.parametrize("record", RECORDS, ids=lambda path: path.stem)
def test_all_that_a_release_offered_is_still_there(record, today):
    released = json.loads(record.read_text())
    required = released.pop("required")
    lost = [
        f"{kind}: {owner}: {name}"
        for kind, owners in released.items()
        for owner, names in owners.items()
        for name in names
        if name not in today[kind].get(owner, ())
    ]
    assert lost == []
    newly_required = [
        f"{function}: {name}"
        for function, names in required.items()
        for name in today["required"][function]
        if name not in names
    ]
    assert newly_required == []


@pytest.mark.parametrize("record", RECORDS, ids=lambda path: path.stem)
def test_the_columns_of_a_reports_tables_keep_their_places(record, today):
    for name, columns in json.loads(record.read_text())["report"].items():
        if name.endswith(".tsv"):
            assert today["report"][name][: len(columns)] == columns
