"""How many of a clone's carriers fall in a group, when donors differ in their chances."""

import numpy as np

from clonoshare.kernels.jit import kernel

#: Smaller probabilities are set to 0, since arithmetic on subnormal numbers is very slow.
TINY = 1e-290


@kernel
def add_donors(distribution: np.ndarray, most: int, chances: np.ndarray) -> None:
    """Add donors to the distribution of a number of carriers, which is so far ``most`` at most."""
    for chance in chances:
        most = min(most + 1, len(distribution) - 1)
        one_fewer = 0.0
        for x in range(most + 1):
            value = distribution[x] * (1 - chance) + one_fewer * chance
            one_fewer = distribution[x]
            distribution[x] = value if value > TINY else 0.0
