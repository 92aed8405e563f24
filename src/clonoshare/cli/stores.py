"""The commands that fill, describe and check a store."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import clonoshare as cs
from clonoshare.cli import exits, options, printing
from clonoshare.cli.compute import Compute
from clonoshare.cli.messages import printable
from clonoshare.wording import counted

if TYPE_CHECKING:
    from clonoshare.store.inspection import StoreInfo


@click.command(epilog=options.examples("ingest samples.tsv --store store"))
@options.sources
@click.option(
    "--store",
    type=options.PATH,
    required=True,
    help="Update this store, or make one in this folder.",
)
@options.clone
@options.paired
@options.donor
@options.reading
@options.compute
@options.quiet
def ingest(source: Path | list[Path], store: Path, compute: Compute, **choices: Any) -> int:
    """Read repertoire files into a store.

    SOURCE is a sample sheet, a folder, an archive, one or more files (.h5ad and .h5mu too), a
    quoted pattern, or a URL. The store is made to mirror it: only new and changed files are read,
    and samples that have left the source leave the store.
    """
    with compute.active():
        cohort = cs.ingest(source, store, **options.given(**choices))
    printing.print_table([printing.to_table(cohort.samples[["total", "clones"]])])
    return exits.SKIPPED if cs.inspect(store).skipped else exits.DONE


@click.command(epilog=options.examples("inspect out/store"))
@click.argument("store", type=options.PATH)
@click.option(
    "--format",
    type=click.Choice(printing.FORMATS),
    default="table",
    show_default=True,
    help="Print a table for people, or CSV or JSON for programs.",
)
def inspect(store: Path, format: str) -> None:
    """Account for every row that went into a store.

    Each row that was read was kept, merged with a duplicate, or dropped for a reason that is given.
    """
    info = cs.inspect(store)
    if format == "table":
        _describe(info)
        return
    rows = printing.to_table(info.samples.join(info.dropped.add_prefix("dropped: ")))
    about = {
        "store": str(info.path),
        "format_version": info.format_version,
        "version": info.version,
        "changes": info.changes,
        "skipped": info.skipped,
        "notes": info.notes,
        "cells": info.cells.to_dict("records"),
    }
    printing.print_rows([rows], format, about)


def _describe(info: StoreInfo) -> None:
    print(
        f"{printable(str(info.path))}: {counted(len(info.samples), 'sample')}, "
        f"version {info.version}, format {info.format_version}\n"
    )
    shown = info.samples.drop(columns=["file", "count_column", "trimmed", "checksum"])
    printing.print_table([printing.to_table(shown)])

    dropped = {
        sample: ", ".join(f"{rows:,} {reason}" for reason, rows in reasons.items() if rows)
        for sample, reasons in info.dropped.iterrows()
    }
    _print_section("Rows dropped", dropped)
    cells = {
        f"{row.sample_id}, {row.locus}": f"{row.paired:,} with both chains, {row.unpaired:,} with "
        "one"
        for row in info.cells.itertuples()
    }
    _print_section("Cells", cells)
    _print_section("Notes", {sample: " ".join(notes) for sample, notes in info.notes.items()})
    _print_section("Skipped", info.skipped)


def _print_section(title: str, entries: dict[str, str]) -> None:
    if lines := [printable(f"  {name}: {text}") for name, text in entries.items() if text]:
        print(f"\n{title}", *lines, sep="\n")


@click.command(epilog=options.examples("verify out/store"))
@click.argument("store", type=options.PATH)
@options.compute
@options.quiet
def verify(store: Path, compute: Compute) -> None:
    """Check every file of a store against its checksum.

    Each problem is printed with its remedy, and the exit code is 1 if there is any.
    """
    with compute.active():
        problems = cs.verify(store)
    for problem in problems:
        print(printable(problem))
    if problems:
        raise exits.Failure(f"The store {store} has {counted(len(problems), 'problem')}.")
    print(printable(f"The store {store} is sound."))
