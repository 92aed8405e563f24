"""The ``stats`` command."""

from __future__ import annotations

import difflib
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import clonoshare as cs
from clonoshare.cli import analysis_options, options, printing
from clonoshare.cli.catalogue import STATISTICS
from clonoshare.cli.compute import Compute
from clonoshare.cli.delivery import burden_of, deliver, describe, flatten, stream_public_clones
from clonoshare.cli.depth_forms import depths_in_column, parse_depth
from clonoshare.cli.messages import log
from clonoshare.errors import silencing_warnings
from clonoshare.wording import counted

if TYPE_CHECKING:
    from clonoshare.cohort.core import Cohort

_LISTING = "\b\nStatistics:\n" + "\n".join(
    f"  {name:<19}{statistic.summary}" for name, statistic in STATISTICS.items()
)


def _underscored(_: click.Context, __: click.Parameter, name: str | None) -> str | None:
    return name and name.lower().replace("-", "_")


def _known_statistic(context: click.Context, parameter: click.Parameter, text: str) -> str:
    name = _underscored(context, parameter, text) or ""
    if name not in STATISTICS:
        close = difflib.get_close_matches(name, STATISTICS, n=1)
        advice = f"Did you mean {close[0]}?" if close else f"Choose from {', '.join(STATISTICS)}."
        raise click.BadParameter(f"there is no statistic {text!r}. {advice}")
    return name


_EXAMPLES = options.examples(
    "stats out/store pairwise_overlap --depth 1e4",
    "stats out/store public_clones --pool donor --min-fraction 0.5 -o public.tsv",
)


@click.command(epilog=f"{_LISTING}\n\n{_EXAMPLES}")
@click.argument("store", type=options.PATH)
@click.argument("name", metavar="STATISTIC", callback=_known_statistic)
@click.option(
    "--depth",
    metavar="N|N,N,...|SAMPLE=N",
    multiple=True,
    callback=parse_depth,
    help="Draw this many cells from each sample, such as 1e5. Several numbers give a curve. "
    "To give each sample its own depth, repeat the option with SAMPLE=N.  "
    "[default: all that were sequenced]",
)
@click.option(
    "--depth-column",
    metavar="COLUMN",
    help="Take each sample's depth from this column of the sheet.",
)
@click.option(
    "--replace/--no-replace",
    default=None,
    help="Put each cell back before drawing the next.  [default: no]",
)
@click.option(
    "--method",
    type=click.Choice(["auto", "tiles", "series"]),
    help="Choose how the variance is computed: exactly (tiles), much faster to within --rtol "
    "(series), or by whichever suits the data.  [default: auto]",
)
@click.option(
    "--interval",
    type=click.Choice(["subsample", "confidence", "prediction"]),
    help="Choose what lower and upper hold: the count in a subsample of these cells, its mean over "
    "fresh samples from the same people (confidence), or the count in one fresh set of samples "
    "(prediction).  [default: subsample]",
)
@options.level
@click.option(
    "--rtol",
    type=options.Share(),
    metavar="R",
    help="Allow this relative error in the variance.  [default: 1e-6]",
)
@click.option(
    "--checkpoint",
    type=options.LOCAL_PATH,
    help="Keep finished work in this folder, so that a long run by tiles can resume.",
)
@options.clone
@options.paired
@options.donor
@click.option(
    "--remove-leaks",
    is_flag=True,
    help="Leave out the traces that have leaked from one sample into others. The store does not "
    "change.",
)
@click.option(
    "--select", metavar="ID,...", multiple=True, help="Use only these samples, in this order."
)
@click.option(
    "--pool",
    metavar="COLUMN",
    multiple=True,
    help="Merge the samples that have the same value in this column, such as donor. Repeat it to "
    "merge those that agree in several.",
)
@click.option(
    "--at-least",
    is_flag=True,
    default=None,
    help="Make sharing_spectrum count the clones in so many samples or more.",
)
@click.option(
    "--of",
    "statistic",
    metavar="STATISTIC",
    callback=_underscored,
    help="Name the statistic that is asked about, such as richness.  [default for distribution: "
    "overlap; for extrapolate: richness]",
)
@click.option(
    "--extrapolate",
    is_flag=True,
    default=None,
    help="Let required_depth look beyond the cells that were sequenced, up to 30 times as many.",
)
@click.option(
    "--sample",
    metavar="ID",
    help="Give the distribution of this sample's richness or private clones.",
)
@click.option(
    "--target",
    type=options.Number(),
    metavar="N",
    help="Make required_depth aim for this many clones.",
)
@click.option(
    "--probability",
    type=options.Share(),
    metavar="P",
    help="Reach the target with at least this probability.  [default: reach it on average]",
)
@click.option(
    "--points",
    type=options.POSITIVE,
    metavar="N",
    help="Put this many depths on each rarefaction curve.  [default: 20]",
)
@click.option(
    "--min-samples",
    type=options.POSITIVE,
    metavar="N",
    help="Call a clone public if at least this many samples carry it.  [default: 2]",
)
@click.option(
    "--min-fraction",
    type=options.Number(),
    metavar="F",
    help="Call a clone public if at least this fraction of the samples carry it.",
)
@click.option(
    "--top", type=options.POSITIVE, metavar="N", help="List only the first so many clones."
)
@click.option(
    "--clone",
    "clones",
    metavar="JUNCTION",
    multiple=True,
    help="Ask about the clone with this junction. Repeat the option for each clone.",
)
@analysis_options.groups
@analysis_options.changes
@click.option(
    "--draws",
    type=options.PATH,
    metavar="FILE",
    help="Take a model's sequences and their probabilities from this file, which "
    "olga-compute_pgen writes.",
)
@click.option(
    "--productive",
    type=options.Number(),
    metavar="Z",
    help="Divide the draws' probabilities by their sum over productive sequences, which is 0.2443 "
    "for OLGA's human TRB model.",
)
@click.option(
    "--selection-factor",
    type=options.Number(),
    metavar="Q",
    help="Let this share of the model's sequences pass selection.  [default: fit it]",
)
@click.option(
    "--format",
    type=click.Choice(printing.FORMATS),
    help="Print a table for people, or CSV or JSON for programs.  [default: table]",
)
@click.option(
    "-o",
    "--output",
    type=options.PATH,
    metavar="FILE",
    help="Write a .parquet, .tsv or .csv file (text may add .gz), and print nothing.",
)
@options.compute
@options.quiet
def stats(
    store: Path,
    name: str,
    key: str,
    locus: str | None,
    paired: bool,
    donor: str | None,
    remove_leaks: bool,
    burden: bool,
    equal_depth: bool,
    select: tuple[str, ...],
    pool: tuple[str, ...],
    depth_column: str | None,
    format: str | None,
    output: Path | None,
    compute: Compute,
    **choices: Any,
) -> None:
    """Compute one statistic from a store.

    STORE is a folder that `ingest` or `report` has made, and STATISTIC is one of those listed
    below. An option that the statistic would ignore is refused.
    """
    arguments = options.given(**choices)
    if depth_column is not None:
        if "depth" in arguments:
            raise click.UsageError("Give --depth or --depth-column, and not both.")
        arguments["depth"] = None
    if equal_depth:
        if name != "turnover" or "depth" in arguments:
            raise click.UsageError("--equal-depth is for turnover, in place of a --depth.")
        arguments["depth"] = "equal"
    if burden and (name != "associated_clones" or "top" in arguments):
        raise click.UsageError(
            "--burden is for associated_clones, and counts all: leave out --top."
        )
    _check_options(name, arguments)
    if output:
        _check_output(output, format)

    with compute.active():
        opening = {"key": key, "locus": locus, "paired": paired, "donor": donor}
        cohort = _open(store, opening, select)
        if remove_leaks:
            cohort = _without_leaks(store, opening, cohort)
        if pool:
            cohort = cohort.pool(pool)
        if depth_column is not None:
            arguments["depth"] = depths_in_column(cohort, depth_column)
        arguments = {**STATISTICS[name].defaults, **arguments}
        if name == "public_clones" and "top" not in arguments:
            stream_public_clones(cohort, arguments, format, output)
        else:
            result = getattr(cs, name)(cohort, **arguments)
            table = burden_of(result) if burden else flatten(name, result)
            deliver(table, describe(name, cohort, result), format, output)


