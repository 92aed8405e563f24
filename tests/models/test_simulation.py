import gzip
import itertools
import json
import shutil
import subprocess
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import clonoshare as cs

CODONS = {
    "A": "GCT GCC GCA GCG", "C": "TGT TGC", "D": "GAT GAC", "E": "GAA GAG", "F": "TTT TTC",
    "G": "GGT GGC GGA GGG", "H": "CAT CAC", "I": "ATT ATC ATA", "K": "AAA AAG",
    "L": "TTA TTG CTT CTC CTA CTG", "M": "ATG", "N": "AAT AAC", "P": "CCT CCC CCA CCG",
    "Q": "CAA CAG", "R": "CGT CGC CGA CGG AGA AGG", "S": "TCT TCC TCA TCG AGT AGC",
    "T": "ACT ACC ACA ACG", "V": "GTT GTC GTA GTG", "W": "TGG", "Y": "TAT TAC",
    "*": "TAA TAG TGA",
}  # fmt: skip
AMINO_ACID = {codon: letter for letter, codons in CODONS.items() for codon in codons.split()}
AIRR_REQUIRED = {
    "sequence_id", "sequence", "rev_comp", "productive", "v_call", "d_call", "j_call",
    "sequence_alignment", "germline_alignment", "junction", "junction_aa",
    "v_cigar", "d_cigar", "j_cigar",
}  # fmt: skip


def read(path):
    return pd.read_csv(path, sep="\t", keep_default_na=False)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def sheet(tmp_path_factory):
    return cs.simulate(tmp_path_factory.mktemp("simulated"), samples=12, clones=5000)


@pytest.fixture(scope="module")
def tables(sheet):
    return [read(sheet.parent / name) for name in read(sheet).file]


def clone_sets(tables, column):
    return [set(table[column][table.productive == "T"]) for table in tables]


def test_files_have_the_required_airr_columns_and_unique_ids(tables):
    assert set(tables[0].columns) >= AIRR_REQUIRED
    assert pd.concat(tables).sequence_id.is_unique


def test_nucleotides_translate_to_the_amino_acids(tables):
    in_frame = tables[0].junction.str.len() % 3 == 0
    translated = [
        "".join(AMINO_ACID[junction[at : at + 3]] for at in range(0, len(junction), 3))
        for junction in tables[0].junction[in_frame]
    ]
    assert translated == list(tables[0].junction_aa[in_frame])
    productive = in_frame & ~tables[0].junction_aa.str.contains("*", regex=False)
    assert list(productive) == list(tables[0].productive == "T")
    assert 0.03 < 1 - productive.mean() < 0.07


def test_junctions_start_and_end_as_their_genes_do(tables):
    table = tables[0].query("productive == 'T'")
    assert table.junction_aa.str.fullmatch("C[A-Z]{8,20}F").all()
    assert (table.junction.str[:9].groupby(table.v_call).nunique() == 1).all()
    assert (table.junction.str[-12:].groupby(table.j_call).nunique() == 1).all()
    assert table.junction_aa[table.v_call == "TRBV20-1"].str.startswith("CSA").all()
    assert table.junction_aa[table.j_call == "TRBJ2-7"].str.endswith("EQYF").all()


def test_clone_sizes_are_heavy_tailed_and_depths_unequal(tables):
    for table in tables:
        assert table.duplicate_count.median() == 1
        assert table.duplicate_count.max() > 40
    totals = [table.duplicate_count.sum() for table in tables]
    assert max(totals) > 1.5 * min(totals)


def test_counts_are_read_as_umis_and_other_tools_find_them_too(sheet, tables, tmp_path):
    assert all(table.umi_count.equals(table.duplicate_count) for table in tables)
    assert cs.ingest(sheet.parent / "S0001.tsv", tmp_path).attrs["count_unit"] == "umis"


def test_public_clones_are_convergent(tables):
    def shared_fraction(column):
        pairs = itertools.combinations(clone_sets(tables, column), 2)
        return np.mean([len(a & b) / min(len(a), len(b)) for a, b in pairs])

    assert 0.03 < shared_fraction("junction_aa") < 0.05
    assert shared_fraction("junction") < shared_fraction("junction_aa") / 10
    spectrum = Counter(Counter(itertools.chain(*clone_sets(tables, "junction_aa"))).values())
    assert spectrum[1] > 10 * spectrum[2] > 10 * spectrum[3] > 10 * spectrum[6] > 0


