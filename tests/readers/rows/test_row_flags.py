import pytest
from support.reading import read_all
from support.repertoire_files import as_text

AIRR = {"junction_aa": "CASSF", "productive": ""}
MIGMAP = {"count": 1, "cdr3aa": "CASSF", "has.cdr3": "true", "canonical": "false"}
RTCR = {"Number of reads": 1, "Amino acid sequence": "CASSF"}
IMGT = {"V-GENE and allele": "Homsap TRBV9*01 F", "AA JUNCTION": "CASSF"}


@pytest.mark.parametrize(
    ("others", "flag", "good", "bad"),
    [
        (AIRR, "stop_codon", "F", "T"),
        (AIRR, "vj_in_frame", "", "FALSE"),
        (AIRR, "v_frameshift", "N/A", "T"),
        ({"junction": "TGTTTT", "v_call": "", "FUNCTIONAL": "T"}, "STOP", "F", "T"),
        ({"cloneCount": 1, "aaSeqCDR3": "CASSF"}, "isProductiveVDJRegion", "true", "false"),
        ({"cloneCount": 1, "aaSeqCDR3": "CASSF"}, "isProductiveFR2_TO_FR4", "true", "false"),
        ({"cloneCount": 1, "aaSeqCDR3": "CASSF"}, "stop_codon", "F", "T"),
        (AIRR, "frame_type", "In", "Out"),
        (AIRR, "is_productive", "True", "False"),
        (AIRR, "out_of_frame", "0", "1"),
        ({"junction_aa_heavy": "CARW"}, "stop_codon_heavy", "F", "T"),
        (MIGMAP, "in.frame", "true", "false"),
        (MIGMAP, "no.stop", "true", "false"),
        (MIGMAP, "complete", "true", "false"),
        (RTCR, "Number of stop codons", "0", "2"),
        (RTCR, "Frame", "0", "1"),
        (IMGT, "Functionality", "productive (see comment)", "No rearrangement found"),
        (IMGT, "JUNCTION frame", "in-frame", "out-of-frame"),
    ],
)
def test_every_flag_that_marks_a_row_unproductive_counts(write, others, flag, good, bad):
    rows = [[*others.values(), value] for value in (good, bad, good)]
    read = read_all(write(as_text([[*others, flag], *rows])))
    assert (len(read.rows), read.account.dropped) == (2, {"not productive": 1})


def test_flag_that_contradicts_productive_on_every_row_is_a_filler(write):
    text = "junction_aa,productive,stop_codon\n" + "CASSF,T,T\n" * 5
    read = read_all(write(text))
    assert len(read.rows) == 5 and "'stop_codon' marks every row" in read.account.cautions[0]
    assert len(read_all(write(text + "CASSF,T,F\n")).rows) == 1
    assert not read_all(write(text.replace(",T,", ",,"))).rows
