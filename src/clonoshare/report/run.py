"""The main job, from files or a store to a report's folder."""

from __future__ import annotations

import os
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd

from clonoshare.analyses.checks.close_pairs import close_pairs
from clonoshare.cohort.core import Cohort
from clonoshare.cohort.stored import ingest, open_cohort
from clonoshare.errors import ClonoshareError, ClonoshareWarning, warn
from clonoshare.readers import ReadOptions, resolve_source
from clonoshare.report import (
    changes,
    design,
    gather,
    page,
    provenance,
    report_folder,
    saved_results,
)
from clonoshare.store import is_store
from clonoshare.store.ingest.update import reverted_on_error
from clonoshare.store.inspection import inspect
from clonoshare.store.store_folder import store_root
from clonoshare.wording import counted

PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class Report:
    """``path`` is the page. ``skipped`` gives the reason for each that ``keep_going`` skipped."""

    path: Path
    skipped: dict[str, str]


def write_report(
    source: Any,
    directory: PathLike,
    *,
    store: PathLike | None = None,
    key: str = "aa",
    locus: str | None = None,
    depth: float | None = None,
    group: str | None = None,
    level: float = 0.95,
    keep_going: bool = False,
    previous: PathLike | None = None,
    **read_options: Any,
) -> Report:
    """Write ``directory/index.html``, and the tables behind it in ``directory/tables``.

    ``source`` is a store, or anything that ``ingest`` takes, with its options for reading
    (``format``, ``count``...). Files go into ``store``, by default ``directory/store``, so that a
    second run reads only what has changed.

    ``depth`` is the common depth: by default the smallest total that is at least half the 20th
    percentile. ``group`` names a column of the sheet whose groups are compared. ``previous`` is
    the folder of an earlier report, which adds a section on what has changed since.

    An earlier report in ``directory`` is replaced once the new one is whole. No other file is.

    >>> import tempfile, clonoshare as cs
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     sheet = cs.simulate(f"{folder}/files", samples=3, clones=200)
    ...     cs.write_report(sheet, f"{folder}/report").path.name
    'index.html'
    """
    directory = _path(directory, "directory")
    ReadOptions(**read_options)  # refuses an unknown option, even beside a store
    common_depth = _whole_depth(depth)
    if not isinstance(level, Real) or not 0 < level < 1:
        raise ClonoshareError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
    results = saved_results.Results(
        {
            "created": datetime.now(UTC).isoformat(timespec="seconds"),
            "source": _name_of(source),
            "depth_given": depth is not None,
            "level": float(level),
            "group": group,
        }
    )
    if isinstance(source, Iterator):  # such as Path.glob's, which could be read only once
        source = list(source)
    kept_in = source if is_store(source) else store or directory / report_folder.STORE
    report_folder.refuse_nesting(directory, store_root(kept_in))
    raised: list[str] = []
    with (
        report_folder.staging(directory) as aside,
        _undoing_new_store(directory / report_folder.STORE),
        reverted_on_error(store or directory / report_folder.STORE),
    ):
        with _noting_warnings(raised):
            earlier = previous and changes.load_previous(_path(previous, "previous"))
            if is_store(source):
                _refuse_read_options(source, store, read_options)
                cohort = open_cohort(source, key, locus)
            else:
                if group is not None:
                    _check_group_early(source, group, read_options, keep_going)
                options = {**read_options, "keep_going": keep_going, "extra_keys": _extra(key)}
                cohort = ingest(
                    source, store or directory / report_folder.STORE, key, locus, **options
                )
        with _noting_warnings(raised):
            skipped = _analyse(cohort, common_depth, results, aside / saved_results.FOLDER)
        results.tables["messages"] = pd.DataFrame({"message": raised}, dtype="string")
        if earlier:
            results.settings["previous"] = earlier.settings["created"]
            results.tables["changes"] = changes.compare(earlier, results)
        saved_results.save(results, aside / saved_results.FOLDER)
        close = len(results.tables.get("close_pairs", ()))
        results.tables.clear()  # the page reads them back, and pairs can be large
        _write_page(aside, aside)
        report_folder.publish(aside, directory)
    if suspects := sum(results.settings["checks"]["found"].values()):
        warn(
            f"The checks for swaps and contamination raised {counted(suspects, 'warning')}. "
            "The report gives the evidence."
        )
    if close:
        warn(
            f"Some samples share far more than the rest: {counted(close, 'pair')}, with no "
            "nucleotides to check. The report names them."
        )
    return Report(directory / report_folder.PAGE, skipped if keep_going else {})


