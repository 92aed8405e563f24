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
_ENGINE = (*_DRAW, "method", "level", "rtol", "checkpoint")

STATISTICS = {
    "richness": Statistic("Clones in each sample.", _ENGINE),
    "group_richness": Statistic("Clones in at least one sample.", _ENGINE),
    "overlap": Statistic("Clones in every sample.", _ENGINE),
    "private": Statistic("Clones in each sample and in no other.", _ENGINE),
    "pairwise_overlap": Statistic("Clones in both of each pair of samples.", _ENGINE),
    "sharing_spectrum": Statistic(
        "Clones in exactly, or --at-least, so many samples.", (*_ENGINE, "at_least")
    ),
    "distribution": Statistic(
        "The probability of each value --of a statistic.",
        (*_DRAW, "statistic", "sample"),
        defaults={"statistic": "overlap"},
    ),
    "rarefaction": Statistic(
        "Richness at --points depths, up to each sample's total.",
        ("points", "replace", "method", "level", "rtol"),
    ),
    "accumulation": Statistic("Group richness and overlap as samples are added.", _DRAW),
    "required_depth": Statistic(
        "The least depth at which a statistic reaches a --target.",
        ("statistic", "target", "probability", "replace"),
        needs=("statistic", "target"),
    ),
    "pairwise_indices": Statistic("Jaccard, overlap coefficient and Morisita-Horn, as observed."),
    "public_clones": Statistic(
        "The clones that many samples carry.",
        (*_DRAW, "min_samples", "min_fraction", "top"),
    ),
    "sharing_law": Statistic(
        "The law of the number of samples that show each --clone.",
        (*_DRAW, "clones"),
        needs=("clones",),
        hides=("presence",),
    ),
    "joint_presence": Statistic(
        "The probability that every --clone is seen.", (*_DRAW, "clones"), needs=("clones",)
    ),
    "diversity": Statistic("Shannon, Simpson, Gini, clonality and coverage of each sample."),
    "chao1": Statistic("Chao1's estimate of the clones in each whole repertoire.", ("level",)),
    "clone_counts": Statistic("How many clones have each count."),
}
