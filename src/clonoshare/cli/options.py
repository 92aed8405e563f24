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
    """A path or URL that the library will judge. An empty one is often an unset shell variable."""

    def __init__(self, *, urls: bool = True) -> None:
        super().__init__()
        self.urls = urls

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        from clonoshare import filesystem

        if value == "":
            self.fail("the path is empty.", param, ctx)
        location = filesystem.locate(value)
        if not self.urls and not isinstance(location, Path):
            self.fail(f"{location} is a URL. Give a path on this machine.", param, ctx)
        return location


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
LOCAL_PATH = PathName(urls=False)
CELLS = Number(whole=True)
POSITIVE = Number(whole=True, least=1)


def stack(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    return lambda command: functools.reduce(lambda f, wrap: wrap(f), reversed(decorators), command)


def examples(*commands: str) -> str:
    """The end of a command's help. Click leaves a paragraph unwrapped after a backspace."""
    title = "Examples:" if len(commands) > 1 else "Example:"
    return "\n".join(["\b", title, *(f"  clonoshare {command}" for command in commands)])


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

level = click.option(
    "--level",
    type=Share(),
    metavar="P",
    help="Set the level of the intervals, such as 0.9 for 90%.  [default: 0.95]",
)

clone = stack(
    click.option(
        "--key",
        type=click.Choice(list(KEYS)),
        default="aa",
        show_default=True,
        help="Choose what two rows must have in common to be one clone: the junction's amino acids "
        "(aa) or nucleotides (nt), with or without the V and J genes.",
    ),
    click.option(
        "--locus",
        metavar="LOCUS",
        help="Count the clones of this chain, such as TRB or IGH.  [default: the most abundant]",
    ),
)

paired = click.option(
    "--paired",
    is_flag=True,
    help="Count a cell's two chains, such as TRB with TRA, as one clone. This takes single-cell "
    "files, and --locus names the first chain.",
)

donor = click.option(
    "--donor",
    metavar="COLUMN",
    help="Take the donors from this column of the sheet or the files. Give 'none' if each sample "
    "is a different person.  [default: a column with a name such as donor, patient or mouse]",
)

reading = stack(
    click.option(
        "--format",
        metavar="NAME",
        help="Read the files as this format, such as airr.  [default: recognised from the content]",
    ),
    click.option(
        "--columns",
        metavar="FIELD=COLUMN",
        multiple=True,
        callback=_columns,
        help="Read a table of your own by naming its columns, as in junction_aa=CDR3. Repeat the "
        "option for each field.",
    ),
    click.option(
        "--count",
        metavar="UNIT|COLUMN",
        help="Choose what to count: cells, templates, umis, reads, rows, or a column of the files."
        "  [default: cells, else templates or UMIs, else reads]",
    ),
    click.option(
        "--encoding",
        metavar="NAME",
        help="Read text in this encoding, such as cp1252.  [default: recognised from the content]",
    ),
    click.option(
        "--sample-column",
        metavar="COLUMN",
        help="Split each file into samples by this column, or by several such as donor,tissue. "
        "Give 'none' to keep each file whole.",
    ),
    click.option(
        "--species",
        metavar="NAME",
        help="Say whether the genes are human or mouse, where their names leave it open.",
    ),
    click.option(
        "--assume-locus",
        metavar="LOCUS",
        help="Take rows that name neither a chain nor a gene to be of this chain.",
    ),
    click.option(
        "--keep-going",
        is_flag=True,
        help="Skip the files that cannot be read, name them, and exit with code 3.",
    ),
)


def compute(command: Command) -> Command:
    """Add the options that say where work runs, and pass them on as one ``compute``."""

    @stack(
        click.option(
            "--threads",
            type=POSITIVE,
            metavar="N",
            help="Run this many tasks at once. More tasks take more memory."
            "  [default: one for each core, or one in each worker]",
        ),
        click.option(
            "--workers",
            type=POSITIVE,
            metavar="N",
            help="Start this many worker processes on this machine.",
        ),
        click.option(
            "--scheduler",
            metavar="ADDRESS",
            help="Run the work on the Dask cluster at this address.",
        ),
        click.option(
            "--tls-ca-file",
            type=LOCAL_PATH,
            help="Trust the cluster whose certificates this authority signed.",
        ),
        click.option(
            "--tls-cert", type=LOCAL_PATH, help="Present this certificate to the cluster."
        ),
        click.option(
            "--tls-key", type=LOCAL_PATH, help="Use this private key with that certificate."
        ),
        click.option(
            "--wait",
            type=Number(least=0.1),
            metavar="SECONDS",
            help="Wait this long for the scheduler, for its first worker, and whenever every "
            f"worker is gone or paused.  [default: {DEFAULT_WAIT:g} at the start, then 60]",
        ),
    )
    @functools.wraps(command)
    def gather(**options: Any) -> Any:
        chosen = {field.name: options.pop(field.name) for field in dataclasses.fields(Compute)}
        return command(compute=Compute(**chosen), **options)

    return gather
