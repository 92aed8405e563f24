"""The paper's Poisson-binomial law for a count of clones."""

from __future__ import annotations

import numpy as np
import xarray as xr

from clonoshare.cohort.core import Cohort
from clonoshare.docstrings import documented
from clonoshare.engine.distributions import find_laws
from clonoshare.engine.measures.products import GroupRichness, Overlap, Private, Richness
from clonoshare.errors import ClonoshareError
from clonoshare.statistics.results import Depths, choose_measure, sample_labels
from clonoshare.statistics.sharing import Depth

MOST_VALUES = 50_000_000


@documented()
def distribution(
    cohort: Cohort,
    statistic: str,
    depth: Depth = None,
    *,
    sample: str | None = None,
    replace: bool | None = None,
) -> xr.Dataset:
    """The probability of each value of a statistic, were clones independent.

    Its mean is exact, but clones compete for the cells drawn, so the true distribution is usually
    narrower: take intervals from the statistic itself.

    Parameters
    ----------
    {cohort}
    statistic : {"overlap", "group_richness", "richness", "private"}
        The count whose distribution is wanted.
    {depth}
    sample : str, optional
        For richness or private clones, the one sample to describe. By default, each of them.
    {replace}

    Returns
    -------
    xarray.Dataset
        ``probability`` over a window of ``clones``, and the mass ``outside`` that window.
        Richness and private clones have a dimension ``sample``, unless one is named.

    Examples
    --------
    >>> import clonoshare as cs
    >>> law = cs.distribution(cs.from_counts([[1, 1], [1, 1]]), "overlap", depth=1)
    >>> law.probability.to_series().to_dict()
    {0: 0.5625, 1: 0.375, 2: 0.0625}
    """
    depths = Depths.of(cohort, depth, replace)
    measure = choose_measure(statistic, (Overlap, GroupRichness, Richness, Private))(len(cohort))
    by_sample = isinstance(measure, Richness | Private)
    if sample is not None and not by_sample:
        raise ClonoshareError(
            f"The {measure.name} belongs to all the samples together. Leave sample unset, and "
            "use select to choose among them."
        )
    chosen = range(measure.n_components) if sample is None else cohort.positions([sample])
    view = measure.view(cohort)
    found = (find_laws(view, measure, draw) for draw in depths.draws)
    laws = [[windows[i] for i in chosen] for windows in found]

    spans = [np.arange(len(law.probabilities)) + law.first for each in laws for law in each]
    clones = np.unique(np.concatenate(spans))
    if len(clones) * len(spans) > MOST_VALUES:
        raise ClonoshareError(
            f"These {len(spans):,} distributions span {len(clones):,} counts, too many for one "
            "table. Ask for one sample, or one depth, at a time."
        )
    probability = np.zeros((len(laws), len(chosen), len(clones)))
    for point, each in enumerate(laws):
        for row, law in enumerate(each):
            start = np.searchsorted(clones, law.first)
            probability[point, row, start : start + len(law.probabilities)] = law.probabilities
    outside = np.array([[law.outside for law in each] for each in laws])

    result = xr.Dataset(
        {
            "probability": depths.stack(list(probability), ("sample", "clones")),
            "outside": depths.stack(list(outside), ("sample",)),
        },
        {**depths.coords(), "clones": clones},
        {**depths.attrs(cohort), "statistic": measure.name, "assumes": "independent clones"},
    )
    if by_sample:
        result = result.assign_coords(sample=sample_labels(cohort)[list(chosen)])
    return result if by_sample and sample is None else result.squeeze("sample")
