import random

import pytest
from support.reading import read_all
from support.repertoire_files import WRITERS, as_text, encode, repertoire

from clonoshare import ClonoshareError
from clonoshare.readers import delimited
from clonoshare.readers.rows.junctions import translation

AA = "CASSLGQAYEQYF"
NT = encode(AA)


def test_genetic_code_is_the_standard_one():
    codons = [a + b + c for a in "ACGT" for b in "ACGT" for c in "ACGT"]
    assert translation("".join(codons) + "TGN") == (
        "KNKNTTTTRSRSIIMIQHQHPPPPRRRRLLLLEDEDAAAAGGGGVVVV*Y*YSSSS*CWCLFLFX"
    )


@pytest.mark.parametrize(
    ("reason", "forms"),
    [
        ("no junction", ["", "NA", "na", "NaN", "None", "null", "no data", ".", "partial"]),
        ("stop codon or frameshift", ["CAS*F", "CAS_F", "CAS~F", "out_of_frame"]),
        ("ambiguous amino acid", ["CASXF", "CAS?F"]),
        ("junction is not amino acids", ["CAS5F", "CAS SF", "CÄSSF", "Total"]),
    ],
)
def test_unusable_junctions_are_dropped_by_reason(write, reason, forms):
    read = read_all(write(as_text([["count", "cdr3aa"], *([1, aa] for aa in [*forms, "GASSL"])])))
    assert read.column("aa") == ["GASSL"]
    assert read.account.dropped == {reason: len(forms)}


def test_missing_amino_acids_are_translated(write):
    rows = [["CATTF", ""], ["", NT], ["NA", NT + "A"], ["", encode("CA*F")], ["", "TGTNNNTTC"]]
    read = read_all(write(as_text([["junction_aa", "junction"], *rows])))
    assert read.counted(("aa", "nt")) == {("CATTF", None): 1, (AA, NT): 1}
    assert read.account.dropped == {"stop codon or frameshift": 2, "ambiguous amino acid": 1}


def test_flags_decide_when_they_are_filled(write):
    def read(flags):
        return read_all(write(as_text([["productive", "junction_aa"], *([f, AA] for f in flags)])))

    assert read(["T", "true", "WAHR", "yes", "F", "0", ""]).account.dropped == {
        "not productive": 2,
        "not marked as productive": 1,
    }
    assert len(read(["", "NA"]).rows) == 2
    with pytest.raises(ClonoshareError, match="line 3, column 'productive': 'maybe'"):
        read(["T", "maybe"])


def test_junction_is_cut_out_of_a_read_but_never_kept_in_part(write):
    reads = ["GGATC" + NT + "GG", "GGATC" + NT[:-3], NT[:-3], NT[:-1] + "N", "ACGT" * 20, ""]
    rows = [["rearrangement", "amino_acid", "templates"], *([read, AA, 1] for read in reads)]
    read = read_all(write(as_text(rows)))
    assert read.column("nt") == [NT, *[None] * 5]
    assert read.account.notes[0].startswith("On 4 rows the nucleotides do not spell out")


def test_whole_read_is_never_translated(write):
    read = read_all(write(f"rearrangement\tamino_acid\ttemplates\n{NT}\t\t1\nACGT\tCASSF\t1\n"))
    assert read.account.dropped == {"no junction": 1}


def test_trimmed_cdr3s_are_marked_by_their_content(write):
    trimmed = [clone._replace(aa=clone.aa[1:-1], nt=clone.nt[3:-3]) for clone in repertoire()]
    read = read_all(write(WRITERS["vdjtools"].write(trimmed)))
    assert read.account.trimmed
    assert set(read.column("nt")) == {None}
    assert not read_all(write(WRITERS["vdjtools"].write(repertoire()))).account.trimmed


@pytest.mark.parametrize(
    ("junction_aa", "cdr3_aa", "kept", "trimmed"),
    [(AA, AA[1:-1], AA, False), ("NA", AA[1:-1], AA[1:-1], True), ("", AA, AA, False)],
)
def test_cdr3_column_is_the_last_resort(write, junction_aa, cdr3_aa, kept, trimmed):
    read = read_all(write(f"v_call\tjunction_aa\tcdr3_aa\nTRBV9\t{junction_aa}\t{cdr3_aa}\n"))
    assert (read.column("aa"), read.account.trimmed) == ([kept], trimmed)


