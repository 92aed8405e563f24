"""From the entries of a source, and what their files turned out to hold, to named samples."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from clonoshare.errors import ClonoshareError
from clonoshare.readers import SourceEntry, input_limits
from clonoshare.store.manifest import Part, Sample, Source
from clonoshare.wording import listed


class Found(NamedTuple):
    """An entry, and the position of its source."""

    entry: SourceEntry
    source: int


def name_samples(
    found: Sequence[Found], sources: Sequence[Source], column_chosen: bool
) -> list[Sample]:
    """Every sample, including those with no row left."""
    _check_ids(found, sources)
    named = [
        (name, entry, source, part)
        for entry, source in found
        for name, part in _names(entry, sources[source].parts, column_chosen)
    ]
    uses = Counter(name for name, *_ in named)
    samples = []
    for name, entry, source, part in named:
        # Two files may each have a "day 0". Those are not one sample.
        if uses[name] > 1 and entry.sample_id is None and name != entry.name:
            name = f"{entry.name}_{name}"
        samples.append(Sample(name, source, part, dict(entry.metadata)))
    if repeated := [name for name, n in Counter(s.id for s in samples).items() if n > 1]:
        raise ClonoshareError(
            f"More than one sample would be named {listed(repeated)}. List the files in a sample "
            "sheet, with a different sample_id for each."
        )
    if len(samples) > input_limits.SAMPLES:
        raise ClonoshareError(
            f"There are {len(samples):,} samples, more than the limit of {input_limits.SAMPLES:,}. "
            "Divide them between stores."
        )
    return samples


def _check_ids(found: Sequence[Found], sources: Sequence[Source]) -> None:
    """A row that took a whole file of several samples would repeat what another row takes."""
    rows = Counter(source for _, source in found)
    values = {i: dict.fromkeys(part.value for part in sources[i].parts) for i in rows}
    for entry, i in found:
        if rows[i] > 1 and len(values[i]) > 1 and entry.sample_id not in values[i]:
            raise ClonoshareError(
                f"{sources[i].name} is listed {rows[i]:,} times, so each sample_id must name one "
                f"of the samples in it, and {entry.sample_id!r} does not. It holds "
                f"{listed(repr(value or '') for value in values[i])}. Correct the id, or list the "
                "file once to take all its samples."
            )


def _names(entry: SourceEntry, parts: list[Part], column_chosen: bool) -> list[tuple[str, int]]:
    values = [part.value for part in parts]
    if len(values) == 1:
        return [(entry.sample_id or (column_chosen and values[0]) or entry.name, 0)]
    if entry.sample_id is None:
        return [(value or entry.name, i) for i, value in enumerate(values)]
    if entry.sample_id in values:
        return [(entry.sample_id, values.index(entry.sample_id))]
    return [
        (f"{entry.sample_id}_{value}" if value else entry.sample_id, i)
        for i, value in enumerate(values)
    ]


def why_empty(sample: Sample, source: Source) -> str:
    account = source.parts[sample.part].account
    reasons = ", ".join(f"{rows:,} {reason}" for reason, rows in account["dropped"].items())
    fate = f"all {account['rows_read']:,} rows were dropped ({reasons})"
    return (
        f"Sample {sample.id} ({source.name}) has no usable clone: "
        f"{fate if account['rows_read'] else 'it has no rows'}."
    )
