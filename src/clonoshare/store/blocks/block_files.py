"""One block on disk: its classes as a Zarr array, and its shared clones as two frames.

The array is a single uncompressed chunk, read and written directly: the zarr library takes
longer to open an array than this takes to load a block, and reads a missing chunk as zeros.
"""

from __future__ import annotations

import json
from collections.abc import Mapping

import google_crc32c
import numpy as np
import pyarrow as pa

from clonoshare.blocks import Block
from clonoshare.errors import InfrastructureError
from clonoshare.filesystem import Location
from clonoshare.store import arrow_buffers, frames, integrity
from clonoshare.store.blocks.clone_grouping import CodedClones
from clonoshare.store.coded_rows import NameCodes
from clonoshare.store.manifest import SampleFile

ZARR_GROUP = json.dumps({"zarr_format": 3, "node_type": "group"}).encode()
SAMPLE_LIST = "samples.json"
_CHUNK = "c.0.0"
_CRC_BYTES = 4
# The array has a column for each entry. A class's size stands at its first entry, and 0 at others.
_ROWS = ("sample", "count", "size")


class UnsoundBlock(InfrastructureError):
    """An error for a reader. For an update, a reason to build the blocks afresh."""


def classes_file(index: int) -> str:
    return f"classes.zarr/{index}/{_CHUNK}"


def shared_file(index: int) -> str:
    return f"shared/{index}.rows"


def encode_classes(index: int, classes: Block) -> tuple[dict[str, bytes], int]:
    """The array's two files, by path; and the bytes in each of its numbers."""
    largest = max(each.max(initial=0) for each in (classes.samples, classes.values, classes.sizes))
    dtype = np.min_scalar_type(int(largest)).newbyteorder("<")
    array = np.zeros((len(_ROWS), len(classes.samples)), dtype)
    array[0], array[1] = classes.samples, classes.values
    array[2, classes.offsets[:-1]] = classes.sizes
    data = array.tobytes()
    files = {
        f"classes.zarr/{index}/zarr.json": _describe(array),
        classes_file(index): data + google_crc32c.value(data).to_bytes(_CRC_BYTES, "little"),
    }
    return files, dtype.itemsize


def _describe(array: np.ndarray) -> bytes:
    chunk_shape = [max(1, length) for length in array.shape]
    description = {
        "zarr_format": 3,
        "node_type": "array",
        "shape": array.shape,
        "data_type": array.dtype.name,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunk_shape}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
        "fill_value": 0,
        "codecs": [{"name": "bytes", "configuration": {"endian": "little"}}, {"name": "crc32c"}],
        "dimension_names": ["field", "entry"],
        "attributes": {"fields": _ROWS},
    }
    return json.dumps(description).encode()


def decode_classes(data: bytes, width: int, n_samples: int) -> Block:
    numbers = np.frombuffer(data, f"<u{width}", (len(data) - _CRC_BYTES) // width)
    samples, counts, sizes = numbers.reshape(len(_ROWS), len(numbers) // len(_ROWS))
    starts = np.flatnonzero(sizes > 0)
    return Block(np.append(starts, len(sizes)), samples, counts, sizes.take(starts), n_samples)


def encode_clones(clones: CodedClones, codes: NameCodes) -> bytes:
    """A frame with a row for each clone, and one with a row for each of their carriers."""
    labels, block = clones
    carriers = arrow_buffers.as_arrow(block.sharing.astype(np.int32))
    entries = {
        "sample": arrow_buffers.as_arrow(block.samples),
        "duplicate_count": arrow_buffers.as_arrow(block.values.astype(np.int64)),
    }
    batches = labels.append_column("carriers", carriers), pa.record_batch(entries)
    return b"".join(frames.encode(rows, codes) for rows in batches)


def decode_clones(data: bytes, n_samples: int, codes: NameCodes) -> CodedClones:
    labels, entries = frames.decode(data, codes)
    offsets = np.zeros(len(labels) + 1, np.int64)
    np.cumsum(arrow_buffers.numbers(labels["carriers"], np.int32), out=offsets[1:])
    samples = arrow_buffers.numbers(entries["sample"], np.int32)
    counts = arrow_buffers.numbers(entries["duplicate_count"], np.int64)
    block = Block(offsets, samples, counts, np.ones(len(labels)), n_samples)
    return CodedClones(labels.drop_columns("carriers"), block)


def checksum(name: str, data: bytes) -> str:
    # Data followed by its own CRC always has the same CRC, so a chunk's is taken without it.
    if not name.endswith(_CHUNK):
        return integrity.checksum(data)
    body = np.frombuffer(data, np.uint8)[:-_CRC_BYTES]
    return f"{len(data)}-{google_crc32c.value(body):08x}-{data[-_CRC_BYTES:].hex()}"


def fault_in(folder: Location, name: str, expected: str) -> str | None:
    return _fetch(folder, name, expected)[1]


def _fetch(folder: Location, name: str, expected: str) -> tuple[bytes, str | None]:
    try:
        data = (folder / name).read_bytes()
    except FileNotFoundError:
        return b"", "is missing"
    except OSError as error:
        return b"", f"cannot be read ({error.strerror})"
    return data, None if checksum(name, data) == expected else "has been altered"


def read_checked(folder: Location, name: str, checksums: Mapping[str, str]) -> bytes:
    data, fault = _fetch(folder, name, checksums[name])
    if fault:
        raise UnsoundBlock(
            f"{folder / name} {fault}. If the store has been updated since this cohort was "
            "opened, open it again. Otherwise the store is damaged: run the ingest again, or "
            "delete its folder `blocks`, which is rebuilt from the samples."
        )
    return data


def read_sample_list(folder: Location, checksums: Mapping[str, str]) -> tuple[SampleFile, ...]:
    listed = json.loads(read_checked(folder, SAMPLE_LIST, checksums))
    return tuple(SampleFile(**fields) for fields in listed)
