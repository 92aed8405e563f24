"""Find a table's header, and recognise its format by it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from clonoshare.readers import input_limits
from clonoshare.readers.formats.known_formats import FORMATS, OTHER_TABLE
from clonoshare.readers.formats.records import SEQUENCE_FIELDS, Chain, Format
from clonoshare.readers.read_options import ReadOptions
from clonoshare.readers.text.decoding import decode_value
from clonoshare.readers.text.values import plain_name

DELIMITERS = "\t,;| "
SHAPES = {
    "junction": re.compile(r"[ACGTN]{12,}", re.I),
    "junction_aa": re.compile(r"(?![ACGTN]{12,}$)C[A-Z*_~]{3,}[FWVC]", re.I),
    "v_call": re.compile(r"(TC?R[ABGD]|IG[HKL])V.+", re.I),
    "j_call": re.compile(r"(TC?R[ABGD]|IG[HKL])J.+", re.I),
}
"""What a typical value of each field looks like."""

_SIGNATURES = [
    (record, [frozenset(map(plain_name, group)) for group in record.signature])
    for record in FORMATS
    if record.signature
]


@dataclass(frozen=True)
class Header:
    format: Format
    names: list[str]
    delimiter: str
    # Where the rows begin.
    offset: int
    lines_before: int


def split_line(line: str, delimiter: str) -> list[str]:
    """The fields of one line. A quote that nothing closes is an ordinary character."""
    if '"' not in line:
        return [field.strip() for field in line.split(delimiter)]
    mark = re.escape(delimiter)
    fields = re.findall(rf'(?: *"((?:[^"]|"")*+)" *|([^{mark}]*)){mark}', line + delimiter)
    return [(bare or quoted.replace('""', '"')).strip() for quoted, bare in fields]


def numbered_lines(head: bytes) -> Iterator[tuple[int, int, int, str]]:
    """(lines before, start, end, text) of each line that is not blank."""
    start = 0
    for number, raw in enumerate(head.splitlines(keepends=True)):
        bare = raw.lstrip(b"\xef\xbb\xbf") if raw.startswith(b"\xef\xbb\xbf") else raw
        if bare.strip(b'\r\n\t ,;"'):
            # The dots keep empty fields at either end from being stripped.
            text = decode_value(b"." + bare.rstrip(b"\r\n") + b".")[1:-1]
            yield number, start + len(raw) - len(bare), start + len(raw), text
        start += len(raw)


def format_of(names: list[str], options: ReadOptions) -> Format | None:
    """The format that a header with these names belongs to."""
    present = {plain_name(name) for name in names}

    given = options.columns or {}
    sequences = {plain_name(given[field]) for field in SEQUENCE_FIELDS if field in given} & present
    records = [
        (record, signature)
        for record, signature in _SIGNATURES
        if options.format in (None, record.name)
        and not (sequences and record.chains and not _are_all_chains(sequences, record))
    ]
    for record, signature in records:
        if all(group & present for group in signature):
            return record
    if options.format:  # on the user's word, the sequences are evidence enough
        for record, _ in records:
            if present.intersection(map(plain_name, record.sequence_columns)):
                return record
    return OTHER_TABLE if sequences else None


def _are_all_chains(sequences: set[str], record: Format) -> bool:
    """Whether the columns that the user named hold every chain, and not one chosen among them."""
    (chain, *others) = record.chains
    return not others and sequences <= set(map(plain_name, chain.junction_aa + chain.junction))


def find_header(head: bytes, options: ReadOptions) -> Header | None:
    """Look through the first lines of a file, past titles and comments."""
    above: list[tuple[int, int, str]] = []
    for number, start, end, line in numbered_lines(head):
        splits = {mark: split_line(line, mark) for mark in DELIMITERS if mark in line}
        for delimiter, names in sorted(splits.items(), key=_likeliest) or [("\t", [line.strip()])]:
            width = len(names)
            while names and not names[-1]:
                names.pop()
            record = format_of(names, options)
            if record and (delimiter != " " or '"' in line):
                below = [text for *_, text in islice(numbered_lines(head[end:]), 20)]
                if not _is_remark(line, names, below, delimiter, options):
                    rows = [split_line(text, delimiter) for text in below if text[0] != "#"]
                    if _has_row_names(names, width, rows, _kinds(record, options)):
                        names = ["", *names]
                    elif any(any(row[len(names) : width]) for row in rows):
                        names += [""] * (width - len(names))  # columns that nobody named
                    return Header(record, names, delimiter, end, number + 1)
            if record := _list_format(names, options):
                lines = [*above, (number, start, line)]
                if header := _list_header(record, lines, delimiter):
                    return header
        if number >= input_limits.LINES_ABOVE_HEADER:
            break
        if not line.startswith("#"):
            above.append((number, start, line))
    return None


def _likeliest(split: tuple[str, list[str]]) -> tuple[bool, int]:
    return split[0] == " ", -len(split[1])


def _is_remark(
    line: str, names: list[str], below: list[str], delimiter: str, options: ReadOptions
) -> bool:
    """Whether this is a title or a comment that merely mentions columns."""
    for text in below:
        records = (format_of(split_line(text, mark), options) for mark in DELIMITERS[:-1])
        # One name that the user gave proves no header: a row's value may be the same.
        if any(record and record is not OTHER_TABLE for record in records):
            return True
        if text[0] != "#":
            return line[0] == "#" and len(names) > 1 and delimiter not in text
    return False


def _kinds(record: Format, options: ReadOptions) -> dict[str, str]:
    """The field of each column whose values have a telling shape, by the column's plain name."""
    holders: list[Format | Chain] = [record, *record.chains]
    kinds = {
        plain_name(name): field
        for holder in holders
        for field in SHAPES
        for name in getattr(holder, field)
    }
    given = options.columns or {}
    return kinds | {plain_name(given[field]): field for field in SHAPES if field in given}


