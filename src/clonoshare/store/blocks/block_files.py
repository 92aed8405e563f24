"""One block on disk: its classes as Zarr arrays, and its shared clones as a Parquet table.

Each array is a single uncompressed chunk, read and written directly: the zarr library takes
longer to open an array than this takes to load a block, and reads a missing chunk as zeros.
"""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path

import google_crc32c
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from clonoshare.blocks import Block, Clones
from clonoshare.errors import ClonoshareError
from clonoshare.store import integrity
from clonoshare.store.manifest import SampleFile

ZARR_GROUP = json.dumps({"zarr_format": 3, "node_type": "group"}).encode()
SAMPLE_LIST = "samples.json"
_ARRAYS = ("sharing", "samples", "values", "sizes")
_CRC_BYTES = 4


def classes_folder(index: int) -> str:
    return f"classes.zarr/{index}"


def shared_file(index: int) -> str:
    return f"shared/{index}.parquet"


def encode(index: int, classes: Block, shared: Clones) -> dict[str, bytes]:
    """The block's files, by path."""
    folder = classes_folder(index)
    encoded = {f"{folder}/zarr.json": ZARR_GROUP, shared_file(index): encode_clones(shared)}
    for name in _ARRAYS:
        values = getattr(classes, name)
        dtype = np.min_scalar_type(int(values.max(initial=0))).newbyteorder("<")
        data = values.astype(dtype).tobytes()
        crc = google_crc32c.value(data).to_bytes(_CRC_BYTES, "little")
        encoded[f"{folder}/{name}/zarr.json"] = _describe(len(values), dtype)
        encoded[f"{folder}/{name}/c/0"] = data + crc
    return encoded


def _describe(length: int, dtype: np.dtype) -> bytes:
    description = {
        "zarr_format": 3,
        "node_type": "array",
        "shape": [length],
        "data_type": dtype.name,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": [max(1, length)]}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
        "fill_value": 0,
        "codecs": [{"name": "bytes", "configuration": {"endian": "little"}}, {"name": "crc32c"}],
    }
    return json.dumps(description).encode()


def encode_clones(clones: Clones) -> bytes:
    """Entries are packed into one binary value to a clone, far cheaper in Parquet than lists."""
    table, block = clones
    for name, values in (("samples", block.samples.astype("<i4")), ("counts", block.values)):
        offsets = pa.py_buffer(block.offsets * values.itemsize)
        data = pa.py_buffer(values.astype(values.dtype.newbyteorder("<"), copy=False))
        packed = pa.Array.from_buffers(pa.large_binary(), len(block), [None, offsets, data])
        table = table.append_column(name, packed)
    sink = pa.BufferOutputStream()
    pq.write_table(
        table,
        sink,
        compression="none",
        use_dictionary=["v_call", "j_call"],
        write_statistics=False,
    )
    return sink.getvalue().to_pybytes()


def checksum(name: str, data: bytes) -> str:
    # Data followed by its own CRC always has the same CRC, so a chunk's is taken in reverse.
    is_chunk = name.endswith("/c/0")
    return integrity.checksum(data[-_CRC_BYTES:] + data[:-_CRC_BYTES] if is_chunk else data)


def fault_in(folder: Path, name: str, expected: str) -> str | None:
    return _fetch(folder, name, expected)[1]


def _fetch(folder: Path, name: str, expected: str) -> tuple[bytes, str | None]:
    try:
        data = (folder / name).read_bytes()
    except FileNotFoundError:
        return b"", "is missing"
    except OSError as error:
        return b"", f"cannot be read ({error.strerror})"
    return data, None if checksum(name, data) == expected else "has been altered"


def read_checked(folder: Path, name: str, checksums: Mapping[str, str]) -> bytes:
    data, fault = _fetch(folder, name, checksums[name])
    if fault:
        raise ClonoshareError(
            f"{folder / name} {fault}. If the store has been updated since this cohort was "
            "opened, open it again. Otherwise the store is damaged: run the ingest again, or "
            "delete its folder `blocks`, which is rebuilt from the samples."
        )
    return data


def read_classes(folder: Path, index: int, checksums: Mapping[str, str], n_samples: int) -> Block:
    def array(name: str) -> np.ndarray:
        path = f"{classes_folder(index)}/{name}"
        description = json.loads(read_checked(folder, f"{path}/zarr.json", checksums))
        dtype = np.dtype(description["data_type"]).newbyteorder("<")
        return np.frombuffer(
            read_checked(folder, f"{path}/c/0", checksums), dtype, *description["shape"]
        )

    sharing, samples, values, sizes = map(array, _ARRAYS)
    offsets = np.zeros(len(sharing) + 1, np.int64)
    np.cumsum(sharing, dtype=np.int64, out=offsets[1:])
    return Block(offsets, samples, values, sizes, n_samples)


def decode_clones(data: bytes, n_samples: int) -> Clones:
    """Genes stay as dictionaries."""
    table = pq.ParquetFile(pa.BufferReader(data), pre_buffer=False).read(use_threads=False)
    _, offsets, samples = table["samples"].combine_chunks().buffers()
    _, _, counts = table["counts"].combine_chunks().buffers()
    bounds = (
        np.frombuffer(offsets, np.int64, len(table) + 1) // 4 if len(table) else np.zeros(1, int)
    )
    block = Block(
        bounds,
        np.frombuffer(samples or b"", "<i4", bounds[-1]),
        np.frombuffer(counts or b"", "<f8", bounds[-1]),
        np.ones(len(table)),
        n_samples,
    )
    return Clones(table.drop_columns(["samples", "counts"]), block)


def read_sample_list(folder: Path, checksums: Mapping[str, str]) -> tuple[SampleFile, ...]:
    listed = json.loads(read_checked(folder, SAMPLE_LIST, checksums))
    return tuple(SampleFile(**fields) for fields in listed)
