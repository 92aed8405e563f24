"""Against objects and files that scirpy itself makes. It is slow to import, so all are here."""

import sys
from collections import Counter

import numba
import numpy as np
import pandas as pd
import pytest

import clonoshare as cs
from clonoshare.readers import ReadOptions, read_repertoire, resolve_source

pytestmark = [
    pytest.mark.filterwarnings("ignore", "error::clonoshare.ClonoshareWarning"),
]

CELLS = 240
CODONS = {"A": "GCT", "G": "GGT", "S": "TCT", "T": "ACT"}


def chain(locus, number, umis, productive=True):
    middle = "".join("AGST"[int(digit)] for digit in np.base_repr(number + 256, 4))
    return {
        "locus": locus,
        "junction_aa": f"CA{middle}F",
        "junction": f"TGTGCT{''.join(map(CODONS.get, middle))}TTT",
        "v_call": f"{locus}V2",
        "j_call": "TRBJ1-1" if locus == "TRB" else "TRAJ12",
        "productive": productive,
        "umi_count": umis,
        "consensus_count": 100 * umis,
    }


@pytest.fixture(scope="module")
def scirpy():
    with pytest.MonkeyPatch.context() as patch:
        # Compiling its kernels takes far longer than running them on so few cells.
        patch.setattr(numba.config, "DISABLE_JIT", True)
        module = pytest.importorskip("scirpy")
    # Some releases of anndata cannot write the strings of pandas 3.
    with pd.option_context("future.infer_string", False):
        yield module


@pytest.fixture(scope="module")
def chains():
    """Each cell's chains. Some lack one or all, and some have a second, weaker or unproductive."""
    random = np.random.default_rng(0)
    cells = []
    for clone in random.zipf(1.5, CELLS) % 200:
        held = [chain("TRA", clone + random.integers(2), 5), chain("TRB", clone, 9)]
        held = [each for each in held if random.random() > 0.15]
        if held and random.random() < 0.3:
            held.insert(0, chain("TRB", 300, *[(2, True), (20, False)][random.integers(2)]))
        cells.append(held)
    return cells


@pytest.fixture(scope="module")
def adata(scirpy, chains):
    cells = [scirpy.io.AirrCell(f"cell{number}") for number in range(CELLS)]
    for cell, held in zip(cells, chains, strict=True):
        for each in held:
            cell.add_chain(cell.empty_chain_dict() | each)
    adata = scirpy.io.from_airr_cells(cells)
    number = np.arange(CELLS)
    adata.obs["sample"] = pd.Categorical([f"S{n % 4}" for n in number])
    adata.obs["Patient"] = [f"P{n % 4 // 2}" for n in number]
    adata.obs["arm"] = [["placebo", "drug"][n % 2] for n in number]
    adata.obs["cell_type"] = [["CD4", "CD8", "MAIT"][n % 3] for n in number]
    # What other tools leave in obs must not be taken for a part of a chain.
    adata.obs[["CTaa", "cdr3", "locus", "count", "n_genes"]] = ["x_y", "CF", "IGH", 7, 1200]
    return adata


@pytest.fixture(scope="module")
def mudata(adata):
    """The expression data has the labels, in another order, and has lost the first eight cells."""
    from anndata import AnnData
    from mudata import MuData

    airr = adata.copy()
    airr.obs = airr.obs[[]]
    gex = AnnData(np.ones((CELLS - 8, 2), np.float32), adata.obs.iloc[:7:-1].copy())
    return MuData({"gex": gex, "airr": airr})


def beta_cells(chains, labels):
    return Counter(
        (label, each["junction_aa"])
        for label, held in zip(labels, chains, strict=True)
        for each in held
        if each["locus"] == "TRB" and each["productive"]
    )


def read(source, **options):
    (entry,) = resolve_source(source, ReadOptions(**options))
    reading = read_repertoire(entry.data, ReadOptions(**options))
    found = Counter()
    for piece in reading:
        for row in piece.table.to_pylist():
            if row["locus"] == "TRB":
                found[piece.sample, row["junction_aa"]] += row["duplicate_count"]
    return found, reading.accounts


def saved(data, folder):
    path = folder / f"cells.{'h5mu' if hasattr(data, 'mod') else 'h5ad'}"
    data.copy().write(path)
    return path


@pytest.mark.parametrize("as_file", [False, True])
def test_an_anndata_gives_its_cells_by_any_column(adata, chains, tmp_path, as_file):
    source = saved(adata, tmp_path) if as_file else adata
    found, accounts = read(source)
    assert found == beta_cells(chains, adata.obs["sample"])
    assert accounts["S3"].count_unit == "cells"
    assert accounts["S3"].annotations.items() >= {"Patient": "P1", "arm": "drug"}.items()
    assert "cell_type" not in accounts["S3"].annotations
    assert read(source, sample_column="cell_type")[0] == beta_cells(chains, adata.obs["cell_type"])