def _check_options(name: str, arguments: dict[str, Any]) -> None:
    """An option that would be ignored is refused: its user expects another number."""
    statistic = STATISTICS[name]
    flags = {parameter.name: parameter.opts[0] for parameter in stats.params}
    if idle := [flags[option] for option in arguments if option not in statistic.takes]:
        own = ", ".join(flags[option] for option in statistic.takes) or "none of its own"
        raise click.UsageError(f"{name} does not take {' or '.join(idle)}. Its options: {own}.")
    if missing := [flags[option] for option in statistic.needs if option not in arguments]:
        raise click.UsageError(f"{name} needs {' and '.join(missing)}.")
    if arguments.get("replace") and "depth" in statistic.takes and "depth" not in arguments:
        raise click.UsageError("--replace needs a --depth: without one, nothing is drawn.")


def _check_output(output: Path, format: str | None) -> None:
    from clonoshare.exports import check_destination

    if output.suffix.lower() == ".json":
        raise click.UsageError(f"JSON is only printed. Write: --format json > {output}.")
    if format and f".{format}" not in output.suffixes:
        raise click.UsageError(
            f"The name {output} says which format to write. Leave out --format, or leave out "
            "--output and redirect what is printed."
        )
    check_destination(output)


def _open(store: Path, opening: dict[str, Any], select: tuple[str, ...]) -> Cohort:
    if not select:
        return cs.open_cohort(store, **opening)
    # An id may itself hold a comma.
    known = set(cs.inspect(store).samples.index) if "," in "".join(select) else set()
    ids = [each for text in select for each in ([text] if text in known else text.split(","))]
    return cs.open_cohort(store, **opening, samples=ids)


def _without_leaks(store: Path, opening: dict[str, Any], cohort: Cohort) -> Cohort:
    """Leaks may come from samples that were not selected, so all are checked."""
    with silencing_warnings():
        whole = cs.open_cohort(store, **opening | {"locus": cohort.attrs["locus"]})
    cleaned = cs.remove_leaks(whole)
    removed = cleaned.attrs["leaks_removed"]
    sources = counted(len(removed["sources"]), "sample")
    log.info("Left out %s that leaked from %s.", counted(removed["traces"], "trace"), sources)
    return cleaned.select(cohort.ids)
