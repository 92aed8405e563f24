"""Any file as a stream of UTF-8, whatever its name: unpacked, decoded, or out of a workbook."""

import codecs
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, BinaryIO, cast

import pyarrow as pa

from clonoshare.errors import ClonoshareError
from clonoshare.filesystem import Location
from clonoshare.readers.text.workbooks import workbook_lines

FALLBACK_ENCODING = "cp1252"
STREAM_ERRORS = (
    OSError,
    EOFError,
    lzma.LZMAError,
    zlib.error,
    zipfile.BadZipFile,
    pa.ArrowException,
)

_CODECS = {
    b"\x1f\x8b": "gzip",
    b"BZh": "bz2",
    b"\x28\xb5\x2f\xfd": "zstd",
    b"\x50\x2a\x4d\x18": "zstd",
}
# UTF-32 first, because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_STEP = 1 << 16


def decode_value(raw: bytes) -> str:
    try:
        return raw.decode().strip()
    except UnicodeDecodeError:
        return raw.decode(FALLBACK_ENCODING, "replace").strip()


def first_bytes(path: Location) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise ClonoshareError(f"{path} is not a regular file. Give the path of a file.")
        with path.open("rb") as stream:
            return stream.read(8)
    except FileNotFoundError:
        raise ClonoshareError(f"{path} does not exist. Check the path.") from None
    except (OSError, ValueError) as error:
        raise ClonoshareError(
            f"{path} cannot be opened ({error}). Check the path and its permissions."
        ) from None


def damaged(source: Location | str, error: Exception, place: str = "") -> ClonoshareError:
    cause = " ".join(str(error).split())
    if isinstance(error, OSError) and error.errno:  # the disk or the network, not the content
        return ClonoshareError(f"{source} could not be read ({cause}). Check that it is in reach.")
    return ClonoshareError(
        f"{source} is cut off or damaged{place} ({cause}). Copy or export the file again."
    )


@contextmanager
def blaming(source: Location | str, find_line: Callable[[], int] | None = None) -> Iterator[None]:
    """Put this round a file's own reads, and round nothing else."""
    try:
        yield
    except MemoryError:  # Arrow's is one of its other exceptions too
        raise
    except STREAM_ERRORS as error:
        raise damaged(source, error, f" near line {find_line()}" if find_line else "") from None


@contextmanager
def open_text(path: Location, encoding: str | None) -> Iterator[BinaryIO]:
    """A failure to read becomes a ClonoshareError. Bytes that are not UTF-8 may pass through."""
    magic = first_bytes(path)
    if magic.startswith(b"\xd0\xcf\x11\xe0"):
        raise ClonoshareError(
            f"{path} is an old or password-protected Excel workbook. Save it as .xlsx or as text."
        )
    if magic.startswith(b"PK\x03\x04"):
        with io.BufferedReader(_Joined(workbook_lines(path))) as rows:
            yield rows
        return
    with _FileReads(path, magic) as stream:
        encoding = _marked_encoding(stream.read(256)) or encoding
    with _FileReads(path, magic) as stream:
        if encoding and codecs.lookup(encoding).name not in ("utf-8", "utf-8-sig"):
            yield io.BufferedReader(_Joined(_recoded(stream, encoding, path)))
        else:
            yield cast(BinaryIO, stream)


class _FileReads(io.BufferedIOBase):
    """A file, unpacked. Only what fails in here blames the file, not what its reader then does."""

    def __init__(self, path: Location, magic: bytes) -> None:
        self._path, self._magic = path, magic
        self._opened = ExitStack()
        with self._blaming():
            self._stream = self._opened.enter_context(_unpacked(path, magic))

    def readable(self) -> bool:
        return True

    def read(self, size: int | None = -1) -> bytes:
        with self._blaming():
            return self._stream.read(None if size == -1 else size)

    def readinto(self, buffer: Any) -> int:
        with self._blaming():
            return self._stream.readinto(buffer)

    def close(self) -> None:
        self._opened.close()
        super().close()

    @contextmanager
    def _blaming(self) -> Iterator[None]:
        with blaming(self._path, lambda: _readable_lines(self._path, self._magic) + 1):
            yield


def _readable_lines(path: Location, magic: bytes) -> int:
    """Read again in small steps, since the read that fails gives nothing back."""
    done = feeds = returns = 0
    with suppress(*STREAM_ERRORS), _unpacked(path, magic) as stream:
        while raw := stream.read(min(16 + done // 1000, _STEP)):
            done += len(raw)
            feeds += raw.count(b"\n")
            returns += raw.count(b"\r")
    return max(feeds, returns)


@contextmanager
def _unpacked(path: Location, magic: bytes) -> Iterator[Any]:
    codec = next((codec for mark, codec in _CODECS.items() if magic.startswith(mark)), None)
    with path.open("rb") as file:
        if magic.startswith(b"\xfd7zXZ"):
            with lzma.open(file) as stream:
                yield stream
        elif codec:
            with pa.CompressedInputStream(file, codec) as stream:
                yield stream
        else:
            yield file


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows as a zero beside nearly every letter.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 3 and min(even, odd) <= len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _recoded(
    stream: io.BufferedIOBase, encoding: str, path: Location
) -> Generator[bytes, None, None]:
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    try:
        while raw := stream.read(_STEP):
            yield decoder.decode(raw).encode(errors="replace")
        yield decoder.decode(b"", final=True).encode(errors="replace")
    except UnicodeError as error:
        raise damaged(path, ValueError(f"it is not {encoding}: {error}")) from None


class _Joined(io.RawIOBase):
    """Pieces of bytes, as a stream."""

    def __init__(self, pieces: Generator[bytes, None, None]) -> None:
        self._pieces = pieces
        self._rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not self._rest:
            if (piece := next(self._pieces, None)) is None:
                return 0
            self._rest = memoryview(piece)
        size = min(len(buffer), len(self._rest))
        buffer[:size] = self._rest[:size]
        self._rest = self._rest[size:]
        return size

    def close(self) -> None:
        self._pieces.close()
        super().close()
