"""A generation model beside a cohort: one selection factor, and the spectrum that follows."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from clonoshare.cohort.core import Cohort
from clonoshare.cohort.membership import donors_of
from clonoshare.docstrings import documented
from clonoshare.errors import ClonoshareError, warn
from clonoshare.models.generation.drawn import condensed_draws
from clonoshare.models.generation.prediction import PRODUCTIVE, SHAKY
from clonoshare.models.generation.probability_columns import Columns
from clonoshare.models.generation.selected_model import (
    SMALLEST_FACTOR,
    SelectedModel,
    share_of_pairs,
)
from clonoshare.models.generation.sequence_tables import SequenceTable, open_table
from clonoshare.statistics.arguments import real_number
from clonoshare.statistics.sharing import sharing_spectrum


@documented(productive=PRODUCTIVE)
def predict_sharing(
    cohort: Cohort,
    draws: Any,
    *,
    productive: float | None = None,
    selection_factor: float | None = None,
    probability: str | None = None,
    donor: str | None = "donor",
) -> xr.Dataset:
    """The sharing that recombination and selection alone would give, beside the cohort's.

    The model has no clonal expansion, so a donor's depth is not their cells but their independent
    recombinations: the number at which the model gives as many distinct clones as the donor has.
    Selection is one factor, fitted so that the mean overlap of two donors is the observed one.

    Parameters
    ----------
    {cohort}
    draws : path, DataFrame, Arrow table or mapping of columns
        Sequences drawn from the model with their probabilities, repeats included: the file that
        ``olga-compute_pgen`` writes, or any table that ``predict_from_draws`` takes.
    {productive}
    selection_factor : float, optional
        The share of sequences that pass selection, if it is known, as from another cohort. With 1
        there is no selection. By default it is fitted.
    probability : str, optional
        The column of probabilities, which must be for the cohort's kind of clone. By default
        ``pgen``, or ``pgen_nt`` for nucleotide clones where the draws have both.
    donor : str or None, default "donor"
        The column of ``cohort.samples`` that says whom each sample came from. A donor's samples
        are pooled. With None each sample is taken for a different person.

    Returns
    -------
    xarray.Dataset
        Along ``sharing``, the clones in exactly so many donors: ``observed``, ``expected``, and
        the ``monte_carlo_error`` of that at the given factor, from having a finite list of draws.
        Along ``donor``: ``recombinations``. ``attrs`` holds ``selection_factor``, the
        ``selection_factor_error`` from the finite list (0 for a given factor), and the means over
        pairs of donors ``observed_pair_overlap`` and ``expected_pair_overlap``.

    Examples
    --------
    Two donors who share a tenth of their 1,000 clones have 10,000 of the model's to draw on.

    >>> import clonoshare as cs
    >>> cohort = cs.from_counts([[1, 1, 0], [1, 0, 1]], class_sizes=[100, 900, 900])
    >>> result = predict_sharing(cohort, {"pgen": [1e-5] * 100})
    >>> round(result.attrs["selection_factor"], 3), result.expected.values.round()
    (0.1, array([1800.,  100.]))
    """
    if selection_factor is not None:
        selection_factor = real_number("selection_factor", selection_factor, SMALLEST_FACTOR, 1)
    people, names = _one_sample_each(cohort, donor)
    table = open_table(draws)
    _check_same_clones(cohort, table)
    columns = Columns.choose(
        table, probability or _probability_for(cohort, table), None, None, productive
    )
    p, sizes = condensed_draws(table, columns, len(people))
    model = SelectedModel(p, sizes, people.samples["clones"].to_numpy(float))

    observed = sharing_spectrum(people).expected.values
    observed_overlap = float(observed @ share_of_pairs(len(people)))
    factor = selection_factor or model.fit(observed_overlap, int(observed[1:].sum()))
    means, errors = model.predict(factor, table.rows)
    overlap, overlap_error = float(means[-1]), float(errors[-1])
    if overlap_error > SHAKY * overlap:
        warn(
            f"The predicted sharing rests on a few of the {table.rows:,} draws: its Monte Carlo "
            f"error is at least {overlap_error / overlap:.0%}. Draw more sequences."
        )
    factor_error = 0.0 if selection_factor else model.factor_error(factor, overlap_error)
    how = "as given" if selection_factor else f"with a Monte Carlo error of {factor_error:.2g}"
    return xr.Dataset(
        {
            "observed": ("sharing", observed),
            "expected": ("sharing", means[:-1]),
            "monte_carlo_error": ("sharing", errors[:-1]),
            "recombinations": ("donor", model.recombinations(factor)),
        },
        coords={"sharing": np.arange(1, len(people) + 1), "donor": names},
        attrs={
            "statistic": "predict_sharing",
            "draws": table.rows,
            "productive": columns.productive or 1.0,
            "selection_factor": factor,
            "selection_factor_error": factor_error,
            "observed_pair_overlap": observed_overlap,
            "expected_pair_overlap": overlap,
            "notes": [
                f"The selection factor is {factor:.3g}, {how}. Two donors share "
                f"{observed_overlap:,.1f} clones on average, and {overlap:,.1f} in the model."
            ],
        },
    )


def _one_sample_each(cohort: Cohort, donor: str | None) -> tuple[Cohort, list[str]]:
    """A sample for each donor, and the donors' names."""
    if not isinstance(cohort, Cohort) or cohort.kind != "counts":
        raise ClonoshareError(
            "predict_sharing sets a model beside a cohort of counts, which comes first. Without a "
            "cohort, use predict_from_draws."
        )
    numbers, names = donors_of(cohort, donor)
    _, firsts = np.unique(numbers, return_index=True)
    if len(firsts) < 2:
        raise ClonoshareError(
            "Sharing needs two donors or more, and this cohort has one. Add others, or use "
            "predict_from_draws."
        )
    people = cohort.select(cohort.ids)
    people.samples = people.samples[["total", "clones"]].assign(pool=[f"d{n}" for n in numbers])
    people = people.pool("pool").select([f"d{n}" for n in range(len(firsts))])
    return people, [names[first] or cohort.ids[first] for first in firsts]


def _is_by_nucleotides(cohort: Cohort) -> bool:
    return cohort.attrs.get("key", "").startswith("nt")


def _probability_for(cohort: Cohort, table: SequenceTable) -> str:
    return "pgen_nt" if _is_by_nucleotides(cohort) and "pgen_nt" in table.schema.names else "pgen"


def _check_same_clones(cohort: Cohort, table: SequenceTable) -> None:
    key = cohort.attrs.get("key", "")
    if cohort.attrs.get("paired"):
        raise ClonoshareError(
            "A generation model draws single chains, and this cohort's clones are pairs. Open it "
            "without paired."
        )
    needed, other_key = ("junction", "aa") if _is_by_nucleotides(cohort) else ("junction_aa", "nt")
    if key and table.from_olga and needed not in table.schema.names:
        raise ClonoshareError(
            f"The cohort's clones are defined by the key {key!r}, but {table.name} has the "
            f"probabilities of the other kind of junction. Open the cohort with the key "
            f"{other_key!r}, or run olga-compute_pgen on the nucleotides, which gives both."
        )
    if "+" in key:
        warn(
            f"With the key {key!r} the probabilities must be those of a junction together with its "
            "genes. OLGA's are only if olga-compute_pgen was given --v_in, and --j_in for J genes."
        )
