"""Bind a format's fields to the columns of one header, as the user's options direct."""

import re
from collections.abc import Container, Iterable
from dataclasses import replace
from typing import Any

from clonoshare.errors import ClonoshareError
from clonoshare.readers.formats import sample_words
from clonoshare.readers.formats.known_formats import OTHER_TABLE
from clonoshare.readers.formats.records import (
    CHAIN_FIELDS,
    FAULTS,
    MERITS,
    SEQUENCE_FIELDS,
    SUPPORT,
    UNITS,
    Chain,
    Format,
    Names,
)
from clonoshare.readers.read_options import ReadOptions
from clonoshare.readers.text.values import is_donor_column, plain_name, shown
from clonoshare.wording import listed

_ROW_FIELDS = (
    *("junction_aa", "junction", "cdr3_aa", "cdr3", "v_call", "j_call", "locus", "species"),
    *("productive", "merits", "faults", "cell_id"),
)
_LIKE_COUNTS = re.compile(
    r"count|reads|readn|umi|template|molecule|cop(y|ies)|abundance|size|clones|cells"
    r"|freq|fraction|proportion|^n$"
)
# Mutation counts, read lengths and the like.
_UNLIKE_COUNTS = re.compile(r"^mu|mutat|length|id$")
# What people rename a tool's own column of counts to.
_PLAIN_COUNTS = ("duplicate_count", "count", "counts")
_MOST_OWN_COLUMNS = 100


class _Columns:
    """The names in a header, found however they are spelt."""

    def __init__(self, names: list[str], source: str) -> None:
        self.names, self.source = names, source
        self.by_plain_name: dict[str, list[str]] = {}
        for name in names:
            self.by_plain_name.setdefault(plain_name(name), []).append(name)
        # A name that is there twice is passed over, unless it is needed.
        self.unique = {plain: own[0] for plain, own in self.by_plain_name.items() if len(own) == 1}

    def find(self, *wanted: str) -> Names:
        found = []
        for name in wanted:
            matches = self.by_plain_name.get(plain_name(name), [])
            if len(matches) > 1:
                matches = [match for match in matches if match == name] or matches
            if len(matches) > 1:
                raise ClonoshareError(
                    f"{self.source} has the column {shown(name)} {len(matches)} times in its "
                    "header. Remove or rename all but one."
                )
            found += matches
        return tuple(dict.fromkeys(found))

    def require(self, wanted: str, purpose: str) -> Names:
        if found := self.find(wanted):
            return found
        raise ClonoshareError(
            f"{self.source} has no column {shown(wanted)}, which was given for {purpose}. Choose "
            f"from {listed([shown(name, 30) for name in self.names if name], 40)}."
        )

    def among(self, plain_names: Iterable[str]) -> Names:
        """Every column of these names, in however many spellings."""
        found = (name for plain in plain_names for name in self.by_plain_name.get(plain, ()))
        return self.find(*found)


def bind(
    record: Format, names: list[str], source: str, options: ReadOptions, described: Names = ()
) -> Format:
    """The format with the user's choices applied, in the names of the columns that are there.

    `described` are columns that the table itself offers as descriptions of its samples.
    """
    columns = _Columns(names, source)
    given = dict(options.columns or {})
    changes: dict[str, Any] = {}
    if _describes_other_files(given, record, columns.by_plain_name):
        changes["notes"] = (f"It lacks the columns given, and is read as {record.name}.",)
        given = {}
    if options.count and options.count.lower() not in UNITS:
        given["duplicate_count"] = options.count
    if record.chains:
        # Their sequences can only have been named as the format names them.
        given = {field: name for field, name in given.items() if field not in SEQUENCE_FIELDS}
    for field in _ROW_FIELDS:
        known = getattr(record, field)
        if field in given:
            changes[field] = columns.require(given[field], field)
        elif record is OTHER_TABLE and not known and field != "cdr3":
            changes[field] = columns.find(field)
        else:
            changes[field] = columns.find(*known)
    changes["merits"] = columns.find(*record.merits, *MERITS)
    changes["faults"] = columns.find(*record.faults, *FAULTS)
    if "cdr3_aa" in given and "junction_aa" not in given:
        changes |= {"junction_aa": (), "junction": (), "cdr3": ()}
    changes["filters"] = tuple(
        (found, why) for name, why in record.filters for found in columns.find(name)
    )
    if record.bulk_mark:
        found = columns.find(record.bulk_mark[0])
        changes["bulk_mark"] = (found[0], record.bulk_mark[1]) if found else None
    changes["chains"] = tuple(
        _bind_chain(chain, columns) for chain in record.chains if columns.find(*chain.junction_aa)
    )
    bound = _bind_counts(replace(record, **changes), columns, given, options.count)
    if bound.cell_id:
        support = ((columns.unique.get(plain_name(name)), unit) for name, unit in SUPPORT)
        own = dict(bound.counts)
        bound = replace(bound, support=tuple((n, u) for n, u in support if n and n not in own))
    split_by = options.sample_column or given.get("sample_id")
    return _bind_samples(bound, columns, split_by, options.donor, described)


def _bind_chain(chain: Chain, columns: _Columns) -> Chain:
    found: dict[str, Any] = {
        field: columns.find(*getattr(chain, field))[:1] for field in CHAIN_FIELDS
    }
    return replace(chain, **found)


