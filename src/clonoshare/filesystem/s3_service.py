"""S3, and the servers that speak its protocol."""

from __future__ import annotations

import mimetypes
import random
import time
from collections.abc import Iterator, Sequence
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from boto3.s3.transfer import TransferConfig
from botocore import exceptions

from clonoshare.filesystem.s3_client import ATTEMPTS, client, code_of, errors_explained
from clonoshare.filesystem.services import ObjectStatus, Service, ServiceError, Tagged

if TYPE_CHECKING:
    from clonoshare.filesystem.remote_paths import RemotePath

_PART_BYTES = 16 << 20
_MOST_KEYS_DELETED = 1000
_PASSING = ("InternalError", "ServiceUnavailable", "SlowDown")
# boto3 tries a request again, but not an answer that breaks off.
_BROKEN_ANSWER = (
    exceptions.FlexibleChecksumError,
    exceptions.IncompleteReadError,
    exceptions.ReadTimeoutError,
    exceptions.ResponseStreamingError,
)


class S3Service(Service):
    def status(self, path: RemotePath) -> ObjectStatus:
        with errors_explained(path):
            answer = client().head_object(**_file(path))
        return ObjectStatus(answer["ContentLength"], answer["ETag"])

    def is_folder(self, path: RemotePath) -> bool:
        with errors_explained(path):
            answer = client().list_objects_v2(**_folder(path), MaxKeys=1)
        # A page may be empty and yet not the last.
        return bool(answer.get("Contents") or answer["IsTruncated"] or not path.parents)

    def listing(self, folder: RemotePath) -> dict[str, ObjectStatus | None]:
        return dict(_entries(folder, Delimiter="/"))

    def files_under(self, folder: RemotePath) -> dict[str, ObjectStatus]:
        return {name: status for name, status in _entries(folder) if status}

    def read(self, path: RemotePath, span: range | None = None, tag: str = "") -> bytes:
        options = {"IfMatch": tag} if tag else {}
        if span is not None:
            options["Range"] = f"bytes={span.start}-{span.stop - 1}"
        with errors_explained(path):
            try:
                return _get(path, **options)[0]
            except exceptions.ClientError as error:
                if code_of(error) == "InvalidRange":  # it starts beyond the end
                    return b""
                raise

    def read_tagged(self, path: RemotePath) -> Tagged:
        with errors_explained(path):
            data, answer = _get(path)
        written = answer["LastModified"]
        date = answer["ResponseMetadata"]["HTTPHeaders"].get("date")
        now = parsedate_to_datetime(date) if date else written
        # Both times are in whole seconds, so the true age may be a second less.
        return Tagged(data, answer["ETag"], max(0, now.timestamp() - written.timestamp() - 1))

    def download(self, path: RemotePath, file: Path) -> None:
        size, tag = self.status(path)
        with file.open("wb") as stream:
            for start in range(0, size, _PART_BYTES):
                stream.write(self.read(path, range(start, start + _PART_BYTES), tag))

    def write(self, path: RemotePath, data: bytes) -> None:
        with errors_explained(path, writing=True):
            client().put_object(**_file(path), **_content_type(path), Body=data)

    def write_if(self, path: RemotePath, data: bytes, tag: str | None) -> str | None:
        if new_tag := _put_if(path, data, tag):
            return new_tag
        # If our write arrived but its answer was lost, boto3's next try was refused because of it.
        try:
            found = self.read_tagged(path)
        except FileNotFoundError:
            return None
        return found.tag if found.data == data else None

    def keeps_conditions(self, path: RemotePath, data: bytes) -> bool:
        """Older servers ignore the conditions, and write."""
        return not _put_if(path, data, None) and not _put_if(path, data, f'"{"0" * 32}"')

    def upload(self, file: Path, path: RemotePath) -> None:
        if file.stat().st_size <= _PART_BYTES:
            self.write(path, file.read_bytes())
            return
        in_parts = TransferConfig(
            multipart_threshold=_PART_BYTES, multipart_chunksize=_PART_BYTES, max_concurrency=4
        )
        with errors_explained(path, writing=True):
            client().upload_file(
                str(file), **_file(path), ExtraArgs=_content_type(path), Config=in_parts
            )

    def delete(self, paths: Sequence[RemotePath]) -> None:
        for start in range(0, len(paths), _MOST_KEYS_DELETED):
            _delete(paths[start : start + _MOST_KEYS_DELETED])


