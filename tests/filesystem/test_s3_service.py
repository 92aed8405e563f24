"""S3's documented ways of answering, against a real server."""

import random
import socket
import sys
import threading
import time
import traceback

import pytest
from support.commands import clonoshare
from support.object_storage import KEY_ID, SECRET, error

import clonoshare as cs
from clonoshare import filesystem


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(time, "sleep", lambda seconds: None)


def first_answers(s3, *spoilers):
    """Each spoiler is an answer, or a function of the true answer."""
    waiting = list(spoilers)

    def meddle(request, truly):
        spoiler = waiting.pop(0) if waiting else lambda answer: answer
        return spoiler(truly()) if callable(spoiler) else spoiler

    s3.meddle = meddle
    return waiting


def test_listings_are_followed_to_their_last_page(s3, monkeypatch):
    from clonoshare.filesystem import s3_client, s3_service

    monkeypatch.setenv("MOTO_S3_DEFAULT_MAX_KEYS", "2")
    monkeypatch.setattr(s3_service, "_MOST_KEYS_DELETED", 2)
    names = ["a b+.tsv", "b/1", "b/2", "c", "d", "e/f/3", "é"]
    folder = s3.bucket / "run"
    for name in names:
        (folder / name).write_text(name)
    (s3.bucket / "run2/other").write_text("")
    s3_client.client().put_object(Bucket=s3.bucket.name, Key="run/")

    assert [path.name for path in folder.iterdir()] == ["a b+.tsv", "b", "c", "d", "e", "é"]
    assert any("continuation-token" in request.query for request in s3.requests)
    assert filesystem.files_in(folder) == {name: len(name.encode()) for name in names}
    assert list(folder.glob("*/[0-9]")) == [folder / "b/1", folder / "b/2"]
    assert ((folder / "b").is_dir(), (folder / "b").is_file()) == (True, False)
    filesystem.remove_tree(folder)
    assert list(s3.contents()) == ["run2/other"]


def test_one_listing_answers_for_many_files(s3):
    files = [s3.bucket / f"run/{i}" for i in range(8)]
    for file in files[:7]:
        file.write_text(file.name)
    stamps = list(map(filesystem.stamp_of, files))
    s3.requests.clear()
    with filesystem.listings_remembered():
        assert list(map(filesystem.stamp_of, files)) == stamps
        assert not any(map(filesystem.is_dir, files))
    assert [request.method for request in s3.requests] == ["HEAD"] * 3 + ["GET"]
    files[0].write_text("9")  # the same size, in the same second
    assert filesystem.stamp_of(files[0]) != stamps[0]


def test_a_large_file_goes_in_parts_and_is_read_in_ranges(s3, tmp_path, monkeypatch):
    from clonoshare.filesystem import s3_service

    monkeypatch.setattr(s3_service, "_PART_BYTES", 5 << 20)
    data, path = random.Random(0).randbytes(6 << 20), s3.bucket / "large"
    with filesystem.drafted(path) as draft:
        draft.write_bytes(data)
    assert sum("partNumber" in request.query for request in s3.requests) == 2
    with filesystem.local_copy(path) as copy:
        s3.requests.clear()
        with path.open() as stream:
            assert stream.read() == copy.read_bytes() == data
        assert s3.requests == []
    assert not copy.exists()
    with path.open() as stream:
        assert b"".join(iter(lambda: stream.read(5000), b"")) == data
        assert s3.requests[1].environ["HTTP_RANGE"] == "bytes=0-131071"
        assert len(s3.requests) < 8
        stream.seek(-70_000, 2)
        assert stream.read(10) + stream.read() == data[-70_000:]
    assert filesystem.read_range(path, len(data) - 3, 10) == data[-3:]
    assert filesystem.read_range(path, len(data), 10) == b""
    with filesystem.open_arrow(path) as file:
        assert file.read_at(5, 1000) == data[1000:1005]
        path.write_bytes(b"other" * 1000)
        with pytest.raises(cs.ClonoshareError, match="changed while it was being read"):
            file.read_at(5, 2000)


