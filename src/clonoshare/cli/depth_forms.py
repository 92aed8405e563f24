"""The forms of ``--depth``: one number, a curve, or a number for each sample."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import click

from clonoshare.cli.options import CELLS
from clonoshare.errors import ClonoshareError, warn

if TYPE_CHECKING:
    from clonoshare.cohort.core import Cohort

_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+")


def parse_depth(_: click.Context, __: click.Parameter, values: tuple[str, ...]) -> Any:
    named = [value for value in values if "=" in value]
    if named and len(named) < len(values):
        raise click.BadParameter("give either plain depths or SAMPLE=DEPTH, and not both.")
    if named:
        return _per_sample(named)
    depths = [depth for value in values for depth in _curve(value)]
    return depths[0] if len(depths) == 1 else depths or None


def _curve(text: str) -> list[int | float]:
    if _THOUSANDS.fullmatch(text):
        if ",0" in text:
            raise click.BadParameter(
                f"commas separate the depths of a curve. Write {text} as {text.replace(',', '')}."
            )
        if text.count(",") == 1:
            warn(f"--depth {text} is read as two depths. For one, write {text.replace(',', '')}.")
    return [CELLS(part) for part in text.split(",")]


def _per_sample(values: list[str]) -> dict[str, int | float]:
    depths = {}
    for value in values:
        sample, _, depth = value.rpartition("=")
        if sample in depths:
            raise click.BadParameter(f"sample {sample!r} is given two depths. Keep one.")
        depths[sample] = CELLS(depth)
    return depths


def depths_in_column(cohort: Cohort, column: str) -> dict[str, int | float]:
    if column not in cohort.samples:
        raise ClonoshareError(
            f"The samples have no column {column!r} to take depths from. Choose from "
            f"{', '.join(map(repr, cohort.samples))}."
        )
    depths = {}
    for sample, value in cohort.samples[column].items():
        try:
            depths[sample] = CELLS(str(value))
        except click.BadParameter:
            raise ClonoshareError(
                f"Sample {sample!r} has {value!r} in column {column!r}, which is not a depth. "
                "Put a whole number of cells in the sheet, and ingest it again."
            ) from None
    return depths