@pytest.mark.parametrize("as_file", [False, True])
def test_a_mudatas_labels_are_matched_by_cell(adata, mudata, chains, tmp_path, as_file):
    source = saved(mudata, tmp_path) if as_file else mudata
    found, accounts = read(source)
    assert found == beta_cells(chains[8:], adata.obs["sample"][8:])
    unplaced = sum(account.dropped.get("cell in no sample", 0) for account in accounts.values())
    assert unplaced == sum(map(len, chains[:8]))
    for column in ("cell_type", "gex:cell_type"):
        expected = beta_cells(chains[8:], adata.obs["cell_type"][8:])
        assert read(source, sample_column=column)[0] == expected


def test_a_modalitys_column_beats_the_mudatas_old_copy_of_it(mudata):
    stale = mudata.copy()
    stale.obs["gex:sample"] = pd.Series("old", stale["gex"].obs_names)
    assert read(stale)[0] == read(mudata)[0]


def test_pairs_are_scirpys_own_clonotypes(scirpy, adata, tmp_path):
    cohort = cs.ingest(saved(adata, tmp_path), tmp_path / "store", key="nt", paired=True)
    theirs = adata.copy()
    scirpy.pp.index_chains(theirs)
    scirpy.tl.chain_qc(theirs)
    scirpy.pp.ir_dist(theirs)
    scirpy.tl.define_clonotypes(theirs, receptor_arms="all", dual_ir="primary_only", n_jobs=1)
    both = scirpy.get.airr(theirs, "junction", ["VJ_1", "VDJ_1"]).notna().all(axis=1)
    cells = theirs.obs[both]
    clones = cells.groupby("sample")["clone_id"]
    assert cohort.samples["total"].to_dict() == clones.size().to_dict()
    assert cohort.samples["clones"].to_dict() == clones.nunique().to_dict()
    public = (cells.groupby("clone_id")["Patient"].nunique() == 2).sum()
    assert len(cs.public_clones(cohort.pool("donor"))) == public > 0


def test_cells_that_share_a_barcode_are_still_two(adata, chains):
    twins = adata.copy()
    twins.obs_names = ["AAAC-1"] * CELLS
    assert read(twins)[0] == beta_cells(chains, adata.obs["sample"])


def test_the_expression_matrix_is_never_loaded(mudata, tmp_path):
    import h5py

    path = saved(mudata, tmp_path)
    with h5py.File(path, "r+") as file:
        del file["mod/gex/X"]
        file.create_dataset("mod/gex/X", (10**9, 10**6), "f4", chunks=(10, 10))
    assert read(path)[0] == read(mudata)[0]


def test_what_cannot_be_read_is_explained(adata, tmp_path, monkeypatch):
    bare = adata.copy()
    del bare.obsm["airr"]
    with pytest.raises(cs.ClonoshareError, match=r"no receptor chains.*Load the receptors"):
        read(saved(bare, tmp_path))
    bare.obs["IR_VJ_1_junction_aa"] = "CAF"
    with pytest.raises(cs.ClonoshareError, match="upgrade_schema"):
        read(bare)
    path = saved(adata, tmp_path)
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(cs.ClonoshareError, match="cut off or damaged"):
        read(path)
    monkeypatch.setitem(sys.modules, "awkward", None)
    with pytest.raises(cs.ClonoshareError, match=r"pip install 'clonoshare\[singlecell\]'"):
        read(path)


@pytest.mark.parametrize("name", ["cells.h5ad", "cells.h5mu"])
def test_the_reference_files(scirpy, shared, tmp_path, name):
    if not (path := shared / "cases/files/scirpy" / name).exists():
        pytest.skip("needs the cases in ../shared")
    samples = cs.ingest(path, tmp_path, locus="TRB").samples.sort_index()
    assert samples[["total", "clones"]].values.tolist() == [
        [74, 34],
        [106, 32],
        [136, 30],
        [159, 40],
    ]
    assert samples["donor"].nunique() == 3
    pairs = cs.open_cohort(tmp_path, paired=True).samples.sort_index()
    assert pairs[["total", "clones"]].values.tolist() == [[53, 34], [84, 39], [114, 47], [125, 57]]


def test_column_asked_for_is_not_lost_to_another_spelling_of_its_name(adata):
    data = adata.copy()
    data.obs["Sample"] = ["left", "right"] * (CELLS // 2)
    options = ReadOptions(sample_column="Sample")
    (entry,) = resolve_source(data, options)
    assert {piece.sample for piece in read_repertoire(entry.data, options)} == {"left", "right"}
