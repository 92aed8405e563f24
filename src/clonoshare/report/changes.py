"""What differs from an earlier report, from the two reports' tables."""

from __future__ import annotations

import math
from collections.abc import Iterator

import pandas as pd

from clonoshare.errors import ClonoshareError, warn
from clonoshare.filesystem import Location, ServiceError
from clonoshare.report import saved_results
from clonoshare.report.contents import Results

COMPARED = ("summary", "intake", "samples", "annotations", "warnings", "close_pairs")
SETTINGS = ("key", "locus", "partner", "count_unit", "depth", "level", "group", "sharing_between")
FIGURES = ("clones", "public", "overlap", "pair_median", "public_at_depth", "overlap_at_depth")

#: What kind of change, to what, from what, to what.
Change = tuple[str, str, str, str]


def load_previous(directory: Location) -> Results | None:
    """A damaged report must not stop all later ones, so only a missing folder is an error."""
    if not directory.is_dir():
        raise ClonoshareError(
            f"There is no earlier report at {directory}. Give the folder that holds its "
            "index.html, or leave it out."
        )
    try:
        return saved_results.load(directory, only=COMPARED)
    except ServiceError:
        raise
    except ClonoshareError as error:
        warn(f"This report could not be compared with the last. {error}")
        return None


def compare(before: Results, now: Results) -> pd.DataFrame:
    changes = [
        *_samples(before, now),
        *_sheet(before, now),
        *_warnings(before, now),
        *_settings(before, now),
        *_figures(before, now),
    ]
    return pd.DataFrame(changes, columns=["change", "subject", "before", "now"], dtype="string")


def _by_sample(results: Results, table: str, column: str) -> dict[str, object]:
    frame = getattr(results.tables, table)
    return dict(zip(frame["sample_id"], frame[column], strict=True))


def _samples(before: Results, now: Results) -> Iterator[Change]:
    old, new = (_by_sample(results, "samples", "total") for results in (before, now))
    old_data, new_data = (_by_sample(results, "intake", "checksum") for results in (before, now))
    for sample, total in new.items():
        if sample not in old:
            yield "sample_added", sample, "", str(total)
        elif old_data[sample] != new_data[sample]:
            yield "sample_changed", sample, str(old[sample]), str(total)
    for sample, total in old.items():
        if sample not in new:
            yield "sample_removed", sample, str(total), ""


def _sheet(before: Results, now: Results) -> Iterator[Change]:
    for column in now.tables.annotations.columns[1:]:
        if column in before.tables.annotations:
            old = _by_sample(before, "annotations", column)
            for sample, value in _by_sample(now, "annotations", column).items():
                if old.get(sample, value) != value:
                    yield "sheet_edited", f"{sample}: {column}", str(old[sample]), str(value)


def _warnings(before: Results, now: Results) -> Iterator[Change]:
    def by_subject(results: Results) -> dict[tuple[str, ...], str]:
        messages = {}
        for row in results.tables.warnings.itertuples():
            # A leak is about its source; which sample received most may change from night to night.
            samples = [row.sample_a] if row.check == "leak" else [row.sample_a, row.sample_b]
            messages[row.check, *sorted(samples)] = str(row.message)
        for row in results.tables.close_pairs.itertuples():
            pair = sorted([row.sample_a, row.sample_b])
            messages["close", *pair] = "They share far more than the rest."
        return messages

    old, new = by_subject(before), by_subject(now)
    for subject, message in new.items():
        if subject not in old:
            yield "warning_new", " and ".join(subject[1:]), "", message
    for subject, message in old.items():
        if subject not in new:
            yield "warning_gone", " and ".join(subject[1:]), message, ""


def _settings(before: Results, now: Results) -> Iterator[Change]:
    def read(results: Results) -> dict[str, str]:
        settings = results.settings
        return {name: str(getattr(settings, name) or "") for name in SETTINGS} | {
            "time": settings.time.column,
            "remove_leaks": "no" if settings.leaks_removed is None else "yes",
            "clonoshare": settings.versions["clonoshare"],
        }

    old = read(before)
    for name, value in read(now).items():
        if old[name] != value:
            yield "setting", name, old[name], value


def _figures(before: Results, now: Results) -> Iterator[Change]:
    old, new = (r.tables.summary.set_index("measure")["value"] for r in (before, now))
    for name in FIGURES:
        if name in old and name in new and not math.isclose(old[name], new[name], rel_tol=1e-9):
            yield "figure", name, f"{old[name]:.12g}", f"{new[name]:.12g}"
