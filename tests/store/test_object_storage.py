"""A store in S3, with writers that overlap, stall and lose their connection."""

import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest
from support.object_storage import error
from support.stores import classes_of, naive_classes, random_rows, write_folder

import clonoshare as cs
from clonoshare import filesystem

VERSIONS = [{"a": random_rows("a"), "b": random_rows(version)} for version in range(3)]


@pytest.fixture
def sources(tmp_path):
    return [write_folder(tmp_path / str(i), samples) for i, samples in enumerate(VERSIONS)]


@pytest.fixture
def store(s3):
    return f"{s3.url}/store"


def version_in(store):
    assert cs.verify(store) == []
    return list(map(naive_classes, VERSIONS)).index(classes_of(cs.open_cohort(store)))


def is_commit(request):
    return request.method == "PUT" and request.key.startswith("store/manifests/")


def test_each_new_source_is_fetched_once_and_old_files_are_tidied(s3, sources, store):
    for i, source in enumerate(sources):
        url = s3.upload(source, "files")
        s3.requests.clear()
        cs.ingest({name: f"{url}/{name}.tsv" for name in "ab"} if i else url, store)
        fetched = [r.key for r in s3.requests if r.method == "GET" and r.key.startswith("files/")]
        # In a folder, one more request tells which files are repertoires.
        assert Counter(fetched) == (
            {"files/b.tsv": 1} if i else {"files/a.tsv": 2, "files/b.tsv": 2}
        )
    assert version_in(store) == 2
    held = [len(list((s3.bucket / "store" / name).iterdir())) for name in ("manifests", "samples")]
    assert held == [2, 3]


def test_bad_input_leaves_nothing_in_the_bucket(s3, sources, store):
    (sources[0] / "c.tsv").write_text("junction_aa\tduplicate_count\nCASSF\t2\nCASSAF\t-3\n")
    with pytest.raises(cs.ClonoshareError, match=r"c\.tsv"):
        cs.ingest(sources[0], store)
    assert s3.contents() == {}


def test_an_outage_is_not_blamed_on_a_file(s3, sources, store, monkeypatch):
    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")
    cs.ingest(sources[0], store)
    url = s3.upload(sources[1], "files")
    s3.meddle = lambda r, truly: error(503, "SlowDown") if r.key == "files/b.tsv" else truly()
    for source in (url, [f"{url}/a.tsv", f"{url}/b.tsv"]):
        with pytest.raises(filesystem.ServiceError, match="Run again later"):
            cs.ingest(source, store, keep_going=True)
    assert version_in(store) == 0


def test_a_store_that_may_only_be_read_opens_under_every_key(s3, sources, store):
    cs.ingest(sources[0], store)
    s3.meddle = lambda r, truly: (
        truly() if r.method in ("GET", "HEAD") else error(403, "AccessDenied")
    )
    assert classes_of(cs.open_cohort(store, "nt")) == naive_classes(VERSIONS[0], "nt")
    with pytest.raises(cs.ClonoshareError, match="Permission denied"):
        cs.ingest(sources[1], store)


def test_a_second_writer_is_refused_during_a_commit(s3, sources, store, monkeypatch):
    monkeypatch.setenv("CLONOSHARE_LEASE_SECONDS", "8")
    refusals = []

    def intrude(request, truly):
        if is_commit(request):
            s3.meddle = None
            try:
                cs.ingest(sources[1], store)
            except cs.ClonoshareError as refusal:
                refusals.append(str(refusal))
        return truly()

    s3.meddle = intrude
    cs.ingest(sources[0], store)
    assert len(refusals) == 1
    assert "already writing" in refusals[0]
    assert version_in(store) == 0


@pytest.mark.parametrize(("successor", "outcome"), [(2, 2), (0, 1)])
def test_a_commit_that_arrives_after_a_takeover_damages_nothing(
    s3, sources, store, monkeypatch, successor, outcome
):
    """The late commit loses to a successor's. If the successor changed nothing, it stands whole."""
    cs.ingest(sources[0], store)
    stalled, woken = threading.Event(), threading.Event()
    monkeypatch.setenv("CLONOSHARE_LEASE_SECONDS", "1")

    def stall(request, truly):
        if is_commit(request) and not stalled.is_set():
            stalled.set()
            woken.wait(120)
        return truly()

    def renew_unless_asleep(lease, renew=filesystem.leases.Lease.renew):
        if stalled.is_set() and lease.seconds == 1:
            woken.wait(120)
        return renew(lease)

    s3.meddle = stall
    monkeypatch.setattr(filesystem.leases.Lease, "renew", renew_unless_asleep)
    with ThreadPoolExecutor(1) as pool:
        sleeper = pool.submit(cs.ingest, sources[1], store)
        try:
            assert stalled.wait(120)
            time.sleep(0.3)  # for a renewal that is on its way
            monkeypatch.setenv("CLONOSHARE_LEASE_SECONDS", "60")
            cs.ingest(sources[successor], store)
            unfinished = s3.bucket / f"store/samples/{'0' * 16}.rows"
            unfinished.write_bytes(b"a third run's")
        finally:
            woken.set()
        with pytest.raises(cs.ClonoshareError, match="Another clonoshare run"):
            sleeper.result()
    assert unfinished.exists()
    assert version_in(store) == outcome
