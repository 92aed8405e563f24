"""Delimited text as batches, through one buffer of fixed size."""

import re
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from clonoshare.errors import ClonoshareError
from clonoshare.kernels.text.tokenize import PADDING, split_fields
from clonoshare.readers import input_limits
from clonoshare.readers.formats.advice import other_kind
from clonoshare.readers.formats.binding import columns_needed
from clonoshare.readers.formats.headers import Header, split_line
from clonoshare.readers.formats.records import Format
from clonoshare.readers.text.decoding import decode_value
from clonoshare.readers.text.text_columns import Batch, Column
from clonoshare.readers.text.values import BLANK, NO, read_flag, shown

BATCH_BYTES = 8 << 20
BATCH_ROWS = 100_000
_HEAD_BYTES = 1 << 16
# What IgBLAST and database clients write below a table.
_FOOTER = re.compile(r"Total (queries|identifiable CDR3|unique clonotypes) = \d+|\(\d+ rows?\)")


def read_head(stream: BinaryIO, source: str) -> tuple[bytes, bytes]:
    """The first whole lines of a file, and what was read beyond them."""
    head = stream.read(_HEAD_BYTES)
    if len(head) == _HEAD_BYTES and len(head.splitlines()) < 3:
        head += stream.read(2 * input_limits.LINE_BYTES)
    if not head.strip(b"\xef\xbb\xbf \t\r\n") and len(head) < _HEAD_BYTES:
        raise ClonoshareError(f"{source} is empty. Export it again, or leave it out.")
    if b"\0" in head[:1024] and (error := other_kind(source, head)):
        raise error
    if len(head) < _HEAD_BYTES:
        return head, b""
    end = _after_last_line(head, len(head))
    if len(head) - end > input_limits.LINE_BYTES:
        raise _too_long(source, len(head[:end].splitlines()) + 1)
    end = end or len(head)
    return head[:end], head[end:]


def read_batches(
    stream: BinaryIO, pending: bytes, header: Header, bound: Format, wanted: list[str], source: str
) -> Iterator[Batch]:
    """A batch's columns point into the buffer, so they last only until the next batch."""
    delimiter, width = ord(header.delimiter), len(header.names)
    places = np.array([header.names.index(name) for name in wanted], np.uint64)
    scratch = np.empty((width, 2), np.int32), np.empty(width + PADDING + 2, np.int32)
    starts, ends = (np.empty((len(wanted), BATCH_ROWS), np.int32) for _ in range(2))
    numbers, short_rows = np.empty(BATCH_ROWS, np.int32), np.empty((BATCH_ROWS, 4), np.int32)
    found = starts, ends, numbers, short_rows
    lines = header.lines_before
    for text, size, is_last in _whole_lines(stream, pending):
        position = 0
        while position < size:
            first = position
            rows, short, passed, position, fields = split_fields(
                text, first, size, delimiter, width, places, *scratch, *found
            )
            # A long gap between rows is a long line, or many comments.
            gaps = np.diff(starts[0, :rows], prepend=first, append=position)
            if gaps.max() > input_limits.LINE_BYTES // 2:
                for number, line in enumerate(text[first:position].tobytes().splitlines(), 1):
                    if len(line) > input_limits.LINE_BYTES:
                        raise _too_long(source, lines + number)
            columns = {
                name: Column(text, starts[slot, :rows], ends[slot, :rows])
                for slot, name in enumerate(wanted)
            }
            batch = Batch(source, columns, numbers[:rows] + np.int64(lines))
            if short:
                file_end = size - 1 if is_last else -1
                batch = _check_short_rows(batch, short_rows[:short], text, file_end, header, bound)
            if fields:
                line = text[position:size].tobytes().splitlines()[0]
                raise _misfit(source, lines + passed, line, fields, header)
            if batch.size:
                yield batch
            lines += passed


