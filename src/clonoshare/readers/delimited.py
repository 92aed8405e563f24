"""Delimited text as batches, through one buffer of fixed size."""

from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from clonoshare.errors import ClonoshareError
from clonoshare.kernels.text.tokenize import PADDING, split_fields
from clonoshare.readers import input_limits
from clonoshare.readers.formats.headers import Header, split_line
from clonoshare.readers.text.decoding import decode_value
from clonoshare.readers.text.text_columns import Batch, Column
from clonoshare.readers.text.values import shown

BATCH_BYTES = 8 << 20
BATCH_ROWS = 100_000
_HEAD_BYTES = 1 << 16


def read_head(stream: BinaryIO, source: str) -> tuple[bytes, bytes]:
    """The first whole lines of a file, and what was read beyond them."""
    head = stream.read(_HEAD_BYTES)
    if len(head) == _HEAD_BYTES and len(head.splitlines()) < 3:
        head += stream.read(2 * input_limits.LINE_BYTES)
    if not head.strip(b"\xef\xbb\xbf \t\r\n") and len(head) < _HEAD_BYTES:
        raise ClonoshareError(f"{source} is empty. Export it again, or leave it out.")
    if b"\0" in head[:1024]:
        raise ClonoshareError(
            f"{source} is in an unknown format: it holds binary data, not a table. Give text "
            "(plain, gzip, bzip2, xz or zstd), Parquet or .xlsx."
        )
    if len(head) < _HEAD_BYTES:
        return head, b""
    end = _after_last_line(head, len(head))
    if len(head) - end > input_limits.LINE_BYTES:
        raise _too_long(source, len(head[:end].splitlines()) + 1)
    end = end or len(head)
    return head[:end], head[end:]


def read_batches(
    stream: BinaryIO, pending: bytes, header: Header, wanted: list[str], source: str
) -> Iterator[Batch]:
    """A batch's columns point into the buffer, so they last only until the next batch."""
    delimiter, width = ord(header.delimiter), len(header.names)
    places = np.array([header.names.index(name) for name in wanted], np.uint64)
    scratch = np.empty((width, 2), np.int32), np.empty(width + PADDING + 2, np.int32)
    starts, ends = (np.empty((len(wanted), BATCH_ROWS), np.int32) for _ in range(2))
    numbers = np.empty(BATCH_ROWS, np.int32)
    lines = header.lines_before
    for text, size in _whole_lines(stream, pending):
        position = 0
        while position < size:
            first = position
            rows, passed, position, fields = split_fields(
                text, first, size, delimiter, width, places, *scratch, starts, ends, numbers
            )
            if fields:
                line = text[position:size].tobytes().splitlines()[0]
                raise _misfit(source, lines + passed, line, fields, header)
            # A long gap between rows is a long line, or many comments.
            gaps = np.diff(starts[0, :rows], prepend=first, append=position)
            if gaps.max() > input_limits.LINE_BYTES // 2:
                for number, line in enumerate(text[first:position].tobytes().splitlines(), 1):
                    if len(line) > input_limits.LINE_BYTES:
                        raise _too_long(source, lines + number)
            if rows:
                columns = {
                    name: Column(text, starts[slot, :rows], ends[slot, :rows])
                    for slot, name in enumerate(wanted)
                }
                yield Batch(source, columns, numbers[:rows] + np.int64(lines))
            lines += passed


def _whole_lines(stream: Any, pending: bytes) -> Iterator[tuple[np.ndarray, int]]:
    """The buffer, and how much of it is whole lines. An overlong line ends the text."""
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
            yield text, size + 1
            return
        pending = text[end:size].tobytes()
        yield text, end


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
