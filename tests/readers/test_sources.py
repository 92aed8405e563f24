import datetime
import gzip
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from support.repertoire_files import WRITERS, as_text, repertoire
from support.resaved import RESAVED

from clonoshare import ClonoshareError, ClonoshareWarning
from clonoshare.readers import ReadOptions, input_limits, resolve_source

pytestmark = pytest.mark.filterwarnings("error::clonoshare.ClonoshareWarning")

AIRR = WRITERS["airr"].write(repertoire())
ODD_NAME = "day 1/RT+x [2] (é).tsv"
SHEET = [
    ["file", "sample_id", "donor", "group"],
    ["a.tsv", "007", "Müller", "old, frail"],
    [ODD_NAME, "NA", "1e3", "young"],
]
ENTRIES = [
    ("a.tsv", "007", {"donor": "Müller", "group": "old, frail"}),
    (ODD_NAME, "NA", {"donor": "1e3", "group": "young"}),
]


@pytest.fixture
def resolve(write, tmp_path):
    """Resolve a sheet that lies beside a.tsv, b.tsv and a file with an odd name."""
    for name in ("a.tsv", "b.tsv", ODD_NAME):
        write(AIRR, name)

    def resolve(content, keep_going=False, **options):
        entries = resolve_source(
            write(content, "sheet.txt"), ReadOptions(**options), keep_going=keep_going
        )
        return [(e.data.relative_to(tmp_path).as_posix(), e.sample_id, e.metadata) for e in entries]

    return resolve


@pytest.mark.parametrize("form", RESAVED)
def test_resaved_sheet_reads_like_the_clean_one(resolve, form):
    assert resolve(RESAVED[form](SHEET)) == ENTRIES


def test_code_page_is_said_aloud_or_can_be_given(resolve):
    with pytest.warns(ClonoshareWarning, match=r"line 2 is not UTF-8.*'Müller'.*option encoding"):
        assert resolve(as_text(SHEET).encode("cp1252")) == ENTRIES
    (entry,) = resolve("file\tdonor\na.tsv\tИван\n".encode("cp1251"), encoding="cp1251")
    assert entry[2] == {"donor": "Иван"}


@pytest.mark.parametrize(
    "header", ["#file.name\tsample.id", "#file_name\tsample_id", "File Name\tSample"]
)
def test_vdjtools_style_sheet(resolve, header):
    text = f"{header}\tage\n# left out:\n#b.tsv\tb\t9\n./a.tsv\tx\t30\n"
    assert resolve(text) == [("a.tsv", "x", {"age": "30"})]


def test_paths_from_windows_and_macos_are_found(resolve):
    written = ODD_NAME.replace("/", "\\").replace("é", "e\u0301")
    assert resolve(f"file\n{written}\n") == [(ODD_NAME, None, {})]


def test_workbook_cells_are_read_as_they_are_shown(resolve, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["file", "sample_id", "donor", "taken"])
    book.active.append(["a.tsv", 7, 12.0, datetime.datetime(2024, 3, 1)])
    book.active["B2"].number_format = "000"
    book.save(tmp_path / "book.xlsx")
    assert resolve((tmp_path / "book.xlsx").read_bytes()) == [
        ("a.tsv", "007", {"donor": "12", "taken": "2024-03-01"})
    ]
    book.copy_worksheet(book.active)
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(ClonoshareError, match="a table on each of the worksheets"):
        resolve_source(tmp_path / "book.xlsx")


def test_protected_id_loses_its_formula(resolve):
    assert resolve('file,sample_id\na.tsv,="007"\n')[0][1] == "007"


def test_cell_may_span_lines_but_a_stray_quote_swallows_no_row(resolve):
    assert resolve('file,note\na.tsv,"one\ntwo"\nb.tsv,x\n')[0][2] == {"note": "one\ntwo"}
    assert [entry[0] for entry in resolve('file,note\na.tsv,"one\nb.tsv,two"\n')] == [
        "a.tsv",
        "b.tsv",
    ]


def test_columns_that_collide_with_computed_ones_are_renamed(resolve):
    with pytest.warns(ClonoshareWarning, match="kept as sheet_"):
        (entry,) = resolve("file\ttotal\tclones\na.tsv\t5\t6\n")
    assert entry[2] == {"sheet_total": "5", "sheet_clones": "6"}


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("file,sample_id\na.tsv,1-Mar\nb.tsv,2.00E+05\n", "dates or numbers: 1-Mar, 2.00E"),
        ("file,sample_id\na.tsv,x\n./a.tsv,y\n", "same file is given for x and y"),
        ("sample_id,file\n#1,a.tsv\n2,b.tsv\n", "line 2 begins with #"),
    ],
)
def test_likely_slips_are_said_aloud(resolve, text, warning):
    with pytest.warns(ClonoshareWarning, match=warning):
        resolve(text)


def test_rows_may_pick_samples_out_of_one_file(resolve, write):
    write("junction_aa\tsample_id\nCASSF\tx\nCASSF\ty\n", "both.tsv")
    assert [entry[1] for entry in resolve("file,sample_id\nboth.tsv,y\nboth.tsv,x\n")] == ["y", "x"]


