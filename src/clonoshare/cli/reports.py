"""The commands that write reports, and the one that makes a cohort to try them on."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import click

import clonoshare as cs
from clonoshare.cli import exits, options
from clonoshare.cli.compute import Compute
from clonoshare.cli.printing import print_path


@click.command(
    epilog=options.examples(
        "report samples.tsv -o out",
        "report samples.tsv -o out --group diagnosis",
        "report samples.tsv -o out --time day --paired",
    )
)
@options.sources
@click.option(
    "-o",
    "--output",
    type=options.PATH,
    metavar="DIR",
    required=True,
    help="Write the report to this folder.",
)
@click.option(
    "--store",
    type=options.PATH,
    help="Keep the files as read in this folder, so that a second run reads only what has changed."
    "  [default: DIR/store]",
)
@options.clone
@options.paired
@click.option(
    "--depth",
    type=options.POSITIVE,
    metavar="N",
    help="Compare the samples at this many cells each, such as 1e5."
    "  [default: the smallest total, leaving out failed libraries]",
)
@options.donor
@click.option(
    "--group",
    metavar="COLUMN",
    help="Compare the groups in this column of the sheet. A column of numbers, such as age, is "
    "tested for a trend.",
)
@click.option(
    "--time",
    metavar="COLUMN",
    help="Follow each donor through the times in this column, and open the page with what changed.",
)
@click.option(
    "--remove-leaks",
    is_flag=True,
    help="Leave out the traces of large clones that leaked between samples. The store keeps them.",
)
@options.level
@click.option(
    "--previous",
    type=options.PATH,
    metavar="DIR",
    help="Add a section on what has changed since the report in this folder.",
)
@options.reading
@options.compute
@options.quiet
def report(source: Path | list[Path], output: Path, compute: Compute, **choices: Any) -> int:
    """Write a cohort's report as one HTML page.

    SOURCE is a sample sheet, a folder, an archive, one or more files (.h5ad and .h5mu too), a
    quoted pattern, a URL, or a store. The page is DIR/index.html, and the tables behind it are
    saved beside it.
    """
    with compute.active():
        written = cs.write_report(source, output, **options.given(**choices))
    print_path(written.path)
    return exits.SKIPPED if written.skipped else exits.DONE


@click.command(epilog=options.examples("nightly nightly.toml"))
@click.argument("path", metavar="CONFIG.toml", type=options.PATH)
@options.compute
@options.quiet
def nightly(path: Path, compute: Compute) -> int:
    """Update a store, and add a dated report.

    Only new and changed files are read. The report says what has changed since the last one, and
    becomes `latest` once it is whole. The options override the config's [cluster] table.

    \b
    A config needs at least these three lines:
        source = "samples.tsv"
        store = "store"
        output = "reports"
    """
    from clonoshare.nightly.config import load_config

    config = load_config(path)

    from clonoshare.nightly.night import run_night

    # Naming a place to work sets aside the whole table: its certificates are for its own scheduler.
    if not (compute.scheduler or compute.workers or compute.threads):
        compute = replace(Compute(**config.cluster), **options.given(**asdict(compute)))
    written = run_night(config, compute.active())
    print_path(written.path)
    return exits.SKIPPED if written.skipped else exits.DONE


@click.command(
    epilog=options.examples(
        "simulate -o simulated", "simulate -o cells --paired --time-points 2 --clones 4000"
    )
)
@click.option(
    "-o",
    "--output",
    type=options.PATH,
    metavar="DIR",
    required=True,
    help="Write the files and their sheet into this folder.",
)
@click.option(
    "--samples",
    type=options.POSITIVE,
    metavar="N",
    help="Simulate this many donors, each with one sample at each time point.  [default: 12]",
)
@click.option(
    "--clones",
    type=options.POSITIVE,
    metavar="N",
    help="Give a typical sample this many clones.  [default: 20000]",
)
@click.option(
    "--planted",
    type=options.CELLS,
    metavar="N",
    help="Plant this many clones that most cases carry and few controls do.  [default: 8]",
)
@click.option(
    "--paired",
    is_flag=True,
    help="Write single cells with alpha and beta chains, as 10x contig files.",
)
@click.option(
    "--time-points",
    type=options.POSITIVE,
    metavar="N",
    help="Sample each donor this many times.  [default: 1]",
)
@click.option(
    "--expansions",
    type=options.CELLS,
    metavar="N",
    help="Make this many clones in each case, and half as many in each control, grow tenfold "
    "after the first time point.  [default: 10]",
)
@click.option(
    "--seed",
    type=click.IntRange(0),
    metavar="N",
    help="Choose another cohort; the same seed gives the same files.  [default: 0]",
)
@click.option("--gzip", is_flag=True, help="Compress the files with gzip.")
@options.compute
@options.quiet
def simulate(output: Path, compute: Compute, **choices: Any) -> None:
    """Write a made-up cohort to try things on.

    Donors alternate between the groups "control" and "case". The folder gets a file for each
    sample, the sheet samples.tsv, and simulation.json, which names the planted clones.
    """
    with compute.active():
        sheet = cs.simulate(output, **options.given(**choices))
    print_path(sheet)
