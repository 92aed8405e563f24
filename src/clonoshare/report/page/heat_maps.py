"""The page's two maps of pairs, in one order: the sharing rate, and the clones shared."""

from __future__ import annotations

import base64
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from clonoshare import plot
from clonoshare.analyses.groups.rates import rates_of
from clonoshare.plot.heatmap import clustered_order
from clonoshare.report.contents import Results
from clonoshare.report.page import drawing
from clonoshare.report.page.drawing import Chart
from clonoshare.report.page.shown_pairs import mapped_samples

MAP_WIDTH = 7.2


def draw_heat_maps(results: Results) -> list[Chart]:
    samples, pairs = mapped_samples(results.tables.samples), results.tables.pairs
    names = pd.Index(samples["sample_id"])
    a, b = (names.get_indexer(pairs[side]) for side in ("sample_a", "sample_b"))
    shown = (a >= 0) & (b >= 0)
    values = np.zeros((4, len(names), len(names)))
    layers = pairs[["expected", "lower", "upper", "observed"]].to_numpy(float)
    values[:, a[shown], b[shown]] = values[:, b[shown], a[shown]] = layers[shown].T
    np.fill_diagonal(values[0], samples["richness"])
    order = clustered_order(rates_of(values[0]))
    names, values = names[order], values[:, order][:, :, order]

    annotations = results.tables.annotations.set_index("sample_id")[
        results.settings.coloured_columns
    ]

    def draw(name: str, chart: Callable[..., Axes], matrix: np.ndarray, **hover: Any) -> Chart:
        labels = dict.fromkeys(["sample_a", "sample_b"], names.to_numpy(object))
        result = xr.Dataset({"expected": (tuple(labels), matrix)}, labels)
        ax = chart(result, drawing.new_axes(), annotations=annotations, cluster=False)
        drawing.lay_out(ax, min(MAP_WIDTH, 4.2 + 0.1 * len(names)), 0, right=1.15)
        ends = [-0.5, len(names) - 0.5]
        box = drawing.positions(ax, ends, ends).round(2).ravel().tolist()
        return drawing.finish(name, ax, {"box": box, **hover})

    cells = _pack(values[:, *np.tril_indices(len(names), -1)])
    richness = values[0].diagonal().round(2).tolist()
    return [
        draw("sharing_rate", plot.sharing_rate, rates_of(values[0]), richness=richness),
        draw("pairs", plot.pairwise_overlap, values[0], names=names.tolist(), cells=cells),
    ]


def _pack(values: np.ndarray) -> str:
    """Deflated floats, made small by rounding as the page will, and by relative intervals."""
    shown = np.select(
        [values >= 100, values >= 1, values >= 0.01, values > 0],
        [values.round(), values.round(1), values.round(2), 0.001],
    )
    shown[1:3] -= np.floor(shown[0])
    # All the first bytes, then all the second, and so on: like bytes together deflate better.
    planes = np.ascontiguousarray(shown, "<f4").reshape(-1, 1).view(np.uint8).T
    return base64.b64encode(zlib.compress(planes.tobytes(), 1)).decode()