def test_nucleotides_are_not_taken_for_amino_acids(write):
    with pytest.raises(ClonoshareError, match="is nucleotides"):
        read_all(write(f"id\tcdr3\n1\t{NT}\n"), columns={"junction_aa": "cdr3"})


def test_clonotype_chains_pair_up_by_translation(write):
    first, second = "CAGGF", "CQAGF"
    proteins = f"TRA:{first};TRA:{second};TRB:{AA}"
    bases = f"TRA:{encode(second)};TRA:{encode(first)};TRB:{NT}"
    read = read_all(write(f"frequency,cdr3s_aa,cdr3s_nt\n3,{proteins},{bases}\n"))
    assert read.counted(("locus", "aa", "nt")) == {
        ("TRA", first, encode(first)): 3,
        ("TRA", second, encode(second)): 3,
        ("TRB", AA, NT): 3,
    }


def test_flag_that_fills_only_after_the_first_piece_is_refused(write, monkeypatch):
    monkeypatch.setattr(delimited, "BATCH_ROWS", 2)
    rows = [["productive", "junction_aa"], ["", AA], ["", AA], ["T", AA]]
    with pytest.raises(ClonoshareError, match="line 4, column 'productive': 'T' follows"):
        read_all(write(as_text(rows)))


@pytest.mark.parametrize(
    ("junctions", "trimmed"),
    [([AA[1:-1]], True), (["ASSPGTEAF", "SARDGYT"], True), (["AAAAAA"], False), ([AA[1:]], False)],
)
def test_a_few_rows_are_trimmed_only_if_they_look_it(write, junctions, trimmed):
    read = read_all(write(as_text([["count", "cdr3aa"], *([1, aa] for aa in junctions)])))
    assert read.account.trimmed == trimmed


def test_each_sample_of_a_file_is_trimmed_or_not_by_itself(write):
    rows = [["junction_aa", "sample_id"], *[[AA, "whole"], [AA[1:-1], "cut"]] * 5]
    accounts = read_all(write(as_text(rows))).accounts
    assert (accounts["whole"].trimmed, accounts["cut"].trimmed) == (False, True)


def test_no_break_space_in_a_code_page_is_a_space(write):
    text = f"junction_aa\tnote\n{AA}\xa0\tà\n\xa0{AA}\tà\n"
    assert read_all(write(text.encode("cp1252"))).column("aa") == [AA, AA]


def test_junction_is_found_in_a_repetitive_read_only_if_it_is_there_once(write):
    rng = random.Random(3)
    rows, wanted = [], []
    for _ in range(400):
        protein = "".join(rng.choices("KN", [4, 1], k=rng.randint(4, 7)))
        flanks = ["".join(rng.choices("AC", [6, 1], k=rng.randint(1, 9))) for _ in range(2)]
        read = encode(protein if rng.random() < 0.8 else "KKNKKKK").join(flanks)
        windows = (read[at : at + 3 * len(protein)] for at in range(len(read)))
        found = [window for window in windows if translation(window) == protein]
        rows.append([read, protein, 1])
        wanted.append(found[0] if len(found) == 1 else None)
    anchored = [[NT, AA, 1]] * 400  # so that the file is not taken for trimmed
    text = as_text([["rearrangement", "amino_acid", "templates"], *anchored, *rows])
    assert read_all(write(text)).column("nt")[400:] == wanted
    assert 100 < wanted.count(None) < 300


def test_long_repeat_does_not_slow_the_search(write):
    # Trying each start afresh would take 10¹⁰ steps.
    protein = "C" * 100_000 + "F"
    text = f"rearrangement\tamino_acid\ttemplates\n{encode('C' * 150_000 + protein)}\t{protein}\t1"
    assert read_all(write(text)).column("nt") == [encode(protein)]


def test_amino_acids_under_the_name_junction_are_not_translated(write):
    assert read_all(write(f"v_call\tjunction\nTRBV9\t{AA}\n")).counted(("aa", "nt")) == {
        (AA, None): 1
    }
