"""The one exception and the one warning that users are meant to catch."""

import warnings


class ClonoshareError(Exception):
    """Something that the user can put right. The message names the cause and the way out."""


class ClonoshareWarning(UserWarning):
    """The result stands, but it may not mean what the user takes it to mean."""


def warn(message: str) -> None:
    warnings.warn(message, ClonoshareWarning, stacklevel=3)
