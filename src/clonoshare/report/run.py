"""The main job, from files or a store to a report's folder."""

from __future__ import annotations

import difflib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, fields
from datetime import UTC, datetime
from inspect import signature
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd

from clonoshare import filesystem
from clonoshare.cohort.core import Cohort, name_some
from clonoshare.cohort.stored import ingest, open_cohort
from clonoshare.docstrings import documented
from clonoshare.errors import (
    ClonoshareError,
    InfrastructureError,
    collecting_warnings,
    warn,
    warning_once,
)
from clonoshare.execution.compiling import compiling_ahead
from clonoshare.filesystem import Location, PathLike
from clonoshare.readers import ReadOptions, SourceEntry, resolve_source
from clonoshare.report import changes, design, report_folder, saved_results
from clonoshare.report.contents import Results, Settings, TimeCourse
from clonoshare.report.gathering import gather, provenance, screening, time_course
from clonoshare.report.page.rendering import draw_page
from clonoshare.statistics.arguments import path_of
from clonoshare.store import is_store
from clonoshare.store.ingest.update import reverted_on_error
from clonoshare.store.inspection import StoreInfo, inspect
from clonoshare.store.store_folder import remove_store, store_root
from clonoshare.wording import counted

_PURPOSES = {"group": "to group by", "time": "to follow donors by"}


@dataclass(frozen=True)
class Report:
    """What ``write_report`` wrote.

    Attributes
    ----------
    path
        The page.
    skipped
        The reason for each sample that ``keep_going`` skipped.
    """

    path: Location
    skipped: dict[str, str]


@documented()
def write_report(
    source: Any,
    directory: PathLike,
    *,
    store: PathLike | None = None,
    key: str = "aa",
    locus: str | None = None,
    paired: bool = False,
    depth: float | None = None,
    donor: str | None = None,
    group: str | None = None,
    time: str | None = None,
    remove_leaks: bool = False,
    level: float = 0.95,
    keep_going: bool = False,
    previous: PathLike | None = None,
    **read_options: Any,
) -> Report:
    """Write one page about a cohort, and the tables behind it.

    Parameters
    ----------
    source : path, URL, table, AnnData, list or mapping
        A store, or anything that ``ingest`` takes.
    directory : str or path
        The folder, or its URL, for ``index.html`` and ``tables``. An earlier report there is
        replaced once the new one is whole. No other file is touched.
    store : str or path, optional
        Where the files are kept as read, so that a second run reads only what has changed. By
        default ``directory/store``.
    {key}
    {locus}
    {paired}
    depth : number, optional
        The common depth at which samples are compared. By default the smallest total that is at
        least half the 20th percentile, so that a failed library does not set it.
    donor : str, optional
        The column that names the donors, as for ``ingest``.
    group : str, optional
        The column whose groups are compared. A column of numbers is tested for a trend.
    time : str, optional
        The column that says when each sample was taken. The page then opens with what changed
        within each donor.
    remove_leaks : bool, default False
        Leave out the traces that leaked between samples, as ``remove_leaks`` does.
    {level}
    keep_going : bool, default False
        Skip samples that cannot be read, with a warning, where otherwise they are an error.
    previous : str or path, optional
        The folder of an earlier report. The page then says what has changed since.
    **read_options
        How to read the files, as for ``ingest``: ``format``, ``columns``, ``count``,
        ``encoding``, ``sample_column``, ``species`` and ``assume_locus``.

    Returns
    -------
    Report
        ``path`` is the page, and ``skipped`` gives the reason for each sample that was skipped.

    Examples
    --------
    >>> import tempfile, clonoshare as cs
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     sheet = cs.simulate(f"{folder}/files", samples=3, clones=200)
    ...     cs.write_report(sheet, f"{folder}/report").path.name
    'index.html'
    """
    directory = path_of("directory", directory).absolute()
    _check_options(read_options, level, {"paired": paired, "remove_leaks": remove_leaks})
    common_depth = _whole_depth(depth)
    settings = Settings(
        created=datetime.now(UTC).isoformat(timespec="seconds"),
        source=_name_of(source),
        depth_given=depth is not None,
        level=float(level),
        interval="confidence",
        group=group,
        time=TimeCourse(time or ""),
    )
    written_to = store or directory / report_folder.STORE
    report_folder.refuse_nesting(directory, store_root(source if is_store(source) else written_to))
    clones: dict[str, Any] = {"key": key, "locus": locus, "paired": paired, "donor": donor}
    with (
        compiling_ahead("ingest", "report"),
        report_folder.staging(directory) as aside,
        _undoing_new_store(directory / report_folder.STORE),
        reverted_on_error(written_to),
    ):
        with warning_once(), collecting_warnings() as raised:
            earlier = changes.load_previous(path_of("previous", previous)) if previous else None
            if is_store(source):
                _refuse_read_options(source, store, read_options)
                design.check_size(len(inspect(source).samples))
                cohort = open_cohort(source, **clones)
            else:
                reading = ReadOptions(**read_options, donor=donor)
                entries = resolve_source(source, reading, keep_going=keep_going)
                _check_before_reading(entries, {"group": group, "time": time})
                options = {**read_options, "keep_going": keep_going}
                for_checks = [] if str(key).startswith("nt") else ["nt"]
                cohort = ingest(entries, written_to, **clones, **options, extra_keys=for_checks)
            results, info = Results(settings), inspect(cohort.attrs["store"])
            _analyse(cohort, info, common_depth, remove_leaks, results, aside)
        results.tables.messages = pd.DataFrame(
            {"message": [*dict.fromkeys(raised)]}, dtype="string"
        )
        if earlier:
            settings.previous = earlier.settings.created
            results.tables.changes = changes.compare(earlier, results)
        saved_results.save(results, aside / saved_results.FOLDER)
        _write_page(aside, aside)
        report_folder.publish(aside, directory)
    _warn_of_suspects(results)
    return Report(directory / report_folder.PAGE, dict(info.skipped) if keep_going else {})


