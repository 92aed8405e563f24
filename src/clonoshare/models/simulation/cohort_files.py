"""Write a simulated cohort to a folder, touching no file but its own."""

import json
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import asdict, fields
from typing import Any

from clonoshare import execution, filesystem
from clonoshare.docstrings import documented
from clonoshare.errors import ClonoshareError
from clonoshare.filesystem import Location, PathLike
from clonoshare.models.simulation.airr_text import airr_file, alpha_chains, beta_chains
from clonoshare.models.simulation.contig_text import contig_file
from clonoshare.models.simulation.repertoire import (
    EXPANSION_FOLD,
    Recipe,
    SimulatedClones,
    Visit,
    donor_id,
    expanding_clones,
    group,
    group_markers,
    sample_id,
    visits,
)
from clonoshare.statistics.arguments import path_of, real_number, whole_number

SHEET = "samples.tsv"
RECORD = "simulation.json"
DEFAULT_EXPANSIONS = 10

# A file's CRC-32, or None while it is being written.
Checksums = dict[str, int | None]


@documented()
def simulate(
    directory: PathLike,
    *,
    samples: int = 12,
    clones: int = 20_000,
    seed: int = 0,
    planted: int = 8,
    nonproductive: float = 0.05,
    gzip: bool = False,
    paired: bool = False,
    time_points: int = 1,
    expansions: int | None = None,
) -> Location:
    """Write a synthetic cohort of T cell repertoires, and return its sample sheet.

    Donors alternate between the groups "control" and "case". A sample's bytes depend on neither
    the number of samples nor the workers.

    Parameters
    ----------
    directory : str or path
        The folder to write to. An earlier simulation in it is replaced; any other file, or one
        edited since, is never touched.
    samples : int, default 12
        The number of donors. Each gives one sample at each time point.
    clones : int, default 20000
        The productive clones in a sample, give or take 30%.
    {seed}
    planted : int, default 8
        The number of clones that are each carried by 90% of cases and 5% of controls.
    nonproductive : float, default 0.05
        The fraction of beta chains that are out of frame or hold a stop codon.
    gzip : bool, default False
        Whether to compress the samples' files.
    paired : bool, default False
        Write single cells with alpha and beta chains, as 10x contig files. Some cells lack a
        chain, and some have a third. Otherwise the files are bulk TRB in AIRR format, with UMIs
        in both ``umi_count`` and ``duplicate_count``.
    time_points : int, default 1
        With more than one, each donor's repertoire is sampled anew at times 1, 2 and so on.
    expansions : int, optional
        The number of clones in each case that are ten times larger, against all other clones,
        after the first time point. Controls have half as many. By default 10, given time points.

    Returns
    -------
    pathlib.Path
        The sheet, with the columns ``file``, ``sample_id``, ``donor``, ``group`` and, given time
        points, ``time``. Beside it ``simulation.json`` holds the settings and the truth:
        ``planted_clones`` and ``expanded_clones``. A pair is written as beta+alpha.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     print(simulate(folder, samples=2, clones=100).read_text().expandtabs(11))
    file       sample_id  donor      group
    S0001.tsv  S0001      D0001      control
    S0002.tsv  S0002      D0002      case
    """
    donors = whole_number("samples", samples, 1)
    time_points = whole_number("time_points", time_points, 1)
    if expansions is None:
        expansions = DEFAULT_EXPANSIONS if time_points > 1 else 0
    recipe = Recipe(
        clones=whole_number("clones", clones, 1),
        seed=whole_number("seed", seed),
        planted=whole_number("planted", planted, 0, 100_000),
        nonproductive=real_number("nonproductive", nonproductive, 0, 0.9),
        paired=bool(paired),
        time_points=time_points,
        expansions=whole_number("expansions", expansions, 0, 100_000),
    )
    if recipe.expansions and time_points == 1:
        raise ClonoshareError(
            "Clones expand between time points, and there is only one. Ask for two or more time "
            "points, or for no expansions."
        )
    folder = path_of("directory", directory)
    ending = ("_filtered_contig_annotations.csv" if paired else ".tsv") + (".gz" if gzip else "")
    files = {sample_id(recipe, visit) + ending: visit for visit in visits(recipe, donors)}
    try:
        _write_cohort(folder.absolute(), recipe, files)
    except OSError as error:
        raise ClonoshareError(
            f"Cannot write the simulation to {folder}: {error.strerror}. Give a folder that you "
            f"can write to, with room for about {700 if paired else 130} bytes a clone."
        ) from error
    return folder / SHEET