def render_report(directory: PathLike) -> Path:
    """Draw a report's page again from its saved tables alone, and return the page's path."""
    directory = _path(directory, "directory")
    saved_results.load(directory, only=())
    with report_folder.staging(directory) as aside:
        return _write_page(directory, aside).replace(directory / report_folder.PAGE)


def _write_page(report: Path, target: Path) -> Path:
    path = target / report_folder.PAGE
    path.write_bytes(page.draw_page(report).encode(errors="replace"))
    return path


def _analyse(
    cohort: Cohort, depth: int | None, results: saved_results.Results, whole_list_folder: Path
) -> dict[str, str]:
    """Fill ``results``. Returns the samples that the ingest skipped."""
    if (group := results.settings["group"]) is not None:
        columns = cohort.samples.columns.drop(["total", "clones"])
        results.settings["group"] = design.find_column(group, columns)
    info = inspect(cohort.attrs["store"])
    plan = design.plan(cohort, depth)
    provenance.describe(plan, info, results)
    gather.gather(plan, results, whole_list_folder)
    if "pairs" in results.tables and len(close := _close_pairs(results)):
        results.tables["close_pairs"] = close
    return dict(info.skipped)


def _close_pairs(results: saved_results.Results) -> pd.DataFrame:
    richness = results.tables["samples"].set_index("sample_id")["richness"]
    unchecked, left_out = richness.index, results.tables["left_out"]
    if "excess_sharing" in results.settings["checks"]["checked"]:
        unchecked = left_out.loc[left_out["left_out_of"] == "sample checks", "sample_id"]
    return close_pairs(results.tables["pairs"], richness, unchecked)


@contextmanager
def _noting_warnings(messages: list[str]) -> Iterator[None]:
    """Collect our warnings for the page, even if the caller hides them, then pass them all on."""
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ClonoshareWarning)
            yield
    finally:
        for each in caught:
            if not issubclass(each.category, ClonoshareWarning):
                warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
            elif str(each.message) not in messages:
                messages.append(str(each.message))
                warnings.warn(each.message, stacklevel=4)


@contextmanager
def _undoing_new_store(store: Path) -> Iterator[None]:
    """Bad input leaves nothing behind. After an interruption, though, the store saves work."""
    existed = os.path.lexists(store)
    try:
        yield
    except ClonoshareError:
        if not existed and is_store(store):
            shutil.rmtree(store, ignore_errors=True)
        raise


def _extra(key: str) -> list[str]:
    return [] if str(key).startswith("nt") else ["nt"]


def _check_group_early(source: Any, group: str, options: dict[str, Any], keep_going: bool) -> None:
    """A misspelt column should not cost an ingest."""
    entries = resolve_source(source, ReadOptions(**options), keep_going=keep_going)
    design.find_column(group, dict.fromkeys(name for entry in entries for name in entry.metadata))


def _refuse_read_options(source: PathLike, store: PathLike | None, options: dict[str, Any]) -> None:
    given = [name for name, value in options.items() if value]
    if store is not None and _path(store, "store").resolve() != _path(source, "source").resolve():
        given.append("store")
    if given:
        raise ClonoshareError(
            f"{source} is a store, whose files have been read already, so `{given[0]}` can have no "
            "effect. Leave it out, or give the sample sheet or files as the source."
        )


def _whole_depth(depth: Any) -> int | None:
    if depth is None:
        return None
    if isinstance(depth, bool) or not isinstance(depth, Real) or depth < 1 or depth % 1 != 0:
        raise ClonoshareError(
            f"The depth is {depth!r}. A report has one common depth: give a whole number of 1 or "
            "more, or leave it unset."
        )
    return int(float(depth))


def _path(path: PathLike, option: str) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise ClonoshareError(f"{option} is {path!r}. Give the path of a folder.")
    return Path(os.path.expanduser(path)).absolute()  # noqa: PTH111 - Path raises on ~unknown


def _name_of(source: Any) -> str:
    if isinstance(source, Cohort):
        raise ClonoshareError(
            "A report accounts for the rows of files, and a cohort has none. Give a store, or "
            "anything that ingest takes."
        )
    if isinstance(source, str | os.PathLike):
        return Path(*_path(source, "source").resolve().parts[-2:]).as_posix()
    return "files or tables given one by one"