def test_planted_clones_are_named_and_go_with_the_cases(sheet, tables):
    planted = json.loads((sheet.parent / "simulation.json").read_text())["planted_clones"]
    names = {clone["junction_aa"] for clone in planted}
    assert len(names) == 8
    carried = pd.Series([len(names & clones) / 8 for clones in clone_sets(tables, "junction_aa")])
    by_group = carried.groupby(read(sheet).group).mean()
    assert by_group["case"] > 0.75
    assert by_group["control"] < 0.2


def test_a_sample_depends_on_the_seed_and_not_on_the_cohort(tmp_path):
    def second_sample(name, **options):
        return (
            cs.simulate(tmp_path / name, clones=300, **options).parent / "S0002.tsv"
        ).read_bytes()

    assert second_sample("a", samples=2) == second_sample("b", samples=5)
    assert second_sample("a", samples=2) != second_sample("c", samples=2, seed=1)
    cs.simulate(tmp_path / "d", clones=300, samples=2, gzip=True)
    assert gzip.decompress(contents(tmp_path / "d")["S0002.tsv.gz"]) == second_sample("a")


def test_workers_write_the_same_bytes_as_threads(tmp_path, request):
    cs.simulate(tmp_path / "threads", samples=3, clones=300, gzip=True)
    request.getfixturevalue("client")
    cs.simulate(tmp_path / "workers", samples=3, clones=300, gzip=True)
    assert contents(tmp_path / "threads") == contents(tmp_path / "workers")


def test_an_earlier_simulation_is_replaced_and_other_files_stay(tmp_path):
    cs.simulate(tmp_path, samples=3, clones=50)
    (tmp_path / "notes.txt").write_text("mine")
    cs.simulate(tmp_path, samples=1, clones=50, seed=1)
    assert set(contents(tmp_path)) == {"S0001.tsv", "samples.tsv", "simulation.json", "notes.txt"}


def test_an_interrupted_run_can_be_repeated_and_still_spares_edits(tmp_path):
    cs.simulate(tmp_path, samples=3, clones=50)
    whole = contents(tmp_path)
    record = json.loads(whole["simulation.json"])
    record["files"].update(dict.fromkeys(["S0001.tsv", "S0002.tsv", "S0003.tsv"]))
    (tmp_path / "simulation.json").write_text(json.dumps(record))
    (tmp_path / "samples.tsv").unlink()
    (tmp_path / "S0003.tsv").write_text("mine")
    with pytest.raises(cs.ClonoshareError, match=r"S0003\.tsv, which"):
        cs.simulate(tmp_path, samples=3, clones=50)
    (tmp_path / "S0003.tsv").unlink()
    cs.simulate(tmp_path, samples=3, clones=50)
    assert contents(tmp_path) == whole


def test_a_clean_cohort_raises_no_alarm(sheet, tmp_path):
    assert cs.check_samples(cs.ingest(sheet, tmp_path, key="nt")).empty