def render_report(directory: PathLike) -> Location:
    """Draw a report's page again from its saved tables alone.

    Parameters
    ----------
    directory : str or path
        The folder, or its URL, that ``write_report`` wrote.

    Returns
    -------
    pathlib.Path
        The page, ``index.html`` in that folder.

    Examples
    --------
    >>> import tempfile, clonoshare as cs
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     sheet = cs.simulate(f"{folder}/files", samples=1, clones=200)
    ...     cs.write_report(sheet, f"{folder}/report").path.unlink()
    ...     cs.render_report(f"{folder}/report").exists()
    True
    """
    directory = path_of("directory", directory).absolute()
    saved_results.load(directory, only=())
    with report_folder.staging(directory) as aside:
        _write_page(directory, aside)
        return report_folder.publish_page(aside, directory)


def _write_page(report: Location, target: Path) -> None:
    (target / report_folder.PAGE).write_bytes(draw_page(report).encode(errors="replace"))


def _analyse(
    cohort: Cohort, info: StoreInfo, depth: int | None, clean: bool, results: Results, aside: Path
) -> None:
    """Fill ``results``. Whatever can be refused from the sheet alone comes first."""
    settings, columns = results.settings, cohort.samples.columns.drop(["total", "clones"])
    design.check_size(len(cohort))
    design.check_depth(cohort, depth)
    if settings.group is not None:
        settings.group = design.find_column(settings.group, columns, _PURPOSES["group"])
    schedule = None
    if settings.time.column:
        column = design.find_column(settings.time.column, columns, _PURPOSES["time"])
        schedule = time_course.schedule(cohort, column)
        settings.time = schedule.course

    unchecked = screening.screen(cohort, info, results)
    if clean:
        cohort = screening.without_leaks(cohort, results)
    plan = design.plan(cohort, depth)
    provenance.describe(plan, info, unchecked, results)
    gather.gather(plan, results, aside / saved_results.FOLDER)
    if schedule:
        time_course.add_time_course(cohort, schedule, results)


def _warn_of_suspects(results: Results) -> None:
    if suspects := sum(results.settings.checks.found.values()):
        alike = results.tables.warnings.query("check == 'excess_sharing'")["message"].head(1)
        warn(
            f"The checks for swaps and contamination raised {counted(suspects, 'warning')}. "
            + "".join(f"{message} " for message in alike)
            + "The report gives the evidence."
        )
    if close := len(results.tables.close_pairs):
        warn(
            f"Some samples share far more than the rest: {counted(close, 'pair')}, with no "
            "nucleotides to check. The report names them."
        )


@contextmanager
def _undoing_new_store(store: Location) -> Iterator[None]:
    """Bad input leaves nothing behind. After any other failure, though, the store saves work."""
    existed = filesystem.exists(store)
    try:
        yield
    except InfrastructureError:
        raise
    except ClonoshareError:
        if not existed and is_store(store):
            remove_store(store)
        raise


def _check_before_reading(entries: list[SourceEntry], wanted: Mapping[str, str | None]) -> None:
    """Neither too many samples nor a misspelt column should cost an ingest."""
    design.check_size(len(entries))
    columns = list(dict.fromkeys(name for entry in entries for name in entry.metadata))
    for option, name in wanted.items():
        # A name like none of the sheet's may be that of a column inside the files.
        if name and difflib.get_close_matches(str(name), columns, cutoff=0.8):
            design.find_column(name, columns, _PURPOSES[option])


def _check_options(read_options: dict[str, Any], level: Any, flags: dict[str, Any]) -> None:
    known = [field.name for field in fields(ReadOptions)]
    if unknown := [name for name in read_options if name not in known]:
        own = [name for name in signature(write_report).parameters if name != "read_options"]
        choices = list(dict.fromkeys([*own[2:], *known]))
        close = difflib.get_close_matches(unknown[0], choices, n=1)
        way_out = f"Did you mean {close[0]!r}?" if close else f"Choose from {', '.join(choices)}."
        raise ClonoshareError(f"A report has no option {name_some(unknown)}. {way_out}")
    ReadOptions(**read_options)  # refuses a bad value, even beside a store
    if not isinstance(level, Real) or not 0 < float(level) < 1:
        raise ClonoshareError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
    for name, value in flags.items():
        if value not in (True, False):
            raise ClonoshareError(f"{name} is {value!r}. Give True or False.")


def _refuse_read_options(source: PathLike, store: PathLike | None, options: dict[str, Any]) -> None:
    given = [name for name, value in options.items() if value]
    if store is not None and store_root(store) != store_root(source):
        given.append("store")
    if given:
        raise ClonoshareError(
            f"{store_root(source)} is a store, whose files have been read already, so "
            f"`{given[0]}` can have no effect. Leave it out, or give the sample sheet or files as "
            "the source."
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


def _name_of(source: Any) -> str:
    if isinstance(source, Cohort):
        raise ClonoshareError(
            "A report accounts for the rows of files, and a cohort has none. Give a store, or "
            "anything that ingest takes."
        )
    if filesystem.is_location(source):
        return "/".join(filesystem.locate(source).resolve().parts[-2:]).replace("//", "/")
    return "files or tables given one by one"
