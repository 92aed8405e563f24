"""The report's folder: build aside, move into place, and touch no file that is not ours."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import takewhile
from pathlib import Path

from clonoshare.errors import ClonoshareError
from clonoshare.filesystem.locks import exclusive
from clonoshare.report import saved_results

PAGE = "index.html"
STORE = "store"
STAGING = ".clonoshare-unfinished"
SIGNATURE = b'<meta name="generator" content="clonoshare'


@contextmanager
def staging(directory: Path) -> Iterator[Path]:
    """An empty folder to build in. Afterwards it is gone, as is any empty folder made for it."""
    _refuse_foreign_files(directory)
    made = list(takewhile(lambda path: not path.exists(), [directory, *directory.parents]))
    hidden = directory / STAGING
    try:
        _make(hidden)
        with exclusive(hidden):
            aside = hidden / "report"
            try:
                shutil.rmtree(aside, ignore_errors=True)  # left by a run that was killed
                _make(aside / saved_results.FOLDER)
                yield aside
            finally:
                shutil.rmtree(hidden, ignore_errors=True)
    finally:
        for path in made:
            with suppress(OSError):
                path.rmdir()


def publish(aside: Path, directory: Path) -> None:
    """Replace the earlier report with the one built aside, one file at a time."""
    new, folder = aside / saved_results.FOLDER, directory / saved_results.FOLDER
    settings = saved_results.read_settings(aside)
    assert settings is not None
    earlier = _own_tables(directory)
    # Until the last step the settings claim both sets of files, so that a rerun can finish.
    claim = {**settings, "files": sorted(earlier | set(settings["files"])), "unfinished": True}
    saved_results.write_settings(aside / saved_results.SETTINGS, claim)
    folder.mkdir(exist_ok=True)
    (aside / saved_results.SETTINGS).replace(folder / saved_results.SETTINGS)
    for name in settings["files"]:
        (new / name).replace(folder / name)
    for name in earlier - set(settings["files"]):
        (folder / name).unlink(missing_ok=True)
    (aside / PAGE).replace(directory / PAGE)
    (new / saved_results.SETTINGS).replace(folder / saved_results.SETTINGS)


def publish_page(aside: Path, directory: Path) -> Path:
    """Replace the page alone, and return its path."""
    return (aside / PAGE).replace(directory / PAGE)


def refuse_nesting(directory: Path, store: Path) -> None:
    """Each tidies its own folder, so neither may keep files among the other's."""
    report = directory.resolve()
    reserved = (report / name for name in (PAGE, saved_results.FOLDER, STAGING))
    if report.is_relative_to(store) or any(map(store.is_relative_to, reserved)):
        raise ClonoshareError(
            f"The report {directory} and the store {store} would mix their files. Give each a "
            f"folder of its own, or keep the store in {directory / STORE}."
        )


def _own_tables(directory: Path) -> set[str]:
    listed = (saved_results.read_settings(directory) or {}).get("files", [])
    return {name for name in saved_results.file_names(saved_results.TABLES) if name in listed}


def _refuse_foreign_files(directory: Path) -> None:
    if os.path.lexists(directory) and not directory.is_dir():
        raise ClonoshareError(f"{directory} is not a folder. Give a folder for the report.")
    page, folder = directory / PAGE, directory / saved_results.FOLDER
    in_the_way = [page] if os.path.lexists(page) and not _is_our_page(page) else []
    if saved_results.read_settings(directory) is not None:
        unclaimed = set(saved_results.file_names(saved_results.TABLES)) - _own_tables(directory)
        in_the_way += [folder / name for name in sorted(unclaimed) if (folder / name).exists()]
    elif os.path.lexists(folder) and (not folder.is_dir() or any(folder.iterdir())):
        in_the_way.append(folder)
    if in_the_way:
        raise ClonoshareError(
            f"The report would overwrite {in_the_way[0]}, which clonoshare did not write. "
            "Give another folder, or move that away."
        )


def _is_our_page(page: Path) -> bool:
    try:
        with page.open("rb") as stream:
            return SIGNATURE in stream.read(1024)
    except OSError:
        return False


def _make(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ClonoshareError(
            f"Cannot make the folder {folder}: {error.strerror}. Give one that you can write to."
        ) from error
