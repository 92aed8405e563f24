"""One Matplotlib chart for each result, under the name of the function that gives the result.

Each takes the result and, optionally, the axes to draw on, and returns the axes. These are the
charts of the report.
"""

from clonoshare.plot.change_charts import clone_changes, turnover
from clonoshare.plot.clone_charts import associated_clones, clone_counts, public_clones
from clonoshare.plot.curves import accumulation, group_richness, overlap, rarefaction
from clonoshare.plot.group_charts import compare_groups, group_differences
from clonoshare.plot.growth_charts import extrapolate
from clonoshare.plot.heatmap import pairwise_indices, pairwise_overlap, sharing_rate
from clonoshare.plot.model_charts import (
    discretisation_loss,
    information_loss,
    posterior_richness,
    predict_sharing,
)
from clonoshare.plot.sample_charts import chao1, diversity, private, richness
from clonoshare.plot.sharing_charts import distribution, sharing_law, sharing_spectrum

__all__ = [
    "accumulation",
    "associated_clones",
    "chao1",
    "clone_changes",
    "clone_counts",
    "compare_groups",
    "discretisation_loss",
    "distribution",
    "diversity",
    "extrapolate",
    "group_differences",
    "group_richness",
    "information_loss",
    "overlap",
    "pairwise_indices",
    "pairwise_overlap",
    "posterior_richness",
    "predict_sharing",
    "private",
    "public_clones",
    "rarefaction",
    "richness",
    "sharing_law",
    "sharing_rate",
    "sharing_spectrum",
    "turnover",
]
