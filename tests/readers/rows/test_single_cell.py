import random
from collections import Counter

import pandas as pd
import pyarrow as pa
import pytest
from support.cell_files import CELL_WRITERS, RECEPTORS, chains_of, made_up_cells, pairs_of
from support.reading import read_all
from support.repertoire_files import as_text

import clonoshare as cs
from clonoshare.readers import delimited, read_repertoire, resolve_source
from clonoshare.readers.account import CELLS_NOT_COUNTED
from clonoshare.readers.rows import single_cell


def cells_counted(cells):
    firsts = {locus: first for first, seconds in RECEPTORS.items() for locus in (first, *seconds)}
    states = Counter((firsts[(a + b)[0].locus], bool(a and b)) for a, b in cells)
    return {
        locus: {"paired": states[locus, True], "unpaired": states[locus, False]}
        for locus, _ in states
    }


@pytest.mark.parametrize("name", CELL_WRITERS)
def test_every_format_of_cells_gives_their_chains_and_pairs(write, name):
    writer = CELL_WRITERS[name]
    cells = made_up_cells(1, most=writer.most, receptors=writer.receptors)
    header, *rows = writer.rows(cells)
    in_memory = pa.table(dict(zip(header, zip(*rows, strict=True), strict=True)))
    for source in (write(as_text([header, *rows])), in_memory):
        read = read_all(source)
        fields = ("locus", *writer.fields)
        assert read.counted(fields) == chains_of(cells, writer.fields)
        assert read.of_pairs().counted(fields) == pairs_of(cells, writer.fields, writer.supported)
        assert read.account.cells == cells_counted(cells)
        assert not read.account.cautions


@pytest.mark.parametrize("held_bytes", [single_cell.HELD_BYTES, 5000])
def test_rows_of_a_cell_may_lie_anywhere_and_outgrow_memory(write, monkeypatch, held_bytes):
    monkeypatch.setattr(delimited, "BATCH_ROWS", 37)
    monkeypatch.setattr(single_cell, "HELD_BYTES", held_bytes)
    monkeypatch.setattr(single_cell, "_PART_BITS", 2)
    libraries = {("a", "pre"): 2, ("a", "post"): 3, ("b", "pre"): 4}
    cells, rows = {"a": [], "b": []}, []
    for (donor, time), seed in libraries.items():
        header, *own = CELL_WRITERS["10x"].rows(library := made_up_cells(seed))
        cells[donor] += library
        rows += [[*row, donor, time] for row in own + own[:5]]
    random.Random(0).shuffle(rows)
    path = write(as_text([[*header, "donor", "timepoint"], *rows]))
    read = read_all(path, sample_column="donor")
    for donor, own in cells.items():
        for found, wanted in ((read, chains_of(own)), (read.of_pairs(), pairs_of(own))):
            counted = found.counted(("sample", "locus", "aa", "nt", "v", "j"))
            assert {key[1:]: n for key, n in counted.items() if key[0] == donor} == wanted
        assert read.accounts[donor].cells == cells_counted(own)
    assert sum(account.merged for account in read.accounts.values()) == 15
    pieces = len(list(read_repertoire(path)))
    assert pieces == 3 if held_bytes > 5000 else pieces > 3


def test_tie_is_broken_alike_in_any_order(write):
    rows = [["c", "CASSF", "TRBV9"], ["c", "CASSF", "TRBV2"], ["c", "CAVF", "TRAV3"]]
    for own in (rows, rows[::-1]):
        read = read_all(write(as_text([["cell_id", "junction_aa", "v_call"], *own])))
        assert read.of_pairs().counted(("v", "j", "nt")) == {("TRBV2+TRAV3", None, None): 1}


def test_row_of_a_clone_stands_for_its_cells(write):
    read = read_all(write("count,cdr3_a_aa,cdr3_b_aa\n7,CAVF,CASSF\n2,,CASSF\n3,CAVF,CA*F\n"))
    assert read.of_pairs().counted(("locus", "aa")) == {("TRB", "CASSF+CAVF"): 7}
    assert read.account.cells == {"TRB": {"paired": 7, "unpaired": 5}}


