"""Find clones by name."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from clonoshare.analyses.clones.clone_labels import identifying_labels, no_clones, plain, plain_type
from clonoshare.blocks import Block, BlockSource, Clones
from clonoshare.cohort.core import Cohort, name_some
from clonoshare.errors import ClonoshareError
from clonoshare.statistics.arguments import one_or_several

Request = dict[str, Any]


def find_clones(cohort: Cohort, clones: Any) -> tuple[list[Any], Block]:
    """Each chosen clone's name and row. A request must match one clone exactly."""
    key = identifying_labels(cohort.attrs)
    columns = key or no_clones(cohort).labels.column_names
    requests = _requests(clones, columns)
    # Shared clones are quick to load, but only a whole key proves that no private one matches too.
    if key and all(len(request) == len(key) for request in requests):
        found = _search(cohort, requests, columns, shared_only=True)
        if all(found[1]):
            return _chosen(requests, columns, *found)
    return _chosen(requests, columns, *_search(cohort, requests, columns, shared_only=False))


def _requests(clones: Any, columns: list[str]) -> list[Request]:
    if isinstance(clones, pd.DataFrame):
        items = clones.to_dict("records")
    elif isinstance(clones, pd.Series) and columns[0] in clones.index:
        items = [clones.to_dict()]
    else:
        items = [clones] if isinstance(clones, Mapping) else one_or_several(clones)
    if not items:
        raise ClonoshareError("No clone was chosen. Name at least one.")
    requests = []
    for item in items:
        given = item if isinstance(item, Mapping) else {columns[0]: item}
        request = {name: _plain_value(given[name]) for name in columns if name in given}
        if columns[0] not in request:
            raise ClonoshareError(
                f"A clone was chosen by {name_some(given)}, but this cohort's clones are named by "
                f"{name_some(columns)}. Give at least {columns[0]!r}."
            )
        requests.append(request)
    return requests


def _plain_value(value: Any) -> Any:
    if not pd.api.types.is_scalar(value):
        raise ClonoshareError(
            f"{value!r} is not the name of a clone. Give names, or mappings from label to value."
        )
    return None if pd.isna(value) else value.item() if isinstance(value, np.generic) else value


def _search(
    cohort: Cohort, requests: list[Request], columns: list[str], shared_only: bool
) -> tuple[Clones, list[list[int]]]:
    """The candidates, and for each request the rows that match it."""
    first = columns[0]
    wanted = list({request[first] for request in requests})
    parts = cohort.map_blocks(_candidates, first, wanted, shared_only, label="Finding clones")
    labels = pa.concat_tables([part.labels for part in parts]).select(columns)
    records = labels.to_pylist()
    rows = defaultdict(list)
    for row, record in enumerate(records):
        rows[record[first]].append(row)
    matches = [
        [row for row in rows[request[first]] if request.items() <= records[row].items()]
        for request in requests
    ]
    return Clones(labels, Block.concatenate([part.block for part in parts])), matches


def _candidates(source: BlockSource, column: str, wanted: list[Any], shared_only: bool) -> Clones:
    clones = source.load_clones(shared_only)
    names = clones.labels[column]
    kind = plain_type(names.type)
    try:
        matched = pc.is_in(names, value_set=pa.array(wanted, kind))
    except (pa.ArrowException, OverflowError):
        raise ClonoshareError(
            f"The cohort's clones are named by {column!r}, of type {kind}, and "
            f"{name_some(wanted)} cannot all be such names. See public_clones for examples."
        ) from None
    return plain(clones.take(np.flatnonzero(matched.to_numpy())))


def _chosen(
    requests: list[Request], columns: list[str], candidates: Clones, matches: list[list[int]]
) -> tuple[list[Any], Block]:
    records = candidates.labels.to_pylist()
    if missing := [_name(r) for r, rows in zip(requests, matches, strict=True) if not rows]:
        way_out = f"Check the spelling: clones are named here by {name_some(columns)}."
        if columns == ["rank"]:
            way_out = (
                "A power law names its commonest clones by rank, and the rest by the rank that "
                "stands for their class. Choose from public_clones(cohort, 1)."
            )
        raise ClonoshareError(f"The cohort has no clone {name_some(missing)}. {way_out}")
    for request, rows in zip(requests, matches, strict=True):
        if len(rows) > 1:
            raise ClonoshareError(
                f"{_name(request)!r} matches {len(rows):,} clones: "
                f"{name_some(_name(records[row]) for row in rows)}. Choose one with a mapping "
                f"that gives {name_some(columns)}."
            )
    chosen = [rows[0] for rows in matches]
    for row, times in Counter(chosen).items():
        # Naming a class twice chooses two of its clones.
        if times > max(candidates.block.sizes[row], 1):
            raise ClonoshareError(
                f"Clone {_name(records[row])!r} is chosen {times} times. Name each clone once."
            )
    return [_name(records[row]) for row in chosen], candidates.block.take(np.array(chosen))


def _name(record: Request) -> Any:
    values = list(record.values())
    return values[0] if len(values) == 1 else " ".join(str(v) for v in values if v is not None)
