"""What only a whole process shows: start-up, signals, pipes and full disks."""

import os
import resource
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
from support.commands import clonoshare, contents, finish, start

import clonoshare as cs
from clonoshare.cli.app import clonoshare as program
from clonoshare.cli.catalogue import STATISTICS


def imported_by(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "clonoshare", *map(str, arguments)]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    return {line.rpartition("|")[2].strip() for line in log.splitlines()}


def test_help_imports_nothing_heavy():
    modules = imported_by("stats", "--help")
    assert "click" in modules
    assert not modules & {"numpy", "dask", "pyarrow", "pandas", "rich"}


def test_work_on_threads_imports_no_cluster_and_no_charts(store):
    modules = imported_by("stats", store, "overlap", "--depth=2")
    assert "numba" in modules
    assert not modules & {"distributed", "matplotlib", "scipy.stats"}


def test_version_and_bare_usage():
    assert clonoshare("--version") == (0, f"clonoshare {cs.__version__}\n", "")
    bare = clonoshare()
    assert (bare.code, bare.out) == (2, "")
    assert "Commands:" in bare.err


def test_the_manual_names_every_option_and_statistic():
    manual = (Path(__file__).parents[2] / "docs/cli.md").read_text()
    flags = {
        flag
        for command in program.commands.values()
        for option in command.params
        for flag in option.opts
        if flag.startswith("--")
    }
    assert [name for name in [*flags, *STATISTICS] if f"`{name}" not in manual] == []


def test_a_closed_pipe_ends_it_silently(store):
    reading, writing = os.pipe()
    os.close(reading)
    process = start("inspect", store, stdout=writing)
    os.close(writing)
    assert finish(process) == (141, "", "")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_results_that_cannot_be_written_are_a_failure(store):
    with Path("/dev/full").open("w") as full:
        outcome = finish(start("inspect", store, "--format=csv", stdout=full))
    assert "No space left" in outcome.error(code=1)


def test_a_full_disk_is_a_failure_that_leaves_the_store_as_it_was(tmp_path):
    sheet = cs.simulate(tmp_path / "files", samples=2, clones=2000)
    cs.ingest(tmp_path / "files/S0001.tsv", tmp_path / "store")
    before = contents(tmp_path / "store")

    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    process = start("ingest", sheet, "--store", tmp_path / "store", preexec_fn=limit_file_size)
    assert "store" in finish(process).error(code=1)
    assert contents(tmp_path / "store") == before


def hear_interrupts():
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # a test run in the background ignores them


@pytest.mark.parametrize(
    ("number", "where"),
    [
        (signal.SIGINT, "--threads=2"),
        (signal.SIGINT, "--workers=1"),
        (signal.SIGTERM, "--threads=2"),
    ],
)
def test_a_signal_in_the_midst_of_work_ends_it_with_one_line(tmp_path, number, where):
    command = ["simulate", "-o", tmp_path, "--samples=500", where]
    process = start(*command, preexec_fn=hear_interrupts, start_new_session=True)
    while process.poll() is None and not any(tmp_path.iterdir()):
        time.sleep(0.02)
    os.killpg(process.pid, number)  # as a terminal does
    assert "before the work was done" in finish(process).error(code=128 + number)


@pytest.mark.parametrize("listening", [False, True])
def test_a_scheduler_that_does_not_answer_is_one_error(store, listening):
    with socket.create_server(("127.0.0.1", 0)) if listening else socket.socket() as port:
        if not listening:
            port.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{port.getsockname()[1]}"
        outcome = finish(start("stats", store, "overlap", "--scheduler", address, "--wait=0.5"))
    assert outcome.err == outcome.error(code=1) + "\n"
    assert address in outcome.err


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--scheduler nonsense", "tls://HOST:PORT"),
        ("--scheduler http://127.0.0.1:1", "tls://HOST:PORT"),
        ("--scheduler tls://127.0.0.1:1", "--tls-cert"),
        ("--scheduler tls://127.0.0.1:1 --tls-cert gone.pem", "gone.pem"),
        ("--scheduler tls://127.0.0.1:1 --tls-cert text --tls-ca-file text", "PEM"),
        ("--scheduler tcp://127.0.0.1:1 --tls-cert text", "not encrypted"),
        ("--scheduler tcp://127.0.0.1:1 --threads 2", "--threads"),
        ("--tls-cert text", "no scheduler"),
    ],
)
def test_cluster_options_that_cannot_work_are_refused(store, tmp_path, monkeypatch, options, words):
    monkeypatch.chdir(tmp_path)
    Path("text").write_text("not a certificate")
    assert words in clonoshare("stats", store, "overlap", *options.split()).error()
