"""The folder of dated reports, with ``latest`` showing the last good one.

    2031-03-01_023000/    a report, named after the start of its night in UTC
    latest                a relative link to it
    logs/2031-03-01_023000.log

Where there are no links (Windows, exFAT, object storage), ``latest.txt`` names the report, and
``latest`` is a copy. One step makes a report the last good one, so a night may die at any moment.
"""

import json
import re
from contextlib import AbstractContextManager, suppress
from datetime import UTC, datetime
from pathlib import Path

from clonoshare import filesystem
from clonoshare.errors import ClonoshareError, warn
from clonoshare.filesystem import Location
from clonoshare.report import report_folder

#: Marks the archive as ours, and holds its lock and unfinished work.
PRIVATE = ".clonoshare-nightly"
#: In each report, the names and sizes of its files. Pruning deletes nothing else.
INVENTORY = ".inventory.json"

_DATED = re.compile(r"\d{4}-\d\d-\d\d_\d{6}(_\d+)?")


class Archive:
    def __init__(self, folder: Location) -> None:
        self.folder = folder
        self.private = folder / PRIVATE
        self.latest = folder / "latest"
        self.pointer = folder / "latest.txt"
        self.logs = folder / "logs"
        #: Always on this machine.
        self.draft = (
            self.private / "draft"
            if isinstance(self.private, Path)
            else filesystem.scratch_folder() / f"clonoshare-{filesystem.unique_name()}"
        )
        self._discarded = self.private / "discarded"
        # At a URL a folder comes and goes one file at a time. This file names it meanwhile.
        self._in_transit = self.private / "in-transit"

    def claim(self) -> None:
        """Make the folder, or check that it is ours."""
        if self.folder.exists() and not self.folder.is_dir():
            raise ClonoshareError(
                f"The output {self.folder} is a file. Name a new or empty folder."
            )
        self.folder.mkdir(parents=True, exist_ok=True)
        names = {path.name for path in self.folder.iterdir() if not filesystem.is_litter(path.name)}
        if names and PRIVATE not in names:
            raise ClonoshareError(
                f"The output {self.folder} holds {min(names)!r}, and no nightly run made it. Name "
                "a new or empty folder."
            )
        self.private.mkdir(exist_ok=True)
        self.logs.mkdir(exist_ok=True)

    def locked(self) -> AbstractContextManager[object]:
        return filesystem.exclusive(self.private / ".lock")

    def new_name(self) -> str:
        """A name that no night has had, good or failed."""
        name = stamp = datetime.now(UTC).strftime("%Y-%m-%d_%H%M%S")
        repeats = 1
        while (self.folder / name).exists() or self.log(name).exists():
            repeats += 1
            name = f"{stamp}_{repeats}"
        return name

    def log(self, name: str) -> Location:
        return self.logs / f"{name}.log"

    def last_good(self) -> Location | None:
        if (name := _name_in(self.pointer)) is not None:
            # The dated report may have been renamed, to keep it.
            return self.folder / name if (self.folder / name).is_dir() else None
        if self.pointer.exists():
            raise ClonoshareError(f"{self.pointer} should name the last report. Move it away.")
        if self.latest.exists() and not self.latest.is_symlink():
            raise ClonoshareError(
                f"{self.latest} should be a link to the last report, but is a file or folder of "
                "its own. Move it away."
            )
        return self.latest.resolve() if self.latest.is_dir() else None

    def sweep(self) -> None:
        """Clear away unfinished work. Only the holder of the lock may."""
        filesystem.remove_all(folders=[self.draft, self._discarded])
        if name := _name_in(self._in_transit):
            if not (self.folder / name / INVENTORY).is_file():
                filesystem.remove_tree(self.folder / name)
            filesystem.remove_all([self._in_transit])

    def publish(self, name: str) -> Location:
        """Give the draft its name, and only then make it the last good report."""
        report = self.folder / name
        (self.draft / INVENTORY).write_text(json.dumps(_inventory(self.draft)))
        if not isinstance(report, Path):
            filesystem.publish(self._in_transit, name.encode(), overwrite=True)
        filesystem.publish_folder(self.draft, report, last=[report_folder.PAGE, INVENTORY])
        if self.pointer.exists() or not filesystem.point_link(self.latest, name, self.private):
            filesystem.publish(self.pointer, f"{name}\n".encode(), overwrite=True)
        return report

    def copy_to_latest(self, report: Location) -> None:
        """Where ``latest`` cannot be a link."""
        if not self.pointer.exists():
            return
        if self.latest.is_symlink():  # made on another system
            self.latest.unlink()
        source = report if isinstance(report, Path) else self.draft
        try:
            with report_folder.staging(self.latest) as aside:
                for name in _inventory(source):
                    filesystem.copy_file(source / name, aside / name)
                report_folder.publish(aside, self.latest)
        except (ClonoshareError, OSError) as error:
            error.add_note(
                f"The night's report is whole, in {report}, but latest does not show it."
            )
            raise

    def prune(self, keep: int) -> list[str]:
        """Delete all but the newest reports, with their logs, and return the names deleted."""
        latest = self.last_good()
        # The latest is kept whatever its name says, since clocks can be set back.
        older = sorted(
            path.name
            for path in self.folder.iterdir()
            if _DATED.fullmatch(path.name)
            and not (latest and path.name == latest.name)
            and not path.is_symlink()
            and (path / INVENTORY).is_file()
        )
        pruned = []
        for name in older[: max(0, len(older) - (keep - 1))]:
            report = self.folder / name
            if not _is_as_published(report):
                warn(
                    f"The old report {report} was not pruned, because its files have been changed "
                    "or added to. Rename it to keep it, or delete it yourself."
                )
                continue
            self._discard(report)
            self.log(name).unlink(missing_ok=True)
            pruned.append(name)
        return pruned

    def _discard(self, report: Location) -> None:
        if isinstance(report, Path) and isinstance(self._discarded, Path):
            filesystem.withdraw_folder(report, self._discarded)
        else:
            filesystem.publish(self._in_transit, report.name.encode(), overwrite=True)
            (report / INVENTORY).unlink()
        self.sweep()


def _name_in(file: Location) -> str | None:
    with suppress(FileNotFoundError):
        name = file.read_bytes().decode(errors="replace").strip()
        return name if _DATED.fullmatch(name) else None
    return None


def _inventory(report: Location) -> dict[str, int]:
    return {
        name: size
        for name, size in filesystem.files_in(report).items()
        if name != INVENTORY and not filesystem.is_litter(name.rpartition("/")[2])
    }


def _is_as_published(report: Location) -> bool:
    try:
        return json.loads((report / INVENTORY).read_bytes()) == _inventory(report)
    except ValueError:
        return False