def _bind_counts(
    bound: Format, columns: _Columns, given: dict[str, str], wish: str | None
) -> Format:
    known = bound.counts or (("duplicate_count", "unspecified"),)
    counts = tuple((found, unit) for name, unit in known for found in columns.find(name))
    if not counts and not bound.may_count_rows:
        counts = tuple((found, "unspecified") for found in columns.find(*_PLAIN_COUNTS))
    wish = (wish or "").lower()
    if wish in UNITS[:-1] and not set(columns.find(wish)) <= dict(counts).keys():
        counts += ((columns.find(wish)[0], wish),)

    if "duplicate_count" in given:
        (column,) = columns.require(given["duplicate_count"], "the counts")
        unit = plain_name(column) if plain_name(column) in UNITS[:-1] else "unspecified"
        unit = next((known for name, known in counts if name == column), unit)
        return replace(
            bound,
            counts=((column, unit),),
            may_count_rows=False,
            row_is_cell=False,
            cell_id=bound.cell_id if "cell_id" in given else (),
        )
    if not bound.chains and not bound.cell_id and columns.among(sample_words.FROM_SEURAT):
        # Whatever was joined to a table of cells, its counts are a cell's UMIs or a clone's size.
        barcodes = columns.among(("barcode", "cell"))[:1]
        return replace(bound, counts=counts, cell_id=barcodes, row_is_cell=not barcodes)
    if bound.chains and _has_row_for_each_cell(bound, columns, counts):
        return replace(bound, counts=counts, row_is_cell=True)
    hints = tuple(
        name
        for plain, name in columns.unique.items()
        if _LIKE_COUNTS.search(plain)
        and not _UNLIKE_COUNTS.search(plain)
        and name not in dict(counts)
    )
    first = columns.names[0]
    needs_hints = bound.may_count_rows or not counts
    return replace(
        bound,
        counts=counts,
        count_hints=hints if needs_hints else (),
        row_is_cell=False,
        row_names=(first,) if bound.cell_marks and first not in columns_needed(bound) else (),
    )


def _has_row_for_each_cell(
    bound: Format, columns: _Columns, counts: tuple[tuple[str, str], ...]
) -> bool:
    if columns.among(map(plain_name, bound.cell_marks)):
        return True
    if bound.row_is_cell:  # unless the format has tallies too, and this is one
        return not (bound.counts and counts)
    has_own_support = len(bound.chains) > 1 and any(c.umis or c.reads for c in bound.chains)
    return not counts and (has_own_support or "origident" in columns.by_plain_name)


def _bind_samples(
    bound: Format, columns: _Columns, split_by: str | None, donor: str | None, described: Names
) -> Format:
    chosen: Names | None = None
    if split_by and split_by.lower() == "none":
        chosen = ()
    elif split_by:
        wanted = [split_by] if split_by in columns.names else split_by.split(",")
        chosen = tuple(columns.require(name.strip(), "sample_id")[0] for name in wanted)
    ids = columns.find(*bound.sample_id)
    donors = columns.among(filter(is_donor_column, columns.by_plain_name))
    libraries = columns.among(sample_words.LIBRARIES)
    if donor and (named := columns.find(donor)):
        donors, libraries = named, (*libraries, *donors)
    taken = {*ids, *donors}
    libraries = tuple(name for name in libraries if name not in taken)
    taken.update(libraries)
    divisions = tuple(
        name
        for plain, name in columns.unique.items()
        if sample_words.may_divide(plain)
        and name not in taken
        # immuneML has two columns for each motif that it plants, under any name.
        and f"{plain}positions" not in columns.unique
    )
    bound = replace(
        bound, sample_id=ids, donor=donors, library=libraries, divisions=divisions, split_by=chosen
    )

    taken = {*columns_needed(bound), *bound.count_hints, *divisions}
    known = [columns.unique.get(plain) for plain in sample_words.DESCRIPTIONS]
    descriptions = [
        name
        for name in dict.fromkeys([*known, *described])
        if name and name in columns.names and name not in taken
    ]
    taken.update(descriptions)
    own = []
    if bound.takes_own_columns and (ids or donors or libraries or chosen):
        own = [
            name
            for plain, name in columns.unique.items()
            if name not in taken and not sample_words.describes_rows(plain)
        ]
    return replace(
        bound, descriptions=tuple(descriptions), own_columns=tuple(own[:_MOST_OWN_COLUMNS])
    )


def _describes_other_files(given: dict[str, str], record: Format, present: Container[str]) -> bool:
    """In a cohort of mixed formats, the user's column names fit some of the files only."""
    sequences = [given[field] for field in SEQUENCE_FIELDS if field in given]
    if not sequences or any(plain_name(name) in present for name in sequences):
        return False
    if len(given) < 2 and not record.chains:
        return False
    # If a column of counts that only the user knows is here, they did mean this file.
    counts = plain_name(given.get("duplicate_count", ""))
    known = {"", *(plain_name(name) for name, _ in record.counts)}
    return counts in known or counts not in present


def columns_needed(bound: Format) -> list[str]:
    """The columns that every row must have."""
    names = [name for field in _ROW_FIELDS for name in getattr(bound, field)]
    for chain in bound.chains:
        names += [name for field in CHAIN_FIELDS for name in getattr(chain, field)]
    names += [*bound.sample_id, *bound.donor, *bound.library, *(bound.split_by or ())]
    names += [name for name, _ in (*bound.counts, *bound.filters)]
    if bound.bulk_mark:
        names.append(bound.bulk_mark[0])
    return list(dict.fromkeys(names))


def columns_used(bound: Format) -> list[str]:
    optional = [*bound.count_hints, *bound.divisions, *bound.descriptions, *bound.own_columns]
    optional += [*bound.row_names, *(name for name, _ in bound.support)]
    return list(dict.fromkeys([*columns_needed(bound), *optional]))
