"""A scheduler and workers as separate processes over TLS, started by the scripts in cluster/."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil
import pytest
from distributed import Client, Security
from support.commands import clonoshare, finish, start

import clonoshare as cs

SCRIPTS = Path(__file__).parents[2] / "cluster"

pytestmark = pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")


def make_certificates(folder):
    subprocess.run([SCRIPTS / "make-certificates.sh", folder], check=True, capture_output=True)
    return folder


def wait_until(condition):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


class Hosts:
    def __init__(self, folder):
        self.folder = folder
        self.certificates = make_certificates(folder / "our certificates")
        self.address = None
        self.client = None

    @contextmanager
    def running(self, *command, **environment):
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        with (
            (self.folder / "dask.log").open("a") as log,
            subprocess.Popen(
                command,
                env={**os.environ, "PATH": path, **environment},
                cwd=self.folder,
                stderr=log,
                start_new_session=True,
            ) as process,
        ):
            try:
                yield process
            finally:
                if process.poll() is None:
                    os.killpg(process.pid, signal.SIGKILL)

    @contextmanager
    def scheduler(self):
        contact = self.folder / "scheduler.json"
        script = [SCRIPTS / "hosts/start-scheduler.sh", self.certificates, "127.0.0.1"]
        free_ports = ["--port=0", "--dashboard-address=127.0.0.1:0"]
        with self.running(*script, *free_ports, "--scheduler-file", contact) as process:
            wait_until(lambda: contact.exists() and contact.read_text().endswith("}"))
            self.address = json.loads(contact.read_text())["address"]
            security = Security(
                tls_ca_file=str(self.certificates / "ca.pem"),
                tls_client_cert=str(self.certificates / "client.pem"),
                tls_client_key=str(self.certificates / "client.key"),
            )
            with Client(self.address, security=security, set_as_default=False) as self.client:
                yield process

    @contextmanager
    def worker(self, *prefix, size=("--nworkers=1", "--nthreads=1"), **environment):
        script = [SCRIPTS / "hosts/start-worker.sh", self.certificates, "127.0.0.1", self.address]
        before = self.client.nthreads().keys()
        small = [*size, "--no-nanny"]
        with self.running(*prefix, *script, *small, **environment) as process:
            wait_until(lambda: self.client.nthreads().keys() - before)
            (process.address,) = self.client.nthreads().keys() - before
            yield process
        wait_until(lambda: process.address not in self.client.nthreads())

    def options(self, certificates=None):
        certificates = certificates or self.certificates
        return [
            f"--scheduler={self.address}",
            f"--tls-ca-file={self.certificates / 'ca.pem'}",
            f"--tls-cert={certificates / 'client.pem'}",
            f"--tls-key={certificates / 'client.key'}",
        ]


@pytest.fixture(scope="module")
def hosts(tmp_path_factory):
    hosts = Hosts(tmp_path_factory.mktemp("hosts"))
    with hosts.scheduler() as hosts.scheduler_process:
        yield hosts


@pytest.fixture(scope="module")
def sheet(tmp_path_factory):
    return cs.simulate(tmp_path_factory.mktemp("files"), samples=6, clones=500)


@pytest.fixture(scope="module")
def store(sheet, tmp_path_factory):
    return Path(cs.ingest(sheet, tmp_path_factory.mktemp("local") / "store").attrs["store"])


def test_two_workers_over_tls_give_the_answers_of_one_machine(
    hosts, sheet, store, tmp_path, monkeypatch
):
    monkeypatch.setattr("clonoshare.engine.series._SLIGHT", 0)  # or the workers would be spared
    config = tmp_path / "night.toml"
    config.write_text(f'source = "{sheet}"\nstore = "store"\noutput = "reports"')
    with ExitStack() as stack:
        workers = [stack.enter_context(hosts.worker()) for _ in range(2)]
        assert all(worker.address.startswith("tls://127.0.0.1:") for worker in workers)
        for process in (hosts.scheduler_process, *workers):
            sockets = psutil.Process(process.pid).net_connections()
            assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}

        night = clonoshare("nightly", config, *hosts.options())
        assert night.code == 0, night.err
        assert (tmp_path / "reports/latest/index.html").exists()
        for method in ("tiles", "series"):
            question = ["pairwise_overlap", "--depth=200", "--method", method, "--format=csv"]
            there = clonoshare("stats", tmp_path / "store", *question, *hosts.options())
            assert there.csv() == clonoshare("stats", store, *question).csv()

        done = hosts.client.run(lambda dask_worker: dask_worker.state.executed_count)
        assert [count > 0 for count in done.values()] == [True, True]


def test_a_worker_gets_the_threads_that_were_asked_for(hosts):
    threads = os.cpu_count() + 1
    with hosts.worker(size=("--nthreads", str(threads))):
        assert list(hosts.client.nthreads().values()) == [threads]


def test_a_client_without_this_clusters_certificate_gets_one_error(hosts, store, tmp_path):
    stranger = hosts.options(make_certificates(tmp_path / "other"))
    plain = ["--scheduler", hosts.address.replace("tls:", "tcp:")]
    for options in (stranger, plain):
        outcome = clonoshare("stats", store, "overlap", *options, "--wait=1")
        assert "Could not connect" in outcome.error(code=1)


def test_a_scheduler_without_workers_is_not_waited_for_for_ever(hosts, store):
    outcome = clonoshare("stats", store, "overlap", *hosts.options(), "--wait=3")
    assert "No worker joined" in outcome.error(code=1)


def test_a_scheduler_that_dies_is_one_error(store, tmp_path):
    doomed = Hosts(tmp_path)
    with doomed.scheduler() as scheduler:
        command = start("stats", store, "overlap", *doomed.options(), "--wait=240")
        wait_until(
            lambda: doomed.client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))
        )
        doomed.client.close()
        scheduler.kill()
        outcome = finish(command)
    assert "was lost" in outcome.error(code=1)


def test_a_worker_of_another_version_is_one_error_at_the_start(hosts, sheet, tmp_path):
    other = shutil.copytree(cs.__path__[0], tmp_path / "site/clonoshare")
    (other / "version.py").write_text('__version__ = "0.0.1"\n')
    with hosts.worker(PYTHONPATH=str(other.parent)) as worker:
        outcome = finish(start("ingest", sheet, "--store", tmp_path / "store", *hosts.options()))
    assert outcome.err == outcome.error() + "\n"
    for word in (worker.address, "0.0.1", cs.__version__):
        assert word in outcome.err
    assert not (tmp_path / "store").exists()


def test_a_worker_that_cannot_see_the_store_is_one_error_at_the_start(hosts, store):
    # As on a host where the shared disk was never mounted: the mount point is there, but empty.
    mount = 'mount -t tmpfs none "$0" && exec "$@"'
    blind = ["unshare", "--map-root-user", "--mount", "sh", "-c", mount, store.parent]
    if not shutil.which("unshare") or subprocess.run([*blind, "true"]).returncode:
        pytest.skip("needs a mount namespace")
    with hosts.worker(*blind) as worker:
        outcome = clonoshare("stats", store, "overlap", "--depth=200", *hosts.options())
    assert f"{worker.address} cannot see {store}" in outcome.error()
