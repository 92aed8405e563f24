"""Checks of the arguments that several analyses take."""

from numbers import Integral

from clonoshare.cohort.core import Cohort
from clonoshare.errors import ClonoshareError


def check_cohort(cohort: object, *, needs_counts: str = "") -> None:
    """``needs_counts`` names an analysis that cannot be made on probabilities."""
    if not isinstance(cohort, Cohort):
        raise ClonoshareError(
            f"Expected a cohort, but got {type(cohort).__name__}. Make one with ingest, "
            "open_cohort, from_counts or from_probabilities."
        )
    if needs_counts and cohort.kind != "counts":
        raise ClonoshareError(
            f"{needs_counts} needs observed counts, and this cohort holds probabilities. Draw "
            "samples from it with subsample first."
        )


def check_top(top: int | None) -> None:
    if top is not None and (not isinstance(top, Integral) or isinstance(top, bool) or top < 0):
        raise ClonoshareError(f"top is {top!r}. Give a whole number of rows, or None for all.")
