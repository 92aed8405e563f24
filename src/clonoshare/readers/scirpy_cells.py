"""AnnData and MuData as scirpy writes them, as an AIRR table with a row for each chain.

Only ``obs`` and the chains in ``obsm`` are touched, never the expression matrix.
"""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from clonoshare.errors import ClonoshareError
from clonoshare.filesystem import Location
from clonoshare.readers.formats.headers import format_of
from clonoshare.readers.formats.records import HAS_SAMPLE
from clonoshare.readers.memory_tables import from_series, is_instance
from clonoshare.readers.read_options import ReadOptions
from clonoshare.readers.text.decoding import damaged
from clonoshare.readers.text.values import is_donor_column, plain_name

if TYPE_CHECKING:
    import pandas as pd

_AIRR = "airr"
_CHAIN_FIELDS = (
    *("locus", "junction_aa", "junction", "cdr3_aa", "v_call", "j_call"),
    *("productive", "stop_codon", "vj_in_frame", "is_cell", "high_confidence"),
    *("umi_count", "duplicate_count", "consensus_count"),
)
# A column with more values than this measures cells, and describes no sample.
_MOST_LABELS = 10_000


def is_hdf5(first_bytes: bytes) -> bool:
    return first_bytes.startswith((b"\x89HDF\r\n\x1a\n", b"MuData ("))


def holds_cells(source: object) -> bool:
    return is_instance(source, "anndata", "AnnData") or is_instance(source, "mudata", "MuData")


def chains_of(data: Any, options: ReadOptions) -> pa.Table:
    """Of an AnnData or a MuData in memory."""
    source = f"The {type(data).__name__}"
    _require_extra(source)
    is_mudata = is_instance(data, "mudata", "MuData")
    parts = dict(data.mod) if is_mudata else {"": data}
    tables = {name: part.obs for name, part in parts.items()}
    home = _modality({name: _AIRR in part.obsm for name, part in parts.items()}, tables, source)
    obs = _joined_obs(home, {"": data.obs} | tables, source)
    return _chain_table(parts[home].obsm[_AIRR], obs, options, source)


def read_chains(path: Location, options: ReadOptions) -> pa.Table:
    """Of an .h5ad or .h5mu file."""
    source = str(path)
    _require_extra(source)
    import h5py
    from anndata.io import read_elem

    try:
        with path.open("rb") as stream, h5py.File(stream) as file:
            parts = dict(file["mod"]) if "mod" in file else {"": file}
            tables = {
                name: read_elem(part["obs"])
                for name, part in ({"": file} | parts).items()
                if "obs" in part
            }
            having = {name: f"obsm/{_AIRR}" in part for name, part in parts.items()}
            home = _modality(having, tables, source)
            chains = _read_fields(parts[home][f"obsm/{_AIRR}"], options)
    except (OSError, KeyError, ValueError, RuntimeError) as error:
        raise damaged(source, error) from None
    return _chain_table(chains, _joined_obs(home, tables, source), options, source)


def _require_extra(source: str) -> None:
    try:
        import anndata  # noqa: F401
        import awkward  # noqa: F401
    except ImportError:
        raise ClonoshareError(
            f"{source} needs optional packages to be read. Install them, here and on every worker: "
            "pip install 'clonoshare[singlecell]'"
        ) from None


def _modality(having: Mapping[str, bool], tables: Mapping[str, Any], source: str) -> str:
    """The part that holds the chains."""
    found = [name for name, has_chains in having.items() if has_chains]
    if _AIRR in found or len(found) == 1:
        return _AIRR if _AIRR in found else found[0]
    if found:
        raise ClonoshareError(
            f"{source} has receptor chains in each of the modalities {', '.join(found)}. Give the "
            "one that you mean, or merge them with scirpy.pp.merge_airr."
        )
    is_old = any(str(name).startswith("IR_VJ_1") for obs in tables.values() for name in obs)
    way_out = (
        "It is in the layout of scirpy 0.12 or earlier: convert it with scirpy.io.upgrade_schema."
        if is_old
        else "Load the receptors with scirpy, or give the contig annotations themselves."
    )
    raise ClonoshareError(f"{source} has no receptor chains in obsm['airr']. {way_out}")


def _wanted_fields(fields: list[str], options: ReadOptions) -> list[str]:
    asked = _asked_for(options)
    return [name for name in fields if name in _CHAIN_FIELDS or plain_name(name) in asked]


def _asked_for(options: ReadOptions) -> set[str]:
    names = [options.donor, options.count, *(options.columns or {}).values()]
    return {plain_name(name) for name in names if name} | _sample_columns(options)


def _sample_columns(options: ReadOptions) -> set[str]:
    written = options.sample_column or ""
    return {plain_name(name) for name in (written, *written.split(",")) if name}


def _read_fields(group: Any, options: ReadOptions) -> Any:
    """Whole reads and alignments are most of the chains' bytes, and stay on the disk."""
    import awkward as ak

    form = ak.forms.from_json(group.attrs["form"])
    if fields := _wanted_fields(form.fields, options):
        form = form.select_columns([[name] for name in fields])
    buffers = {key: group[key][()] for key in form.expected_from_buffers()}
    return ak.from_buffers(form, int(group.attrs["length"]), buffers)


