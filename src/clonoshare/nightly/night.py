"""A night from start to finish, under a lock and with a log."""

import logging
import os
import socket
import tempfile
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from clonoshare import filesystem
from clonoshare.errors import ClonoshareError, warn
from clonoshare.filesystem import Location
from clonoshare.nightly.archive import Archive
from clonoshare.nightly.config import Config
from clonoshare.report.run import Report, write_report
from clonoshare.store.ingest.update import reverted_on_error
from clonoshare.version import __version__

log = logging.getLogger("clonoshare")


def run_night(config: Config, workers: AbstractContextManager[None]) -> Report:
    """``workers`` is entered once the log is open, so that a cluster that is down is on record."""
    archive = Archive(config.output)
    archive.claim()
    with archive.locked():
        archive.sweep()
        name = archive.new_name()
        with _on_this_machine(archive.log(name)) as file, _logging_to(file) as diary:
            diary.info(
                "clonoshare %s, process %d on %s.", __version__, os.getpid(), socket.gethostname()
            )
            try:
                report = _publish(config, archive, name, workers)
            except BaseException as error:
                expected = isinstance(error, ClonoshareError | OSError | KeyboardInterrupt)
                diary.error("Failed: %s", str(error) or type(error).__name__, exc_info=not expected)
                error.add_note(f"The log is {archive.log(name)}.")
                raise
            finally:
                with suppress(OSError, filesystem.ServiceError):
                    archive.sweep()
            if config.keep_reports:
                _prune(archive, config.keep_reports)
            diary.info("Done: %s", report.path)
    return report


def _publish(
    config: Config, archive: Archive, name: str, workers: AbstractContextManager[None]
) -> Report:
    previous = archive.last_good()
    # The store goes back with a failed report, so that it always gives the numbers of `latest`.
    with reverted_on_error(config.store):
        with workers:
            report = write_report(
                config.source,
                archive.draft,
                store=config.store,
                key=config.key,
                locus=config.locus,
                depth=config.depth,
                group=config.group,
                donor=config.donor,
                time=config.time,
                paired=config.paired,
                remove_leaks=config.remove_leaks,
                level=config.level,
                keep_going=config.keep_going,
                previous=previous,
                **config.read,
            )
        folder = archive.publish(name)
    archive.copy_to_latest(folder)
    return replace(report, path=folder / report.path.name)


def _prune(archive: Archive, keep: int) -> None:
    """The night's report is out by now, so a failure here does not fail the night."""
    try:
        if pruned := archive.prune(keep):
            log.info("Pruned the reports of %s.", ", ".join(pruned))
    except (OSError, filesystem.ServiceError) as error:
        warn(f"Old reports in {archive.folder} could not be pruned: {str(error).rstrip('.')}.")


@contextmanager
def _on_this_machine(path: Location) -> Iterator[Path]:
    """A file at a URL cannot be added to, so a log is written here and sent at the end."""
    if isinstance(path, Path):
        yield path
        return
    path.write_text("This night has not finished. If it is not running, it was killed.\n")
    with tempfile.TemporaryDirectory(prefix="clonoshare-") as folder:
        file = Path(folder, path.name)
        try:
            yield file
        finally:
            try:
                filesystem.copy_file(file, path)
            except (OSError, filesystem.ServiceError) as error:
                warn(f"The log could not be saved. {error}")


class _LogFile(logging.FileHandler):
    def handleError(self, record: logging.LogRecord) -> None:
        """On a full disk the night's own error says all there is to say."""


@contextmanager
def _logging_to(path: Path) -> Iterator[logging.Logger]:
    """Copy all our messages to a file. Yields a logger that writes to that file alone."""
    handler = _LogFile(path, encoding="utf-8", errors="backslashreplace")
    handler.formatter = logging.Formatter(
        "%(asctime)s %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%SZ"
    )
    handler.formatter.converter = time.gmtime
    handler.addFilter(_as_one_line)
    diary = logging.Logger("night")
    diary.addHandler(handler)
    log.addHandler(handler)
    try:
        yield diary
    finally:
        log.removeHandler(handler)
        with suppress(OSError):
            handler.close()


def _as_one_line(record: logging.LogRecord) -> bool:
    """A sample's name must not start a line of its own, or move the cursor of whoever reads it."""
    text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in record.getMessage())
    record.msg, record.args = text, ()
    return True