def test_all_problems_are_listed_at_once(resolve):
    text = "file,sample_id\na.tsv,x\nb.tsv,x\nc.tsv,y\nd.tsv,y\n,z\na.tsv,w,more\n"
    with pytest.raises(ClonoshareError) as error:
        resolve(text)
    for part in (
        "'x' (lines 2, 3)",
        "'y' (lines 4, 5)",
        "c.tsv (line 4), d.tsv (line 5)",
        "line 6",
        "line 7 has 'more'",
    ):
        assert part in str(error.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("file,donor\n", "lists no samples"),
        ("file,donor,Donor\na.tsv,x,y\n", "'donor' is in the header twice"),
        ("file,sample_id\na.tsv,#NAME?\n", "spreadsheet error"),
        ("file\n" + "x\n" * (input_limits.SAMPLES + 1), "above the limit"),
    ],
    ids=["empty", "column twice", "formula error", "too long"],
)
def test_unusable_sheet_is_refused(resolve, text, message):
    with pytest.raises(ClonoshareError, match=message):
        resolve(text)


def test_keep_going_leaves_missing_files_in_the_list(resolve):
    assert [entry[0] for entry in resolve("file\na.tsv\nc.tsv\n", keep_going=True)] == [
        "a.tsv",
        "c.tsv",
    ]


def names(source):
    return [entry.sample_id or entry.name for entry in resolve_source(source)]


def test_folder_gives_its_repertoires_and_names_its_strays(write, tmp_path):
    write(gzip.compress(AIRR.encode()), "p1.v2.tsv.gz")
    write(AIRR, "p2")
    for name in (".DS_Store", "._p2", "~$book.xlsx", "p2~", "deeper/p3.tsv"):
        write(AIRR, name)
    write("| file | donor |\n", "README.md")
    write("Thawed on Monday.\n", "protocol.txt")
    write(b"\x89PNG\0\0", "plot.png")
    with pytest.warns(ClonoshareWarning, match=r"left out: README.md, plot.png, protocol.txt.$"):
        assert names(tmp_path) == ["p1.v2", "p2"]


@pytest.mark.parametrize(
    "content", ["", "a\tb\n1\t2\n", gzip.compress(AIRR.encode())[:40]], ids=range(3)
)
def test_damaged_sample_in_a_folder_is_not_taken_for_a_stray(write, tmp_path, content):
    write(AIRR, "a.txt")
    write(content, "b.txt")
    assert names(tmp_path) == ["a", "b"]


def test_folder_with_a_sheet_is_read_through_it(resolve, write, tmp_path):
    resolve(as_text(SHEET))
    with pytest.warns(ClonoshareWarning, match="does not list b.tsv"):
        assert names(tmp_path) == ["007", "NA"]
    assert names([tmp_path / "a.tsv", tmp_path / "b.tsv", tmp_path / "sheet.txt"]) == [
        "b",
        "007",
        "NA",
    ]
    write("file\nb.tsv\n", "other.csv")
    with pytest.raises(ClonoshareError, match=r"several sample sheets: other.csv, sheet.txt"):
        resolve_source(tmp_path)


def test_lists_mappings_and_frames_are_sources(write, tmp_path, monkeypatch):
    write(AIRR, "a.tsv")
    monkeypatch.chdir(tmp_path)
    frame = pd.DataFrame({"junction_aa": ["CASSF"]})
    assert resolve_source("a.tsv")[0].data == tmp_path / "a.tsv"
    assert names(Path().glob("*.tsv")) == ["a"]
    assert names({"x": "a.tsv", 7: frame}) == ["x", "7"]
    (entry,) = resolve_source(pd.DataFrame({"file": ["a.tsv"], "donor": [3]}))
    assert (entry.data, entry.metadata) == (tmp_path / "a.tsv", {"donor": "3"})


def test_repeated_names_and_missing_files_in_a_list_are_listed_at_once(write, tmp_path):
    files = [write(AIRR, "x/a.tsv"), write(AIRR, "x/a.csv"), tmp_path / "b.tsv", tmp_path / "c.tsv"]
    with pytest.raises(ClonoshareError, match=r"duplicates: 'a'.*missing:.*b\.tsv.*c\.tsv"):
        resolve_source(files)


@pytest.mark.parametrize(
    "source", [None, 3, b"a.tsv", [], [3], "", "no/such/file", "x" * 5000, "a\0b"], ids=range(9)
)
def test_what_is_no_source_is_refused(source):
    with pytest.raises(ClonoshareError):
        resolve_source(source)


def test_empty_folder_is_refused(tmp_path):
    with pytest.raises(ClonoshareError, match="holds no repertoire files"):
        resolve_source(tmp_path)


def test_word_file_in_a_comment_or_a_row_is_not_the_header(resolve):
    text = "# columns: kind, file\nfile,kind\na.tsv,file\n"
    assert resolve(text) == [("a.tsv", None, {"kind": "file"})]


@pytest.mark.parametrize(
    "text",
    [
        'file,sample_id,note\na.tsv,x,"one\nb.tsv,y,two"\n',
        'file,sample_id,note,more\na.tsv,x,,"one\nb.tsv,y,two"\n',
        '"file" "sample_id" "note"\n"1" "a.tsv" "x" ""\n"2" "b.tsv" "y" "two"\n',
        "Cohort 1, file, made, in May\nfile,sample_id\na.tsv,x\nb.tsv,y\n",
    ],
    ids=["stray quotes", "stray quotes and a short row", "row numbers", "wide title"],
)
def test_every_row_of_an_untidy_sheet_is_found(resolve, text):
    assert [entry[:2] for entry in resolve(text)] == [("a.tsv", "x"), ("b.tsv", "y")]
