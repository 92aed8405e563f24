"""The connection to S3, and what its failures mean.

boto3 is used rather than s3fs: fsspec has no way to write a file only if it is unchanged, which
a lock needs.
"""

from __future__ import annotations

import errno
import logging
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import boto3
import botocore.session
import fsspec.config
from boto3.exceptions import Boto3Error
from botocore import UNSIGNED, exceptions
from botocore.config import Config

from clonoshare.errors import ClonoshareError
from clonoshare.filesystem.services import ServiceError, ServiceOutage
from clonoshare.filesystem.urls import without_credentials

if TYPE_CHECKING:
    from clonoshare.filesystem.remote_paths import RemotePath

#: Tries of each request, unless AWS_MAX_ATTEMPTS or the profile gives a number.
ATTEMPTS = 8
_ATTEMPTS_IN_SILENCE = 3
_CREDENTIALS = "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE"
_connecting = threading.Lock()


def client() -> Any:
    """One for all threads. A forked process, or changed settings, get another."""
    settings = sorted((name, os.environ[name]) for name in os.environ if name.startswith("AWS_"))
    with _connecting:
        return _connect(os.getpid(), tuple(settings))


@lru_cache(maxsize=1)
def _connect(process: int, settings: tuple[tuple[str, str], ...]) -> Any:
    fsspec_settings = fsspec.config.conf.get("s3", {})
    session = botocore.session.Session(profile=fsspec_settings.get("profile"))
    config = Config(
        # Standard mode tries again after throttling, 5xx and lost connections, backing off.
        retries={
            "mode": "standard",
            "total_max_attempts": int(session.get_config_variable("max_attempts") or ATTEMPTS),
        },
        connect_timeout=10,
        max_pool_connections=64,
        signature_version=UNSIGNED if fsspec_settings.get("anon") in (True, "true") else None,
    )
    try:
        connected = boto3.Session(botocore_session=session).client(
            "s3",
            endpoint_url=fsspec_settings.get("endpoint_url"),
            aws_access_key_id=fsspec_settings.get("key"),
            aws_secret_access_key=fsspec_settings.get("secret"),
            aws_session_token=fsspec_settings.get("token"),
            config=config,
        )
    except ValueError:
        raise ServiceError(
            "The address of S3 is not a URL. Set AWS_ENDPOINT_URL to one such as "
            "https://s3.example.org, or unset it."
        ) from None
    connected.meta.events.register("needs-retry.s3", _say_if_slow)
    return connected


def _say_if_slow(attempts: int, response: Any = None, **_: object) -> None:
    failed = response is None or response[0].status_code >= 500
    if failed and attempts == _ATTEMPTS_IN_SILENCE:
        logging.getLogger("clonoshare").info("S3 is busy or out of reach. Trying again.")


def code_of(error: exceptions.ClientError) -> str:
    return str(error.response.get("Error", {}).get("Code"))


@contextmanager
def errors_explained(path: RemotePath, writing: bool = False) -> Iterator[None]:
    """The library's and the server's own words are left out, for they may quote a key."""
    try:
        yield
    except exceptions.ClientError as error:
        raise _refusal(error, path, writing) from None
    except Boto3Error as error:  # a transfer in parts wraps the failure of one
        if isinstance(error.__context__, exceptions.ClientError):
            raise _refusal(error.__context__, path, writing) from None
        raise _failure(error, path) from None
    except exceptions.BotoCoreError as error:
        raise _failure(error, path) from None


def _refusal(error: exceptions.ClientError, path: RemotePath, writing: bool) -> Exception:
    code, status = code_of(error), error.response["ResponseMetadata"].get("HTTPStatusCode", 0)
    if code == "NoSuchBucket":
        return ServiceError(f"The bucket {path.parts[0]} does not exist. Make it, or name another.")
    if status == 404 and not writing:
        return OSError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
    if code == "AccessDenied" and writing:
        return OSError(errno.EACCES, os.strerror(errno.EACCES), str(path))
    if status == 412:
        return ClonoshareError(
            f"{path} changed while it was being read. Run again once it has been written."
        )
    if code == "InvalidObjectState":
        return ServiceError(f"{path} is in cold storage. Restore it, then run again.")
    if status == 501:
        return ServiceError(
            f"The server of {path} cannot do what was asked ({code}). To be written to, it must "
            "support If-Match and If-None-Match. Upgrade it, or write to a folder."
        )
    if status >= 500 or status == 429:
        return ServiceOutage(
            f"S3 kept failing for {path} ({code}), though it was given time. Run again later, "
            "or with fewer workers, or raise AWS_MAX_ATTEMPTS."
        )
    return ServiceError(
        f"S3 refused a request for {path} ({code}). Check your credentials ({_CREDENTIALS}), "
        "the region, and that you may list and read the bucket."
    )


def _failure(error: Exception, path: RemotePath) -> ServiceError:
    kind = type(error).__name__
    if isinstance(error, exceptions.ParamValidationError):
        return ServiceError(f"{path} is not a valid name in S3. Write s3://bucket/folder/file.")
    if any(word in kind for word in ("Credential", "Profile", "Token", "Config")):
        return ServiceError(
            f"No usable credentials were found for {path} ({kind}). Set {_CREDENTIALS}, here and "
            "on every worker. For a public bucket, set FSSPEC_S3_ANON=true."
        )
    return ServiceOutage(
        f"Could not reach {path} at {without_credentials(client().meta.endpoint_url)} ({kind}). "
        "Check the network and AWS_ENDPOINT_URL, then run again."
    )
