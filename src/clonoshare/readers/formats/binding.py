"""Bind a format's fields to the columns of one header, as the user's options direct."""

import re
from collections.abc import Container
from dataclasses import replace
from typing import Any

from clonoshare.errors import ClonoshareError
from clonoshare.readers.formats.records import (
    OTHER_TABLE,
    SEQUENCE_FIELDS,
    UNITS,
    Format,
    plain_name,
)
from clonoshare.readers.read_options import ReadOptions
from clonoshare.readers.text.values import shown
from clonoshare.wording import listed

_NAMED_FIELDS = (
    *("junction_aa", "junction", "cdr3_aa", "v_call", "j_call", "locus", "productive"),
    *("cell_id", "sample_id", "species"),
)
_LIKE_COUNTS = re.compile(
    r"count|reads|readn|umi|template|molecule|cop(y|ies)|abundance|size|clones|cells"
    r"|freq|fraction|proportion|^n$"
)
# Mutation counts, read lengths and the like.
_UNLIKE_COUNTS = re.compile(r"^mu|mutat|length|id$")


def bind(record: Format, names: list[str], source: str, options: ReadOptions) -> Format:
    """The format with the user's choices applied, in the names of the columns that are there."""
    by_plain_name: dict[str, list[str]] = {}
    for name in names:
        by_plain_name.setdefault(plain_name(name), []).append(name)

    def find(wanted: str) -> tuple[str, ...]:
        matches = by_plain_name.get(plain_name(wanted), [])
        if len(matches) > 1:
            matches = [name for name in matches if name == wanted] or matches
        if len(matches) > 1:
            raise ClonoshareError(
                f"{source} has the column {shown(wanted)} {len(matches)} times in its header. "
                "Remove or rename all but one."
            )
        return tuple(matches)

    def require(wanted: str, purpose: str) -> tuple[str, ...]:
        if found := find(wanted):
            return found
        raise ClonoshareError(
            f"{source} has no column {shown(wanted)}, which was given for {purpose}. Choose from "
            f"{listed([shown(name, 30) for name in names if name], 40)}."
        )

    given = dict(options.columns or {})
    changes: dict[str, Any] = {}
    if _describes_other_files(given, record, by_plain_name.keys()):
        changes["notes"] = (f"It lacks the columns given, and is read as {record.name}.",)
        given = {}
    if options.count and options.count.lower() not in UNITS:
        given["duplicate_count"] = options.count
    if options.sample_column:
        given["sample_id"] = options.sample_column
    for field in _NAMED_FIELDS:
        if field == "sample_id" and given.get(field, "").lower() == "none":
            changes[field] = ()
        elif field in given:
            changes[field] = require(given[field], field)
        else:
            known = getattr(record, field)
            if record is OTHER_TABLE and not known:
                known = (field,)
            changes[field] = tuple(found for name in known for found in find(name))
    if "cdr3_aa" in given and "junction_aa" not in given:
        changes |= {"junction_aa": (), "junction": (), "chain_lists": False}

    counts = record.counts or (("duplicate_count", "unspecified"),)
    changes["counts"] = tuple((found, unit) for name, unit in counts for found in find(name))
    wish = (options.count or "").lower()
    if wish in UNITS[:-1] and not set(find(wish)) <= dict(changes["counts"]).keys():
        changes["counts"] += ((find(wish)[0], wish),)
    if "duplicate_count" in given:
        (column,) = require(given["duplicate_count"], "the counts")
        unit = plain_name(column) if plain_name(column) in UNITS[:-1] else "unspecified"
        unit = next((known for name, known in changes["counts"] if name == column), unit)
        changes["counts"] = ((column, unit),)
        changes["may_count_rows"] = False
        if "cell_id" not in given:
            changes["cell_id"] = ()
    if record.may_count_rows or not changes["counts"]:
        changes["count_hints"] = tuple(
            name
            for plain, (name, *twins) in by_plain_name.items()
            if _LIKE_COUNTS.search(plain)
            and not _UNLIKE_COUNTS.search(plain)
            and name not in (*twins, *dict(changes["counts"]))
        )
    changes["filters"] = tuple((found, why) for name, why in record.filters for found in find(name))
    if record.bulk_mark:
        found = find(record.bulk_mark[0])
        changes["bulk_mark"] = (found[0], record.bulk_mark[1]) if found else None
    return replace(record, **changes)


def _describes_other_files(given: dict[str, str], record: Format, present: Container[str]) -> bool:
    """In a cohort of mixed formats, the user's column names fit some of the files only."""
    sequences = [given[field] for field in SEQUENCE_FIELDS if field in given]
    if len(given) < 2 or not sequences or any(plain_name(name) in present for name in sequences):
        return False
    # If a column of counts that only the user knows is here, they did mean this file.
    counts = plain_name(given.get("duplicate_count", ""))
    known = {"", *(plain_name(name) for name, _ in record.counts)}
    return counts in known or counts not in present


def columns_used(bound: Format) -> list[str]:
    names = [name for field in _NAMED_FIELDS for name in getattr(bound, field)]
    names += bound.count_hints
    names += [name for name, _ in (*bound.counts, *bound.filters)]
    if bound.bulk_mark:
        names.append(bound.bulk_mark[0])
    return list(dict.fromkeys(names))
