"""Options that several commands share."""

import dataclasses
import functools
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from clonoshare.cli import messages
from clonoshare.cli.compute import DEFAULT_WAIT, Compute
from clonoshare.keys import KEYS

Command = Callable[..., Any]


class PathName(click.Path):
    """A path that the library will judge. An empty one is usually an unset shell variable."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Path:
        if value == "":
            self.fail("the path is empty.", param, ctx)
        return Path(value)


class Number(click.ParamType):
    """A finite number in any notation. Whole ones, such as 1e5, become integers."""

    name = "number"

    def __init__(self, *, whole: bool = False, least: float = 0) -> None:
        self.whole, self.least = whole, least

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> int | float:
        try:
            number = float(value)
        except ValueError:
            number = math.nan
        if not self.least <= number < math.inf or (self.whole and not number.is_integer()):
            kind = "whole number" if self.whole else "number"
            self.fail(f"{value!r} is not a {kind} of {self.least:g} or more.", param, ctx)
        return int(number) if number.is_integer() else number


class Share(click.ParamType):
    """A number above 0 and below 1. Click's own range lets NaN through."""

    name = "share"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        share = click.FLOAT.convert(value, param, ctx)
        if not 0 < share < 1:
            self.fail(f"{value} is not between 0 and 1. Write 95% as 0.95.", param, ctx)
        return share


PATH = PathName()
CELLS = Number(whole=True)
POSITIVE = Number(whole=True, least=1)


def stack(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    return lambda command: functools.reduce(lambda f, wrap: wrap(f), reversed(decorators), command)


def given(**options: Any) -> dict[str, Any]:
    """The options that the user gave. The library holds the defaults of the rest."""
    return {name: value for name, value in options.items() if value is not None and value != ()}


def _columns(
    _: click.Context, __: click.Parameter, pairs: tuple[str, ...]
) -> dict[str, str] | None:
    columns: dict[str, str] = {}
    for pair in pairs:
        field, _equals, column = pair.partition("=")
        if not (field and column):
            raise click.BadParameter(f"{pair!r} is not FIELD=COLUMN, such as junction_aa=CDR3.")
        if columns.setdefault(field, column) != column:
            raise click.BadParameter(f"{field!r} is given two columns. Keep one.")
    return columns or None


def _quiet(_: click.Context, __: click.Parameter, quiet: bool) -> None:
    if quiet:
        messages.hush()


sources = click.argument(
    "source",
    metavar="SOURCE...",
    type=PATH,
    nargs=-1,
    required=True,
    callback=lambda _, __, paths: paths[0] if len(paths) == 1 else list(paths),
)

quiet = click.option(
    "-q",
    "--quiet",
    is_flag=True,
    expose_value=False,
    callback=_quiet,
    help="Print only results, warnings and errors.",
)

level = click.option("--level", type=Share(), metavar="P", help="Of intervals.  [default: 0.95]")

clone = stack(
    click.option(
        "--key",
        type=click.Choice(list(KEYS)),
        default="aa",
        show_default=True,
        help="What makes two rows one clone: the junction's amino acids or nucleotides, and genes.",
    ),
    click.option("--locus", metavar="LOCUS", help="Such as TRB.  [default: the most abundant]"),
)

reading = stack(
    click.option("--format", metavar="NAME", help="Of the files.  [default: from their content]"),
    click.option(
        "--columns",
        metavar="FIELD=COLUMN",
        multiple=True,
        callback=_columns,
        help="Read any other table, by naming its column for an AIRR field. Repeatable.",
    ),
    click.option(
        "--count",
        metavar="UNIT|COLUMN",
        help="What to count.  [default: cells, else templates or UMIs, else reads]",
    ),
    click.option("--encoding", metavar="NAME", help="Such as cp1252.  [default: from the content]"),
    click.option(
        "--sample-column", metavar="COLUMN", help="Splits a file into samples; 'none' never splits."
    ),
    click.option("--species", metavar="NAME", help="Human or mouse, for Adaptive's gene names."),
    click.option("--assume-locus", metavar="LOCUS", help="Of rows that name no locus and no gene."),
    click.option(
        "--keep-going", is_flag=True, help="Skip files that cannot be read, and exit with code 3."
    ),
)


def compute(command: Command) -> Command:
    """Add the options that say where work runs, and pass them on as one ``compute``."""

    @stack(
        click.option(
            "--threads",
            type=POSITIVE,
            metavar="N",
            help="Tasks to run at once.  [default: one a core, or one a worker]",
        ),
        click.option(
            "--workers", type=POSITIVE, metavar="N", help="Start this many local worker processes."
        ),
        click.option("--scheduler", metavar="ADDRESS", help="Work on this Dask cluster."),
        click.option("--tls-ca-file", type=PATH, help="Certificate of the cluster's authority."),
        click.option("--tls-cert", type=PATH, help="This client's certificate."),
        click.option("--tls-key", type=PATH, help="This client's private key."),
        click.option(
            "--wait",
            type=Number(least=0.1),
            metavar="SECONDS",
            help=f"For the scheduler, and then for a worker.  [default: {DEFAULT_WAIT:g}]",
        ),
    )
    @functools.wraps(command)
    def gather(**options: Any) -> Any:
        chosen = {field.name: options.pop(field.name) for field in dataclasses.fields(Compute)}
        return command(compute=Compute(**chosen), **options)

    return gather
