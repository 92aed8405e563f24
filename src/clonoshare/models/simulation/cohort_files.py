"""Write a simulated cohort to a folder, touching no file but its own."""

import json
import os
import secrets
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import asdict, fields
from pathlib import Path

from clonoshare import execution
from clonoshare.errors import ClonoshareError
from clonoshare.models.simulation.repertoire import (
    Recipe,
    group,
    planted_clones,
    repertoire,
    sample_id,
)
from clonoshare.statistics.arguments import path_of, real_number, whole_number

SHEET = "samples.tsv"
RECORD = "simulation.json"

# A file's CRC-32, or None while it is being written.
Checksums = dict[str, int | None]


def simulate(
    directory: str | os.PathLike[str],
    *,
    samples: int = 12,
    clones: int = 20_000,
    seed: int = 0,
    planted: int = 8,
    nonproductive: float = 0.05,
    gzip: bool = False,
) -> Path:
    """Write a synthetic cohort of TRB repertoires as AIRR files, and return its sample sheet.

    Each sample comes from its own donor and has ``clones`` productive rows, give or take 30%.
    Samples alternate between the groups "control" and "case". ``planted`` clones are each carried
    by 90% of cases and 5% of controls; ``simulation.json`` names them. ``nonproductive`` is the
    fraction of rows that are out of frame or hold a stop codon. Counts are UMIs, and stand in both
    ``umi_count`` and ``duplicate_count``.

    A sample's bytes depend on neither the number of samples nor the workers. An earlier
    simulation in the folder is replaced; any other file, or one edited since, is never touched.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     print(simulate(folder, samples=2, clones=100).read_text().expandtabs(11))
    file       sample_id  donor      group
    S0001.tsv  S0001      D0001      control
    S0002.tsv  S0002      D0002      case
    """
    numbers = range(1, whole_number("samples", samples, 1) + 1)
    recipe = Recipe(
        clones=whole_number("clones", clones, 1),
        seed=whole_number("seed", seed),
        planted=whole_number("planted", planted, 0, 100_000),
        nonproductive=real_number("nonproductive", nonproductive, 0, 0.9),
    )
    folder = path_of("directory", directory)
    names = [sample_id(number) + (".tsv.gz" if gzip else ".tsv") for number in numbers]
    try:
        _write_cohort(folder.absolute(), recipe, names)
    except OSError as error:
        raise ClonoshareError(
            f"Cannot write the simulation to {folder}: {error.strerror}. "
            "Give a folder that you can write to, with room for about 130 bytes a clone."
        ) from error
    return folder / SHEET


def _write_cohort(folder: Path, recipe: Recipe, names: list[str]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for path in _files_to_replace(folder, [SHEET, *names]):
        path.unlink()
    lines = ["file\tsample_id\tdonor\tgroup\n"] + [
        f"{name}\t{sample_id(number)}\tD{number:04d}\t{group(number)}\n"
        for number, name in enumerate(names, 1)
    ]
    sheet = ["".join(lines).encode()]
    # Recorded before they are written, so that an interrupted run can be repeated.
    checksums: Checksums = {**dict.fromkeys(names), SHEET: _checksum(sheet)}
    _write_record(folder, recipe, checksums)
    tasks = [(folder / name, recipe, number) for number, name in enumerate(names, 1)]
    written = execution.run_all(_write_sample, tasks, label="Simulating", paths=[folder])
    _write(folder / SHEET, sheet)
    _write_record(folder, recipe, checksums | dict(zip(names, written, strict=True)))


def _files_to_replace(folder: Path, wanted: list[str]) -> list[Path]:
    """The earlier simulation's untouched files. Refuses if any other file is in the way."""
    recorded = _read_record(folder / RECORD)
    present = {path.name: path for path in folder.iterdir()}
    own = {
        name: path
        for name, path in present.items()
        if name in recorded and path.is_file() and recorded[name] == _checksum(_read(path))
    }
    in_the_way = [name for name in wanted if name in present and name not in own]
    if RECORD in present and not recorded:
        in_the_way.append(RECORD)
    if in_the_way:
        more = f" (and {len(in_the_way) - 1} more)" if len(in_the_way) > 1 else ""
        raise ClonoshareError(
            f"Simulating would overwrite {folder / in_the_way[0]}{more}, which the simulator did "
            "not write, or which has been edited since. Give another folder, or move it away."
        )
    return list(own.values())


def _read_record(path: Path) -> Checksums:
    """Where a run was interrupted, the checksums come from simulating its files again."""
    try:
        record = json.loads(path.read_bytes())
        if record["written_by"] != "clonoshare":
            return {}
        recipe = Recipe(**{field.name: record[field.name] for field in fields(Recipe)})
        checksums = dict(record["files"])
        for number, (name, checksum) in enumerate(checksums.items(), 1):
            if checksum is None and (path.parent / name).exists():
                checksums[name] = _checksum(_sample_bytes(name, recipe, number))
    except (OSError, ValueError, KeyError, TypeError):
        return {}
    return checksums


def _write_record(folder: Path, recipe: Recipe, checksums: Checksums) -> None:
    record = {
        "written_by": "clonoshare",
        **asdict(recipe),
        "planted_clones": planted_clones(recipe),
        "files": checksums,
    }
    _write(folder / RECORD, [json.dumps(record, indent=1).encode(), b"\n"])


def _write_sample(path: Path, recipe: Recipe, number: int) -> int:
    return _write(path, _sample_bytes(path.name, recipe, number))


def _sample_bytes(name: str, recipe: Recipe, number: int) -> Iterator[bytes]:
    pieces = repertoire(recipe, number)
    return _gzipped(pieces) if name.endswith(".gz") else pieces


def _gzipped(pieces: Iterable[bytes]) -> Iterator[bytes]:
    compressor = zlib.compressobj(level=1, wbits=31)  # a gzip header with no name or time
    yield from map(compressor.compress, pieces)
    yield compressor.flush()


def _write(path: Path, pieces: Iterable[bytes]) -> int:
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
    checksum = 0
    try:
        with partial.open("xb") as stream:
            for piece in pieces:
                stream.write(piece)
                checksum = zlib.crc32(piece, checksum)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    return checksum


def _read(path: Path) -> Iterator[bytes]:
    with path.open("rb") as stream:
        while piece := stream.read(1 << 20):
            yield piece


def _checksum(pieces: Iterable[bytes]) -> int:
    checksum = 0
    for piece in pieces:
        checksum = zlib.crc32(piece, checksum)
    return checksum
