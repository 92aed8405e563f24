import pytest
from support.reading import read_all
from support.repertoire_files import as_text

ALPHA, BETA, OTHER = "CAVRDNKLTF", "CASSLGEQYF", "CASSPGTQYF"


def read(write, values):
    text = as_text([["mine", "n"], *([value, 2] for value in values)])
    return read_all(write(text), columns={"junction_aa": "mine", "count": "n"})


@pytest.mark.parametrize("mark", ["_", ";", "; ", "|", "+"])
@pytest.mark.parametrize("step", [1, -1])
def test_junctions_show_which_side_is_which(write, mark, step):
    found = read(write, [mark.join(pair[::step]) for pair in ([ALPHA, BETA], ["NA", OTHER])])
    assert found.counted(("locus", "aa")) == {
        ("TRA", ALPHA): 2,
        ("TRB", BETA): 2,
        ("TRB", OTHER): 2,
    }
    assert found.of_pairs().counted(("aa",)) == {(f"{BETA}+{ALPHA}",): 2}
    assert "going by their junctions" in found.account.notes[0]


def test_two_chains_of_one_kind_are_given_no_loci(write):
    assert set(read(write, [f"{BETA};{OTHER}"]).column("locus")) == {"unknown"}


def test_frameshift_is_not_two_chains(write):
    among_pairs = read(write, [f"{ALPHA}_{BETA}"] * 3 + ["CASSL_GEQYF", f"CAV_KLTF_{BETA}"])
    among_singles = read(write, [BETA] * 9 + ["CASSF_CEQYF"])
    from_mixcr = read_all(write("cloneCount,aaSeqCDR3\n1,CASSF_CEQYF\n"))
    for found, dropped in ((among_pairs, 2), (among_singles, 1), (from_mixcr, 1)):
        assert found.account.dropped == {"stop codon or frameshift": dropped}
        assert set(found.column("aa")) <= {ALPHA, BETA}


def test_genes_that_do_not_match_the_chains_go_to_none_of_them(write):
    rows = [[1, f"{ALPHA};{BETA}", "TRBV9"], [1, OTHER, "TRBV6-2;TRBV6-3"]]
    found = read_all(write(as_text([["Clones", "CDR3.aa", "V.name"], *rows])))
    assert found.column("v") == [None, None, "TRBV6-2,TRBV6-3"]


def test_clone_size_on_each_cell_of_a_seurat_table_is_not_counted(write):
    text = "nCount_RNA,frequency,cdr3s_aa\n" + f"900,3,TRB:{BETA}\n" * 3 + "800,NA,NA\n" * 9
    found = read_all(write(text))
    assert (found.counted(("locus", "aa")), found.account.cautions) == ({("TRB", BETA): 3}, [])


def test_a_broken_chain_does_not_cost_its_partner(write):
    text = f"Clones\tCDR3.aa\tV.name\n3\tCAV_F;{BETA}\tTRAV2;TRBV9\n"
    assert read_all(write(text)).counted(("locus", "aa")) == {("TRB", BETA): 3}


def test_table_of_counts_and_cdr3s_may_join_its_chains(write):
    read = read_all(write(f"count,cdr3aa\n3,{BETA}_{ALPHA}\n"))
    assert read.counted(("locus", "aa")) == {("TRB", BETA): 3, ("TRA", ALPHA): 3}
