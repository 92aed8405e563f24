import bz2
import csv
import gzip
import io
import lzma
import re
import warnings
import zipfile
from contextlib import suppress

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.reading import read_all
from support.repertoire_files import WRITERS, repertoire
from support.resaved import RESAVED

from clonoshare import ClonoshareError, ClonoshareWarning
from clonoshare.readers import ReadOptions, input_limits, resolve_source
from clonoshare.readers.opening import open_table

AIRR = WRITERS["airr"].write(repertoire())


def refusal(path):
    with pytest.raises(ClonoshareError) as error:
        read_all(path)
    assert str(path) in str(error.value)
    assert "\n" not in str(error.value)
    return str(error.value)


@pytest.mark.parametrize(
    "compress",
    [
        gzip.compress,
        bz2.compress,
        lzma.compress,
        lambda raw: pa.compress(raw, "zstd", asbytes=True),
    ],
)
@pytest.mark.parametrize("size", [12, 2000])
def test_cut_off_archive_is_refused_wherever_it_is_cut(write, compress, size):
    packed = compress(WRITERS["airr"].write(repertoire(size=size)).encode())
    for length in (12, len(packed) // 2, len(packed) - 1):
        assert "cut off or damaged near line" in refusal(write(packed[:length]))


def test_cut_off_gzip_says_how_far_it_goes(write):
    packed = gzip.compress(WRITERS["airr"].write(repertoire(size=2000)).encode())
    line = int(re.search(r"near line (\d+)", refusal(write(packed[: len(packed) // 2])))[1])
    assert 900 < line < 1100


def test_gzip_with_a_wrong_checksum_is_refused(write):
    packed = gzip.compress(AIRR.encode())
    assert "damaged" in refusal(write(packed[:-8] + b"\0\0\0\0" + packed[-4:]))


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_short_row_gives_line_column_and_value(write, end):
    message = refusal(write((AIRR + "\ns99\tT\tTRBV9\n").replace("\n", end)))
    assert "line 16:" in message
    assert "ends at 'TRBV9', before the column 'j_call'" in message


def zipped():
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        archive.writestr("a.tsv", AIRR)
    return saved.getvalue()


def parquet():
    pq.write_table(
        pa.table({"junction_aa": ["CASSF"] * 9, "duplicate_count": range(9)}), saved := io.BytesIO()
    )
    return saved.getvalue()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("\ufeff\r\n\r\n", "is empty"),
        (gzip.compress(b""), "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary data"),
        (b"\xd0\xcf\x11\xe0" + bytes(50), "Save it as .xlsx"),
        (zipped(), "zip archive"),
        (parquet()[:-9], "cut off or damaged"),
        (">read1\nACGTACGTACGTACGT\n", "unknown format"),
        ("junction_aa\tv_call\nCASSF\tTRBV9\tstray\n", "line 2:.*'stray' comes after the last"),
        ('junction_aa\tnote\tv_call\nCASSF\t"two\nlines"\tTRBV9\n', "line 2:.*unmatched quote"),
        ("junction_aa\tjunction_aa\nCASSF\tCATTF\n", "'junction_aa' 2 times"),
        (AIRR + AIRR, "line 15.*repeats the header"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 25 else "",
)
def test_what_cannot_be_read_is_named(write, content, cause):
    assert re.search(cause, refusal(write(content)))


@pytest.mark.parametrize("factor", [1, 3, 20])
@pytest.mark.parametrize(
    ("before", "line"), [("", 1), (AIRR, 15), (AIRR + "s\tT\t\t\t\tCASSF\t1\t", 15)]
)
def test_overlong_line_is_refused(write, factor, before, line):
    path = write(before + "A" * (factor * input_limits.LINE_BYTES + 1) + "\n")
    assert f"line {line}: the line is longer than the limit" in refusal(path)


def test_header_alone_gives_an_empty_account(write):
    assert read_all(write(AIRR.splitlines()[0])).account.rows_read == 0


SHEET = [["file", "sample_id", "donor"], ["a.tsv", "007", "Müller"], ["b.tsv", "b", "b"]]
AIRR_ROWS = [line.split("\t") for line in AIRR.splitlines()]
ORIGINALS = [
    *(writer.write(repertoire(size=4)).encode() for writer in WRITERS.values()),
    *(save(rows) for save in RESAVED.values() for rows in (AIRR_ROWS[:4], SHEET)),
    parquet(),
]
SCRAPS = [
    *(bytes([byte]) for byte in b'\t\n\r",;# \0\xff\xc2*:-|/'),
    *(
        b"NA",
        b"1e999",
        b"9" * 5000,
        b"sample_id\t",
        b"cell_id\t",
        b"\xef\xbb\xbf",
        b"\xff\xfe",
        b"TCRBV",
    ),
]
EDITS = st.tuples(
    st.floats(0, 1),
    st.sampled_from([0, 0, 1, 2, 9, 60, 9999]),
    st.sampled_from(SCRAPS) | st.binary(max_size=4),
)


@settings(max_examples=1200)
@given(st.sampled_from(range(len(ORIGINALS))), st.lists(EDITS, min_size=1, max_size=4))
def test_mangled_file_gives_a_result_or_a_clear_error(tmp_path, original, edits):
    content = ORIGINALS[original]
    for place, removed, inserted in edits:
        at = int(place * len(content))
        content = content[:at] + inserted + content[at + removed :]
    (tmp_path / "mangled").write_bytes(content)
    with suppress(ClonoshareError), warnings.catch_warnings():
        warnings.simplefilter("ignore", ClonoshareWarning)
        for entry in resolve_source(tmp_path / "mangled", keep_going=True):
            for row in read_all(entry.data).rows:
                assert re.fullmatch("[AC-IK-NP-TVWY]+", row["junction_aa"])
                if row["junction"] is not None:
                    assert re.fullmatch(f"[ACGT]{{{3 * len(row['junction_aa'])}}}", row["junction"])


CELLS = st.text('ab ,"\t#é', max_size=90) | st.just("")


@settings(max_examples=200)
@given(
    st.lists(st.tuples(CELLS, st.integers(1, 10**9), CELLS), min_size=1, max_size=5),
    st.sampled_from(",\t"),
)
def test_whatever_the_csv_module_writes_is_read_back(tmp_path, rows, delimiter):

    with (tmp_path / "written").open("w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream, delimiter=delimiter)
        writer.writerow(["before", "duplicate_count", "after", "junction_aa"])
        writer.writerows([*row, "CASSF"] for row in rows)
    assert read_all(tmp_path / "written").column("duplicate_count") == [row[1] for row in rows]


WIDE = "sequence_id\tproductive\tjunction_aa\tnp1\tnp2\n"


def test_rows_may_lack_what_is_not_needed_and_tools_may_add_a_footer(write):
    rows = "a\tT\tCASSF\nb\tF\nc\tT\tCATTF\tAC\n\nTotal queries = 3\nTotal identifiable CDR3 = 2"
    read = read_all(write(WIDE + rows))
    assert read.column("aa") == ["CASSF", "CATTF"]
    assert (read.account.rows_read, read.account.dropped) == (3, {"not productive": 1})


@pytest.mark.parametrize("last", ["b\tT\tCASSL", "b\tT\tCASSF\tAC", "b\tF", "b\tT\n", "b\n"])
def test_file_that_is_cut_within_a_row_is_still_refused(write, last):
    assert re.search("line 3:.*cut off", refusal(write(WIDE + "a\tT\tCASSF\n" + last)))


def test_value_over_two_lines_is_not_taken_for_two_short_rows(write):
    assert "unmatched quote" in refusal(write('junction_aa\ta\tb\nCASSF\t"two\nlines\tx"\ty\n'))


@pytest.mark.parametrize("save", ["gzip", "utf-16", "xlsx", "parquet"])
@pytest.mark.parametrize("error", [OSError(28, "No space left on device"), EOFError()], ids=repr)
def test_failure_while_a_file_is_open_does_not_blame_it(write, save, error):
    path = write(parquet() if save == "parquet" else RESAVED[save](AIRR_ROWS))
    with pytest.raises(type(error)), open_table(path, "it", ReadOptions()) as (_, batches):
        next(batches)
        raise error


def test_no_results_may_end_an_imgt_file(write):
    header = "Functionality\tV-GENE and allele\tAA JUNCTION\n"
    read = read_all(write(header + "productive\tTRBV9\tCASSF\nunknown\nNo results"))
    assert read.account.dropped == {"not marked as productive": 1, "not productive": 1}


def test_last_row_needs_no_line_end_if_it_is_as_short_as_the_others(write):
    assert read_all(write(WIDE + "a\tT\tCASSF\tAC\nb\tT\tCATTF\tAC")).account.rows_read == 2
