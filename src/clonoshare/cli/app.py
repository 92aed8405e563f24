"""The program: its commands, and how it starts and ends."""

import gc
import io
import logging
import os
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

import click

from clonoshare.cli import exits, messages
from clonoshare.cli.reports import nightly, report, simulate
from clonoshare.cli.stats import stats
from clonoshare.cli.stores import ingest, inspect, verify
from clonoshare.cli.warming import warm
from clonoshare.version import __version__


@click.group(
    commands=[report, ingest, stats, simulate, inspect, verify, nightly, warm],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Exit codes: 0 done; 1 failed; 2 bad input or usage; 3 done, with files skipped.",
)
@click.version_option(__version__, message="clonoshare %(version)s")
def clonoshare() -> None:
    """How many immune receptor clones do these people share, and how sure are we?

    \b
    To see what it does:
        clonoshare simulate -o cohort
        clonoshare report cohort/samples.tsv -o report
    """


def _invoke(arguments: Sequence[str]) -> int:
    try:
        with clonoshare.make_context("clonoshare", list(arguments)) as context:
            return clonoshare.invoke(context) or exits.DONE
    except click.exceptions.Exit as early:
        return early.exit_code
    except click.exceptions.NoArgsIsHelpError as bare:
        bare.show()
        return exits.BAD_INPUT


def run(arguments: Sequence[str]) -> int:
    """Run one command, and return its exit code."""
    with messages.speaking():
        try:
            code = _invoke(arguments)
            sys.stdout.flush()
            return code
        except BrokenPipeError:
            return exits.CLOSED_PIPE
        except (Exception, KeyboardInterrupt) as error:
            if not (explanation := exits.explain(error)):
                raise
            code, message = explanation
            messages.say(logging.ERROR, " ".join([message, *getattr(error, "__notes__", [])]))
            return code


def _stop(number: int, _: object) -> NoReturn:
    # The first signal waits for running tasks and tidies up. A second ends us at once.
    signal.signal(number, signal.SIG_DFL)
    raise exits.Terminated if number == signal.SIGTERM else KeyboardInterrupt


def _prepare_process() -> None:
    # Dask supplies the parallelism. BLAS threads on top of it would fight for the same cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing the stack makes a million objects that never die, so looking them over is waste.
    gc.set_threshold(100_000)
    for number in (signal.SIGINT, signal.SIGTERM):
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _stop)
    if sys.stdout is None:
        sys.stdout = io.TextIOWrapper(io.FileIO(os.devnull, "w"))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def main() -> NoReturn:
    if "_CLONOSHARE_COMPLETE" in os.environ:  # a shell asks for completions
        clonoshare.main(prog_name="clonoshare")
    _prepare_process()
    code = run(sys.argv[1:])
    try:
        sys.stdout.flush()
    except OSError:  # Python would try again on its way out, and complain
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    gc.freeze()  # spares the last collections, which take longer than a small command
    sys.exit(code)
