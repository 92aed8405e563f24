"""A block seen through a selection or a pooling of its samples."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from clonoshare.blocks import Block, BlockSource, Clones
from clonoshare.cohort.digests import digest


@dataclass(frozen=True, eq=False)
class Regrouped:
    """Another source, seen through a selection or a pooling of its samples."""

    source: BlockSource
    targets: NDArray[np.int32]
    n_samples: int

    @property
    def fingerprint(self) -> str:
        return digest(self.source.fingerprint, self.targets)

    def load(self) -> Block:
        return self.source.load().regroup(self.targets, self.n_samples).merged()

    def load_clones(self, shared_only: bool) -> Clones:
        labels, block = self.source.load_clones(shared_only)
        block = block.regroup(self.targets, self.n_samples)
        return Clones(labels, block).take(np.flatnonzero(block.sharing > shared_only))


def regrouped(targets: NDArray[np.int32], n_samples: int, source: BlockSource, _: int) -> Regrouped:
    return Regrouped(source, targets, n_samples)


def unchanged(source: BlockSource, _: int) -> BlockSource:
    return source
