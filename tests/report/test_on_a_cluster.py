"""A report on worker processes is, byte for byte, the report on one thread."""

import dask
from support.reports import quiet_report

import clonoshare as cs
from clonoshare.engine import pair_stream, series, survey
from clonoshare.engine.measures import base
from clonoshare.store import budgets


def test_every_table_is_the_same(tmp_path, monkeypatch, request):
    # A small cohort is made to take a large one's ways: many blocks, tasks and bands of pairs.
    monkeypatch.setattr(budgets, "BLOCK_ROWS", 3000)
    monkeypatch.setattr(survey, "SMALL", 0)
    monkeypatch.setattr(series, "_BATCH_ENTRIES", 1)
    monkeypatch.setattr(series, "BAND_FLOATS", 1)
    monkeypatch.setattr(series, "_WIDEST", 1)
    monkeypatch.setattr(base, "BAND_FLOATS", 250)
    sheet = cs.simulate(tmp_path / "files", samples=12, clones=5000)
    assert len(pair_stream.plan_bands(12, 0)) == 3

    def tables(name):
        folder = quiet_report(sheet, tmp_path / name, group="group").path.parent
        assert len(cs.open_cohort(folder / "store").sources) == 32
        return {file.name: file.read_bytes() for file in (folder / "tables").glob("*.tsv")}

    with dask.config.set(num_workers=1):
        expected = tables("one thread")
    request.getfixturevalue("client")
    found = tables("two workers")
    assert {"pairs.tsv", "public_clones.tsv", "group_differences.tsv"} < found.keys()
    assert [name for name in expected if found[name] != expected[name]] == []
