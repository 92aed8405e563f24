"""Nights from S3 to S3, on a scheduler and two workers that share no folder."""

import io
import os
import signal
import subprocess
import sys
from contextlib import ExitStack

import pandas as pd
import pytest
from distributed import Client, LocalCluster
from support.commands import COUNTS, clonoshare, finish, start, write_cohort
from support.object_storage import KEY_ID, SECRET, error

import clonoshare as cs

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")


@pytest.fixture
def cluster(s3, tmp_path):
    """The scheduler's address, and the workers by the name that they give the S3 server."""
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with ExitStack() as stack:
        address = stack.enter_context(LocalCluster(n_workers=0, **options)).scheduler_address
        workers = {}
        for name in ("first", "second"):
            scratch = tmp_path / name
            scratch.mkdir()
            command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny"]
            command += ["--nthreads=1", "--host=127.0.0.1", f"--local-directory={scratch}"]
            command += ["--no-dashboard", "--dashboard-address=127.0.0.1:0"]
            environment = os.environ | {"TMPDIR": str(scratch), "AWS_SDK_UA_APP_ID": name}
            worker = stack.enter_context(subprocess.Popen(command, cwd=scratch, env=environment))
            stack.callback(worker.kill)
            workers[f"app/{name}"] = worker
        with Client(address) as client:
            client.wait_for_workers(2, timeout=240)
        yield address, workers


def kill_at_first_write(s3, folder, victim_of, *, arrives):
    """Kill the sender of the first file to `folder`, before or after the server has stored it."""
    victims = []

    def meddle(request, truly):
        if request.method != "PUT" or not request.key.startswith(folder):
            return truly()
        mine = victim_of(request)
        victims.append(mine)
        if victims[0] is not mine:
            return truly()
        answer = truly() if arrives else error(500, "InternalError")
        mine.kill()
        return answer

    s3.meddle = meddle
    return victims


def table(report, name):
    return pd.read_parquet(io.BytesIO((report / f"tables/{name}.parquet").read_bytes()))


def test_a_killed_worker_and_a_client_killed_in_mid_commit_lose_nothing(s3, cluster, tmp_path):
    address, workers = cluster
    config, store, reports = tmp_path / "night.toml", f"{s3.url}/store", s3.bucket / "reports"
    config.write_text(
        f'source = "{s3.url}/files/sheet.csv"\nstore = "{store}"\noutput = "{reports}"\n'
        f'keep_reports = 1\n[cluster]\nscheduler = "{address}"'
    )

    def sender(request):
        (name,) = set(request.environ["HTTP_USER_AGENT"].split()) & set(workers)
        return workers[name]

    def stored():
        assert cs.verify(store) == []
        return cs.open_cohort(store).samples["total"].to_dict()

    s3.upload(write_cohort(tmp_path / "files").parent, "files")
    victims = kill_at_first_write(s3, "store/samples/", sender, arrives=True)
    outcome = clonoshare("nightly", config)
    assert outcome.code == 0, outcome.err
    assert victims[0].wait(60) == -signal.SIGKILL
    assert stored() == {"a": 10, "b": 8, "c": 6}
    first = (reports / "latest.txt").read_text().strip()
    assert outcome.out == f"{reports / first}/index.html\n"
    published = s3.contents(f"reports/{first}"), s3.contents("reports/latest")

    grown = {**COUNTS, "d": {"CASSAF": 7, "CASSGF": 2}}
    s3.upload(write_cohort(tmp_path / "files", grown).parent, "files")
    client = start("nightly", config, env=os.environ | {"CLONOSHARE_LEASE_SECONDS": "5"})
    kill_at_first_write(s3, "store/manifests/", lambda _: client, arrives=False)
    assert finish(client).code == -signal.SIGKILL
    s3.meddle = None
    assert stored() == {"a": 10, "b": 8, "c": 6}
    assert (s3.contents(f"reports/{first}"), s3.contents("reports/latest")) == published

    outcome = clonoshare("nightly", config)
    assert outcome.code == 0, outcome.err
    last = (reports / "latest.txt").read_text().strip()
    assert [path.name for path in reports.glob("2*")] == [last] != [first]
    assert stored() == {"a": 10, "b": 8, "c": 6, "d": 9}
    for report in (reports / last, reports / "latest"):
        assert table(report, "samples")["total"].tolist() == [10, 8, 6, 9]
        changes = table(report, "changes").set_index("change")
        assert changes.loc["sample_added", "subject"] == "d"
    shared = table(reports / last, "pairs").set_index(["sample_a", "sample_b"])["observed"]
    assert len(shared) == 6
    assert all(n == len(grown[a].keys() & grown[b].keys()) for (a, b), n in shared.items())
    assert "Done: " in (reports / f"logs/{last}.log").read_text()
    for data in s3.contents().values():
        assert KEY_ID.encode() not in data
        assert SECRET.encode() not in data
