"""The command that compiles ahead of time."""

import click

from clonoshare.cli import options
from clonoshare.cli.compute import Compute
from clonoshare.cli.exits import Failure
from clonoshare.cli.messages import log


@click.command(epilog=options.examples("warm"))
@click.option(
    "--threads",
    type=options.POSITIVE,
    metavar="N",
    help="Use this many cores.  [default: all]",
)
@options.quiet
def warm(threads: int | None) -> None:
    """Compile now, so that first runs are quick.

    Otherwise each command compiles what it needs when it first runs. The code is kept beside the
    program, or in your own cache folder if that is read-only, or in $NUMBA_CACHE_DIR if that is
    set. It serves every machine with this kind of processor.
    """
    from clonoshare.execution.compiling import compile_everything

    with Compute(threads=threads).active():
        if not compile_everything():
            raise Failure(
                "The compiled code could not be saved. Set NUMBA_CACHE_DIR to a folder that you "
                "can write to, and run the command again."
            )
    log.info("Everything is compiled.")
