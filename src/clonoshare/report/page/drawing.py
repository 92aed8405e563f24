"""A Matplotlib figure as SVG for the page, with the places of its hover values."""

from __future__ import annotations

import io
import re
import threading
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.text import Text
from numpy.typing import ArrayLike, NDArray

# In inches. Narrow enough that the labels can still be read when a phone shows the chart.
WIDTH, HEIGHT, LOW = 4.7, 2.5, 1.6
POINTS_PER_INCH = 72
# Text stays text, set by the browser: it can be searched, and any script can be shown.
SETTINGS = {"svg.fonttype": "none", "font.family": "DejaVu Sans", "axes.unicode_minus": False}
# Every figure would repeat the same ids, and its style sheet would apply to the whole page.
_UNWANTED = re.compile(r'(?<=<g) id="[^"]*"|<style.*?</style>', re.DOTALL)

# Matplotlib's settings and Python's warning filters belong to all threads at once.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Chart:
    name: str
    svg: Markup
    legend: list[tuple[str, str]]
    hover: dict[str, Any]


@contextmanager
def own_settings() -> Iterator[None]:
    """Draw the same page whatever style the user has chosen, and give that style back."""
    defaults: Any = {**matplotlib.rcParamsDefault, **SETTINGS}
    del defaults["backend"]
    with _ONE_AT_A_TIME, matplotlib.rc_context(defaults), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def new_axes() -> Axes:
    figure = Figure(dpi=POINTS_PER_INCH, frameon=False)
    FigureCanvasSVG(figure)
    return figure.add_axes((0, 0, 1, 1), frameon=True, facecolor="none")


def lay_out(ax: Axes, width: float, height: float, *, right: float = 0.15) -> None:
    """Size the figure (in inches) round the labels. An estimate, as a layout pass is slow."""
    left, bottom, top = 0.72, 0.5, 0.08
    if (labels := _named_ticks(ax.xaxis)) and labels[0].get_rotation():
        bottom = _longest(labels) + (0.32 if ax.get_xlabel() else 0.12)
    if labels := _named_ticks(ax.yaxis):
        left = _longest(labels) + 0.12
    plot_width = width - left - right
    if ax.get_aspect() != "auto":
        height = plot_width * ax.get_data_ratio()
    total = height + bottom + top
    figure = ax.get_figure(root=True)
    assert figure is not None
    figure.set_size_inches(width, total)
    ax.set_position((left / width, bottom / total, plot_width / width, height / total))


def _named_ticks(axis: Any) -> list[Text]:
    # Names are the only labels that are set with formulae switched off.
    return [tick.label1 for tick in axis.majorTicks if not tick.label1.get_parse_math()]


def _longest(labels: Sequence[Text]) -> float:
    def ems(text: str) -> float:
        return sum(
            1.05 if unicodedata.east_asian_width(letter) in "WF" or letter in "MW@…" else 0.64
            for letter in text
        )

    size = float(labels[0].get_fontsize())
    return max(ems(label.get_text()) for label in labels) * size / POINTS_PER_INCH


def positions(ax: Axes, x: ArrayLike, y: ArrayLike) -> NDArray[np.float64]:
    """Where data points fall in the SVG, whose y runs downwards. One (x, y) to a row."""
    places = ax.transData.transform(np.column_stack([x, y]).astype(float))
    places[:, 1] = ax.figure.bbox.height - places[:, 1]
    return places


def hover_points(
    ax: Axes, x: ArrayLike, y: ArrayLike, titles: Sequence[str], texts: Sequence[str]
) -> dict[str, Any]:
    places = positions(ax, x, y).round(1)
    return {
        "x": places[:, 0].tolist(),
        "y": places[:, 1].tolist(),
        "titles": list(titles),
        "texts": list(texts),
    }


def finish(name: str, ax: Axes, hover: dict[str, Any]) -> Chart:
    """The legend leaves the picture for the page, where it can wrap and covers no data."""
    entries = []
    if legend := ax.get_legend():
        for text, line in zip(legend.get_texts(), legend.get_lines(), strict=True):
            entries.append((text.get_text(), to_hex(line.get_color())))
        legend.remove()
    stream = io.StringIO()
    blank = dict.fromkeys(["Creator", "Date", "Format", "Type"])
    with matplotlib.rc_context({"svg.hashsalt": name}):
        FigureCanvasSVG(ax.get_figure(root=True)).print_svg(stream, metadata=blank)
    svg = stream.getvalue()
    view = re.search(r'viewBox="[^"]*"', svg)
    assert view is not None
    body = _UNWANTED.sub("", svg[svg.index(">", view.end()) + 1 :])
    # Matplotlib has escaped every label.
    width = ax.figure.bbox.width
    return Chart(
        name, Markup(f'<svg {view[0]} style="--points: {width:.0f}">{body}'), entries, hover
    )
