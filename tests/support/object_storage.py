"""A real S3 server (moto) on loopback, whose answers a test can delay, spoil or record."""

import io
import itertools
import os
import threading
from contextlib import contextmanager
from functools import cache
from socketserver import ThreadingMixIn
from typing import NamedTuple
from wsgiref.simple_server import WSGIRequestHandler, WSGIServer

from clonoshare import filesystem

KEY_ID, SECRET = "DUMMYKEYID", "dummy-secret-key"
_buckets = itertools.count()


class Request(NamedTuple):
    method: str
    #: Within the bucket.
    key: str
    query: str
    environ: dict


class Answer(NamedTuple):
    status: str
    headers: list
    body: bytes


def error(status, code, message=""):
    body = f"<Error><Code>{code}</Code><Message>{message}</Message></Error>".encode()
    return Answer(f"{status} Error", [("Content-Length", str(len(body)))], body)


class _Quiet(WSGIRequestHandler):
    def log_message(self, *_):
        pass

    def parse_request(self):
        parsed = super().parse_request()
        if parsed and self.headers.get("Expect"):  # or boto3 waits a second before each upload
            self.wfile.write(b"HTTP/1.1 100 Continue\r\n\r\n")
        return parsed


class LoopbackServer(ThreadingMixIn, WSGIServer):
    daemon_threads = True
    request_queue_size = 64

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Quiet)
        self.endpoint = f"http://127.0.0.1:{self.server_port}"

    @contextmanager
    def serving(self, application):
        self.set_app(application)
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield self
        finally:
            self.shutdown()
            self.server_close()


class S3:
    """Set `meddle` to a function of a request, and of a function that gives the true answer."""

    def __init__(self, endpoint, moto):
        self.endpoint = endpoint
        self.url = f"s3://bucket{next(_buckets)}"
        self.bucket = filesystem.locate(self.url)
        self.requests = []
        self.meddle = None
        self._moto = moto
        self._one_at_a_time = threading.Lock()  # moto checks a condition and writes in two steps

    def __call__(self, environ, start_response):
        body = environ["wsgi.input"].read(int(environ.get("CONTENT_LENGTH") or 0))
        environ["wsgi.input"] = io.BytesIO(body)
        key = environ["PATH_INFO"].lstrip("/").partition("/")[2]
        request = Request(environ["REQUEST_METHOD"], key, environ["QUERY_STRING"], environ)
        self.requests.append(request)
        meddle = self.meddle or (lambda request, truly: truly())
        answer = meddle(request, lambda: self._answer(environ))
        start_response(answer.status, answer.headers)
        return [answer.body]

    def _answer(self, environ):
        started = []
        with self._one_at_a_time:
            body = b"".join(self._moto(environ, lambda *start: started.extend(start)))
        return Answer(started[0], started[1], body)

    def upload(self, folder, name):
        for file in folder.iterdir():
            filesystem.copy_file(file, self.bucket / name / file.name)
        return f"{self.url}/{name}"

    def contents(self, name=""):
        folder = self.bucket / name
        return {key: (folder / key).read_bytes() for key in filesystem.files_in(folder)}


def keep_to_loopback(monkeypatch):
    for name in list(os.environ):
        if name.upper().startswith(("AWS_", "FSSPEC_")) or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    monkeypatch.setattr("fsspec.config.conf", {})


@cache
def _moto():
    # No cloud library is imported until the environment is set.
    from moto.moto_server.werkzeug_app import create_backend_app

    return create_backend_app("s3")


@contextmanager
def serving_s3(monkeypatch):
    server = LoopbackServer()
    keep_to_loopback(monkeypatch)
    for name, value in {
        "AWS_ENDPOINT_URL": server.endpoint,
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_ACCESS_KEY_ID": KEY_ID,
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "FSSPEC_CONFIG_DIR": os.devnull,
    }.items():
        monkeypatch.setenv(name, value)

    from clonoshare.filesystem.s3_client import client

    s3 = S3(server.endpoint, _moto())
    with server.serving(s3):
        client().create_bucket(Bucket=s3.bucket.name)
        yield s3
