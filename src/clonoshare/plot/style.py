"""The look that all charts share. It is set on each axes, never in Matplotlib's global settings."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import takewhile
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from clonoshare.errors import ClonoshareError

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axis import Axis
    from matplotlib.legend import Legend

INK = "#1d2733"
MUTED = "#5b6775"
FAINT = "#aab3bd"
GRID = "#e7ebef"
# Okabe and Ito's colours, which stay apart under the common forms of colour blindness.
PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#3b3b3b")
BLUE = PALETTE[0]

FONT_SIZE = 9
MAX_NAMED_SAMPLES = 30
# Sample names are text: "$x$" must not be set as a formula.
AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}


def axes(ax: Axes | None, *, size: tuple[float, float] = (6.0, 3.8)) -> Axes:
    """The given axes, or those of a new figure, in the house style."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=size, layout="constrained").add_subplot()
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.spines["bottom"].set_color(FAINT)
    ax.tick_params(color=FAINT, labelcolor=MUTED, labelsize=FONT_SIZE, length=3, left=False)
    ax.grid(True, axis="y", color=GRID, linewidth=0.8)
    ax.set_axisbelow(True)
    return ax


def label_axes(ax: Axes, x: str, y: str) -> None:
    ax.set_xlabel(x, color=INK, fontsize=FONT_SIZE, **AS_TEXT)
    ax.set_ylabel(y, color=INK, fontsize=FONT_SIZE, **AS_TEXT)


def tick_label(value: float, largest: float) -> str:
    """A number short enough for an axis that runs to ``largest``.

    >>> [tick_label(value, 1e14) for value in (0.25, 2500, 40_000, 1.5e6, 1e14)]
    ['0.25', '2.5k', '40k', '1.5M', '1e14']
    >>> tick_label(40_000, 50_000)
    '40,000'
    """
    size = abs(value)
    if size >= 1e9 or 0 < size < 1e-3:
        mantissa, exponent = f"{value:.4e}".split("e")
        return f"{float(mantissa):g}e{int(exponent)}"
    if size >= 1e6:
        return f"{value / 1e6:g}M"
    if size >= 1e3 and largest >= 1e5:
        return f"{value / 1e3:g}k"
    return f"{value:,g}"


def _plain_numbers(axis: Axis) -> None:
    axis.set_major_formatter(lambda value, _: tick_label(value, max(axis.get_view_interval())))


def linear_ticks(axis: Axis, *, whole: bool = False) -> None:
    steps = [1, 2, 5, 10] if whole else [1, 2, 2.5, 5, 10]
    axis.set_major_locator(MaxNLocator(6, steps=steps, integer=whole, min_n_ticks=1))
    _plain_numbers(axis)


def log_ticks(axis: Axis) -> None:
    """Call once the limits are set. Plain numbers read better than powers, and draw faster."""
    low, high = sorted(axis.get_view_interval())
    steps = (1, 2, 5) if math.log10(high / low) < 2.4 else (1,)
    axis.set_major_locator(LogLocator(subs=steps, numticks=10))
    axis.set_minor_locator(NullLocator())
    _plain_numbers(axis)


def from_zero(ax: Axes, highest: float) -> None:
    top = highest if highest > 0 else 1.0
    ax.set_ylim(-0.02 * top, 1.06 * top)
    linear_ticks(ax.yaxis)