def _file(path: RemotePath) -> dict[str, str]:
    bucket, _, key = path.place.partition("/")
    if not key:
        raise FileNotFoundError(f"{path} is a bucket, not a file")
    return {"Bucket": bucket, "Key": key}


def _folder(path: RemotePath) -> dict[str, str]:
    bucket, _, key = path.place.partition("/")
    return {"Bucket": bucket, "Prefix": f"{key}/" if key else ""}


def _content_type(path: RemotePath) -> dict[str, str]:
    """So that a browser shows a report's page, rather than saving it."""
    kind, compression = mimetypes.guess_type(path.name)
    return {"ContentType": kind} if kind and not compression else {}


def _attempts() -> Iterator[bool]:
    """Yields whether this is the last try, with a longer pause before each."""
    for attempt in range(ATTEMPTS):
        if attempt:
            time.sleep(random.SystemRandom().uniform(0, 0.1 * 2**attempt))
        yield attempt == ATTEMPTS - 1


def _entries(folder: RemotePath, **options: str) -> Iterator[tuple[str, ObjectStatus | None]]:
    where = _folder(folder)
    start = len(where["Prefix"])
    with errors_explained(folder):
        for page in client().get_paginator("list_objects_v2").paginate(**where, **options):
            for inner in page.get("CommonPrefixes", []):
                if name := inner["Prefix"][start:-1]:
                    yield name, None
            for file in page.get("Contents", []):
                if not file["Key"].endswith("/"):  # consoles make these, to show an empty folder
                    yield file["Key"][start:], ObjectStatus(file["Size"], file["ETag"])


def _get(path: RemotePath, **options: str) -> tuple[bytes, dict[str, Any]]:
    for last in _attempts():
        answer = client().get_object(**_file(path), **options)
        try:
            data = answer["Body"].read()
            break
        except _BROKEN_ANSWER:
            if last:
                raise
    return data, answer


def _put_if(path: RemotePath, data: bytes, tag: str | None) -> str | None:
    condition = {"IfNoneMatch": "*"} if tag is None else {"IfMatch": tag}
    with errors_explained(path, writing=True):
        for last in _attempts():
            try:
                return client().put_object(**_file(path), **condition, Body=data)["ETag"]
            except exceptions.ClientError as error:
                if code_of(error) in ("PreconditionFailed", "NoSuchKey"):
                    break
                # A conflict means that another request was in flight, and that we should repeat.
                if last or code_of(error) != "ConditionalRequestConflict":
                    raise
    return None


def _delete(paths: Sequence[RemotePath]) -> None:
    """The request succeeds even where some of its keys fail."""
    bucket, keys = _file(paths[0])["Bucket"], [_file(path)["Key"] for path in paths]
    for last in _attempts():
        with errors_explained(paths[0], writing=True):
            wanted = {"Objects": [{"Key": key} for key in keys], "Quiet": True}
            answer = client().delete_objects(Bucket=bucket, Delete=wanted)
        failed = {each["Key"]: each["Code"] for each in answer.get("Errors", [])}
        keys = [key for key, code in failed.items() if code != "NoSuchKey"]
        if not keys:
            return
        if last or any(failed[key] not in _PASSING for key in keys):
            raise ServiceError(
                f"S3 did not delete {paths[0].parts[0]}/{keys[0]} ({failed[keys[0]]}). Check that "
                "you may delete there, then run again."
            )
