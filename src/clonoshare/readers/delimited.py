"""Delimited text as batches, through one buffer of fixed size."""

from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from clonoshare.errors import ClonoshareError
from clonoshare.kernels.fields import PADDING, split_fields
from clonoshare.readers import limits
from clonoshare.readers.columns import Batch, Column
from clonoshare.readers.headers import Header, split_line
from clonoshare.readers.text import STREAM_ERRORS, damaged, decode_value
from clonoshare.readers.values import shown

BATCH_BYTES = 8 << 20
_HEAD_BYTES = 1 << 16


def read_head(stream: BinaryIO, source: str) -> tuple[bytes, bytes]:
    """The first whole lines of a file, and what was read beyond them."""
    try:
        head = stream.read(_HEAD_BYTES)
        if len(head) == _HEAD_BYTES and len(head.splitlines()) < 3:
            head += stream.read(2 * limits.LINE_BYTES)
    except STREAM_ERRORS as error:
        raise damaged(source, error) from None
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
    if len(head) - end > limits.LINE_BYTES:
        raise _too_long(source, len(head[:end].splitlines()) + 1)
    end = end or len(head)
    return head[:end], head[end:]


def read_batches(
    stream: BinaryIO, pending: bytes, header: Header, wanted: list[str], source: str
) -> Iterator[Batch]:
    """A batch's columns point into the buffer, so they last only until the next batch."""
    width = len(header.names)
    places = np.array([header.names.index(name) for name in wanted], np.uint64)
    scratch = np.empty((width, 2), np.int32), np.empty(width + PADDING + 2, np.int32)
    capacity = max(BATCH_BYTES, len(pending)) + limits.LINE_BYTES
    text = np.empty(capacity + 1 + PADDING, np.uint8)
    # Room for as many rows as could fit. Only the pages that rows reach are ever touched.
    most_rows = capacity // max(width, 2) + 2
    starts, ends = np.empty((2, len(wanted), most_rows), np.int32)
    numbers = np.empty(most_rows, np.int32)
    lines = header.lines_before
    at_end = False
    while not at_end:
        text[: len(pending)] = np.frombuffer(pending, np.uint8)
        size = len(pending)
        goal = min(capacity, size + BATCH_BYTES)
        try:
            while size < goal and not at_end:
                step = stream.readinto(text[size : min(goal, size + (1 << 20))].data)  # type: ignore[attr-defined]
                size += step
                at_end = not step
        except STREAM_ERRORS as error:
            raise damaged(
                source, error, lines + len(text[:size].tobytes().splitlines()[1:])
            ) from None
        if at_end:
            text[size] = ord("\n")
            end, pending = size + 1, b""
        else:
            end = _find_cut(text, size)
            pending = text[end:size].tobytes()
        rows, passed, misfit, fields = split_fields(
            text, end, ord(header.delimiter), width, places, *scratch, starts, ends, numbers
        )
        if misfit >= 0:
            line = text[misfit:end].tobytes().splitlines()[0]
            raise _misfit(source, lines + passed, line, fields, header)
        if len(pending) > limits.LINE_BYTES:
            raise _too_long(source, lines + passed + 1)
        if rows:
            # Rows this far apart may be one long line, or have comments between them.
            reach = np.diff(starts[0, :rows], prepend=0, append=end).max()
            if reach > limits.LINE_BYTES // 2:
                for number, line in enumerate(text[:end].tobytes().splitlines(), lines + 1):
                    if len(line) > limits.LINE_BYTES:
                        raise _too_long(source, number)
            columns = {
                name: Column(text, starts[slot, :rows], ends[slot, :rows])
                for slot, name in enumerate(wanted)
            }
            yield Batch(source, columns, numbers[:rows] + np.int64(lines))
        lines += passed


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
        f"{source}, line {line}: the line is longer than the limit of {limits.LINE_BYTES:,} "
        "bytes. Check that the file is a table with one row on each line."
    )


def _misfit(source: str, number: int, raw: bytes, width: int, header: Header) -> ClonoshareError:
    names = header.names
    fields = split_line(decode_value(raw[: limits.LINE_BYTES]), header.delimiter)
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
        f"{source}, line {number}: the row has {width} fields where the header has {len(names)}; "
        f"{problem}. {advice}"
    )
