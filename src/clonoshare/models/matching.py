"""Observed counts laid beside a model's probabilities, clone by clone."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from clonoshare.analyses.clones.clone_labels import identifying_labels, no_clones, plain
from clonoshare.blocks import Block, BlockSource, Clones
from clonoshare.cohort.arrays import ArraySource
from clonoshare.cohort.core import Cohort, check_cohort, digest, name_some
from clonoshare.errors import ClonoshareError, warn
from clonoshare.models.draws import Integers


def join(observed: Cohort, model: Cohort) -> Cohort:
    """Blocks of 2M columns: the M samples' probabilities, and then their counts."""
    check_cohort(observed, "counts", "observed")
    check_cohort(model, "probabilities", "model")
    if len(model) > 1:
        model = model.select(observed.ids)
    samples = observed.samples.loc[observed.ids]

    seen = _gather(observed, model)
    matches = _match(seen, model)
    found = [(seen.block.take(rows), places) for rows, places in matches]
    names = seen.labels.column_names
    joint = model.derive(partial(_joined, names, found), samples)

    listed = np.concatenate([rows for rows, _ in matches])
    labels, block = seen.take(np.setdiff1d(np.arange(len(seen.block)), listed))
    if len(block):
        _check_unlisted(labels, block, model, observed.ids)
    shifted = replace(block, samples=block.samples + len(observed), n_samples=2 * len(observed))
    sources = [*joint.sources, ArraySource.of(shifted, labels)]
    return Cohort(sources, samples, kind="counts", attrs=observed.attrs, paths=model.paths)


def _gather(observed: Cohort, model: Cohort) -> Clones:
    """The observed clones, under the labels that identify them."""
    parts = list(observed.stream(_all_clones, label="Reading the samples"))
    labels = pa.concat_tables([part.labels for part in parts], promote_options="default")
    offered = no_clones(model).labels.column_names
    names = identifying_labels(observed.attrs) or labels.column_names
    if not set(names) <= set(offered):
        raise ClonoshareError(
            f"The observed clones are named by {name_some(names)} and the model's by "
            f"{name_some(offered)}, so they cannot be matched. Give the model's labels the same "
            "column names, or open the samples with the model's key."
        )
    return Clones(labels.select(names), Block.concatenate([part.block for part in parts]))


def _all_clones(source: BlockSource) -> Clones:
    return plain(source.load_clones(False))


def _match(seen: Clones, model: Cohort) -> list[tuple[Integers, Integers]]:
    """For each block of the model: observed rows, and the row of the model that each belongs to."""
    matches = model.map_blocks(_match_block, seen, label="Matching clones")
    times = np.bincount(np.concatenate([rows for rows, _ in matches]), minlength=1)
    if times.max() > 1:
        raise ClonoshareError(
            f"The model has more than one clone named {_name(seen.labels, times.argmax())}. Sum "
            f"its probabilities by {name_some(seen.labels.column_names)}, or use a finer key."
        )
    return matches


def _match_block(source: BlockSource, seen: Clones) -> tuple[Integers, Integers]:
    labels, prior = _all_clones(source)
    names = seen.labels.column_names
    frames = (
        table.select(names).to_pandas(ignore_metadata=True) for table in (seen.labels, labels)
    )
    left, right = (
        frame.set_axis(range(len(names)), axis=1).reset_index(names=position)
        for frame, position in zip(frames, ("row", "place"), strict=True)
    )
    try:
        pairs = left.merge(right, on=list(range(len(names))))
    except ValueError as error:
        raise ClonoshareError(
            f"The labels {name_some(names)} are of different types in the observed cohort and in "
            "the model. Name the clones of both in the same way."
        ) from error
    rows, places = pairs["row"].to_numpy(np.int64), pairs["place"].to_numpy(np.int64)

    counts = seen.block.take(rows)
    if (crowded := np.bincount(places, counts.sizes, len(prior)) > prior.sizes).any():
        raise ClonoshareError(
            f"More observed clones are named {_name(labels.select(names), crowded.argmax())} than "
            "the model has of that name. Use the same key for the samples as for the model."
        )
    if prior.n_samples > 1:
        possible = np.isin(_cells(counts), _cells(prior.take(places)))
        if not possible.all():
            row = rows[counts.entry_rows[possible.argmin()]]
            raise ClonoshareError(
                f"Clone {_name(seen.labels, row)} was observed in a sample for which the model "
                "gives it probability 0, so there is no posterior. Correct the model."
            )
    return rows, places


def _cells(block: Block) -> Integers:
    """Where the entries lie in the flattened classes × samples matrix."""
    return block.entry_rows * block.n_samples + block.samples


def _check_unlisted(labels: pa.Table, block: Block, model: Cohort, ids: list[str]) -> None:
    complete = np.broadcast_to(model.totals > 1 - 1e-9, len(ids))[block.samples]
    if complete.any():
        entry = complete.argmax()
        way_out = "Add it to the model, or leave it out of the sample."
        if model.attrs.get("model") == "power law":
            way_out = (
                "A power law names only its commonest clones by their own rank, and how many "
                "depends on its number of samples. Draw the sample from this very model."
            )
        raise ClonoshareError(
            f"Sample {ids[block.samples[entry]]!r} has the clone "
            f"{_name(labels, block.entry_rows[entry])}, to which the model gives probability 0, "
            f"so there is no posterior. {way_out}"
        )
    warn(
        f"The model does not list {block.sizes.sum():,.0f} of the observed clones, such as "
        f"{_name(labels, 0)}. They are counted, but unseen clones that it does not list are not, "
        "so the whole repertoire is richer than this result."
    )


def _name(labels: pa.Table, row: Any) -> str:
    return " ".join(str(column[int(row)].as_py()) for column in labels.columns)


def _joined(
    names: list[str], found: list[tuple[Block, Integers]], source: BlockSource, index: int
) -> Joined:
    return Joined(source, names, *found[index])


@dataclass(frozen=True, eq=False)
class Joined:
    """A block of the model, with observed clones split off from their classes."""

    model: BlockSource
    names: list[str]
    counts: Block
    places: Integers

    @property
    def fingerprint(self) -> str:
        counts = self.counts
        arrays = counts.offsets, counts.samples, counts.values, counts.sizes, self.places
        return digest("joined", self.model.fingerprint, counts.n_samples, *arrays)

    def load(self) -> Block:
        return self.load_clones(False).block.merged()

    def load_clones(self, shared_only: bool) -> Clones:
        labels, prior = _all_clones(self.model)
        counts, n_samples = self.counts, self.counts.n_samples
        unseen = prior.sizes - np.bincount(self.places, counts.sizes, len(prior))
        rows = np.append(self.places, np.flatnonzero(unseen > 0))
        sizes = np.append(counts.sizes, unseen[unseen > 0])
        prior = prior.take(rows)
        if prior.n_samples < n_samples:
            prior = Block.from_dense(np.broadcast_to(prior.values, (n_samples, len(prior))))

        owners = np.append(prior.entry_rows, counts.entry_rows)
        order = np.argsort(owners, kind="stable")
        block = Block(
            np.searchsorted(owners[order], np.arange(len(rows) + 1)),
            np.append(prior.samples, counts.samples + n_samples)[order],
            np.append(prior.values, counts.values)[order],
            sizes,
            2 * n_samples,
        )
        return Clones(labels.select(self.names).take(rows), block)
