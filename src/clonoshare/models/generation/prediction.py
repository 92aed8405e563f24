"""Sharing over a model's whole sequence space, predicted from sequences drawn from the model."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import xarray as xr

from clonoshare.blocks import Floats
from clonoshare.cohort.core import name_some
from clonoshare.docstrings import documented
from clonoshare.errors import ClonoshareError, silencing_warnings, warn
from clonoshare.execution.progress import progress_bar
from clonoshare.models.generation.drawn import BATCHES, weighted_cohorts
from clonoshare.models.generation.probability_columns import TABLE_ARGUMENTS, Columns, Selection
from clonoshare.models.generation.sequence_tables import open_table
from clonoshare.statistics import sharing
from clonoshare.statistics.results import VARIABLES

STATISTICS: dict[str, Callable[..., xr.Dataset]] = {
    "richness": sharing.richness,
    "group_richness": sharing.group_richness,
    "overlap": sharing.overlap,
    "private": sharing.private,
    "pairwise_overlap": sharing.pairwise_overlap,
    "sharing_spectrum": sharing.sharing_spectrum,
}
#: Beyond this relative error a few draws carry the estimate, and the error is itself unreliable.
SHAKY = 0.2

PRODUCTIVE = """
    productive : float, optional
        What the probabilities sum to over the sequences that can be drawn; they are divided by it.
        OLGA draws only productive sequences, whose probabilities sum to 0.2443 in its human TRB
        model. By default they are taken as they are. Repeats among the draws that contradict the
        scale give a warning.
    """


@documented(**TABLE_ARGUMENTS, productive=PRODUCTIVE)
def predict_from_draws(
    table: Any,
    statistic: str,
    depth: sharing.Depth,
    *,
    probability: str = "pgen",
    selection: Selection = None,
    samples: int | Iterable[str] | None = None,
    normalise: bool = False,
    productive: float | None = None,
    **options: Any,
) -> xr.Dataset:
    """A statistic over all of a model's sequences, from a list of sequences drawn from it.

    The list has a row for each draw, repeats included, with the probability of that sequence.

    Parameters
    ----------
    {table}
    statistic : str
        One of ``richness``, ``group_richness``, ``overlap``, ``private``, ``pairwise_overlap`` and
        ``sharing_spectrum``.
    depth : number, mapping or list
        How many sequences each sample draws. A model has no clonal expansion, so to match a real
        sample give its number of distinct nucleotide clones, and not its cells.
    {columns}
    normalise : bool, default False
        Whether to scale the selection factors to a mean of 1.
    {productive}
    **options
        Passed to the statistic, such as ``level`` or ``at_least``.

    Returns
    -------
    xarray.Dataset
        The statistic's variables. ``variance``, ``lower`` and ``upper`` describe the sampling of
        cells, as always. Having only a finite list is a separate error: ``monte_carlo_error`` is
        the standard error of ``expected``, and ``variance_monte_carlo_error`` that of
        ``variance``. Both fall as 1/√draws.

    Examples
    --------
    >>> draws = {"pgen": [1e-9] * 1000}  # from a uniform model of 1e9 sequences
    >>> round(predict_from_draws(draws, "overlap", depth=1e6, samples=2).expected.item())
    999
    """
    statistic = str(statistic).replace("-", "_")
    if statistic not in STATISTICS:
        raise ClonoshareError(
            f"The statistic is {statistic!r}. Choose from {name_some(STATISTICS)}."
        )
    opened = open_table(table)
    columns = Columns.choose(opened, probability, selection, samples, productive)
    if len(columns.ids) == 1 and samples is None and statistic != "richness":
        raise ClonoshareError(
            f"{statistic} compares samples. Say how many, as in samples=2, or give a selection "
            "column for each."
        )
    cohort, batches, shares = weighted_cohorts(opened, columns, normalise)

    result = STATISTICS[statistic](cohort, depth, **options)[list(VARIABLES)]
    parts = []
    # The whole list has given every warning once.
    with silencing_warnings(), progress_bar("Monte Carlo error", BATCHES) as bar:
        for batch in batches:
            part = STATISTICS[statistic](batch, depth, **options)
            parts.append([part.expected.values, part.variance.values])
            if bar:
                bar.advance()

    by_batch = np.array(parts)
    mean = np.tensordot(shares, by_batch, 1)
    errors = np.sqrt(np.tensordot(shares, (by_batch - mean) ** 2, 1) / (BATCHES - 1))
    # The variance sums over pairs of draws, and a draw paired with itself biases it by c/n. The
    # batches' bias is BATCHES times that, so this difference cancels it exactly.
    result["variance"] = (result.variance + (result.variance - mean[1]) / (BATCHES - 1)).clip(0)
    result["fano"] = result.variance / result.expected.where(result.expected > 0)
    result["monte_carlo_error"] = result.expected.dims, errors[0]
    result["variance_monte_carlo_error"] = result.expected.dims, errors[1]
    _warn_if_shaky(result.expected.values, errors[0], opened.rows)
    result.attrs.pop("total_clones", None)
    return result.assign_attrs(draws=opened.rows)


def _warn_if_shaky(expected: Floats, errors: Floats, draws: int) -> None:
    # A prediction of far less than one clone is 0 for every purpose.
    shaky = (errors > SHAKY * expected) & (expected > 0.01)
    if shaky.any():
        warn(
            f"The Monte Carlo error is up to {(errors[shaky] / expected[shaky]).max():.0%} of the "
            f"prediction, which then rests on a few of the {draws:,} draws. The true error may be "
            "larger still. Draw more sequences."
        )