def _write_cohort(folder: Location, recipe: Recipe, files: dict[str, Visit]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for path in _files_to_replace(folder, [SHEET, *files]):
        path.unlink()
    sheet = [_sheet_text(recipe, files).encode()]
    truth = _truth(recipe, len(files) // recipe.time_points)
    # Recorded before they are written, so that an interrupted run can be repeated.
    checksums: Checksums = {**dict.fromkeys(files), SHEET: _checksum(sheet)}
    _write_record(folder, recipe, truth, checksums)
    tasks = [(folder / name, recipe, visit) for name, visit in files.items()]
    written = execution.run_all(_write_sample, tasks, label="Simulating", paths=[folder])
    _write(folder / SHEET, sheet)
    _write_record(folder, recipe, truth, checksums | dict(zip(files, written, strict=True)))


def _sheet_text(recipe: Recipe, files: dict[str, Visit]) -> str:
    rows = [["file", "sample_id", "donor", "group", "time"]]
    for name, visit in files.items():
        donor, time = visit
        rows.append([name, sample_id(recipe, visit), donor_id(donor), group(donor), str(time)])
    if recipe.time_points == 1:
        rows = [row[:-1] for row in rows]
    return "".join("\t".join(row) + "\n" for row in rows)


def _truth(recipe: Recipe, donors: int) -> dict[str, list[dict[str, Any]]]:
    markers = _sequences(recipe, group_markers(recipe))
    for marker in markers:
        del marker["junction"]  # every carrier has their own
    if recipe.time_points == 1:
        return {"planted_clones": markers}
    expanded = [
        {"donor": donor_id(donor), **clone, "fold": EXPANSION_FOLD}
        for donor in range(1, donors + 1)
        for clone in _sequences(recipe, expanding_clones(recipe, donor))
    ]
    return {"planted_clones": markers, "expanded_clones": expanded}


def _sequences(recipe: Recipe, clones: SimulatedClones) -> list[dict[str, Any]]:
    betas = beta_chains(clones).to_pylist()
    if not recipe.paired:
        return betas
    return [
        {name: f"{beta[name]}+{alpha[name]}" for name in beta}
        for beta, alpha in zip(betas, alpha_chains(clones).to_pylist(), strict=True)
    ]


def _files_to_replace(folder: Location, wanted: list[str]) -> list[Location]:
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


def _read_record(path: Location) -> Checksums:
    """Where a run was interrupted, the checksums come from simulating its files again."""
    try:
        record = json.loads(path.read_bytes())
        if record["written_by"] != "clonoshare":
            return {}
        settings = [field.name for field in fields(Recipe) if field.name in record]
        recipe = Recipe(**{name: record[name] for name in settings})
        checksums = dict(record["files"])
        # The samples come first, in order, so the visits left over belong to no file.
        for name, visit in zip(checksums, visits(recipe, len(checksums)), strict=False):
            if checksums[name] is None and (path.parent / name).exists():
                checksums[name] = _checksum(_sample_bytes(name, recipe, visit))
    except (OSError, ValueError, KeyError, TypeError):
        return {}
    return checksums


def _write_record(
    folder: Location, recipe: Recipe, truth: dict[str, Any], checksums: Checksums
) -> None:
    values = asdict(recipe)
    settings = {
        field.name: values[field.name]
        for field in fields(Recipe)
        if values[field.name] != field.default
    }
    record = {"written_by": "clonoshare", **settings, **truth, "files": checksums}
    _write(folder / RECORD, [json.dumps(record, indent=1).encode(), b"\n"])


def _write_sample(path: Location, recipe: Recipe, visit: Visit) -> int:
    return _write(path, _sample_bytes(path.name, recipe, visit))


def _sample_bytes(name: str, recipe: Recipe, visit: Visit) -> Iterator[bytes]:
    pieces = contig_file(recipe, visit) if recipe.paired else airr_file(recipe, visit)
    return _gzipped(pieces) if name.endswith(".gz") else pieces


def _gzipped(pieces: Iterable[bytes]) -> Iterator[bytes]:
    compressor = zlib.compressobj(level=1, wbits=31)  # a gzip header with no name or time
    yield from map(compressor.compress, pieces)
    yield compressor.flush()


def _write(path: Location, pieces: Iterable[bytes]) -> int:
    checksum = 0
    with filesystem.drafted(path) as draft, draft.open("xb") as stream:
        for piece in pieces:
            stream.write(piece)
            checksum = zlib.crc32(piece, checksum)
    return checksum


def _read(path: Location) -> Iterator[bytes]:
    with path.open("rb") as stream:
        while piece := stream.read(1 << 20):
            yield piece


def _checksum(pieces: Iterable[bytes]) -> int:
    checksum = 0
    for piece in pieces:
        checksum = zlib.crc32(piece, checksum)
    return checksum
