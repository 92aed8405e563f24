"""The folder of dated reports, with ``latest`` pointing at the last good one.

    2031-03-01_023000/    a report, named after the start of its night in UTC
    latest                a relative link to it
    logs/2031-03-01_023000.log

Each step that others can see is one rename, so a night may die at any moment.
"""

import json
import os
import re
import shutil
from datetime import UTC, datetime
from pathlib import Path

from clonoshare.errors import ClonoshareError, warn

#: Marks the archive as ours, and holds its lock and unfinished work.
PRIVATE = ".clonoshare-nightly"
#: In each report, the names and sizes of its files. Pruning deletes nothing else.
INVENTORY = ".inventory.json"

_DATED = re.compile(r"\d{4}-\d\d-\d\d_\d{6}(_\d+)?")
# What a file system or a file browser leaves in a folder that people would call empty.
_LITTER = {"lost+found", ".DS_Store", "Thumbs.db"}


class Archive:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.private = folder / PRIVATE
        self.latest = folder / "latest"
        self.logs = folder / "logs"
        self.draft = self.private / "draft"
        self._discarded = self.private / "discarded"

    def claim(self) -> None:
        """Make the folder, or check that it is ours."""
        if self.folder.exists() and not self.folder.is_dir():
            raise ClonoshareError(
                f"The output {self.folder} is a file. Name a new or empty folder."
            )
        self.folder.mkdir(parents=True, exist_ok=True)
        names = {path.name for path in self.folder.iterdir()} - _LITTER
        if names and PRIVATE not in names:
            raise ClonoshareError(
                f"The output {self.folder} holds {min(names)!r}, and no nightly run made it. Name "
                "a new or empty folder."
            )
        self.private.mkdir(exist_ok=True)
        self.logs.mkdir(exist_ok=True)

    def new_name(self) -> str:
        """A name that no night has had, good or failed."""
        name = stamp = datetime.now(UTC).strftime("%Y-%m-%d_%H%M%S")
        repeats = 1
        while (self.folder / name).exists() or self.log(name).exists():
            repeats += 1
            name = f"{stamp}_{repeats}"
        return name

    def log(self, name: str) -> Path:
        return self.logs / f"{name}.log"

    def last_good(self) -> Path | None:
        if self.latest.exists() and not self.latest.is_symlink():
            raise ClonoshareError(
                f"{self.latest} should be a link to the last report, but is a file or folder of "
                "its own. Move it away."
            )
        return self.latest.resolve() if self.latest.is_dir() else None

    def sweep(self) -> None:
        """Clear away unfinished work. Only the holder of the lock may."""
        for folder in (self.draft, self._discarded):
            if folder.exists():
                shutil.rmtree(folder)

    def publish(self, name: str) -> Path:
        """Give the draft its name, and only then move ``latest``."""
        (self.draft / INVENTORY).write_text(json.dumps(_inventory(self.draft)))
        for path in [*self.draft.rglob("*"), self.draft]:
            _flush(path)
        link = self.private / "latest"
        link.unlink(missing_ok=True)
        link.symlink_to(name, target_is_directory=True)
        report = self.draft.rename(self.folder / name)
        _flush(self.folder)
        link.replace(self.latest)
        _flush(self.folder)
        return report

    def prune(self, keep: int) -> list[str]:
        """Delete all but the newest reports, with their logs, and return the names deleted."""
        latest = self.latest.resolve().name
        # The latest is kept whatever its name says, since clocks can be set back.
        older = sorted(
            path
            for path in self.folder.iterdir()
            if _DATED.fullmatch(path.name)
            and path.name != latest
            and not path.is_symlink()
            and (path / INVENTORY).is_file()
        )
        pruned = []
        for report in older[: max(0, len(older) - (keep - 1))]:
            if (report / INVENTORY).read_text() != json.dumps(_inventory(report)):
                warn(
                    f"The old report {report} was not pruned, because its files have been changed "
                    "or added to. Rename it to keep it, or delete it yourself."
                )
                continue
            shutil.rmtree(report.rename(self._discarded))
            self.log(report.name).unlink(missing_ok=True)
            pruned.append(report.name)
        return pruned


def _inventory(report: Path) -> dict[str, int]:
    return {
        path.relative_to(report).as_posix(): path.lstat().st_size
        for path in sorted(report.rglob("*"))
        if (path.is_symlink() or not path.is_dir()) and path.name not in {INVENTORY, *_LITTER}
    }


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