def test_light_chain_without_genes_still_pairs(write):
    read = read_all(write("cdr3_heavy,cdr3_light,count\nCARDYW,CQQYF,2\n"))
    assert read.of_pairs().counted(("locus", "aa")) == {("IGH", "CARDYW+CQQYF"): 2}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("count,cdr3aa,v\n1,CASSF,TRBV9\n1,CAVF,TRAV3\n", {}),
        ("count,cdr3_b_aa\n4,CASSF\n", {}),
        ("barcode,chain,cdr3,umis\nc,TRA,CAVF,2\nc,TRB,CASSF,3\n", {"count": "umis"}),
        ("barcode,TRA_cdr3,TRA_umis,TRB_cdr3,TRB_umis\nc,CAVF,2,CASSF,3\n", {"count": "umis"}),
    ],
)
def test_what_does_not_count_cells_has_no_pairs(write, text, options):
    read = read_all(write(text), **options)
    assert read.rows
    assert (read.pairs, read.account.cells) == ([], {})
    assert (CELLS_NOT_COUNTED in read.account.flags) == bool(options)


def test_asking_for_pairs_and_umis_at_once_is_explained(write, tmp_path):
    path = write("barcode,chain,cdr3,umis\nc,TRA,CAVF,2\nc,TRB,CASSF,3\n")
    with pytest.raises(cs.ClonoshareError, match="without the option count"):
        cs.ingest(path, tmp_path / "store", paired=True, count="umis")


def test_pairs_come_only_on_request(write):
    path = write("count,cdr3_a_aa,cdr3_b_aa\n7,CAVF,CASSF\n")
    assert [piece.paired for piece in read_repertoire(path)] == [False]


def test_pairs_of_nine_real_donors(shared):
    paths = sorted((shared / "data" / "cohorts" / "tenx_9donors").glob("*.csv.gz"))
    cells, clones = [], []
    for path in paths:
        pieces = (piece for piece in read_repertoire(path, pairs=True) if piece.paired)
        pairs = [pair for piece in pieces for pair in piece.table["junction_aa"].to_pylist()]
        cells.append(len(pairs))
        clones += set(pairs)
    assert cells == [1217, 2593, 3076, 2302, 2837, 1424, 3350, 2389, 2844]
    assert len(clones) == len(set(clones)) == 21_159


@pytest.mark.parametrize("column", ["umis", "transcript_count", "reads", "read_count"])
def test_chains_are_ranked_by_support_under_another_tools_name(write, column):
    rows = [["c", "TRB", "CASSAF", 2], ["c", "TRB", "CASSYF", 9], ["c", "TRA", "CAVF", 1]]
    read = read_all(write(as_text([["cell_id", "locus", "junction_aa", column], *rows])))
    assert read.of_pairs().counted(("aa",)) == {("CASSYF+CAVF",): 1}


BARCODES = ["s_AAACCTGAGAAACCAA-1", "s_AAACCTGAGAAACCAC-1"]


@pytest.mark.parametrize(
    ("header", "chains"),
    [
        ("TRA_cdr3,TRB_cdr3,clone_size", "CAVRF,CASSF"),
        ("cdr3s_aa,frequency", "TRA:CAVRF;TRB:CASSF"),
        ("CTaa,n", "CAVRF_CASSF"),
    ],
)
@pytest.mark.parametrize(("names", "cells"), [(BARCODES, 2), (["1", "2"], 14)])
def test_clone_sizes_count_unless_the_rows_are_named_by_barcodes(
    write, header, chains, names, cells
):
    read = read_all(write(f",{header}\n" + "".join(f"{name},{chains},7\n" for name in names)))
    assert read.of_pairs().counted(("aa",)) == {("CASSF+CAVRF",): cells}


def test_frame_indexed_by_barcodes_has_a_row_for_each_cell():
    frame = pd.DataFrame({"TRA_cdr3": "CAVRF", "TRB_cdr3": "CASSF", "clone_size": 7}, BARCODES)
    read = read_all(resolve_source(frame)[0].data)
    assert read.of_pairs().counted(("aa",)) == {("CASSF+CAVRF",): 2}