def _joined_obs(home: str, tables: Mapping[str, pd.DataFrame], source: str) -> pd.DataFrame:
    """For each cell with chains, its columns from the MuData and then from every modality.

    A modality's column is there under its own name, and as "gex:sample" too.
    """
    import pandas as pd

    cells = tables[home].index
    found, copies = [], []
    for modality in dict.fromkeys(["", home, *tables]):
        for written, values in _for_cells(tables[modality], cells, source).items():
            prefix, _, name = str(written).partition(":")
            if not modality and name and prefix in tables:
                copies.append((prefix, name, values))
            else:
                found.append((modality, str(written), values))

    columns: dict[str, pd.Series] = {}
    # A MuData's copies of its modalities' columns come last, for they may be out of date.
    for modality, name, values in found + copies:
        if modality:
            columns.setdefault(f"{modality}:{name}", values)
        held = columns.setdefault(name, values)
        if held is not values and held.isna().any():
            columns[name] = held.astype(object).where(held.notna(), values.astype(object))
    return pd.DataFrame(columns, pd.RangeIndex(len(cells)))


def _for_cells(obs: pd.DataFrame, cells: pd.Index, source: str) -> pd.DataFrame:
    if obs.columns.size and not obs.index.equals(cells):
        if obs.index.has_duplicates:
            raise ClonoshareError(
                f"{source} has several cells of one name, so its modalities cannot be matched. "
                "Make each cell's name unique, such as by putting its sample before it."
            )
        obs = obs.convert_dtypes().reindex(cells)  # so that a gap makes no 3.0 of a 3
    return obs.reset_index(drop=True)


def _chain_table(chains: Any, obs: pd.DataFrame, options: ReadOptions, source: str) -> pa.Table:
    import awkward as ak

    fields = _wanted_fields(getattr(chains, "fields", []), options)
    if not {"junction_aa", "junction", "cdr3_aa"}.intersection(fields):
        raise ClonoshareError(
            f"{source} has no junctions in obsm['airr']. Load the receptors with scirpy."
        )
    chains_per_cell = ak.to_numpy(ak.fill_none(ak.num(chains[fields[0]], axis=1), 0))
    cells = np.repeat(np.arange(len(obs)), chains_per_cell)
    columns = {name: _as_arrow(ak.flatten(chains[name], axis=1)) for name in fields}
    columns = {name: each for name, each in columns.items() if each.null_count < len(each)}
    # Rows, and not barcodes, which repeat where libraries were joined as they stood.
    columns["cell_id"] = pa.array(cells)

    labels = dict(_labels(obs, list(columns), options))
    columns |= {name: each.take(cells) for name, each in labels.items()}
    if (placed := _have_a_sample(labels, list(columns), options)) is not None:
        columns[HAS_SAMPLE] = pa.array(placed[cells])
    described = [name for name in labels if ":" not in name]
    return pa.table(columns, metadata={"annotations": json.dumps(described)})


def _as_arrow(values: Any) -> pa.Array:
    import awkward as ak

    array = ak.to_arrow(values, extensionarray=False)
    if pa.types.is_union(array.type):  # files of different kinds were merged
        return pa.array([None if value is None else str(value) for value in values.to_list()])
    return array


def _labels(
    obs: pd.DataFrame, chain_columns: list[str], options: ReadOptions
) -> Iterator[tuple[str, pa.Array]]:
    """The columns of ``obs`` that may describe samples, and cannot pass for a part of a chain."""
    asked = _asked_for(options)
    names = list(chain_columns)
    record = format_of(names, options)
    taken = set(map(plain_name, (*_CHAIN_FIELDS, "cell_id"))) - {"iscell", "highconfidence"}
    taken |= set(map(plain_name, names))
    # Of two spellings of one name only the first is kept, so the one asked for comes first.
    exact = {options.donor, options.sample_column}
    exact.update(map(str.strip, (options.sample_column or "").split(",")))
    for name, values in sorted(obs.items(), key=lambda column: column[0] not in exact):
        plain = plain_name(name)
        if plain in taken or format_of([*names, name], options) is not record:
            continue
        if plain not in asked and (":" in name or not _may_be_labels(values)):
            continue
        names.append(name)
        taken.add(plain)
        array = from_series(values)
        yield name, array.dictionary_encode() if pa.types.is_string(array.type) else array


def _may_be_labels(values: pd.Series) -> bool:
    try:
        return 0 < values.nunique() <= _MOST_LABELS
    except TypeError:  # lists, or other things that are no labels
        return False


def _have_a_sample(
    labels: Mapping[str, pa.Array], names: list[str], options: ReadOptions
) -> np.ndarray | None:
    """Cells filtered from the expression data keep their chains, but lose their labels."""

    def filled(wanted: set[str]) -> list[np.ndarray]:
        return [
            each.is_valid().to_numpy(zero_copy_only=False)
            for name, each in labels.items()
            if plain_name(name) in wanted
        ]

    if options.sample_column:
        chosen = filled(_sample_columns(options))
        return np.all(chosen, axis=0) if chosen else None
    record = format_of(names, options)
    people = {plain_name(name) for name in labels if is_donor_column(name) or name == options.donor}
    usual = filled(set(map(plain_name, record.sample_id if record else ())) - people)
    found = usual or filled(people)
    return np.any(found, axis=0) if found else None
