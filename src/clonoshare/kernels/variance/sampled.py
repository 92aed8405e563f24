"""The arrays that the variance kernels take."""

from typing import NamedTuple

import numpy as np


class Sampled(NamedTuple):
    """A block of classes under a draw. Entry e has the factors in row ``slots[e]``."""

    offsets: np.ndarray
    samples: np.ndarray
    sizes: np.ndarray
    slots: np.ndarray
    presence: np.ndarray
    absence: np.ndarray
    terms: np.ndarray
    n_samples: int


class Monomials(NamedTuple):
    """Where to keep the sum for each way of sharing an order among samples.

    A monomial is a sorted list of samples, with repeats. Putting sample m in place d adds
    ``steps[m, d]`` to its rank, and those of degree d are kept from ``starts[d]`` on.
    """

    order: int
    steps: np.ndarray
    starts: np.ndarray
    extendable: int  #: how many have a degree below the order