def _check_short_rows(
    batch: Batch,
    short_rows: np.ndarray,
    text: np.ndarray,
    file_end: int,
    header: Header,
    bound: Format,
) -> Batch:
    """The batch without footers. A row may lack columns that we do not need, or say that it failed.

    A short row that ends the file with no line end is taken to be cut off, unless others end in
    the same column, and that is one that we do not need.
    """
    needed = 1 + max(header.names.index(name) for name in columns_needed(bound))
    _, widths, _, line_ends = short_rows.T
    ends_as_others_do = widths[-1] > needed and widths[-1] in widths[:-1]
    doubtful = (widths < max(needed, 2)) | ((line_ends == file_end) & (not ends_as_others_do))
    is_row = np.ones(batch.size, bool)
    for row, width, start, end in short_rows[doubtful].tolist():
        line = text[start:end].tobytes()
        if _FOOTER.fullmatch(decode_value(line)):
            is_row[row] = False
            continue
        flags = (batch.columns[name].take(np.array([row])).values()[0] for name in bound.productive)
        if not any(_ends_its_row(flag, bound, end == file_end) for flag in flags):
            raise _misfit(batch.source, batch.numbers[row], line, width, header)
    return batch if is_row.all() else batch.take(np.flatnonzero(is_row))


def _ends_its_row(flag: str, bound: Format, ends_file: bool) -> bool:
    """Whether a row may stop after this value of `productive`."""
    if ends_file:
        return flag.lower() == "no results"  # IMGT never writes more
    unknown = bool(flag) and read_flag(flag) == BLANK
    return read_flag(flag) == NO or (unknown and bound.blank_is_unproductive)


def _whole_lines(stream: Any, pending: bytes) -> Iterator[tuple[np.ndarray, int, bool]]:
    """The buffer, how much of it is whole lines, and whether we added the last line end.

    An overlong line ends the text.
    """
    capacity = BATCH_BYTES + max(len(pending), input_limits.LINE_BYTES)
    text = np.empty(capacity + 1 + PADDING, np.uint8)
    while True:
        size = len(pending)
        text[:size] = np.frombuffer(pending, np.uint8)
        goal, step = size + BATCH_BYTES, 1
        while size < goal and step:
            step = stream.readinto(text[size:goal].data)
            size += step
        end = _find_cut(text, size)
        if not step or size - end > input_limits.LINE_BYTES:
            text[size] = ord("\n")
            yield text, size + 1, True
            return
        pending = text[end:size].tobytes()
        yield text, end, False


def _after_last_line(text: bytes, size: int) -> int:
    # A CR at the very end may be half of a CRLF.
    return max(text.rfind(b"\n", 0, size), text.rfind(b"\r", 0, size - 1)) + 1


def _find_cut(text: np.ndarray, size: int) -> int:
    for start in (max(size - 4096, 0), 0):
        if end := _after_last_line(text[start:size].tobytes(), size - start):
            return start + end
    return 0


def _too_long(source: str, line: int) -> ClonoshareError:
    return ClonoshareError(
        f"{source}, line {line}: the line is longer than the limit of {input_limits.LINE_BYTES:,} "
        "bytes. Check that the file is a table with one row on each line."
    )


def _misfit(source: str, number: int, raw: bytes, width: int, header: Header) -> ClonoshareError:
    if len(raw) > input_limits.LINE_BYTES:
        return _too_long(source, number)
    names = header.names
    fields = split_line(decode_value(raw), header.delimiter)
    if width < len(names):
        problem = f"it ends at {shown(fields[-1])}, before the column {shown(names[width])}"
        advice = "The file may be cut off. Export it again, or mend the line."
    else:
        extra = next((field for field in fields[len(names) :] if field), fields[-1])
        problem = f"{shown(extra)} comes after the last column, {shown(names[-1])}"
        advice = f"Put quotes round values that hold {header.delimiter!r}, or mend the line."
    if raw.count(b'"') % 2:
        advice = "It has an unmatched quote; a value cannot run over several lines. Mend the line."
    return ClonoshareError(
        f"{source}, line {number}: the header has {len(names)} fields, and this row {width}; "
        f"{problem}. {advice}"
    )
