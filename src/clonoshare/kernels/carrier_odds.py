"""How many of a clone's carriers fall in each group, when donors differ in their chances."""

import numpy as np

from clonoshare.kernels.jit import kernel

#: Smaller probabilities are set to 0, since arithmetic on subnormal numbers is very slow.
TINY = 1e-290


@kernel
def carriers_by_group(chances: np.ndarray, edges: np.ndarray, carriers: int) -> np.ndarray:
    """For each group in turn, and x from 0 to its size: P(x carriers in it, and the rest outside).

    Donors are in order of group, and group g has donors ``edges[g]:edges[g + 1]``.
    """
    n_groups = len(edges) - 1
    later = np.zeros((n_groups, carriers + 1))
    later[-1, 0] = 1.0
    for group in range(n_groups - 1, 0, -1):
        later[group - 1] = _with_donors(later[group], chances[edges[group] : edges[group + 1]])
    nobody = later[-1]
    earlier = nobody
    joint = np.zeros(len(chances) + n_groups)
    for group in range(n_groups):
        own = chances[edges[group] : edges[group + 1]]
        inside = _with_donors(nobody, own)
        for x in range(min(len(own), carriers) + 1):
            outside = 0.0
            for before in range(min(carriers - x, edges[group]) + 1):
                outside += earlier[before] * later[group, carriers - x - before]
            joint[edges[group] + group + x] = inside[x] * outside
        if group < n_groups - 1:
            earlier = inside if group == 0 else _with_donors(earlier, own)
    return joint


@kernel
def _with_donors(start: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """The distribution of a number of carriers once these donors are added, cut to its length."""
    old, new = start.copy(), np.zeros(len(start))
    reached = len(start)
    while reached > 1 and start[reached - 1] == 0:
        reached -= 1
    for chance in chances:
        reached = min(reached + 1, len(start))
        new[0] = old[0] * (1 - chance)
        for x in range(reached - 1):
            value = old[x + 1] * (1 - chance) + old[x] * chance
            new[x + 1] = value if value > TINY else 0.0
        old, new = new, old
    return old
