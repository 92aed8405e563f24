import pytest

from clonoshare import ClonoshareError, ClonoshareWarning, filesystem
from clonoshare.readers import input_limits, resolve_source

pytestmark = pytest.mark.filterwarnings("error::clonoshare.ClonoshareWarning")

ROWS = "junction_aa\tv_call\tduplicate_count\nCASSF\tTRBV9\t3\n"
OTHER = "metric\tvalue\ncells\t5\n"


@pytest.fixture
def lay(write):
    def lay(*names, content=ROWS):
        return [write(content, name) for name in names]

    return lay


def names(source):
    return [entry.sample_id or entry.name for entry in resolve_source(source)]


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        (["D1/outs/clones.tsv", "D2/outs/clones.tsv"], ["D1", "D2"]),
        (["case/a.tsv", "control/b.tsv"], ["a", "b"]),
        (["D1/pre.tsv", "D2/post.tsv", "D2/pre.tsv"], ["D1_pre", "post", "D2_pre"]),
        (["x/D1/t0/c.tsv", "x/D1/t1/c.tsv", "x/D2/t0/c.tsv"], ["D1_t0", "D1_t1", "D2_t0"]),
        (["D1/outs/D1/vdj/c.tsv", "D2/outs/D2/vdj/c.tsv"], ["D1", "D2"]),
        (["1/1/c.tsv", "1/2/c.tsv", "2/1/c.tsv"], ["1_1", "1_2", "2_1"]),
    ],
)
def test_files_in_subfolders_are_named_after_what_differs(lay, write, tmp_path, files, expected):
    paths = lay(*files)
    assert names(tmp_path) == names(paths) == names(f"{tmp_path}/**/*.tsv") == expected
    assert names(write("\n".join(["file", *files]), "sheet.csv")) == expected


def test_cell_rangers_folders_give_each_sample_once(lay, tmp_path):
    for run in ("D1", "D2"):
        outs = f"{run}/outs/per_sample_outs/{run}/vdj_t"
        lay(f"{outs}/filtered_contig_annotations.csv", f"{outs}/clonotypes.csv")
        lay(f"{run}/outs/multi/vdj_t/all_contig_annotations.csv", f"{run}/SC_MULTI_CS/part.csv")
        lay(f"{outs}/metrics_summary.csv", f"{outs}/consensus.bam", content=OTHER)
    with pytest.warns(ClonoshareWarning) as given:
        entries = resolve_source(tmp_path)
    assert [(each.name, each.data.name) for each in entries] == [
        (run, "filtered_contig_annotations.csv") for run in ("D1", "D2")
    ]
    repeats, strays = (str(each.message) for each in given)
    assert "one sample: filtered_contig_annotations.csv and clonotypes.csv" in repeats
    assert "metrics_summary.csv" in strays and ".bam" not in strays


@pytest.mark.parametrize(
    "views",
    [
        ["X.clonotypes.ALL.txt", "X.clonotypes.TRA.txt", "X.clonotypes.TRB.txt"],
        ["X_ALL.tsv", "X_IGH.tsv"],
        ["3_Nt-sequences.txt", "1_Summary.txt", "5_AA-sequences.txt"],
        ["X_barcode_report.tsv", "X_airr.tsv", "X_report.tsv"],
        ["X_VDJ_Dominant_Contigs.csv", "X_VDJ_perCell.csv"],
    ],
)
def test_one_programs_tables_of_one_sample_are_read_once(lay, tmp_path, views):
    paths = lay(*views, "Y.clonotypes.TRB.txt")
    with pytest.warns(ClonoshareWarning, match=f"one sample: {views[0]} and .*Only the first"):
        assert {each.data for each in resolve_source(tmp_path)} == {paths[0], paths[-1]}
    with pytest.warns(ClonoshareWarning, match="one sample.*Each is read as a sample apart"):
        assert len(resolve_source(paths)) == len(paths)


def test_a_damaged_sample_in_a_subfolder_is_kept_and_other_tables_are_not(lay, tmp_path):
    lay("D1/clones.tsv")
    lay("D2/clones.tsv", content="")
    lay("docs/visits.tsv", "overview.tsv", content=OTHER)
    with pytest.warns(ClonoshareWarning, match="left out: overview.tsv, docs/visits.tsv"):
        assert names(tmp_path) == ["D1", "D2"]


