"""A report on worker processes is the report on one thread, or none."""

import time

import dask
import pytest
from support.reports import quiet_report

import clonoshare as cs
from clonoshare.engine import pair_stream, series, survey
from clonoshare.engine.measures import base
from clonoshare.execution import background
from clonoshare.report.gathering import group_results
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


@pytest.mark.parametrize(("lost", "message"), [("workers", "Gave up"), ("blocks", "missing")])
def test_a_failure_among_the_groups_fails_the_report_and_keeps_the_store(
    tmp_path, monkeypatch, client, lost, message
):
    sheet, store = cs.simulate(tmp_path / "files", samples=8, clones=300), tmp_path / "out/store"

    def after_a_loss(*arguments):
        if lost == "workers":
            client.cluster.scale(0)
            while client.nthreads():
                time.sleep(0.05)
        else:
            for file in store.rglob("c.0.0"):
                file.unlink()
        try:
            return cs.associated_clones(*arguments)
        finally:  # so that no later step fails in its place
            client.cluster.scale(2)
            client.wait_for_workers(2)

    monkeypatch.setattr(group_results, "associated_clones", after_a_loss)
    monkeypatch.setattr(background, "active_client", lambda: None)  # nor any step beside it
    with (
        dask.config.set({"clonoshare.wait": 1, "num_workers": 1}),
        pytest.raises(cs.ClonoshareError, match=message),
    ):
        quiet_report(sheet, store.parent, group="group")
    assert [path.name for path in store.parent.iterdir()] == ["store"]
    assert len(cs.inspect(store).samples) == 8
