"""The statistics that ``stats`` offers. Each is the public function of the same name."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Statistic:
    summary: str
    #: Keyword arguments of the function, each filled from the option of that name.
    takes: tuple[str, ...] = ()
    needs: tuple[str, ...] = ()
    defaults: Mapping[str, object] = field(default_factory=dict)
    #: Variables over other dimensions, which have no place in the same table.
    hides: tuple[str, ...] = ()


_DRAW = ("depth", "replace")
_ENGINE = (*_DRAW, "method", "interval", "level", "rtol", "checkpoint")

STATISTICS = {
    "richness": Statistic("Count the distinct clones in each sample.", _ENGINE),
    "group_richness": Statistic("Count the clones that are in at least one sample.", _ENGINE),
    "overlap": Statistic("Count the clones that are in every sample.", _ENGINE),
    "private": Statistic("Count each sample's clones that no other has.", _ENGINE),
    "pairwise_overlap": Statistic("Count the clones that each pair of samples shares.", _ENGINE),
    "sharing_spectrum": Statistic(
        "Count the clones that are in one sample, in two, and so on.", (*_ENGINE, "at_least")
    ),
    "distribution": Statistic(
        "Give the probability of each value of the statistic named by --of.",
        (*_DRAW, "statistic", "sample"),
        defaults={"statistic": "overlap"},
    ),
    "rarefaction": Statistic(
        "Follow each sample's richness from no cells up to its total.",
        ("points", "replace", "method", "interval", "level", "rtol"),
    ),
    "extrapolate": Statistic(
        "Estimate richness or pairwise_overlap (--of) at a --depth beyond the total.",
        ("statistic", "depth", "level"),
        needs=("depth",),
        defaults={"statistic": "richness"},
    ),
    "accumulation": Statistic(
        "Follow the clones in any sample, and in all, as samples are added.", _DRAW
    ),
    "required_depth": Statistic(
        "Find the least depth at which a statistic reaches a --target.",
        ("statistic", "target", "probability", "replace", "extrapolate"),
        needs=("statistic", "target"),
    ),
    "pairwise_indices": Statistic("Give each pair's Jaccard, overlap and Morisita-Horn indices."),
    "public_clones": Statistic(
        "List the clones that many samples carry.",
        (*_DRAW, "min_samples", "min_fraction", "top"),
    ),
    "sharing_law": Statistic(
        "Give the probability that so many samples show a --clone.",
        (*_DRAW, "clones"),
        needs=("clones",),
        hides=("presence",),
    ),
    "joint_presence": Statistic(
        "Give the probability that every --clone is seen.", (*_DRAW, "clones"), needs=("clones",)
    ),
    "diversity": Statistic("Give each sample's diversity indices, clonality and coverage."),
    "chao1": Statistic("Estimate the clones in each whole repertoire by Chao1.", ("level",)),
    "clone_counts": Statistic("Count the clones of each size."),
    "sharing_rate": Statistic(
        "Give each pair's shared clones per million pairs of clones.", _DRAW, needs=("depth",)
    ),
    "group_differences": Statistic(
        "Test whether richness and sharing differ by --group.",
        (*_DRAW, "column", "trend", "level", "permutations", "seed"),
        needs=("column", "depth"),
    ),
    "associated_clones": Statistic(
        "List the clones that go with a --group.",
        ("column", "adjust", "fdr", "top"),
        needs=("column",),
    ),
    "clone_changes": Statistic(
        "List the clones that grew or shrank from --before to --after.",
        ("before", "after", "min_fold", "fdr"),
        needs=("before", "after"),
    ),
    "turnover": Statistic(
        "Count the persisting, new and lost clones from --before to --after.",
        ("before", "after", "depth", "level"),
        needs=("before", "after"),
    ),
    "check_samples": Statistic(
        "Look for swaps, mislabelled donors and leaks, under --key nt.", ("top",)
    ),
    "predict_sharing": Statistic(
        "Set the sharing that a generation model predicts from --draws beside the cohort's.",
        ("draws", "productive", "selection_factor"),
        needs=("draws",),
        hides=("recombinations", "donor"),
    ),
}
