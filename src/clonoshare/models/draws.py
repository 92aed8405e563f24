"""Random draws of cells from a block of classes, at a cost that follows the clones drawn."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from clonoshare.blocks import Block, Floats

Integers = NDArray[np.int64]

#: Up to this many cells are picked one by one.
FEW_CELLS = 2**14
#: A larger class is treated as this large. In either, a member is all but never drawn twice.
MOST_MEMBERS = 2**62


class Members(NamedTuple):
    """Row i of ``block`` is the clone numbered ``members[i]`` within the class ``classes[i]``."""

    classes: Integers
    members: Integers
    block: Block


def share_out(random: Generator, depth: int, masses: Floats, replace: bool) -> Integers:
    """How many of ``depth`` cells come from each part: multinomial, or hypergeometric."""
    shares = np.zeros(len(masses), np.int64)
    if depth:
        # NumPy gives what rounding leaves over to the last part, so that must not be an empty one.
        held = np.flatnonzero(masses)
        shares[held] = (
            random.multinomial(depth, masses[held] / masses[held].sum())
            if replace
            else _without_replacement(random, depth, masses[held].astype(np.int64))
        )
    return shares


def _without_replacement(random: Generator, depth: int, counts: Integers) -> Integers:
    """NumPy's own stops at 1e9 cells.

    Tossing a coin for each cell gives a uniform subset of nearly the right size. It stays uniform
    when the excess is put back, or the shortfall drawn, uniformly.
    """
    if depth <= FEW_CELLS:
        return np.bincount(_pick(random, depth, counts)[0], minlength=len(counts))
    taken = random.binomial(counts, depth / counts.sum())
    excess = int(taken.sum()) - depth
    if excess > 0:
        return taken - _without_replacement(random, excess, taken)
    return taken + _without_replacement(random, -excess, counts - taken)


def _pick(random: Generator, depth: int, counts: Integers) -> tuple[Integers, Integers]:
    """Distinct cells: the part that each lies in, and its place there."""
    ends = np.cumsum(counts)
    cells = np.sort(random.choice(counts.sum(), depth, replace=False, shuffle=False))
    parts = np.searchsorted(ends, cells, side="right")
    return parts, cells - (ends - counts)[parts]


def draw_members(random: Generator, block: Block, depths: Integers, replace: bool) -> Members:
    """Draw ``depths[m]`` cells from sample m. Samples beyond ``depths`` are not drawn from."""
    rows = block.entry_rows
    by_sample = np.argsort(block.samples, kind="stable")
    starts = np.searchsorted(block.samples[by_sample], np.arange(len(depths) + 1))
    found = [np.zeros((4, 0), np.int64)]
    for sample in np.flatnonzero(depths):
        entries = by_sample[starts[sample] : starts[sample + 1]]
        classes, members, counts = _draw_sample(
            random, int(depths[sample]), block.values[entries], block.sizes[rows[entries]], replace
        )
        found.append(
            np.stack([rows[entries[classes]], members, np.full(len(counts), sample), counts])
        )
    classes, members, samples, counts = np.concatenate(found, axis=1)

    order = np.lexsort((members, classes))  # stable, so each clone's samples stay in order
    classes, members, samples, counts = (
        each[order] for each in (classes, members, samples, counts)
    )
    new_clone = changes(classes) | changes(members)
    entries = np.flatnonzero(new_clone | changes(samples))
    clones = np.flatnonzero(new_clone)
    drawn = Block(
        np.append(np.searchsorted(entries, clones), len(entries)),
        samples[entries],
        np.add.reduceat(counts, entries).astype(float),
        np.ones(len(clones)),
        block.n_samples,
    )
    return Members(classes[clones], members[clones], drawn)


def _draw_sample(
    random: Generator, depth: int, values: Floats, sizes: Floats, replace: bool
) -> tuple[Integers, Integers, Integers]:
    """Class, member and count of what is drawn. A member may come up more than once.

    Where members expect a cell or more, each is listed and given its count. In the other classes
    there are fewer cells than members, so each cell is given its member.
    """
    masses = values * sizes
    is_common = values * depth >= masses.sum()
    common, rare = np.flatnonzero(is_common), np.flatnonzero(~is_common)
    classes, members = every_member(common, sizes[common].astype(np.int64))
    shares = share_out(random, depth, np.append(values[classes], masses[rare].sum()), replace)
    counts, rare_cells = shares[:-1], int(shares[-1])

    if replace:
        rare_classes = np.repeat(rare, share_out(random, rare_cells, masses[rare], replace))
        rare_members = random.integers(
            np.minimum(sizes[rare_classes], MOST_MEMBERS).astype(np.int64)
        )
    else:
        parts, places = _pick(random, rare_cells, masses[rare].astype(np.int64))
        rare_classes = rare[parts]
        rare_members = places // values[rare_classes].astype(np.int64)
    return (
        np.concatenate([classes[counts > 0], rare_classes]),
        np.concatenate([members[counts > 0], rare_members]),
        np.concatenate([counts[counts > 0], np.ones(rare_cells, np.int64)]),
    )


def every_member(classes: Integers, sizes: Integers) -> tuple[Integers, Integers]:
    """Each member's class, and its number there."""
    starts = np.repeat(np.cumsum(sizes) - sizes, sizes)
    return np.repeat(classes, sizes), np.arange(len(starts)) - starts


def changes(values: Integers) -> NDArray[np.bool_]:
    return np.diff(values, prepend=-1) != 0
