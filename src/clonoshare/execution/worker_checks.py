"""Refuse a cluster that runs other code or cannot see our files."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from clonoshare.errors import ClonoshareError, InfrastructureError
from clonoshare.execution.tuning import tune_worker
from clonoshare.filesystem import Location, PathLike, RemotePath, locate

if TYPE_CHECKING:
    from distributed import Client

_SCHEDULER = "scheduler"
_FOUND, _MISSING = "found", "nothing is there"

# For each client, and each list of paths, the workers that have passed. None stands for the code.
_passed: WeakKeyDictionary[Client, dict[tuple[PathLike, ...] | None, set[str]]]
_passed = WeakKeyDictionary()


def check_workers(client: Client, paths: Sequence[PathLike] = ()) -> None:
    """Check and tune the workers. Each is asked each question once."""
    workers = set(client.nthreads())
    passed = _passed.setdefault(client, {})
    same_code = passed.setdefault(None, set())
    if _SCHEDULER not in same_code or workers - same_code:
        newcomers = _check_code(client, workers - same_code)
        _ask(client, newcomers, tune_worker)
        same_code |= newcomers | {_SCHEDULER}
    seeing = passed.setdefault(tuple(paths), set())
    if paths and (unasked := (workers & same_code) - seeing):
        seeing |= _check_paths(client, unasked, [locate(path) for path in paths])


def _ask(
    client: Client, workers: set[str], question: Callable[..., Any], *arguments: Any
) -> dict[str, Any]:
    """A dying worker gives no answer, which is no refusal."""
    if not workers:
        return {}
    replies = client.run(question, *arguments, workers=list(workers), on_error="ignore")
    return dict(sorted(replies.items()))


def _make_code_probe() -> Callable[[], str]:
    # A nested function travels by value, so it runs even where clonoshare is not installed.
    def installed_code() -> str:
        import hashlib
        import importlib
        import pathlib

        try:
            package = importlib.import_module("clonoshare")
        except ImportError:
            return "no clonoshare"
        # Two installs from git can differ under one version number.
        code = hashlib.sha256()
        for file in sorted(pathlib.Path(package.__path__[0]).rglob("*.py")):
            code.update(file.read_bytes().replace(b"\r\n", b"\n"))
        return f"clonoshare {package.__version__} (code {code.hexdigest()[:8]})"

    return installed_code


def _check_code(client: Client, workers: set[str]) -> set[str]:
    """The workers that answered."""
    probe = _make_code_probe()
    ours = probe()
    replies = _ask(client, workers, probe)
    answers = {f"Worker {address}": reply for address, reply in replies.items()}
    answers["The scheduler"] = client.run_on_scheduler(probe)
    for who, theirs in answers.items():
        if theirs != ours:
            raise InfrastructureError(
                f"{who} has {theirs}, but this program has {ours}. Install the same version of "
                "clonoshare on the scheduler and on every worker, and restart them."
            )
    return set(replies)


def _check_paths(client: Client, workers: set[str], locations: list[Location]) -> set[str]:
    """The workers that answered. A URL costs a request, so one stands for its whole bucket."""
    files = [str(each) for each in locations if not isinstance(each, RemotePath)]
    urls = {each.parts[0]: each for each in locations if isinstance(each, RemotePath)}
    ours = {url: _reach(url) for url in urls.values()}
    replies = _ask(client, workers, _look_for, files, list(ours))
    for address, (unseen, theirs) in replies.items():
        if unseen:
            more = f" or {len(unseen) - 1:,} more paths" if len(unseen) > 1 else ""
            raise InfrastructureError(
                f"Worker {address} cannot see {unseen[0]}{more}. Keep the store and the input "
                "files in object storage, or on a disk that every worker mounts at the same path, "
                "or work without a cluster."
            )
        for url, outcome in zip(ours, theirs, strict=True):
            if ours[url] in (_FOUND, _MISSING) and outcome not in (_FOUND, ours[url]):
                raise InfrastructureError(
                    f"Worker {address} cannot reach {url} ({outcome}). Give every worker the "
                    "packages, endpoint and credentials that this program has."
                )
    return set(replies)


def _look_for(files: list[str], urls: list[RemotePath]) -> tuple[list[str], list[str]]:
    return [file for file in files if not os.access(file, os.R_OK)], [_reach(url) for url in urls]


def _reach(url: RemotePath) -> str:
    try:
        return _FOUND if url.exists() else _MISSING
    except (OSError, ClonoshareError) as error:
        return (getattr(error, "strerror", None) or str(error)).rstrip(".")
