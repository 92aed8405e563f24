"""One Matplotlib chart for each result, under the name of the function that gives the result.

Each takes the result and, optionally, the axes to draw on, and returns the axes. These are the
charts of the report.
"""

from clonoshare.plot.curves import group_richness, overlap, rarefaction
from clonoshare.plot.heatmap import pairwise_indices, pairwise_overlap
from clonoshare.plot.samples import diversity, private, richness
from clonoshare.plot.sharing import distribution, sharing_spectrum

__all__ = [
    "distribution",
    "diversity",
    "group_richness",
    "overlap",
    "pairwise_indices",
    "pairwise_overlap",
    "private",
    "rarefaction",
    "richness",
    "sharing_spectrum",
]