@pytest.mark.parametrize("name", ["S0001.tsv", "samples.tsv", "simulation.json"])
@pytest.mark.parametrize("simulated_before", [False, True])
def test_foreign_or_edited_files_are_never_overwritten(tmp_path, name, simulated_before):
    if simulated_before:
        cs.simulate(tmp_path, samples=2, clones=50)
    (tmp_path / name).write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(cs.ClonoshareError, match="would overwrite"):
        cs.simulate(tmp_path, samples=2, clones=50)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    "options",
    [
        {"samples": 0},
        {"clones": 1.5},
        {"seed": -1},
        {"nonproductive": float("nan")},
        {"time_points": 0},
        {"expansions": 3},
    ],
)
def test_bad_options_are_named_and_write_nothing(tmp_path, options):
    with pytest.raises(cs.ClonoshareError, match=next(iter(options))):
        cs.simulate(tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_a_file_in_place_of_the_folder_is_an_error(tmp_path):
    (tmp_path / "out").touch()
    with pytest.raises(cs.ClonoshareError, match="Cannot write"):
        cs.simulate(tmp_path / "out")


@pytest.mark.skipif(not shutil.which("compairr"), reason="needs CompAIRR")
def test_compairr_reads_the_files(sheet, tables):
    files = [sheet.parent / "S0001.tsv", sheet.parent / "S0002.tsv"]
    flags = ["--ignore-counts", "--ignore-genes", "--ignore-unknown", "--ignore-empty"]
    run = subprocess.run(["compairr", "--matrix", *flags, *files], capture_output=True, check=True)
    first, second = (Counter(table.query("productive == 'T'").junction_aa) for table in tables[:2])
    assert int(run.stdout.split()[-1]) == sum(first[clone] * second[clone] for clone in first)


def truth(sheet, name):
    return pd.DataFrame(json.loads((sheet.parent / "simulation.json").read_text())[name])


def cell_pairs(path):
    """Each cell's productive chain of each kind with most UMIs, as beta+alpha."""
    contigs = pd.read_csv(path).query("productive").sort_values("umis")
    cells = contigs.groupby(["barcode", "chain"]).cdr3.last().unstack()
    return (cells.TRB + "+" + cells.TRA).dropna()


@pytest.fixture(scope="module")
def paired_sheet(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paired")
    return cs.simulate(folder, samples=2, clones=10_000, paired=True, time_points=2)


def test_single_cells_mostly_have_two_chains_and_some_have_one_or_three(paired_sheet):
    contigs = pd.read_csv(paired_sheet.parent / read(paired_sheet).file[0])
    assert contigs.contig_id.is_unique
    assert contigs.barcode.str.fullmatch("[ACGT]{16}-1").all()
    chains = contigs.groupby(["barcode", "chain"]).size().unstack(fill_value=0)
    assert (chains.TRA == 0).mean() == pytest.approx(0.08, abs=0.01)
    assert (chains.TRB == 0).mean() == pytest.approx(0.03, abs=0.01)
    assert 0.03 < (chains.TRA == 2).mean() < 0.2
    assert (chains.TRB == 2).mean() == pytest.approx(0.01, abs=0.005)
    assert chains.max().max() == 2
    alphas = contigs.query("chain == 'TRA'")
    assert alphas.v_gene.str.startswith("TRAV").all()
    assert alphas.cdr3.str.fullmatch("C[A-Z]+[FW]").all()
    codons = alphas.cdr3_nt.str.findall("...")
    assert ["".join(map(AMINO_ACID.get, each)) for each in codons] == list(alphas.cdr3)


def test_pairs_are_far_less_public_than_beta_chains(paired_sheet):
    files = read(paired_sheet).query("time == 1").file
    control, case = (set(cell_pairs(paired_sheet.parent / name)) for name in files)
    betas = [{pair.partition("+")[0] for pair in pairs} for pairs in (control, case)]
    assert 0 < len(control & case) < len(betas[0] & betas[1]) / 10
    assert len(case & set(truth(paired_sheet, "planted_clones").junction_aa)) >= 5


def test_expanded_pairs_are_named(paired_sheet):
    files = read(paired_sheet).query("donor == 'D0002'").file
    before, after = (cell_pairs(paired_sheet.parent / name).value_counts() for name in files)
    expanded = truth(paired_sheet, "expanded_clones").query("donor == 'D0002'").junction_aa
    assert set(after.sub(2 * before, fill_value=0).nlargest(10).index) == set(expanded)


def test_single_cell_files_are_read_as_cells(paired_sheet, tmp_path):
    cohort = cs.ingest(paired_sheet.parent / read(paired_sheet).file[0], tmp_path, locus="TRB")
    assert cohort.attrs["count_unit"] == "cells"


def test_time_points_differ_by_sampling_and_the_planted_expansions_alone(tmp_path):
    sheet = cs.simulate(tmp_path, samples=2, clones=20_000, time_points=3, expansions=20)
    samples, expanded = read(sheet), truth(sheet, "expanded_clones")
    assert list(samples.time) == [1, 2, 3, 1, 2, 3]
    assert expanded.donor.value_counts().to_dict() == {"D0001": 10, "D0002": 20}
    tables = [read(tmp_path / name) for name in samples.query("donor == 'D0002'").file]
    assert all(11_000 < (table.productive == "T").sum() < 30_000 for table in tables)
    counts = pd.concat([table.groupby("junction").umi_count.sum() for table in tables], axis=1)
    counts = counts.fillna(0)
    grown = counts.index.isin(expanded.junction)
    others, totals = counts[~grown].to_numpy(), counts[~grown].sum().to_numpy()
    sizes = counts[grown].sum().to_numpy() / totals
    assert sizes[1:] / sizes[0] == pytest.approx([10, 10], rel=0.15)
    expected = np.outer(others.sum(axis=1), totals / totals.sum())
    chi_squared = ((others - expected) ** 2 / expected).sum()
    assert chi_squared / (2 * len(others)) == pytest.approx(1, abs=0.02)


def test_an_interrupted_time_course_can_be_repeated(tmp_path):
    options = {"samples": 2, "clones": 50, "time_points": 2, "paired": True, "planted": 0}
    cs.simulate(tmp_path, **options)
    whole = contents(tmp_path)
    record = json.loads(whole["simulation.json"])
    record["files"].update(dict.fromkeys(read(tmp_path / "samples.tsv").file))
    (tmp_path / "simulation.json").write_text(json.dumps(record))
    cs.simulate(tmp_path, **options)
    assert contents(tmp_path) == whole
