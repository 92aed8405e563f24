"""Protocols other than S3: a real web server on loopback, and fsspec's file system in memory."""

import traceback

import pytest
from support.commands import clonoshare, contents, write_cohort
from support.object_storage import LoopbackServer, keep_to_loopback

import clonoshare as cs
from clonoshare import filesystem


@pytest.fixture
def web(tmp_path, monkeypatch):
    """Serves a cohort to those who give the signature. It ignores ranges, as simple servers do."""
    keep_to_loopback(monkeypatch)
    folder = write_cohort(tmp_path / "served").parent

    def serve(environ, start_response):
        file = folder / environ["PATH_INFO"].lstrip("/")
        signed = environ["QUERY_STRING"] == "signature=hunter2"
        body = file.read_bytes() if signed and file.is_file() else b""
        status = "200 OK" if body else "404 Not Found" if signed else "403 Forbidden"
        start_response(status, [("Content-Length", str(len(body)))])
        return [] if environ["REQUEST_METHOD"] == "HEAD" else [body]

    with LoopbackServer().serving(serve) as server:
        yield f"http://me:hunter2@127.0.0.1:{server.server_port}"


def test_a_report_from_signed_urls_keeps_no_credentials(web, tmp_path):
    outcome = clonoshare("report", f"{web}/sheet.csv?signature=hunter2", "-o", tmp_path / "out")
    assert outcome.code == 0, outcome.err
    assert list(cs.open_cohort(tmp_path / "out/store").totals) == [10, 8, 6]
    assert "hunter2" not in outcome.err
    assert not any(b"hunter2" in data for data in contents(tmp_path / "out").values())


def test_signed_urls_in_a_sheet_reach_neither_the_store_nor_a_message(web, tmp_path):
    rows = [f"{web}/{name}.tsv?signature=hunter2,{name}\n" for name in "abz"]
    (tmp_path / "sheet.csv").write_text("file,sample_id\n" + "".join(rows))
    ingest = ["ingest", tmp_path / "sheet.csv", "--store", tmp_path / "store"]
    refused, skipped = clonoshare(*ingest), clonoshare(*ingest, "--keep-going")
    assert "z.tsv" in refused.error()
    assert skipped.code == 3
    assert list(cs.open_cohort(tmp_path / "store").totals) == [10, 8]
    assert "hunter2" not in refused.err + skipped.err
    assert not any(b"hunter2" in data for data in contents(tmp_path / "store").values())


def test_a_server_that_ignores_ranges_gives_the_right_bytes(web):
    path = filesystem.locate(f"{web}/a.tsv?signature=hunter2")
    assert filesystem.read_range(path, 3, 5) == b"junction_aa"[3:8]


@pytest.mark.parametrize(
    ("ending", "cause"),
    [("a.tsv?signature=hunter2x", "status 403"), ("z.tsv?signature=hunter2", "z.tsv")],
)
def test_errors_keep_no_credentials(web, tmp_path, ending, cause):
    with pytest.raises(cs.ClonoshareError, match=cause) as raised:
        cs.ingest([f"{web}/{ending}"], tmp_path / "store")
    assert "hunter2" not in "".join(traceback.format_exception(raised.value))


def test_a_store_takes_no_credentials_in_its_url(web, tmp_path):
    message = clonoshare("ingest", tmp_path / "served", "--store", f"{web}/store").error()
    assert "login or a query" in message
    assert "hunter2" not in message


def test_a_store_lives_at_any_url_that_fsspec_can_write_to(tmp_path):
    store = f"memory://{tmp_path.name}/store"
    with pytest.warns(cs.ClonoshareWarning, match="one run at a time"):
        cs.ingest(write_cohort(tmp_path), store)
    assert list(cs.open_cohort(store, "aa+v").samples["clones"]) == [4, 3, 4]
    assert cs.verify(store) == []
    filesystem.remove_tree(filesystem.locate(store))
    with pytest.raises(cs.ClonoshareError, match="kind of URL that is not known"):
        cs.open_cohort("s4://lab/store")