def short_label(name: object, length: int = 18) -> str:
    """One line, cut in the middle: long sample names mostly differ at their ends."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(name))
    if len(text) <= length:
        return text
    half = length // 2
    return f"{text[: half - 1]}…{text[-half:]}"


def short_labels(names: Iterable[object], length: int = 18) -> list[str]:
    """As ``short_label``, but names that differ get labels that differ.

    >>> short_labels(f"GSM516042{n}_P{n}_filtered_contig_annotations" for n in (1, 2))
    ['GSM5160421_P1…', 'GSM5160422_P2…']
    """
    texts = [str(name) for name in names]
    labels = {text: short_label(text, length) for text in texts}
    if len(set(labels.values())) < len(labels):
        labels = dict(zip(labels, _telling_parts(list(labels), length), strict=True))
    for alike in _clashes(labels):
        labels.update(zip(alike, _telling_parts(alike, length), strict=True))
    while clashes := _clashes(labels):
        for alike in clashes:
            labels |= {text: f"{labels[text]} ({n})" for n, text in enumerate(alike, 1)}
    return [labels[text] for text in texts]


def _clashes(labels: Mapping[str, str]) -> list[list[str]]:
    """The sets of names that have one label."""
    holders = defaultdict(list)
    for text, label in labels.items():
        holders[label].append(text)
    return [texts for texts in holders.values() if len(texts) > 1]


def _telling_parts(texts: list[str], length: int) -> list[str]:
    """Without the beginning and end that all share. Whole words are kept, if they then fit."""
    for pattern in (r"[^\W_]+|.", "."):
        pieces = [re.findall(pattern, text, re.DOTALL) for text in texts]
        start = _common_length(pieces)
        end = _common_length([each[start:][::-1] for each in pieces])
        middles = ["".join(each[start : len(each) - end]) for each in pieces]
        before, after = "…" if start else "", "…" if end else ""
        labels = [short_label(before + middle + after, length) for middle in middles]
        if len(set(labels)) == len(labels):
            break
    return labels


def _common_length(sequences: list[list[str]]) -> int:
    places = zip(*sequences, strict=False)
    return len(list(takewhile(lambda items: len(set(items)) == 1, places)))


def name_ticks(ax: Axes, names: Sequence[object], *, size: float = FONT_SIZE - 1) -> None:
    """Names along the x axis at 0, 1, 2..., upright unless they fit side by side."""
    labels = short_labels(names)
    turn: dict[str, Any] = {}
    if len(labels) * (max(map(len, labels)) + 2) > 44:
        turn = {"rotation": 90, "rotation_mode": "anchor", "ha": "right", "va": "center"}
    ax.set_xticks(range(len(labels)), labels, fontsize=size, **turn, **AS_TEXT)


def colours_of(values: Iterable[object], first: int = 0) -> dict[str, str]:
    """A colour for each distinct value, in sorted order. Blanks and any excess are grey."""
    levels = sorted({str(value) for value in values}, key=lambda level: (not level, level))
    return {
        level: PALETTE[(first + index) % len(PALETTE)] if level and index < len(PALETTE) else FAINT
        for index, level in enumerate(levels)
    }


def colour_samples(
    names: Sequence[object], groups: Mapping[str, str] | None, first: int = 0
) -> tuple[list[str], dict[str, str]]:
    """Each sample's colour, and the legend that explains it."""
    if groups is None:
        return [BLUE] * len(names), {}
    # Colours come from all the groups, so that they hold across charts of different samples.
    key = colours_of(dict(groups).values(), first)
    return [key.get(str(groups.get(str(name), "")), FAINT) for name in names], legend_entries(key)


def legend_entries(key: Mapping[str, str]) -> dict[str, str]:
    entries = {level: colour for level, colour in key.items() if colour != FAINT}
    rest = [level for level in key if level not in entries]
    if rest:
        entries["(blank)" if rest == [""] else "(others)"] = FAINT
    return entries


def add_legend(ax: Axes, entries: Mapping[str, str], **placement: Any) -> Legend | None:
    """``entries`` maps a label to its colour."""
    if not entries:
        return None
    handles = [Line2D([], [], color=colour, marker="o", ls="") for colour in entries.values()]
    # Labels are put in afterwards, because Matplotlib drops those that start with "_".
    legend = ax.legend(
        handles, ["-"] * len(handles), frameon=False, fontsize=FONT_SIZE, **placement
    )
    for text, label in zip(legend.get_texts(), entries, strict=True):
        text.set(text=label, color=INK, **AS_TEXT)
    return legend


def unit_name(count_unit: str) -> str:
    names = {"umis": "UMIs", "templates": "templates", "reads": "reads", "cells": "cells"}
    return names.get(count_unit, "counts")


def unit_of(result: xr.Dataset) -> str:
    unit = result.attrs.get("count_unit")
    return unit_name(unit) if unit else "cells"


def require(result: object, maker: str, *names: str) -> None:
    """Refuse anything but a result with these variables, dimensions or columns."""
    held = {name for part in ("variables", "dims", "columns") for name in getattr(result, part, ())}
    missing = [name for name in names if name not in held]
    if missing:
        raise ClonoshareError(
            f"This plot needs {', '.join(missing)}, which the {type(result).__name__} given does "
            f"not have. Pass it the result of clonoshare.{maker}."
        )


def at_one_depth(result: xr.Dataset) -> xr.Dataset:
    if "depth" not in result.dims:
        return result
    if result.sizes["depth"] == 1:
        return result.isel(depth=0)
    raise ClonoshareError(
        f"This plot shows one depth, and the result has {result.sizes['depth']}. "
        "Choose one, as in result.isel(depth=0)."
    )


def highest(*arrays: Any) -> float:
    return max(float(np.nanmax(np.asarray(array, dtype=float), initial=0.0)) for array in arrays)
