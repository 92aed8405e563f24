import pytest
from support.reading import read_all
from support.repertoire_files import as_text

from clonoshare.readers.rows.genes import read_call

HUMAN = {
    "TRBV5-1": ["TRBV5-1*01", "trbv5-1", "TCRBV05-01*01", "TRBV05-01", "TRBV5-1*00(1234.5)",
                "Homsap TRBV5-1*01 F", "TRBV5-1*01,TRBV5-1*02", "TRBV5‑1", "TRBV5.1", "TRBV 5-1",
                "TRBV5-1*00(373.3),TRBV5-4*00(356.6)"],
    "TRBV9": ["TCRBV09-01", "TRBV9*02", "TRBV9-1", "Homsap TRBV9*01 (F)"],
    "TRBV13": ["TCRBV13-01"],
    "TRBV20-1": ["TCRBV20-01"],
    "TRBV20/OR9-2": ["TCRBV20-or09_02", "TRBV20OR9-2*00(5)", "TRBV20/OR9-2*01"],
    "TRBJ2-1": ["TCRBJ02-01*01"],
    "TRAV14/DV4": ["TCRAV14-01", "TRAV14DV4", "TRAV14/DV4*01"],
    "TRAV38-2/DV8": ["TCRAV38-02", "TRAV38-2DV8", "TRAV38-2"],
    "TRAV23/DV6": ["TRAV23", "TCRAV23-01", "TRAV23DV6"],
    "TRAV21": ["TRAV21*01", "TCRAV21-01"],
    "TRAV1-1": ["TCRAV01-01"],
    "TRAJ8": ["TCRAJ08-01"],
    "TRGV9": ["TCRGV09-01"],
    "IGHJ4": ["IGHJ04-01*02"],
    "IGHV6-1": ["IGHV06-01", "Homsap IGHV6-1*01 F,Homsap IGHV6-1*02 F"],
    "IGHV4-30-2": ["IGHV04-30_2"],
    "IGHV(III)-26-1": ["IGHV_III-26_1*01", "IGHV(III)-26-1*01"],
    # Families and ties never become one gene.
    "TRBV6": ["TCRBV06", "TCRBV06-X", "TRBV6"],
    "TRBJ2": ["TCRBJ02"],
    "TRBV12-3,TRBV12-4": ["TCRBV12-03/12-04*01", "TRBV12-4, TRBV12-3", "TRBV12-3/4",
                          "TRBV12-3*01|TRBV12-4*01", "TRBV12-4+TRBV12-3", "TRBV12-3/TRBV12-4",
                          "TCRBV12-03*01/12-04*01", "TRBV12-3,12-4", "TRBV12-3 or 12-4",
                          "TRBV12-3,4", "TRBV12-3*01_TRBV12-4*01", "TRBV12-3_TRBV12-4",
                          "Homsap TRBV12-3*01 F, or Homsap TRBV12-4*01 F",
                          "TRBV12-4*00(90),TRBV12-3*00(90),TRBV12-5*00(41)"],
    None: ["", ".", "NA", "None", "unresolved", "no data", "ambiguous", "TCRBV"],
}  # fmt: skip
MOUSE = {
    "TRBV13-1": ["TCRBV13-01"],
    "TRBV5": ["TCRBV05-01"],
    "TRBV20": ["TCRBV20-01"],
    "TRBV31": ["TCRBV31-01"],
    "TRAV23": ["TRAV23*01", "TCRAV23-01"],
    "TRAV21/DV12": ["TRAV21", "TCRAV21-01"],
    "TRAV14": ["TRAV14", "TCRAV14"],
    "TRAV14-1": ["TCRAV14-01"],
    "TRAV4-4/DV10": ["TRAV4-4-DV10", "TRAV4-4DV10", "TRAV4-4/DV10*01"],
}


@pytest.mark.parametrize(("species", "spellings"), [("human", HUMAN), ("mouse", MOUSE)])
def test_each_gene_has_one_spelling(species, spellings):
    wanted = {form: gene for gene, forms in spellings.items() for form in forms}
    assert {form: read_call(form, species).gene for form in wanted} == wanted


