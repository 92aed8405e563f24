import shlex

import pyarrow as pa
import pytest
from support.reading import read_all
from support.repertoire_files import as_text, counted, repertoire

from clonoshare import ClonoshareError

CLONES = repertoire()
HEADER = ["clone id", "a", "my seq", "DNA", "Va", "Vee", "Jay", "n reads", "n cells"]
ROWS = [[n, "CAVRDNKLTF", c.aa, c.nt, "TRAV3", c.v, c.j, 90, c.count] for n, c in enumerate(CLONES)]


def refusal(source):
    with pytest.raises(ClonoshareError) as error:
        read_all(source)
    return str(error.value)


@pytest.mark.parametrize("above", ["", "#####\n## Run 4, Monday\n", "Table S2\t\t\t\t\t\t\t\t\n"])
def test_real_header_is_shown_and_the_suggested_line_reads_the_file(write, above):
    in_memory = pa.table(dict(zip(HEADER, zip(*ROWS, strict=True), strict=True)))
    for source in (write(above + as_text([HEADER, *ROWS])), in_memory):
        message = refusal(source)
        assert "Its columns are 'clone id', 'a', 'my seq'" in message
        words = shlex.split(message.partition("try: ")[2])
        assert set(words[::2]) == {"--columns"}
        columns = dict(word.split("=") for word in words[1::2])
        assert read_all(source, columns=columns).counted() == counted(CLONES)


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        ('[\n  {"barcode": "AAAC-1",\n   "cdr3": "CASSF"}\n]', "JSON"),
        (">read1\nACGT\n", "FASTA"),
        ("@read1\nACGT\n+\nIIII\n", "FASTQ"),
        ("<!DOCTYPE html>\n<title>Not found</title>", "a web page"),
        ("version https://git-lfs.example/spec/v1\noid sha256:0\n", "a Git LFS pointer"),
        (b"X\n\0\0\0\x03\0\x04\x03\x01", "an R object"),
        ("clonotype_id,consensus_id,cdr3,umis\n1,1,CASSF,9\n", "Cell Ranger's table of consensus"),
    ],
)
def test_other_kinds_of_file_are_named(write, content, kind):
    assert f"is {kind}" in refusal(write(content))


def test_advice_for_a_table_of_cells_finds_joined_chains_and_counts_no_transcripts(write):
    path = write("nCount_RNA,tcr\n900,TRB:CASSLGF;TRA:CAVRDF\n800,TRB:CASSLGF\n")
    with pytest.raises(ClonoshareError, match=r"try: --columns junction_aa=tcr$"):
        read_all(path)
    read = read_all(path, columns={"junction_aa": "tcr"})
    assert read.counted(("locus",)) == {("TRB",): 2, ("TRA",): 1}
