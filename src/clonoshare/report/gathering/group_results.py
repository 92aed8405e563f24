"""The comparisons of groups, as tables. One that cannot be made costs its part, not the report."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd
import xarray as xr

from clonoshare.analyses.groups.association import associated_clones
from clonoshare.analyses.groups.contrasts import is_trend
from clonoshare.analyses.groups.differences import group_differences
from clonoshare.analyses.groups.group_means import compare_groups
from clonoshare.cohort.core import name_some
from clonoshare.errors import (
    ClonoshareError,
    InfrastructureError,
    collecting_warnings,
    silencing_warnings,
    warn,
)
from clonoshare.report.contents import Association, Results
from clonoshare.report.design import Design, is_scale

MAX_GROUPS = 50


def add_groups(design: Design, column: str, results: Results, pairwise: xr.Dataset) -> None:
    settings = results.settings
    labels = design.cohort.column_text(column)
    n_values = labels[labels != ""].nunique()
    notes: list[str] = []
    with _noting_doubts(notes):
        reached = set(labels[design.deep.ids])
        lost = [name for name in labels.unique() if name and name not in reached]
        if lost and not settings.scale:
            warn(
                f"No sample of {name_some(lost)} reaches the common depth, so the comparisons of "
                "groups go without. A lower depth would take them in."
            )
        settings.trend = is_trend(design.deep, column)
        if n_values > MAX_GROUPS and not settings.trend:
            raise ClonoshareError(
                f"Column {column!r} has {n_values:,} distinct values, and a report compares at "
                f"most {MAX_GROUPS} groups. Sort the samples into a few, in a column of their own."
            )
        results.tables.group_differences = differences = group_differences(
            design.deep, column, design.depth, level=settings.level, pairwise=pairwise
        )
        notes += differences.attrs["notes"]
    if n_values <= MAX_GROUPS and is_scale(design.cohort, column):
        # Programs may read these tables. The page shows the trend, and not a group for each age.
        with silencing_warnings():
            _each_group(design, column, results, pairwise)
    elif n_values <= MAX_GROUPS:
        notes += _each_group(design, column, results, pairwise)
    settings.group_notes = list(dict.fromkeys(notes))


@contextmanager
def _noting_doubts(notes: list[str]) -> Iterator[None]:
    """A refusal becomes a warning, and every warning a note beside the results."""
    with collecting_warnings() as raised:
        try:
            yield
        except InfrastructureError:
            raise
        except ClonoshareError as error:
            warn(str(error))
    notes += raised


def _each_group(design: Design, column: str, results: Results, pairwise: xr.Dataset) -> list[str]:
    settings, tables = results.settings, results.tables
    notes: list[str] = []
    with _noting_doubts(notes):
        compared = compare_groups(
            design.deep, column, design.depth, level=settings.level, pairwise=pairwise
        )
        notes += compared.attrs["notes"]
        names = compared["group"].values
        tables.groups = pd.DataFrame({"group": names} | _over(compared, ("group",)))
        within = np.arange(len(names))
        a, b = (np.concatenate([within, side]) for side in np.triu_indices(len(names), 1))
        matrices = _over(compared, ("group_a", "group_b"))
        tables.group_pairs = pd.DataFrame(
            {"group_a": names[a], "group_b": names[b]}
            | {name: matrix[a, b] for name, matrix in matrices.items()}
        ).dropna(subset="shared")
    with _noting_doubts(notes):
        # A failed library carries nothing, which is no evidence about its donor.
        tables.associated_clones = associated_clones(design.deep, column)
        about = tables.associated_clones.attrs
        notes += about["notes"]
        settings.association = Association(
            about["tests"], about["significant"], about["fdr"], about["groups"], adjusted=True
        )
        if about["significant"]:
            tables.burden = pd.DataFrame(about["burden"])
    return notes


def _over(result: xr.Dataset, dimensions: tuple[str, ...]) -> dict[str, np.ndarray]:
    return {str(name): array.values for name, array in result.items() if array.dims == dimensions}