def adaptive(*rows, extra=()):
    header = ["amino_acid", "v_resolved", *extra, "templates"]
    return as_text([header, *([*row, 1] for row in rows)])


@pytest.mark.parametrize(
    ("text", "options", "gene"),
    [
        (adaptive(["CASSF", "TCRBV13-01"], ["CATTF", "TCRBV13-02"]), {}, "TRBV13-1"),
        (adaptive(["CASSF", "TCRBV13-01"], ["CATTF", "TCRBV07-09"]), {}, "TRBV13"),
        (adaptive(["CASSGNTEVFF", "TCRBV13-01"]), {}, "TRBV13-1"),
        (adaptive(["CASSF", "TCRBV13-01", "Mouse"], extra=["species"]), {}, "TRBV13-1"),
        (adaptive(["CASSGNTEAFF", "TCRBV13-01"]), {"species": "Mouse"}, "TRBV13-1"),
    ],
)
def test_adaptive_names_follow_the_species(write, text, options, gene):
    assert read_all(write(text), **options).column("v")[0] == gene


def test_species_that_had_to_be_assumed_is_noted(write):
    (note,) = read_all(write(adaptive(["CASSF", "TCRBV13-01"]))).account.notes
    assert "read as human" in note
    assert "option species" in note


def test_unresolved_call_takes_its_ties_then_its_family(write):
    text = adaptive(
        ["CASSF", "TCRBV06", "TCRBV06-03,TCRBV06-02", "TCRBV06"],
        ["CASSF", "unresolved", "", "TCRBV06"],
        ["CASSF", "TCRBV06-05*01", "TCRBV06-01,TCRBV06-05", "TCRBV06"],
        ["CASSF", "unknown", "no data", ""],
        extra=["v_gene_ties", "v_family"],
    )
    assert read_all(write(text)).column("v") == ["TRBV6-2,TRBV6-3", "TRBV6", "TRBV6-5", None]


def test_foreign_gene_names_are_kept_and_noted(write):
    read = read_all(write("junction_aa\tv_call\tduplicate_count\nCASSF\tVb8.2*01\t1\n"))
    assert read.column("v") == ["VB8.2"]
    assert "'VB8.2'" in read.account.notes[0]


def test_locus_comes_from_its_column_then_j_then_v(write):
    rows = {
        ("TCRB", "", ""): "TRB",
        ("", "TRDV1", "TRAJ8"): "TRA",
        ("TRA/TRD", "TRAV14/DV4", "TRDJ1"): "TRD",
        ("None", "IGKV1-5", "."): "IGK",
        ("", "TRBV9", "TRAJ8,TRBJ2-7"): "TRB",
        ("", "", ""): "unknown",
    }
    path = write(
        as_text([["junction_aa", "locus", "v_call", "j_call"], *(["CASSF", *r] for r in rows)])
    )
    assert read_all(path).column("locus") == list(rows.values())
    assert read_all(path, assume_locus="igh").column("locus") == [*list(rows.values())[:-1], "IGH"]


@pytest.mark.parametrize(("neighbour", "gene"), [("TRAV6D-6", "TRAV23"), ("TRAV27", "TRAV23/DV6")])
def test_imgt_name_that_depends_on_the_species_follows_the_file(write, neighbour, gene):
    rows = [["junction_aa", "v_call"], *[["CAVF", neighbour]] * 2500, ["CAVF", "TRAV23*01"]]
    assert read_all(write(as_text(rows))).column("v")[-1] == gene


@pytest.mark.parametrize(
    ("columns", "gene"),
    [
        ({"allVHitsWithScore": "TRBV6-6*00(9),TRBV6-5*00(9)", "bestVGene": "TRBV6-6"}, "TRBV6-6"),
        ({"allVHits": "TRBV6-6*00,TRBV6-5*00"}, "TRBV6-6"),
        ({"allVHitsWithScore": "TRBV6-6*00(9),TRBV6-5*00(9)"}, "TRBV6-5,TRBV6-6"),
    ],
)
def test_best_call_of_mixcr_beats_its_list_of_hits(write, columns, gene):
    text = as_text([["cloneCount", "aaSeqCDR3", *columns], [1, "CASSF", *columns.values()]])
    assert read_all(write(text)).column("v") == [gene]