def _has_row_names(
    names: list[str], width: int, rows: list[list[str]], kinds: dict[str, str]
) -> bool:
    """R writes a name before each row, and none for that column. `width` counts empty names too.

    A delimiter at the end of each row makes the rows just as much wider than the header.
    """
    if not rows or any(len(row) <= len(names) or not row[0] for row in rows):
        return False
    if len({row[0] for row in rows}) < len(rows):
        return False
    places = [
        (place, SHAPES[kinds[plain]])
        for place, plain in enumerate(map(plain_name, names))
        if plain in kinds
    ]
    unshifted, shifted = (
        sum(
            any(map(shape.fullmatch, re.split("[_;:]", row[place + shift])))
            for row in rows
            for place, shape in places
        )
        for shift in (0, 1)
    )
    if shifted != unshifted:
        return shifted > unshifted
    overflows = any(row[len(names)] for row in rows)
    return overflows and all(len(row) == width + 1 for row in rows)


def _list_header(
    record: Format, lines: list[tuple[int, int, str]], delimiter: str
) -> Header | None:
    """Where a list begins. Its first clean row is the last of `lines`; odd rows may come before."""
    rows = [split_line(text, delimiter) for *_, text in lines]
    first = next(at for at, row in enumerate(rows) if any(_fitting(record, row)))
    # A line of as many fields above a list is a header that we do not know.
    if any(sum(map(bool, row)) >= len(record.layout) for row in rows[:first]):
        return None
    number, start, _ = lines[first]
    return Header(record, list(record.layout), delimiter, start, number)


def _fitting(record: Format, fields: list[str]) -> Iterator[bool]:
    for kind, field in zip(record.layout, fields, strict=False):
        yield bool(SHAPES[kind].fullmatch(field))


def _list_format(fields: list[str], options: ReadOptions) -> Format | None:
    for record in FORMATS:
        if (
            options.format in (None, "olga", "sonia")
            and len(fields) == len(record.layout) > 0
            and all(_fitting(record, fields))
        ):
            return record
    return None
