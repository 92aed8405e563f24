"""Exit codes, and what to say about each way of failing."""

import errno

import click

from clonoshare.errors import ClonoshareError

DONE, FAILED, BAD_INPUT, SKIPPED = 0, 1, 2, 3
# As a shell reports a death by SIGINT, SIGPIPE or SIGTERM.
INTERRUPTED, CLOSED_PIPE, TERMINATED = 130, 141, 143

_WRONG_PATH = {
    errno.ENOENT,
    errno.ENOTDIR,
    errno.EISDIR,
    errno.EEXIST,
    errno.EACCES,
    errno.EPERM,
    errno.EROFS,
    errno.ENAMETOOLONG,
    errno.ELOOP,
}
_NO_ROOM = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG}


class Terminated(KeyboardInterrupt):
    """SIGTERM, which is how batch systems end a job. It unwinds as Ctrl-C does."""


class Failure(OSError):
    """The input was good, but the work could not be done. The message says why."""


def explain(error: BaseException) -> tuple[int, str] | None:
    """The exit code and a message, or None for a defect of ours, which deserves its traceback."""
    from clonoshare.filesystem import ServiceOutage, without_credentials

    if isinstance(error, ServiceOutage):
        return FAILED, str(error)
    if isinstance(error, Terminated):
        return TERMINATED, "Told to stop before the work was done."
    if isinstance(error, KeyboardInterrupt):
        return INTERRUPTED, "Interrupted before the work was done."
    if isinstance(error, click.UsageError):
        hint = f" See '{error.ctx.command_path} --help'." if error.ctx else ""
        return BAD_INPUT, without_credentials(error.format_message()) + hint
    if isinstance(error, ClonoshareError):
        cause = error.__cause__
        full_disk = isinstance(cause, OSError) and cause.errno in _NO_ROOM
        return FAILED if full_disk else BAD_INPUT, str(error)
    if isinstance(error, Failure):
        return FAILED, str(error)
    if isinstance(error, MemoryError):
        return FAILED, "Out of memory. Run fewer tasks at once with --threads, or use a cluster."
    if isinstance(error, OSError):
        return _explain_system_error(error)
    return None


def _explain_system_error(error: OSError) -> tuple[int, str]:
    reason = (error.strerror or str(error) or type(error).__name__).rstrip(".")
    what = f"{error.filename}: {reason}." if error.filename else f"{reason}."
    if error.errno in _NO_ROOM:
        return FAILED, f"{what} Free some space where the output goes, and run the command again."
    if error.errno in _WRONG_PATH:
        return BAD_INPUT, f"{what} Check the path and its permissions."
    return FAILED, what
