"""A report's results as files: each table as TSV and as Parquet, beside settings.json."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from clonoshare import filesystem
from clonoshare.errors import ClonoshareError
from clonoshare.exports import write_table
from clonoshare.filesystem import Location
from clonoshare.report.contents import TABLES, Results, Settings, Tables

#: Raised only if a page could no longer be drawn from earlier tables. Adding to them is no change.
FORMAT = 1
FOLDER = "tables"
SETTINGS = "settings.json"
SUFFIXES = (".tsv", ".parquet")
#: It is streamed to disk, and never read back; a second copy as Parquet would nearly double the
#: cost of writing it.
WHOLE_LIST = "public_clones.tsv"
BATCH_ROWS = 250_000


def file_names(tables: Iterable[str]) -> list[str]:
    return [name + suffix for name in tables for suffix in SUFFIXES]


def save(results: Results, folder: Path) -> None:
    """Write into a folder that holds nothing but the tables that were streamed to it."""
    for name in TABLES:
        if name in results.tables:
            table = to_arrow(getattr(results.tables, name))
            for file in file_names([name]):
                write_table(folder / file, [table], table.schema)
    results.settings.files = sorted(path.name for path in folder.iterdir())
    header = {"written_by": "clonoshare", "format": FORMAT}
    write_settings(folder / SETTINGS, header | asdict(results.settings))


def to_arrow(frame: pd.DataFrame) -> pa.Table:
    frame = frame.copy(deep=False)
    frame.attrs = {}
    return pa.Table.from_pandas(frame, preserve_index=False, nthreads=1).replace_schema_metadata()


def write_settings(path: Path, settings: dict[str, Any]) -> None:
    path.write_text(json.dumps(settings, indent=1, allow_nan=False) + "\n", encoding="utf-8")


def read_settings(directory: Location) -> dict[str, Any] | None:
    """The settings of the report in this folder, or None if it holds no report of ours."""
    try:
        settings = json.loads((directory / FOLDER / SETTINGS).read_bytes())
        ours = settings["written_by"] == "clonoshare" and isinstance(settings["files"], list)
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return settings if ours else None


def load(directory: Location, only: Iterable[str] = TABLES) -> Results:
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
    tables = {
        name: pa.concat_tables(batches(directory / FOLDER, name)).to_pandas()
        for name in only
        if f"{name}.parquet" in settings["files"]
    }
    return Results(Settings.from_json(settings), Tables(**tables))


def batches(folder: Location, name: str) -> Iterator[pa.Table]:
    """A saved table in parts. The first is empty, so that there always is one."""
    path = folder / f"{name}.parquet"
    try:
        with (
            filesystem.open_arrow(path) as opened,
            pq.ParquetFile(opened, pre_buffer=False) as file,
        ):
            yield file.schema_arrow.empty_table()
            yield from map(pa.table, file.iter_batches(BATCH_ROWS, use_threads=False))
    except (OSError, pa.ArrowException) as error:
        raise ClonoshareError(
            f"The table {path} is missing or damaged. Restore it, or write the report again."
        ) from error
