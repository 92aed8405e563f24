import pytest

from clonoshare import ClonoshareError, ClonoshareWarning
from clonoshare.readers import resolve_source

pytestmark = pytest.mark.filterwarnings("error::clonoshare.ClonoshareWarning")

ROWS = "junction_aa\tv_call\tduplicate_count\nCASSF\tTRBV9\t3\n"


@pytest.fixture
def found(write, tmp_path):
    """Lay out files and a sheet, and give each sample's file and donor."""

    def found(files, sheet, name="sheet.tsv", through_folder=False):
        for file in files:
            write(ROWS, file)
        path = write(sheet, name)
        return [
            (entry.data.relative_to(tmp_path).as_posix(), entry.metadata.get("donor"))
            for entry in resolve_source(tmp_path if through_folder else path)
        ]

    return found


@pytest.mark.parametrize(
    "written",
    [
        "Runs/A.TSV.GZ",
        "runs/a",
        "runs/a.tsv",
        "a.tsv.gz",
        r"C:\Users\lab\study\runs\a.tsv.gz",
        "/home/lab/study/runs/a.tsv.gz",
        r"\\server\share\runs\A",
    ],
)
def test_the_one_file_that_nearly_fits_is_used_with_a_warning(found, written):
    with pytest.warns(ClonoshareWarning, match="the one file that fits was used: runs/a.tsv.gz"):
        assert found(["runs/a.tsv.gz", "runs/ab.tsv"], f"file\n{written}\n") == [
            ("runs/a.tsv.gz", None)
        ]


@pytest.mark.parametrize(
    ("files", "rows"),
    [
        (["a.tsv", "a.csv"], ["a"]),
        (["x/a.tsv", "y/a.tsv"], ["a.tsv"]),
        (["week1/a.tsv", "week2/b.tsv"], ["week2/a.tsv"]),
        (["a.tsv"], ["a.tsv", "week2/a.tsv"]),
        (["a.tsv", "excluded/b.tsv"], ["a.tsv", "b.tsv"]),
        (["a.png"], ["a"]),
    ],
    ids=["two suffixes", "two folders", "other folder", "taken", "put aside", "no table"],
)
def test_a_doubtful_match_is_not_made(found, files, rows):
    with pytest.raises(ClonoshareError, match=f"missing .*{rows[-1]} .line"):
        found(files, "\n".join(["file", *rows]))


@pytest.mark.parametrize("footer", ["Total: 2 samples", "Total\t2", "\tn = 2", "Typed in May"])
def test_a_footer_is_named_and_left_out(found, footer):
    with pytest.warns(ClonoshareWarning, match=r"seems a footer.*\(line 5\)"):
        sheet = f"file\tdonor\na.tsv\tx\nb.tsv\ty\n\n{footer}\n"
        assert found(["a.tsv", "b.tsv"], sheet) == [("a.tsv", "x"), ("b.tsv", "y")]


@pytest.mark.parametrize("last", ["total rna.tsv", "b\ty", "\ty"])
def test_a_last_sample_without_its_file_is_no_footer(found, last):
    with pytest.raises(ClonoshareError, match="line 3"):
        found(["a.tsv"], f"file\tdonor\na.tsv\tx\n{last}\n")


@pytest.mark.parametrize("through_folder", [False, True])
@pytest.mark.parametrize(("name", "column"), [("metadata.txt", "Sample"), ("s.csv", "sample_id")])
@pytest.mark.parametrize("files", [["P10.tsv.gz", "P1.txt"], ["P10/outs/c.tsv", "P1/outs/c.tsv"]])
def test_ids_are_matched_to_files(found, files, name, column, through_folder):
    sheet = f"{column}\tdonor\nP10\tx\nP1\ty\n"
    assert found(files, sheet, name, through_folder) == list(zip(files, "xy", strict=True))


def test_an_id_may_be_whole_words_of_a_files_name(found):
    files = ["GSM7_p1_CD4+_clones.tsv", "GSM8_p1_CD4-_clones.tsv", "GSM9_p10_CD4+_clones.tsv"]
    with pytest.warns(ClonoshareWarning, match="for 3 rows .* the one file that fits"):
        sheet = "sample\tdonor\nP1 CD4+\tx\nP1 CD4-\ty\nP10\tz\n"
        assert found(files, sheet) == list(zip(files, "xyz", strict=True))


def test_ids_and_files_without_a_match_are_named(found):
    with pytest.warns(ClonoshareWarning) as given:
        sheet = "sample\tdonor\na\tx\nc\ty\n"
        assert found(["a.tsv", "b.tsv"], sheet, through_folder=True) == [
            ("a.tsv", "x"),
            ("b.tsv", None),
        ]
    ids, files = (str(each.message) for each in given)
    assert "left out: c (line 3)" in ids and "no row for b.tsv" in files


def test_ids_may_name_the_samples_within_the_only_file(found, write):
    write("junction_aa\tsample_id\nCASSF\ts1\nCASSF\ts2\n", "all.tsv")
    assert found([], "sample\tdonor\ns2\tx\ns1\ty\n") == [("all.tsv", "x"), ("all.tsv", "y")]


@pytest.mark.parametrize("through_folder", [False, True])
@pytest.mark.parametrize(
    ("sheet", "donors"),
    [
        ("ID\tdonor\nP2\tx\nP1\tx\n", ["x", "x"]),
        ("id\tdonor\tgroup\n1\tP2\tcase\n2\tP1\tcontrol\n", ["P2", "P1"]),
    ],
)
def test_ids_may_be_under_another_name_or_be_the_donors(found, sheet, donors, through_folder):
    files = ["P2.tsv", "P1.tsv"]
    assert found(files, sheet, "s.tsv", through_folder) == list(zip(files, donors, strict=True))


def test_row_numbers_of_an_unknown_table_are_not_taken_for_ids(found):
    assert found(["a_1.tsv", "a_2.tsv"], "id\tx\n1\ta\n2\tb\n") == [("sheet.tsv", None)]


def test_ids_may_have_lost_their_zeros(found):
    with pytest.warns(ClonoshareWarning, match="the one file that fits"):
        assert found(["007.tsv", "070.tsv"], "sample\tdonor\n7\tx\n") == [("007.tsv", "x")]


def test_a_repeated_header_is_no_sample(found):
    sheet = "file\tdonor\nfile\tdonor\na.tsv\tx\nfile\tdonor\nb.tsv\ty\n"
    assert found(["a.tsv", "b.tsv"], sheet) == [("a.tsv", "x"), ("b.tsv", "y")]
