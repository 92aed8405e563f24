"""The saved results: all that passes from the analysis to the page."""

from __future__ import annotations

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from clonoshare.errors import ClonoshareError
from clonoshare.exports import write_table

FORMAT = 1
FOLDER = "tables"
SETTINGS = "settings.json"
SUFFIXES = (".tsv", ".parquet")
#: The one table that may not fit in memory. It is streamed to disk, and never read back; a
#: second copy as Parquet would nearly double the cost of writing it.
WHOLE_LIST = "public_clones.tsv"

TABLES = {
    "summary": "The headline figures",
    "changes": "What changed since the last report",
    "warnings": "Suspect samples and pairs, with the evidence",
    "close_pairs": "Pairs that share far more than the rest, with no nucleotides to check",
    "messages": "Warnings from reading and analysis",
    "spectrum": "Clones by the number of donors that hold them",
    "private": "Clones found in one donor only",
    "pairs": "Clones shared by every pair of samples",
    "top_public_clones": "The most widely shared clones",
    "public_clones": "Every public clone, with its carriers and counts",
    "overlap": "Clones in every donor, against depth",
    "overlap_distribution": "The probability of each value of that overlap",
    "groups": "Depth and richness of each group",
    "group_pairs": "Sharing within and between groups",
    "associated_clones": "The clones most associated with a group",
    "samples": "Depth, richness and diversity of each sample",
    "annotations": "The columns of the sample sheet that the report uses",
    "rarefaction": "Richness of each sample against depth",
    "intake": "Each sample's file, and what became of its rows",
    "dropped": "Rows dropped from each sample, by reason",
    "notes": "What was noticed in each file",
    "left_out": "Samples left out, and why",
}


@dataclass
class Results:
    settings: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)


def file_names(tables: Iterable[str]) -> list[str]:
    return [name + suffix for name in tables for suffix in SUFFIXES]


def save(results: Results, folder: Path) -> None:
    """Write into a folder that holds nothing else, or only the whole list of public clones."""
    for name, frame in results.tables.items():
        table = pa.Table.from_pandas(frame, preserve_index=False).replace_schema_metadata()
        for file in file_names([name]):
            write_table(folder / file, [table], table.schema)
    files = sorted(path.name for path in folder.iterdir())
    header = {"written_by": "clonoshare", "format": FORMAT}
    write_settings(folder / SETTINGS, {**header, **results.settings, "files": files})


def write_settings(path: Path, settings: dict[str, Any]) -> None:
    path.write_text(json.dumps(settings, indent=1, allow_nan=False) + "\n", encoding="utf-8")


def read_settings(directory: Path) -> dict[str, Any] | None:
    """The settings of the report in this folder, or None if it holds no report of ours."""
    try:
        settings = json.loads((directory / FOLDER / SETTINGS).read_bytes())
        ours = settings["written_by"] == "clonoshare" and isinstance(settings["files"], list)
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return settings if ours else None


def load(directory: Path, only: Iterable[str] = TABLES) -> Results:
    settings = read_settings(directory)
    if settings is None:
        raise ClonoshareError(
            f"{directory} holds no report: {FOLDER}/{SETTINGS} is missing or was not written by "
            "clonoshare. Give the folder that holds a report's index.html."
        )
    if settings.get("format") != FORMAT:
        raise ClonoshareError(
            f"The tables in {directory} have format {settings.get('format')}, and this version of "
            f"clonoshare reads format {FORMAT}. Upgrade clonoshare, or write the report again."
        )
    if settings.get("unfinished"):
        raise ClonoshareError(
            f"The run that wrote {directory} was stopped while it replaced the tables. "
            "Write the report again."
        )
    saved = [name for name in only if f"{name}.parquet" in settings["files"]]
    return Results(
        settings, {name: _read(directory / FOLDER / f"{name}.parquet") for name in saved}
    )


def _read(path: Path) -> pd.DataFrame:
    try:
        with pq.ParquetFile(path) as file:
            return file.read(use_threads=False).to_pandas()
    except (OSError, pa.ArrowException) as error:
        raise ClonoshareError(
            f"The table {path} is missing or damaged. Restore it, or write the report again."
        ) from error
