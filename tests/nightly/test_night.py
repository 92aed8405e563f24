import socket

import pandas as pd
import pytest
from support.commands import COUNTS, clonoshare, contents, start, write_cohort

import clonoshare as cs


class Lab:
    """A folder with a sheet, a config, and whatever nights have left there."""

    def __init__(self, folder):
        self.folder = folder
        self.config = folder / "night.toml"
        self.store = folder / "store"
        self.reports = folder / "reports"
        self.latest = folder / "reports/latest"

    def night(self, samples=None, settings="", *options):
        if samples:
            write_cohort(self.folder, samples)
        paths = 'source = "sheet.csv"\nstore = "store"\noutput = "reports"\n'
        self.config.write_text(paths + settings)
        return clonoshare("nightly", self.config, *options)

    def dated(self):
        return sorted(self.reports.glob("2*"))

    def last_log(self):
        return max((self.reports / "logs").iterdir(), key=lambda path: path.stem).read_text()

    def stored(self):
        return list(cs.open_cohort(self.store).samples.index)


@pytest.fixture
def lab(tmp_path):
    """After one good night."""
    lab = Lab(tmp_path)
    outcome = lab.night(COUNTS)
    assert (outcome.code, outcome.out) == (0, f"{lab.latest.resolve() / 'index.html'}\n")
    return lab


def test_a_night_reads_only_what_is_new_and_says_what_changed(lab):
    first = lab.latest.resolve()
    before = contents(first)

    assert lab.night({"a": COUNTS["a"], "b": COUNTS["b"], "newcomer": {"CASSAF": 9}}).code == 0

    (parsed,) = cs.inspect(lab.store).changes["parsed"]
    assert parsed.endswith("newcomer.tsv")
    assert lab.stored() == ["a", "b", "newcomer"]
    assert lab.dated() == [first, lab.latest.resolve()]
    assert contents(first) == before
    changes = pd.read_parquet(lab.latest / "tables/changes.parquet").groupby("change")["subject"]
    assert list(changes.get_group("sample_added")) == ["newcomer"]
    assert list(changes.get_group("sample_removed")) == ["c"]
    assert "WARNING Removed 1 sample" in lab.last_log()

    assert lab.night(None, "keep_reports = 1").code == 0
    assert cs.inspect(lab.store).changes["parsed"] == []
    assert lab.dated() == [lab.latest.resolve()]


def test_a_failed_night_leaves_the_last_good_store_and_report_with_a_log(lab):
    good = lab.latest.resolve()
    before = contents(good)
    grown = {**COUNTS, "d": {"CASSAF": 9}}

    with socket.socket() as nobody:
        nobody.bind(("127.0.0.1", 0))
        cluster = f'[cluster]\nscheduler = "127.0.0.1:{nobody.getsockname()[1]}"\nwait = 0.1'
        failures = [
            (grown, cluster, 1, "Could not connect"),
            ({**grown, "e": {"CASSF": -3}}, "", 2, "e.tsv"),
            (grown, "depth = 1000", 2, "1,000"),  # found only once the ingest has committed
        ]
        for samples, settings, code, cause in failures:
            message = lab.night(samples, "keep_reports = 1\n" + settings).error(code)
            assert cause in message
            assert str(lab.reports / "logs") in message
            assert cause in lab.last_log().partition("ERROR Failed: ")[2]
            assert lab.dated() == [lab.latest.resolve()] == [good]
            assert contents(good) == before
            assert lab.stored() == list(COUNTS)
            assert cs.verify(lab.store) == []

    # The option sets aside the config's cluster, and keep_going gets past the bad file.
    outcome = lab.night(
        {**grown, "e": {"CASSF": -3}}, "keep_going = true\n" + cluster, "--threads=1"
    )
    assert outcome.code == 3
    assert lab.stored() == list(grown)
    assert lab.latest.resolve() != good


def test_a_second_run_is_refused_and_a_killed_one_blocks_nothing(lab):
    good = lab.latest.resolve()
    with socket.create_server(("127.0.0.1", 0)) as silent:
        silent.settimeout(240)
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        with start("nightly", lab.config, "--scheduler", address, "--wait=240") as first:
            try:
                with silent.accept()[0]:  # it has the lock by now, and waits for our answer
                    assert "already" in lab.night().error()
                    first.kill()
            finally:
                first.kill()
    assert lab.latest.resolve() == good
    half_written = lab.reports / ".clonoshare-nightly/draft/index.html"
    half_written.parent.mkdir()
    half_written.write_text("<")

    assert lab.night().code == 0
    assert lab.dated() == [good, lab.latest.resolve()]