def test_stores_reports_hidden_folders_and_loops_are_not_entered(lay, tmp_path):
    lay("runs/a.tsv", ".old/b.tsv", "out/tables/public.tsv", "out/index.html")
    lay("kept/clonoshare-store", "kept/samples/c.tsv")
    (tmp_path / "runs/again").symlink_to(tmp_path)
    assert names(tmp_path) == ["a"]


def test_a_tree_too_large_to_be_a_cohort_is_refused(lay, tmp_path, monkeypatch):
    lay("x/a.tsv", "y/b.tsv", "z/c.tsv")
    monkeypatch.setattr(input_limits, "FILES_SEARCHED", 3)
    with pytest.raises(ClonoshareError, match="More than 3 files"):
        resolve_source(tmp_path)


def test_wildcards_and_home_are_expanded_as_a_shell_would(lay, tmp_path, monkeypatch):
    lay("a1.tsv", "a2.tsv", "b [1].tsv", "._a3.tsv", "README.txt")
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    assert names("~/*") == ["a1", "a2", "b [1]"]
    assert names(["~/b [1].tsv", "~/a[2-3].tsv", "~/?1.*"]) == ["b [1]", "a2", "a1"]
    with pytest.raises(ClonoshareError, match="matches no file"):
        names("~/*.csv")


def test_a_sample_may_be_given_as_its_folder(lay, write, tmp_path):
    (path,) = lay("run1/outs/clones.tsv")
    sheet = write("file\tsample_id\nrun1\tx\n", "sheet.tsv")
    for source in (sheet, {"x": tmp_path / "run1"}):
        assert [(each.data, each.sample_id) for each in resolve_source(source)] == [(path, "x")]
    lay("run1/outs/more.tsv")
    with pytest.raises(ClonoshareError, match=r"one sample, but holds outs/clones\.tsv, outs/more"):
        resolve_source(sheet)


def test_folders_sheets_and_patterns_may_be_at_a_url():
    root = filesystem.locate("memory://folders/study")
    for run in ("D1", "D2"):
        (root / run / "clones.tsv").write_text(ROWS)
    assert names(str(root)) == names(f"{root}/*/clones.tsv") == ["D1", "D2"]
    (root / "sheet.csv").write_text("file,sample_id\nD2/clones.tsv,y\nD1/clones.tsv,x\n")
    assert names(str(root)) == ["y", "x"]


def test_a_runs_own_list_of_samples_is_no_sheet_for_the_cohort(lay, tmp_path):
    for run in ("D1", "D2"):
        lay(f"{run}/vdj/filtered_contig_annotations.csv")
        lay(f"{run}/config.csv", content=f"[samples]\nsample_id,cmo_ids\n{run},CMO301\n")
    with pytest.warns(ClonoshareWarning, match="left out: D1/config.csv, D2/config.csv"):
        assert names(tmp_path) == ["D1", "D2"]


def test_anndata_files_are_read_only_where_there_is_nothing_else(lay, tmp_path):
    lay("cells.h5ad", content=b"\x89HDF\r\n\x1a\n")
    assert names(tmp_path) == ["cells"]
    lay("a.tsv")
    lay("a.txt", content="Thawed on Monday.\n")
    with pytest.warns(ClonoshareWarning, match="left out: a.txt, cells.h5ad"):
        assert names(tmp_path) == ["a"]


def test_parses_folders_give_each_cell_once(lay, tmp_path):
    for sample in ("all-sample", "a", "b"):
        lay(
            *(f"{sample}/TCR_{kind}/tcr_annotation_airr.tsv" for kind in ("filtered", "unfiltered"))
        )
    assert names(tmp_path) == ["a", "b"]
    (entry,) = resolve_source(tmp_path / "all-sample")
    assert entry.data.parent.name == "TCR_filtered"


def test_geos_list_of_files_is_no_sheet(lay, write, tmp_path):
    lay("a.tsv", "b.tsv")
    write("#Archive/File\tName\tSize\nFile\ta.tsv\t1\nFile\tb.tsv\t1\n", "filelist.txt")
    with pytest.warns(ClonoshareWarning, match="left out: filelist.txt"):
        assert names(tmp_path) == ["a", "b"]