def test_throttling_and_passing_errors_are_waited_out(s3):
    path = s3.bucket / "file"
    left = first_answers(s3, *[error(503, "SlowDown")] * 5, error(500, "InternalError"))
    path.write_bytes(b"whole")
    assert left == []
    first_answers(s3, lambda answer: answer._replace(body=b"wh"))
    assert path.read_bytes() == b"whole"

    one_failed = "<DeleteResult><Error><Key>file</Key><Code>SlowDown</Code></Error></DeleteResult>"
    first_answers(s3, error(200, "")._replace(headers=[], body=one_failed.encode()))
    path.unlink()
    assert s3.contents() == {}


def test_publishing_survives_a_conflict_and_a_lost_answer_but_never_overwrites(s3):
    path = s3.bucket / "manifest"
    left = first_answers(
        s3, error(409, "ConditionalRequestConflict"), lambda _: error(500, "InternalError")
    )
    filesystem.publish(path, b"first")
    assert left == []
    with pytest.raises(FileExistsError):
        filesystem.publish(path, b"second")
    assert path.read_bytes() == b"first"


@pytest.mark.parametrize(
    ("status", "code", "advice", "exit_code"),
    [
        (503, "SlowDown", "Run again later", 1),
        (403, "InvalidAccessKeyId", "Check your credentials", 2),
    ],
)
def test_a_lasting_failure_is_explained_without_credentials(s3, status, code, advice, exit_code):
    s3.meddle = lambda *_: error(status, code, f"No such key as {KEY_ID} or {SECRET}")
    with pytest.raises(filesystem.ServiceError, match=advice) as raised:
        (s3.bucket / "file").read_bytes()
    said = "".join(traceback.format_exception(raised.value))
    assert code in said
    assert KEY_ID not in said
    assert SECRET not in said
    assert advice in clonoshare("inspect", f"{s3.url}/store").error(exit_code)


def test_a_server_that_is_down_and_absent_credentials_are_explained(s3, monkeypatch):
    with socket.socket() as nobody:
        nobody.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{nobody.getsockname()[1]}"
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://{address}")
        outcome = clonoshare("inspect", f"{s3.url}/store")
        assert f"at http://{address}" in outcome.error(1)
        assert "Trying again" in outcome.err
        monkeypatch.delenv("AWS_ACCESS_KEY_ID")
        monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
        assert "Set AWS_ACCESS_KEY_ID" in clonoshare("inspect", f"{s3.url}/store").error()


def test_what_is_missing_is_named(s3, monkeypatch):
    assert "s3://absent does not exist" in clonoshare("inspect", "s3://absent/store").error()
    assert f"{s3.url}/store does not exist" in clonoshare("inspect", f"{s3.url}/store").error()
    monkeypatch.setitem(sys.modules, "clonoshare.filesystem.s3_service", None)
    with pytest.raises(cs.ClonoshareError, match=r"pip install 'clonoshare\[s3\]'"):
        cs.open_cohort(f"{s3.url}/store")


@pytest.mark.parametrize("url", ["s3://id:hun/ter2@lab/a", "s3://lab/a?X-Amz-Signature=hunter2"])
def test_credentials_in_an_s3_url_are_refused_and_not_repeated(s3, url):
    message = clonoshare("inspect", url).error()
    assert "s3://lab/a was given with a login or a query" in message
    assert "ter2" not in message + clonoshare("inspect", "a", url).error()


def test_files_at_a_url_are_looked_at_together_and_share_what_is_remembered(s3):
    files = [s3.bucket / f"run/{i}" for i in range(3)]
    together = threading.Barrier(len(files), timeout=60)

    def look(path):
        together.wait()
        return filesystem.stamp_of(path)

    for file in files:
        file.write_text(file.name)
    with filesystem.listings_remembered():
        stamps = list(map(filesystem.stamp_of, files))
        s3.requests.clear()
        assert filesystem.for_each_file(look, files) == stamps
    assert not s3.requests
