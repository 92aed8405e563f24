"""The report's folder: build aside, move into place, and touch no file that is not ours."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from clonoshare import filesystem
from clonoshare.errors import ClonoshareError
from clonoshare.filesystem import Location
from clonoshare.report import saved_results

PAGE = "index.html"
STORE = "store"
STAGING = ".clonoshare-unfinished"
SIGNATURE = b'<meta name="generator" content="clonoshare'


@contextmanager
def staging(directory: Location) -> Iterator[Path]:
    """An empty folder on this machine to build in, with `directory` locked.

    Afterwards it is gone, as is any empty folder made for it.
    """
    _refuse_foreign_files(directory)
    with _locked(directory), _workplace(directory) as aside:
        _make(aside / saved_results.FOLDER)
        yield aside


@contextmanager
def _locked(directory: Location) -> Iterator[None]:
    hidden = directory / STAGING
    made = [hidden, *filesystem.missing_folders(directory)]
    try:
        _make(hidden)
        with filesystem.exclusive(hidden / ".lock") as lock:
            lock.remove = True
            yield
    finally:
        for path in made:
            with suppress(OSError):
                path.rmdir()


@contextmanager
def _workplace(directory: Location) -> Iterator[Path]:
    """On the report's own disk if it has one, so that files move into place without copying."""
    if isinstance(directory, Path):
        aside = directory / STAGING / "report"
        filesystem.remove_tree(aside)  # left by a run that was killed
    else:
        aside = Path(tempfile.mkdtemp(prefix="clonoshare-"))
    try:
        yield aside
    finally:
        filesystem.remove_tree(aside)


def publish(aside: Path, directory: Location) -> None:
    """Replace the earlier report with the one built aside.

    The old page goes first and the new one comes last, so no page ever stands over the tables of
    another. If an old file cannot be moved, the earlier report stays whole.
    """
    new, folder = aside / saved_results.FOLDER, directory / saved_results.FOLDER
    settings = saved_results.read_settings(aside)
    assert settings is not None
    earlier = _own_tables(directory)
    # Until the last step the settings claim both sets of files, so that a rerun can finish.
    claim = {**settings, "files": sorted(earlier | set(settings["files"])), "unfinished": True}
    saved_results.write_settings(aside / saved_results.SETTINGS, claim)
    folder.mkdir(exist_ok=True)
    with filesystem.cleared(
        [directory / PAGE, *(folder / name for name in sorted(earlier))], aside
    ):
        filesystem.move_file(aside / saved_results.SETTINGS, folder / saved_results.SETTINGS)
    for name in settings["files"]:
        filesystem.move_file(new / name, folder / name)
    publish_page(aside, directory)
    filesystem.move_file(new / saved_results.SETTINGS, folder / saved_results.SETTINGS)


def publish_page(aside: Path, directory: Location) -> Location:
    """Replace the page alone, and return its path."""
    filesystem.confirm_leases()
    filesystem.move_file(aside / PAGE, directory / PAGE)
    return directory / PAGE


def refuse_nesting(directory: Location, store: Location) -> None:
    """Each tidies its own folder, so neither may keep files among the other's."""
    report = directory.resolve()
    reserved = (report / name for name in (PAGE, saved_results.FOLDER, STAGING))
    if filesystem.is_within(report, store) or any(
        filesystem.is_within(store, path) for path in reserved
    ):
        raise ClonoshareError(
            f"The report {directory} and the store {store} would mix their files. Give each a "
            f"folder of its own, or keep the store in {directory / STORE}."
        )


def _own_tables(directory: Location) -> set[str]:
    listed = (saved_results.read_settings(directory) or {}).get("files", [])
    return {name for name in saved_results.file_names(saved_results.TABLES) if name in listed}


def _refuse_foreign_files(directory: Location) -> None:
    if filesystem.exists(directory) and not directory.is_dir():
        raise ClonoshareError(f"{directory} is not a folder. Give a folder for the report.")
    page, folder = directory / PAGE, directory / saved_results.FOLDER
    in_the_way = [page] if filesystem.exists(page) and not _is_our_page(page) else []
    if saved_results.read_settings(directory) is not None:
        unclaimed = set(saved_results.file_names(saved_results.TABLES)) - _own_tables(directory)
        in_the_way += [folder / name for name in sorted(unclaimed & _names_in(folder))]
    elif filesystem.exists(folder) and (not folder.is_dir() or _names_in(folder)):
        in_the_way.append(folder)
    if in_the_way:
        raise ClonoshareError(
            f"The report would overwrite {in_the_way[0]}, which clonoshare did not write. "
            "Give another folder, or move that away."
        )


def _names_in(folder: Location) -> set[str]:
    return {path.name for path in folder.iterdir() if not filesystem.is_litter(path.name)}


def _is_our_page(page: Location) -> bool:
    try:
        return SIGNATURE in filesystem.read_range(page, 0, 1024)
    except OSError:
        return False


def _make(folder: Location) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ClonoshareError(
            f"Cannot make the folder {folder}: {error.strerror}. Give one that you can write to."
        ) from error
