"""Real processes killed, real disks filled, and readers at work during an ingest.

Run as a script, this file plays the process that suffers.
"""

import itertools
import os
import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import dask
import pytest
from support.stores import (
    classes_of,
    clones_of,
    naive_classes,
    naive_clones,
    random_rows,
    snapshot,
    write_airr,
    write_folder,
)

import clonoshare as cs
from clonoshare.filesystem.locks import exclusive

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs fork and namespaces")

NIGHTS = [{"a": random_rows("a"), "b": random_rows(night, 400, variety=400)} for night in range(3)]


def play(role, folder, *prefix):
    tests = os.pathsep.join([str(Path(__file__).parents[1]), *sys.path])
    command = [*prefix, sys.executable, __file__, role.__name__, str(folder)]
    done = subprocess.run(command, env=os.environ | {"PYTHONPATH": tests}, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode().split()


def state_of(store):
    try:
        cohort = cs.open_cohort(store)
    except cs.ClonoshareError as error:
        assert any(why in str(error) for why in ("does not exist", "not a clo", "not finished"))
        return "none"
    assert cs.verify(store) == []
    night = [naive_classes(samples) for samples in NIGHTS].index(classes_of(cohort))
    assert clones_of(cohort) == naive_clones(NIGHTS[night])
    return f"night{night}"


def finish(source, store):
    cs.ingest(source, store)
    assert state_of(store) == "night2"
    assert len(list((store / "samples").iterdir())) <= 3
    assert not list(store.rglob("*.draft"))


def ingest_killed_at(step, source, store):
    """Whether the process died just before its `step`-th change to a file."""
    if pid := os.fork():
        status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        assert status in (0, -signal.SIGKILL)
        return status != 0
    steps = itertools.count()

    def watch(event, arguments):
        changes = event in ("os.link", "os.rename", "os.remove", "os.mkdir", "shutil.rmtree")
        path = str(arguments[0]) if changes or event == "open" else ""
        writes = event == "open" and (arguments[2] & os.O_WRONLY or "samples/" in path)
        if (changes or writes) and str(store) in path and next(steps) == step:
            os.kill(os.getpid(), signal.SIGKILL)

    try:
        sys.addaudithook(watch)
        cs.ingest(source, store)
        os._exit(0)
    finally:
        os._exit(1)


def be_killed_at_each_step(folder):
    first, second, third = (write_folder(folder / str(i), each) for i, each in enumerate(NIGHTS))
    for source in (first, second):
        cs.ingest(source, folder / "old")
    store = folder / "store"
    for start in (None, folder / "old"):
        for step in itertools.count():
            shutil.rmtree(store, ignore_errors=True)
            if start:
                shutil.copytree(start, store)
            if not ingest_killed_at(step, third, store):
                break
            print(state_of(store), flush=True)
            finish(third, store)


def test_kill_9_at_each_step_leaves_the_old_version_or_the_new(tmp_path):
    states = play(be_killed_at_each_step, tmp_path)
    assert [state for state, _ in itertools.groupby(states)] == [
        "none",
        "night2",
        "night1",
        "night2",
    ]
    assert len(states) > 60


@pytest.fixture
def own_mounts(tmp_path):
    """The start of a command that may mount file systems which only it sees."""
    prefix = ["unshare", "--map-root-user", "--mount"]
    trial = [*prefix, "mount", "-t", "tmpfs", "none", str(tmp_path)]
    if not shutil.which("unshare") or subprocess.run(trial, capture_output=True).returncode:
        pytest.skip("needs a mount namespace")
    return prefix


def run_out_of_space(folder):
    old, new = (write_folder(folder / str(night), NIGHTS[night]) for night in (1, 2))
    disk = folder / "disk"
    disk.mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=2m", "none", disk], check=True)
    store, ballast = disk / "store", disk / "ballast"
    for free_pages in itertools.count():
        shutil.rmtree(store, ignore_errors=True)
        cs.ingest(old, store)
        before, space = snapshot(store), os.statvfs(disk)
        ballast.write_bytes(bytes((space.f_bavail - free_pages) * space.f_frsize))
        try:
            cs.ingest(new, store)
        except cs.ClonoshareError as error:
            assert "No space left" in str(error), error
            assert snapshot(store) == before
        print(state := state_of(store))
        ballast.unlink()
        finish(new, store)
        if state == "night2":
            break


def test_a_full_disk_at_each_page_leaves_the_old_version(tmp_path, own_mounts):
    *failures, success = play(run_out_of_space, tmp_path, *own_mounts)
    assert (set(failures), success) == ({"night1"}, "night2")
    assert len(failures) > 10


def read_a_read_only_store(folder):
    source, store = write_folder(folder / "source", NIGHTS[0]), folder / "store"
    cs.ingest(source, store)
    subprocess.run(["mount", "--bind", "-o", "ro", store, store], check=True)
    print(state_of(store))
    assert classes_of(cs.open_cohort(store, "nt")) == naive_classes(NIGHTS[0], "nt")
    with pytest.raises(cs.ClonoshareError, match="Read-only file system"):
        cs.ingest(source, store)


def test_a_read_only_store_opens_under_every_key(tmp_path, own_mounts):
    assert play(read_a_read_only_store, tmp_path, *own_mounts) == ["night0"]


def test_workers_killed_during_an_ingest_change_nothing(
    client, source, store, samples, tmp_path, small_blocks
):
    def die_once_on_opening(marker, fragment):
        def watch(event, arguments):
            if event == "open" and fragment in str(arguments[0]):
                with suppress(FileExistsError):
                    marker.mkdir()
                    os.kill(os.getpid(), signal.SIGKILL)

        sys.addaudithook(watch)

    markers = {tmp_path / "parsing": "store/samples/", tmp_path / "matching": "/classes.zarr/0/"}
    for marker, fragment in markers.items():
        client.run(die_once_on_opening, marker, fragment)
    cohort = cs.ingest(source, store, "nt")
    assert all(marker.exists() for marker in markers)
    assert classes_of(cohort) == naive_classes(samples, "nt")
    assert (cs.verify(store), len(list((store / "samples").iterdir()))) == ([], 3)


def test_a_reader_during_ingests_sees_one_whole_version(tmp_path, store, small_blocks):
    sources = [write_folder(tmp_path / str(i), samples) for i, samples in enumerate(NIGHTS)]
    cs.ingest(sources[0], store)
    seen, looked = [], threading.Event()

    def write():
        for source in sources[1:] + sources:
            cs.ingest(source, store)
            for _ in range(2):  # the second look began after the commit
                looked.clear()
                assert looked.wait(60)

    expected = [naive_classes(samples, "aa+v") for samples in NIGHTS]
    with ThreadPoolExecutor(1) as pool:
        writer = pool.submit(write)
        while not writer.done():
            seen.append(expected.index(classes_of(cs.open_cohort(store, "aa+v"))))
            looked.set()
        writer.result()
    assert set(seen) == {0, 1, 2}


def test_an_open_cohort_outlives_one_ingest_and_then_fails_clearly(source, store, samples):
    cohort = cs.ingest(source, store)
    write_airr(source / "a.tsv", random_rows(1))
    cs.ingest(source, store)
    assert (classes_of(cohort), clones_of(cohort)) == (
        naive_classes(samples),
        naive_clones(samples),
    )
    write_airr(source / "a.tsv", random_rows(2))
    cs.ingest(source, store)
    with pytest.raises(cs.ClonoshareError, match="open it again"):
        classes_of(cohort)


def test_a_second_writer_is_refused_while_readers_go_on(source, store, samples):
    cs.ingest(source, store)
    with exclusive(store / "clonoshare-store"):
        with pytest.raises(cs.ClonoshareError, match="already writing"):
            cs.ingest(source, store)
        assert classes_of(cs.open_cohort(store, "nt")) == naive_classes(samples, "nt")
    cs.ingest(source, store)


if __name__ == "__main__":
    dask.config.set(scheduler="sync")  # threads do not survive a fork
    globals()[sys.argv[1]](Path(sys.argv[2]))
