"""The samples of a model, and the cohorts that a model is given."""

from collections.abc import Iterable

from clonoshare.cohort.core import Cohort, Kind, refuse_repeats
from clonoshare.errors import ClonoshareError
from clonoshare.models.checks import whole_number


def sample_ids(samples: int | Iterable[str]) -> list[str]:
    """Names as given, or "0", "1", ... for a number of samples."""
    if isinstance(samples, str):
        return [samples]
    if not isinstance(samples, Iterable):
        return [str(number) for number in range(whole_number("samples", samples, 1))]
    ids = [str(name) for name in samples]
    if not ids:
        raise ClonoshareError("samples is empty. Give a number of samples, or their names.")
    refuse_repeats(ids)
    return ids


def require_cohort(name: str, value: object, kind: Kind | None = None) -> None:
    if not isinstance(value, Cohort):
        raise ClonoshareError(
            f"{name} is a {type(value).__name__}, not a cohort. Make one with ingest, "
            "open_cohort, from_counts or from_probabilities."
        )
    if kind and value.kind != kind:
        raise ClonoshareError(f"{name} is a cohort of {value.kind}. Give one of {kind}.")
